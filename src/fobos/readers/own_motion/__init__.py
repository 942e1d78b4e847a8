"""Files of a star's own motion, read into the classes of `model.data`."""
