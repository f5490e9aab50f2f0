"""What WRF-Chem's other files state, for finding the edits between two versions."""

import re
from collections.abc import Iterator
from pathlib import Path

from scheme.formats.drafts.draft import Draft
from scheme.formats.entries import Entry, Parts, numbered, read_parts
from scheme.hosts.common.host import first_file

REGISTRY = "registry.chem"


def registry_near(path: Path) -> Path | None:
    """Beside the mechanism, or where WRF's source keeps it."""
    in_source = (folder / "Registry" / REGISTRY for folder in path.absolute().parents[4:5])
    return first_file(path.with_name(REGISTRY), *in_source)


def equivalents_beside(path: Path) -> Path | None:
    return first_file(path.with_name(f"{path.stem}_wrfkpp.equiv"))


def side_files(draft: Draft) -> Parts:
    path, stem = draft.path, draft.path.stem

    def package(registry: Path) -> Iterator[Entry]:
        for text, where in numbered(registry, "#"):
            if listed := re.match(rf"package\s+{re.escape(stem)}_kpp\s.*?chem:([\w,]+)", text):
                yield from (Entry("list", "transported gases", n, "", where) for n in listed[1].split(","))

    return read_parts(
        {
            "*.tuv.jmap": (path.with_suffix(".tuv.jmap"), _jmap),
            "*_wrfkpp.equiv": (equivalents_beside(path), _equivalents),
            REGISTRY: (registry_near(path), package),
        }
    )


def _jmap(path: Path) -> Iterator[Entry]:
    for text, where in numbered(path, "!"):
        name, _, value = text.partition(":")
        terms = sorted(term.strip() for term in value.split("+"))
        yield Entry("frequency", f"Pj_{name.strip()}", "in TUV", " + ".join(terms), where)


def _equivalents(path: Path) -> Iterator[Entry]:
    for text, where in numbered(path, "!"):
        if len(pair := text.split()) == 2:
            yield Entry("species", pair[1], "name in WRF", pair[0], where)
