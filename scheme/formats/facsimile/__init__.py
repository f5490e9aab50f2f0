"""FACSIMILE, as the MCM and AtChem2 use it."""
