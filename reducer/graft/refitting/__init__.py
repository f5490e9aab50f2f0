"""Refitting the numbers of a host's own chemistry of a VOC to a fuller scheme. method.py has the steps."""
