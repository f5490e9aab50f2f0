"""Grafting: one VOC's chemistry is swapped in a 3-D model's own files, and the rest is left as it is."""
