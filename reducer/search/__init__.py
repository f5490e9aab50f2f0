"""Removing species and tuning, by turns, down to the smallest scheme that stays within the band."""
