"""Putting schemes on common ground: the same names, inorganic chemistry and light."""
