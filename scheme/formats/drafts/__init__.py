"""What all readers share: the draft that each fills, and its way to a Scheme."""
