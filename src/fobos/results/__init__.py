"""The posterior, its summaries and its files."""
