"""Tools for those who maintain fobos."""
