"""The output of the generator GECKO-A."""
