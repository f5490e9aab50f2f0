"""KPP, with the dialects of WRF-Chem and GEOS-Chem."""
