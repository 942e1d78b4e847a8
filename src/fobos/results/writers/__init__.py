"""One module for each format that a result is written in but not read from."""
