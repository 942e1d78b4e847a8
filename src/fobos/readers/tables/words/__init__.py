"""What a heading means, and what the prose around a table says of its columns."""
