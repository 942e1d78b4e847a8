"""The fobos command: one small module for each subcommand."""
