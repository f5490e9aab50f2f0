"""Fitting the rates and yields of a lumped scheme to the reference's runs."""
