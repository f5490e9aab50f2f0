"""The scheme as users get it, its map of species, and its reports."""
