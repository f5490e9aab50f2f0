"""Chemical schemes: the Scheme type, its rate laws, and its file formats."""

from scheme.checks import describe, lint
from scheme.edit import restrict
from scheme.formats import write_scheme
from scheme.model import Reaction, Scheme
from scheme.rates import Law, Photolysis, Term
from scheme.reading import read_scheme
from scheme.support.errors import ComputationError, InputError

__all__ = [
    "ComputationError",
    "InputError",
    "Law",
    "Photolysis",
    "Reaction",
    "Scheme",
    "Term",
    "describe",
    "lint",
    "read_scheme",
    "restrict",
    "write_scheme",
]
