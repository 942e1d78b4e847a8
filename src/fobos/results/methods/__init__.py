"""A fit in words, for the methods section of a paper."""
