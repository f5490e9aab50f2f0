"""The two failures that users are told about. Anything else is a fault in the program."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice

MOST_CHOICES = 20_000  # that a hint is sought among, so that a refusal stays quick


class InputError(ValueError):
    """Bad input (exit status 2). The message is one line: ``file:line: cause``."""


class ComputationError(RuntimeError):
    """Good input on which a computation failed (exit status 3)."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A hint to append to a message, or an empty string when nothing is close."""
    by_case = {choice.upper(): choice for choice in islice(choices, MOST_CHOICES)}
    close = get_close_matches(word[:60].upper(), by_case, n=1, cutoff=0.6)
    return f" (did you mean {by_case[close[0]]}?)" if close else ""
