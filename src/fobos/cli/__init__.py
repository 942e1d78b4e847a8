"""The fobos command: its entry point, its subcommands and what they share."""
