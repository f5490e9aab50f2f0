"""What CAM-chem's other files state, for finding the edits between two versions."""

import re
from collections.abc import Iterator
from pathlib import Path

from scheme.formats.drafts.draft import Draft
from scheme.formats.entries import MECHANISM, Entry, Parts, numbered, read_parts
from scheme.support.text import read_text

DEPOSITION_LISTS = [f"mozart_master_gas_{kind}dep_list.xml" for kind in ("dry", "wet")]


def side_files(draft: Draft) -> Parts:
    files = {name: (draft.path.with_name(name), _deposition_list) for name in DEPOSITION_LISTS}
    return read_parts({MECHANISM: (draft.path, _sections), **files})


_SOLVERS = ("Explicit", "Implicit", "Rodas")
_LISTS = ("Not-Transported", "Col-int", "Ext Forcing")


def _sections(path: Path) -> Iterator[Entry]:
    titles = {"".join(t.upper().split()): t for t in ("Solution", "Fixed", *_SOLVERS, *_LISTS)}
    title = ""
    for text, where in numbered(path):
        squeezed = "".join(text.split())
        if text.startswith("*"):
            continue
        if not title:
            title = titles.get(squeezed.upper(), "")
            if heat := re.match(r"\[(\w+)[^]]*,cph=?([^],]*)", squeezed):
                yield Entry("setting", heat[1], "heat of reaction (cph)", heat[2], where)
        elif titles.get(squeezed.upper().removeprefix("END")) == title:
            title = ""
        else:
            for name, value in re.findall(r"(\w+)(?:->|<-|=)?([^,]*)", squeezed):
                if title in _SOLVERS:
                    yield Entry("species", name, "solver class", title, where)
                elif title in _LISTS:
                    yield Entry("list", title, name, value, where)
                else:
                    yield Entry("species", name, "declaration", value, where)


def _deposition_list(path: Path) -> Iterator[Entry]:
    text = re.sub(r"(?s)<!--.*?-->", lambda comment: "\n" * comment[0].count("\n"), read_text(path))
    kind = "dry" if "drydep" in path.name else "wet"
    for listed in re.finditer(r"""<list\s+id\s*=\s*["'](\w+)["']\s*>([^<]*)""", text):
        for name in re.finditer(r"\w+", listed[2]):
            line = text.count("\n", 0, listed.start(2) + name.start()) + 1
            yield Entry("list", f"{kind} deposition ({listed[1]})", name[0], "", f"{path.name}:{line}")


def deposited(entry: Entry) -> Iterator[str]:
    if entry.kind == "list" and "deposition" in entry.name:
        yield entry.field
