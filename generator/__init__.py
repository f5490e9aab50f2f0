"""Oxidation schemes written by rule, from a molecule's structure."""

from generator.explanation import explain, rate_constants
from generator.generation import generate

__all__ = ["explain", "generate", "rate_constants"]
