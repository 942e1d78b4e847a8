"""One module for each figure, named as its function in fobos.plot is."""
