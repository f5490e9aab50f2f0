"""What differs between two schemes, and which difference moved a target."""
