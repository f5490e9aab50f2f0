"""The control file of process analysis. The model stops at a species or a reaction that is not there."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from scheme.hosts.common.classes import GENERIC, class_of
from scheme.hosts.common.document import Document
from scheme.hosts.common.record import Record

WIDTH = 78  # the model reads 80 characters of a line
_STATEMENT = re.compile(r"\s*(DEFINE\s+\w+|I[PR]R_OUTPUT)\s+(\w+)\s*(?:=([^;]*))?;\s*", re.IGNORECASE)


class Statement(NamedTuple):
    rows: list[int]
    command: str
    name: str
    terms: list[str]  # each with its sign

    @property
    def is_family(self) -> bool:
        return self.command.upper().endswith("FAMILY")

    def names(self) -> set[str]:
        return set().union(*map(_names, self.terms))


def edit_analysis(document: Document, graft: Record) -> tuple[list[str], list[str]]:
    """Take out what the graft removes, and put new species in their families.

    Returns the names that are no longer defined, and those of sums that lost some of their reactions.
    """
    absent = {name.upper() for name in graft.gone} | {f"<{tag.upper()}>" for tag in graft.facts["cut"]}
    statements, lost, partial = list(_statements(document)), [], []
    joining = _new_members([own for own in statements if own.is_family], graft)
    for own in statements:
        kept = [term for term in own.terms if absent.isdisjoint(_names(term))]
        terms = kept + joining.get(own.name, []) if own.is_family else kept
        of_absent = own.command.upper() == "IPR_OUTPUT" and own.name.upper() in absent
        if of_absent or (own.terms and not terms):
            lost.append(own.name)
            absent.add(own.name.upper())
            for row in own.rows:
                document.replace(row, f"!{document.lines[row]}")
        elif terms != own.terms:
            if not own.is_family:
                partial.append(own.name)
            text = f"{own.command} {own.name} = {' '.join(terms).removeprefix('+ ')};"
            document.delete(own.rows)
            document.insert(own.rows[0], textwrap.wrap(text, WIDTH, subsequent_indent=" "))
    return lost, partial


def _statements(document: Document) -> Iterator[Statement]:
    """Those that have their lines to themselves."""
    rows: list[int] = []
    for row, line in enumerate(document.lines):
        if line.strip() and not line.startswith("!"):
            rows.append(row)
        if rows and rows[-1] == row and ";" in line:
            if found := _STATEMENT.fullmatch(" ".join(document.lines[i] for i in rows)):
                terms = re.findall(r"([-+]?)\s*((?:<[^<>]*>|[\d.]E[-+]|[^-+])+)", (found[3] or "").strip())
                signed = [f"{sign or '+'} {' '.join(term.split())}" for sign, term in terms]
                yield Statement(rows, found[1], found[2], signed)
            rows = []


def _names(term: str) -> set[str]:
    """Of species, of what is defined above, and of reactions in their angle brackets."""
    return set(re.findall(r"<[^<>]*>|[A-Z]\w*", term.upper()))


def _new_members(families: Sequence[Statement], graft: Record) -> dict[str, list[str]]:
    """A family with the generic species of a class gets that class, and one family of VOCs the molecules."""
    gone, vocs = ({name.upper() for name in names} for names in (graft.gone, graft.vocs))
    of_vocs = [family for family in families if "VOC" in family.name.upper()]
    home = next((family for names in (gone, vocs) for family in of_vocs if family.names() & names), None)
    classes, found = [class_of(new) for new in graft.species], {}
    for family in families:
        kinds = set() if family in of_vocs else {GENERIC.get(name) for name in family.names()}
        if "RO2" in family.name.upper() and family.names() & gone:
            kinds.add("peroxy")
        found[family.name] = [
            f"+ {new.name}"
            for new, kind in zip(graft.species, classes, strict=True)
            if kind in kinds or (family is home and new.transported)
        ]
    return found
