"""What a release promises, recorded once and compared by tests/promises."""
