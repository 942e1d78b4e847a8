"""Running the examples of the manual, for its site and for the tests."""
