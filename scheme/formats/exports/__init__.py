"""What all writers share: names that a target can hold, rewritten reactions, and tables."""
