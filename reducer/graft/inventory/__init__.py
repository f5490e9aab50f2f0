"""An emission inventory in a 3-D model: its compounds as the host's species, its lumps, or new lumps."""
