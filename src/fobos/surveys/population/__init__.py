"""The distributions of e and a behind the systems of a survey (docs/population.md)."""
