"""GEOS-Chem's lists of species: KPP's families, and the transported ones. Editing twice changes no more."""

import re
from collections.abc import Collection, Sequence

from scheme.hosts.common.document import Document
from scheme.hosts.common.host import NewSpecies
from scheme.support.errors import InputError
from scheme.support.notes import listing

MOST_MEMBERS = 150  # of a family: MAX_MEMBERS of KPP 3.4, which writes past it without a check
_ITEM = r"""(\s*-\s*)['"]?(\w+)"""


def yaml_name(name: str) -> str:
    """Quoted where YAML would read a truth value."""
    return f"'{name}'" if re.fullmatch(r"(?i)y|n|yes|no|on|off|true|false|null", name) else name


def edit_families(document: Document, removed: Collection[str], species: Sequence[NewSpecies]) -> list[str]:
    """New species with nitrogen join the families that hold PAN, as the stock nitrates do. Returns notes."""
    names = "|".join(map(re.escape, removed)) or "(?!)"
    member = rf"(?<![\w.])[\d.]*\s*(?:{names})\b"
    nitrogen = sorted((new for new in species if new.count("N")), key=lambda new: not new.transported)
    family, notes = "", []
    for row in document.section(r"\s*#FAMILIES", r"\s*#") or ():
        code, comment = re.split(r"(?=\{|//|$)", document.lines[row], maxsplit=1)
        holds_pan = re.search(r"(?i)\+\s*PAN\b", family + code)
        code = re.sub(rf"(?i)\s*\+\s*{member}", "", code)
        code = re.sub(rf"(?i){member}\s*\+\s*", " ", code)
        if re.search(member, code.partition(":")[2] or code, re.IGNORECASE):
            raise InputError(
                f"{document.path}:{row + 1}: the graft would leave this family or line empty; "
                "delete it, or name a member with --keep"
            )
        family += f" {code}"
        if ";" in code and holds_pan:
            members = re.findall(r"[A-Za-z]\w*", family.partition(":")[2])
            joining, room = [new for new in nitrogen if new.name not in members], MOST_MEMBERS - len(members)
            terms = (f" + {new.count('N') if new.count('N') > 1 else ''}{new.name}" for new in joining[:room])
            code = re.sub(r"\s*;", f"{''.join(terms)};", code)
            if joining[room:]:
                notes.append(
                    f"{document.path}: KPP holds {MOST_MEMBERS} members in a family, so the diagnostic of "
                    f"{family.partition(':')[0].strip()} OMITS: {listing(new.name for new in joining[room:])}"
                )
        if ";" in code:
            family = ""
        document.replace(row, code + comment)
    return notes


def transported_rows(config: Document) -> dict[str, int]:
    """The row of each transported species, by its name in upper case."""
    rows = config.section(r"\s*transported_species\s*:\s*(#.*)?$", r"\s*\w") or ()
    found = {match[2].upper(): row for row in rows if (match := re.match(_ITEM, config.lines[row]))}
    if not found:
        raise InputError(f"{config.path}: has no transported_species with a line for each")
    return found


def edit_transport(config: Document, removed: Collection[str], species: Sequence[NewSpecies]) -> set[str]:
    """Returns the species that are then transported, in upper case."""
    rows, gone = transported_rows(config), {name.upper() for name in removed}
    added = sorted(new.name for new in species if new.transported and new.name.upper() not in rows)
    config.delete(row for name, row in rows.items() if name in gone)
    start = re.split(r"""['"\w]""", config.lines[last := max(rows.values())])[0]
    for name in added:
        later = (row for other, row in rows.items() if other > name.upper())
        config.insert(min(later, default=last + 1), [start + yaml_name(name)])
    return (rows.keys() - gone) | {name.upper() for name in added}
