"""A 3-D model's whole organic chemistry, made cheaper in place. ``method.py`` tells how."""
