"""One module for each program or catalogue whose files are read."""
