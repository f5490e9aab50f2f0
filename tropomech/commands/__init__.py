"""What each command does, in terms of the public functions. Scripts call those, and not these."""
