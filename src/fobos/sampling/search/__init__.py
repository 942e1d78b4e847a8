"""Finding the modes that the wide proposal seldom hits."""
