"""One module per family of reactions. Their numbers are in ../data."""
