"""Respelling a name for a language that cannot hold it as it is."""

import re
from collections.abc import Iterable


class Namer:
    """Hands out identifiers that differ from one another in any letter case."""

    def __init__(
        self, length: int, taken: Iterable[str] = (), forbidden: str = r"\W", mark: str = "X"
    ) -> None:
        self.length, self.mark, self.taken = length, mark, {name.upper() for name in taken}
        self._forbidden = re.compile(forbidden, re.ASCII)
        self._tried: dict[str, int] = {}

    def fits(self, name: str) -> bool:
        legal = name[:1].isalpha() and len(name) <= self.length and not self._forbidden.search(name)
        return legal and name.upper() not in self.taken

    def __call__(self, wanted: str) -> str:
        stem = self._forbidden.sub("" if self._forbidden.match("_") else "_", wanted)
        name = stem = (stem if stem[:1].isalpha() else f"X{stem}")[: self.length]
        while name.upper() in self.taken:
            number = self._tried[stem] = self._tried.get(stem, 1) + 1
            name = f"{stem[: self.length - len(str(number)) - 1]}{self.mark}{number}"
        self.taken.add(name.upper())
        return name


def identifier(text: str) -> str:
    """A name for a file or a variable in Fortran and MATLAB."""
    word = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")
    return (word if word[:1].isalpha() else f"scheme_{word}")[:32]


def one_word(text: str) -> str:
    """A user's text made safe inside a comment of any of the target languages."""
    return re.sub(r"[^A-Za-z0-9_.+-]+", "_", text)[:60] or "_"
