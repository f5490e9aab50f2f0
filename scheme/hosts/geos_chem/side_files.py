"""What GEOS-Chem's other files state, for finding the edits between two versions."""

import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from scheme.formats.drafts.draft import Draft, Place
from scheme.formats.entries import (
    Entry,
    Parts,
    fortran_module,
    kpp_options,
    kpp_sections,
    numbered,
    read_parts,
)
from scheme.hosts.geos_chem.reader import CONFIG, DATABASE, config_near, yaml_errors
from scheme.support.text import read_text


def side_files(draft: Draft) -> Parts:
    beside = draft.path.with_name
    modules = [p for p in sorted(draft.path.parent.glob("*Funcs.F90")) if not p.name.startswith("stub_")]
    return read_parts(
        {
            DATABASE: (next((path for path in draft.files if path.name == DATABASE), None), _database),
            CONFIG: (config_near(draft.path, draft.path.stem), _config),
            "families.txt": (beside("families.txt"), lambda path: kpp_options(kpp_sections(path), "")),
            "gckpp.kpp": (None if draft.path.with_suffix(".kpp").is_file() else beside("gckpp.kpp"), _gckpp),
            "FJX_j2j.dat": (beside("FJX_j2j.dat"), _j2j),
            **{path.name: (path, _module) for path in modules},
        }
    )


def _module(path: Path) -> Iterator[Entry]:
    return fortran_module(read_text(path), Place(path, 1))


def _gckpp(path: Path) -> Iterator[Entry]:
    """Early releases keep the families and the rate functions there."""
    found = kpp_sections(path)
    yield from kpp_options(found, "")
    for section in (section for section in found if section.command == "INLINE F90_RATES"):
        yield from fortran_module(section.text, section.place)


@lru_cache(4)  # two versions mostly share the database, which takes half a second
def _composed(text: str) -> Any:
    from ruamel.yaml import YAML

    return YAML(typ="safe").compose(text.expandtabs())


def _yaml(path: Path, text: str) -> Iterator[tuple[tuple[str, ...], str, str]]:
    """(keys, value, file:line) for each scalar. What an anchor holds is given once, where it is written."""
    from ruamel.yaml import MappingNode, SequenceNode

    with yaml_errors(path):
        root = _composed(text)
    seen: set[int] = set()

    def leaves(keys: tuple[str, ...], node: Any, line: int) -> Iterator[tuple[tuple[str, ...], str, str]]:
        if id(node) in seen:
            yield keys, f"*{node.anchor}", f"{path.name}:{line + 1}"
            return
        seen.add(id(node))
        if isinstance(node, MappingNode):
            for key, value in node.value:
                yield from leaves((*keys, str(key.value)), value, key.start_mark.line)
        elif isinstance(node, SequenceNode):
            for item in node.value:
                yield from leaves((*keys, "-"), item, item.start_mark.line)
        else:
            yield keys, node.value, f"{path.name}:{line + 1}"

    yield from leaves((), root, 0) if root else ()


def _database(path: Path) -> Iterator[Entry]:
    for keys, value, where in _yaml(path, read_text(path)):
        yield Entry(
            "species", "".join(keys[:1]), " ".join(key for key in keys[1:] if key != "-"), value, where
        )


def _config(path: Path) -> Iterator[Entry]:
    """Only its operations: the rest sets up a run, and in the source's templates is not always YAML."""
    text = read_text(path)
    if not (found := re.search(r"^operations\s*:.*(\n([ \t#].*)?)*", text, re.MULTILINE)):
        return
    text = "\n" * text.count("\n", 0, found.start()) + re.sub(r"\$\{(\w+)\}", r"$\1", found[0])
    for keys, value, where in _yaml(path, text):
        if keys[-2:] == ("transported_species", "-"):
            yield Entry("list", keys[-2], value, "", where)
        elif keys[:2] in (("operations", "chemistry"), ("operations", "photolysis")):
            yield Entry("setting", keys[1], " ".join(keys[2:]), value, where)


def _j2j(path: Path) -> Iterator[Entry]:
    for text, where in numbered(path):
        if row := re.match(r"(\d+)\s+(\w+)\s.*?(\S+)\s*/([^/]*)/", text):
            for field, value in zip(("species", "factor", "spectrum"), row.groups()[1:], strict=True):
                yield Entry("frequency", f"PHOTOL({int(row[1])})", field, value, where)


def deposited(entry: Entry) -> Iterator[str]:
    """The key << merges in the properties of an aerosol."""
    says_so = entry.field in ("Is_DryDep", "Is_WetDep", "<<") and entry.value.lower() not in ("", "false")
    if entry.kind == "species" and says_so:
        yield entry.name
