"""MUSICA configurations, for the MICM solver."""
