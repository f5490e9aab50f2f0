"""CMAQ's mechanism definition, with its namelists and spectra."""
