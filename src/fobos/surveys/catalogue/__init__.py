"""A catalogue of any size, read a block at a time and handed out a system at a time."""
