"""Molecules as the rules see them, and their SMILES."""
