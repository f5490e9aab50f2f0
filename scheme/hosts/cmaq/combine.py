"""The SpecDef files of COMBINE, which define sums such as NOy. It stops at a species that is not there."""

import re
from collections.abc import Iterator, Sequence
from itertools import count

from scheme.hosts.common.classes import GENERIC, class_of
from scheme.hosts.common.document import Document
from scheme.hosts.common.host import NewSpecies
from scheme.hosts.common.record import Record

LONGEST = 1024  # characters of an expression: EXP_LEN in module_specdef.F
NITROGEN = 14.007  # g mol-1
_GAP = r"[\s\\]*"  # a backslash continues the line
_VARIABLE = re.compile(r"([A-Za-z]\w*)\[(\d+)\]")  # of the n-th file; 0 for one defined above
_INDENT = " " * 37


def edit_definitions(document: Document, graft: Record) -> list[str]:
    """Removed species leave the sums, and new ones join those of their class. Returns the variables lost."""
    absent, lost = [rf"{name}\[[1-9]\d*\]" for name in map(re.escape, graft.gone)], []
    records = list(_records(document))
    taken = {text.partition(",")[0].strip().upper() for _, text in records}
    parts = (f"GRAFT_SUM{number}" for number in count(1) if f"GRAFT_SUM{number}" not in taken)
    for rows, text in records:
        name, unit, expression, *description = text.split(",")
        edited = _without(expression, absent)
        if edited is None:
            lost.append(name.strip())
            absent.append(rf"{re.escape(name.strip())}\[0\]")
            for row in rows:
                document.replace(row, f"!{document.lines[row]}")
            continue
        terms = _terms(expression, unit.strip(), graft.species)
        if _length(edited) + _length(_sum(terms, unit)) > LONGEST:
            terms, size = list(terms), 20  # terms to a part, each of under 40 characters
            for start in range(0, len(terms), size):
                own = _sum(terms[start : start + size], unit).lstrip(" \\\n+")
                document.insert(rows[0], f"{(part := next(parts)):16},{unit},{own}".split("\n"))
                edited = f"{edited.rstrip()}+{part}[0]"
        elif terms:
            edited = edited.rstrip() + _sum(terms, unit)
        if edited != expression:
            document.delete(rows)
            document.insert(rows[0], ",".join([name, unit, edited, *description]).split("\n"))
        if name.strip().upper() == "O3" and unit.strip() == "ppbV":
            vocs = [new.name for new in graft.added if new.name.upper() not in taken]
            document.insert(rows[-1] + 1, [f"{voc:16},{unit},1000.0*{voc}[1]" for voc in vocs])
    return lost


def _records(document: Document) -> Iterator[tuple[list[int], str]]:
    rows: list[int] = []
    for row, line in enumerate(document.lines):
        if rows or (line.strip() and line[0] not in "!/#"):
            rows.append(row)
            if not line.rstrip().endswith("\\"):
                if (text := "\n".join(document.lines[i] for i in rows)).count(",") >= 2:
                    yield rows, text
                rows = []


def _without(expression: str, absent: Sequence[str]) -> str | None:
    """None if something absent is more than one term of a sum."""
    for variable in absent:
        term = rf"(?:[\d.]+ *\* *)?{variable}"
        expression = re.sub(rf"(?i)[-+]{_GAP}{term}(?={_GAP}(?:[-+)]|$))", "", expression)
        expression = re.sub(rf"(?i)((?:^|\(){_GAP}){term}{_GAP}\+{_GAP}", r"\1", expression)
        if re.search(rf"(?i)\b{variable}", expression):
            return None
    return expression


def _terms(expression: str, unit: str, species: Sequence[NewSpecies]) -> list[str]:
    """A sum that has the mechanism's generic nitrate, or its generic PAN, is one of all such species."""
    files = {GENERIC.get(name.upper()): file for name, file in _VARIABLE.findall(expression) if file != "0"}
    files = {kind: file for kind, file in files.items() if kind in ("nitrate", "pan")}
    terms = []
    for new in species if files else ():
        file = files.get("nitrate") if unit == "ppbC" and new.transported else files.get(class_of(new))
        carbon, nitrogen = new.atoms[0], new.count("N")
        weights = {"ppbC": carbon, "ppbV": nitrogen}
        if new.henry:  # or else it is in no file of deposition
            weights |= {"kg ha-1": 1, "kgN ha-1": nitrogen * NITROGEN / new.mass}
        if file and (weight := weights.get(unit)):
            terms.append(f"{weight:.4g}*{new.name}[{file}]".removeprefix("1*"))
    return terms


def _sum(terms: Sequence[str], unit: str) -> str:
    """On lines of their own. The model writes ppm."""
    lines = f" \\\n{_INDENT}+".join("+".join(terms[i : i + 4]) for i in range(0, len(terms), 4))
    return f" \\\n{_INDENT}+" + (f"1000.0*({lines})" if "ppb" in unit else lines) if terms else ""


def _length(expression: str) -> int:
    return len(re.sub(r"\\\s*", " ", expression))
