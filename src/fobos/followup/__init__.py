"""What an observer asks next: when to look again, and whether the candidate is bound at all."""
