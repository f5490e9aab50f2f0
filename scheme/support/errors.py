"""The two failures that users are told about. Anything else is a fault in the program."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice

MOST_CHOICES = 20_000  # that a hint is sought among, so that a refusal stays quick


class InputError(ValueError):
    """Bad input, for which a command exits with status 2.

    The message is one line, in the form ``file:line: cause`` where a file is at fault.

    Examples
    --------
    >>> try:
    ...     load_scheme("absent.fac")
    ... except InputError as error:
    ...     print(str(error).split(":")[0])
    absent.fac
    """


class ComputationError(RuntimeError):
    """A computation failed on good input, for which a command exits with status 3.

    An example is a run whose concentrations grow without bound.

    Examples
    --------
    >>> try:
    ...     table = simulate(scheme, scenario)
    ... except ComputationError as error:
    ...     print(error)
    """


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A hint to append to a message, or an empty string when nothing is close."""
    by_case = {choice.upper(): choice for choice in islice(choices, MOST_CHOICES)}
    close = get_close_matches(word[:60].upper(), by_case, n=1, cutoff=0.6)
    return f" (did you mean {by_case[close[0]]}?)" if close else ""
