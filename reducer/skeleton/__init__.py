"""Pruning a very large input by flux, so that thousands of runs are affordable."""
