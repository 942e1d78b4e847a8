"""The eccentricity distribution behind the systems of a survey."""
