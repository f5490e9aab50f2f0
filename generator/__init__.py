"""Oxidation schemes written by rule, from a molecule's structure."""

from generator.generation import generate

__all__ = ["generate"]
