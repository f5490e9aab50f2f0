"""HISTORY.rc, whose fields name species and count reactions."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence

from scheme.hosts.common.document import Document
from scheme.hosts.common.record import Record
from scheme.hosts.geos_chem.diagnostics import FREQUENCIES
from scheme.support.errors import InputError
from scheme.support.notes import listing

# A field has a line of its own. The first one follows the name of its collection.
_FIELD = re.compile(r"(?P<head>\s*(?:\w+\.fields\s*:)?\s*)'(?P<name>[\w?]+) *'(?P<tail>.*)")
_OF_TRANSPORTED = r"SpeciesConc\w*|SpeciesBC|CloudConvFlux|AdvFlux\w+"
_OF_DEPOSITED = r"DryDep\w*|WetLoss\w+"


def edit_history(history: Document, graft: Record) -> None:
    """Reactions get their new numbers, and new species take the place of removed ones."""
    mark = (
        f"# tropomech: edited for the graft of {listing(graft.vocs, 3)}, {graft.grafted[graft.mechanism][:8]}"
    )
    if mark in history.lines:  # as in a run directory that was made from an edited template
        return
    stock = history.content()
    for start in history.rows(r"\s*\w+\.fields\s*:"):
        end = next(iter(history.rows(r"\s*::", range(start, len(history.lines)))), len(history.lines))
        fields = {row: found for row in range(start, end) if (found := _FIELD.match(history.lines[row]))}
        if fields:
            _edit_collection(history, fields, graft)
    if history.content() != stock:
        history.insert(len(history.lines), [mark])


def _edit_collection(history: Document, fields: dict[int, re.Match[str]], graft: Record) -> None:
    gone = {name.upper() for name in graft.gone}
    names = {row: _renamed(field["name"], gone, graft.facts["cut"]) for row, field in fields.items()}
    lost = [fields[row]["name"] for row, name in names.items() if not name]
    added = [name for name in _new_fields(graft, list(names.values()), lost) if name not in names.values()]
    first, last = min(fields), max(fields)
    if not any(names.values()) and not added:
        raise InputError(
            f"{history.path}:{first + 1}: the graft removes all that this collection holds; delete it"
        )
    heading = fields[first]["head"]
    for row, name in names.items():
        if not name:
            history.delete([row])
            continue
        head, old = heading or fields[row]["head"], fields[row]["name"]
        history.replace(row, head + history.lines[row][fields[row].end("head") :].replace(old, name, 1))
        heading = ""
    for name in added:
        head = heading or " " * len(fields[last]["head"].expandtabs())
        history.insert(last + 1, [f"{head}'{name}'{fields[last]['tail'].partition('#')[0].rstrip()}"])
        heading = ""


def _renamed(field: str, gone: set[str], cut: Sequence[int]) -> str:
    """Nothing if the field is of a species or a reaction that goes."""
    diagnostic, _, tag = field.partition("_")
    if reaction := re.fullmatch(r"(?i)(EQ)(\d+)", tag):
        number = int(reaction[2])
        renumbered = f"{number - bisect_left(cut, number):0{len(reaction[2])}d}"
        return "" if number in cut else f"{diagnostic}_{reaction[1]}{renumbered}"
    return "" if tag.upper() in gone else field


def _new_fields(graft: Record, names: Sequence[str], lost: Sequence[str]) -> Iterator[str]:
    """A wildcard takes in the new species by itself, but GCHP has none."""
    for diagnostic in dict.fromkeys(name.partition("_")[0] for name in lost):
        for new in graft.species:
            if new.transported and re.fullmatch(_OF_TRANSPORTED, diagnostic, re.IGNORECASE):
                yield f"{diagnostic}_{new.name}"
            if new.transported and new.henry and re.fullmatch(_OF_DEPOSITED, diagnostic, re.IGNORECASE):
                yield f"{diagnostic}_{new.name}"
            if new.name in graft.facts.get("photolyses", ()) and diagnostic in FREQUENCIES:
                yield f"{diagnostic}_{new.name}"
    concentrations = [name for name in names if name.startswith("SpeciesConcVV_")]
    if concentrations and not any("?" in name for name in concentrations) and not lost:
        yield from (f"SpeciesConcVV_{new.name}" for new in graft.added)
    if any(re.fullmatch(r"Emis\w+_Total", name) for name in names):
        yield from (f"Emis{new.name}_Total" for new in graft.added)
