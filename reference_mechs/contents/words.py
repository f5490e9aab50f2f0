"""A rate or a value as words, so that spacing, letter case and the spelling of numbers do not count."""

import re
import zlib
from functools import lru_cache

import numpy as np

from scheme import InputError
from scheme.expression import Expr, evaluate, number
from scheme.formats.rates.parser import INTRINSICS, parse_rate

_WORD = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[DE][+-]?\d+)?)(?:_[DS]P|_F[P48])?|[A-Z_]\w*|<\w+>|[^\s'\"]",
    re.IGNORECASE,
)
_INDEXED = re.compile(r"(\w+) *[(<] *(\w+) *[)>]")


def spans(text: str) -> list[tuple[int, int]]:
    return [match.span() for match in _WORD.finditer(text)]


@lru_cache(100_000)
def words(text: str) -> tuple[str | float, ...]:
    return tuple(
        float(match["number"].replace("D", "E")) if match["number"] else match[0]
        for match in _WORD.finditer(text.upper())
    )


def form(text: str) -> tuple[str, ...]:
    """The words with every number blanked."""
    return tuple(word if isinstance(word, str) else "" for word in words(text))


def rearranged(first: str, second: str) -> bool:
    """Whether two formulae differ only in brackets and order, to no effect."""
    pieces = [sorted(str(word) for word in words(text) if word not in ("(", ")")) for text in (first, second)]
    if pieces[0] != pieces[1] or form(first) == form(second):
        return False

    def sample(name: str) -> Expr:  # like a temperature, so that no exponential vanishes
        return number(250 + zlib.crc32(name.encode()) % 9973 / 100)

    try:
        trees = [parse_rate(text, sample, INTRINSICS) for text in (first, second)]
    except InputError:
        return False
    with np.errstate(all="ignore"):
        old, new = evaluate(trees, 0.0, 0.0, 0.0)
        return bool(abs(old - new) < 1e-13 * abs(old))


def symbol(name: str) -> str:
    """The key under which ``symbols`` finds a name: J<4> and J(4) are J4."""
    return re.sub(r"\W", "", name.upper())


@lru_cache(100_000)
def symbols(text: str) -> frozenset[str]:
    """All that a text may refer to: J(11) gives J11 too, and ind_NO2 gives NO2."""
    names = {symbol(word).removeprefix("IND_") for word in form(text)}
    return frozenset({*names, *(name + index for name, index in _INDEXED.findall(text.upper()))} - {""})
