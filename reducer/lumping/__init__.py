"""One species for a group: which to join, and the reactions that the group gets."""
