"""MusicBox's configurations, and the mechanisms of version 0 (CAMP's) that the earlier ones name."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from scheme.formats.drafts.draft import Draft, located
from scheme.formats.micm.documents import Entry, Located, as_entry, as_list, as_number, check_keys, load
from scheme.formats.micm.writer import PER_MOLE
from scheme.support.errors import InputError
from scheme.support.text import Row, column_key, read_cells, read_text

_PARAMETER = re.compile(r"(?:PHOTO|USER|LOSS)\..+?(?=\.[^.]*-\d\s*$|$)")  # without its unit
_TYPES = {
    "BRANCHED": "BRANCHED_NO_RO2",
    "WENNBERG_NO_RO2": "BRANCHED_NO_RO2",
    "WENNBERG_TUNNELING": "TUNNELING",
}
# Version 0 is in molecules and cm. By type: each factor, with what it adds to the order of the reaction.
_FACTORS = {
    "ARRHENIUS": {"A": 0},
    "TUNNELING": {"A": 0},
    "BRANCHED_NO_RO2": {"X": 0},
    "TROE": {"k0_A": 1, "kinf_A": 0},
}


def mechanism_of(draft: Draft, document: Entry) -> Entry:
    """The mechanism in a configuration, or that it names, as version 1 has it."""
    path = draft.path
    if "mechanism" in document or "model components" in document:
        draft.note("MusicBox's concentrations, weather and times are not read: give a scenario")
    with located(str(path)):
        if "mechanism" in document:
            return as_entry(document["mechanism"])
        named = [
            own.get("configuration file") for own in map(as_entry, as_list(document, "model components"))
        ]
    if named:
        path = _named(draft, path, named[0])
        document = load(path, read_text(path))
    if "camp-files" not in document and "camp-data" not in document:
        return document
    with located(str(path)):
        names, data = as_list(document, "camp-files"), list(as_list(document, "camp-data"))
    for file in [_named(draft, path, name) for name in names]:
        part = load(file, read_text(file))
        with located(str(file)):
            data += as_list(part, "camp-data")
    with located(str(path)):
        entries = list(map(as_entry, data))
        species = [_species(own) for own in entries if own.get("type") == "CHEM_SPEC"]
        lists = (as_list(own, "reactions") if own.get("type") == "MECHANISM" else [own] for own in entries)
        reactions = [as_entry(own) for listed in lists for own in listed]
    reactions = [own for own in reactions if own.get("type") not in ("CHEM_SPEC", "RELATIVE_TOLERANCE")]
    if not species or not reactions:
        raise InputError(
            f"{path}: a configuration of version 0 needs species and reactions; name its config.json"
        )
    return {"version": "1.0.0", "species": species, "reactions": [_reaction(own) for own in reactions]}


def _named(draft: Draft, beside: Path, name: Any) -> Path:
    if not isinstance(name, str) or not name.isprintable():
        raise InputError(f"{beside}: {str(name)[:60]!r} is not the name of a file")
    draft.files.append(beside.parent / name)
    return beside.parent / name


def _species(entry: Entry) -> Entry:
    kind = entry.get("tracer type")
    return {**entry, "is third body": kind == "THIRD_BODY" or entry.get("name") == "M"} | (
        {"constant concentration": True} if kind == "CONSTANT" and entry.get("name") != "M" else {}
    )


def _reaction(entry: Any) -> Located:
    own = Located(entry)
    own.path, own.line = entry.path, entry.line
    with located(f"{own.path}:{own.line}"):
        kind = own["type"] = _TYPES.get(own.get("type", ""), own.get("type", ""))
        if kind.startswith("TERNARY"):
            raise InputError(f"CAMP's formula and MICM give {kind} other units in version 0; use version 1")
        own |= {"name": own.pop("MUSICA name")} if "MUSICA name" in own else {}
        if isinstance(species := own.pop("species", None), str):
            own["products" if kind == "EMISSION" else "reactants"] = {species: {}}
        own |= {"gas-phase species": own["gas-phase reactant"]} if "gas-phase reactant" in own else {}
        for side in {"reactants", "products", "nitrate products", "alkoxy products"} & set(own):
            key = "qty" if side == "reactants" else "yield"
            counts = {name: as_entry(given or {}) for name, given in as_entry(own[side]).items()}
            for given in counts.values():
                check_keys(given, [key], side)
            own[side] = [{"name": n, "coefficient": as_number(c.get(key, 1), key)} for n, c in counts.items()]
        order = sum(item["coefficient"] for item in own.get("reactants", ()))
        if not 0 <= order <= 6:
            raise InputError(f"it has {order:g} reactants")
        for key, more in _FACTORS.get(kind, {}).items():
            own[key] = as_number(own.get(key, 1.0), key) * PER_MOLE ** (order + more - 1)
    return own


def rate_parameters(draft: Draft, document: Entry) -> dict[str, list[float]]:
    """What the conditions set each ``PHOTO.name``, ``USER.name`` and ``LOSS.name`` to, in turn."""
    found: dict[str, list[float]] = defaultdict(list)
    with located(str(draft.path)):
        conditions = as_entry(document.get("conditions") or {}) if "mechanism" in document else {}
        names = as_list(conditions, "filepaths")
        for table in map(as_entry, as_list(conditions, "data")):
            for row in as_list(table, "rows"):
                for title, value in zip(
                    as_list(table, "headers"), as_list({"row": row}, "row"), strict=False
                ):
                    if (name := _PARAMETER.match(str(title).strip())) and value is not None:
                        found[name[0]].append(as_number(value, name[0]))
    for name in names:
        if not (path := _named(draft, draft.path, name)).is_file():
            draft.note(f"the rates in {draft.files.pop()} are not known: no such file")
        elif cells := read_cells(path, read_text(path), lambda titles: "time.s" in titles):
            for line, row in cells.rows:
                for title, cell in zip(cells.titles, row, strict=False):
                    if cell and (parameter := _PARAMETER.match(title)):
                        found[parameter[0]].append(
                            Row(path, line, {column_key(title): cell}, ".").number(title)
                        )
    return dict(found)
