"""The include files in chem/KPP/inc, whose aerosol code reads rate constants by position, as RCONST(69)."""

import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from scheme.formats.drafts.draft import Side
from scheme.hosts.common.document import Document
from scheme.support.errors import InputError

_CONSTANTS = re.compile(r"\bSUM\(RCONST\((\d+):(\d+)\)\)|\bRCONST *\( *(\d+) *\)", re.IGNORECASE)


class Positions(NamedTuple):
    """Each reaction is known by its ``reactant_key``."""

    stock: Sequence[str]
    cut: Collection[int]  # the positions in ``stock``, from 1
    grafted: Sequence[str]  # they follow the stock ones that stay, and those with one key are together

    def moved(self, first: int, last: int) -> range:
        """Where the stock reactions from ``first`` to ``last`` are now. Empty if nothing takes their place.

        A cut reaction becomes all the new channels of its reactants, provided that it stood for all the old.
        """
        if not any(first <= position <= last for position in self.cut):
            shift = sum(position < first for position in self.cut)
            return range(first - shift, last - shift + 1)
        key, staying = self.stock[first - 1], len(self.stock) - len(self.cut)
        channels = [position for position in sorted(self.cut) if self.stock[position - 1] == key]
        if not key or key not in self.grafted or channels != list(range(first, last + 1)):
            return range(0)
        start = staying + self.grafted.index(key) + 1
        return range(start, start + self.grafted.count(key))


def reactant_key(reactants: Side, products: Side) -> str:
    """Such as "HO + ISO"; or nothing if the reaction only counts, and gives all its reactants back."""
    taken = sorted(name.upper() for count, name in reactants for _ in range(round(count)))
    made = {name.upper() for moles, name in products if moles >= 1}
    return "" if made.issuperset(taken) else " + ".join(taken)


def include_files(kpp: Path, option: str) -> list[Path]:
    return sorted((kpp / "inc" / option).glob("*.inc"))


def named_species(document: Document) -> Iterator[str]:
    """In upper case."""
    for line in document.lines:
        yield from re.findall(r"\bIND_(\w+)", line.partition("!")[0].upper())


def renumber(document: Document, positions: Positions) -> None:
    for row, line in enumerate(document.lines):
        code, mark, comment = line.partition("!")
        for match in reversed(list(_CONSTANTS.finditer(code))):
            first, last = int(match[1] or match[3]), int(match[2] or match[3])
            if not (now := positions.moved(first, last)):
                raise InputError(
                    f"{document.path}:{row + 1}: reads the rate constant of {positions.stock[first - 1]}, "
                    "and no reaction of the graft takes its place; graft again with --keep for that species"
                )
            text = f"RCONST({now[0]})" if len(now) == 1 else f"SUM(RCONST({now[0]}:{now[-1]}))"
            code = code[: match.start()] + text + code[match.end() :]
        document.replace(row, code + mark + comment)
