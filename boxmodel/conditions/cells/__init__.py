"""A 3-D model's grid cells as scenarios."""
