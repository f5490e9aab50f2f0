"""Registry/registry.chem: the fields that WRF-Chem has, and the package that lists those of each option."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from scheme.hosts.common.document import Document
from scheme.hosts.common.host import NewSpecies
from scheme.support.errors import InputError

LONGEST_LINE = 6998  # characters, in tools/reg_parse.c
MOST_GASES = 999  # in module_dep_simple.F
# By the start of an option's name: its last gas (share/module_chem_share.F), and how many gases take their
# initial and boundary profiles by position (module_input_chem_data.F). The first match counts.
_LAYOUTS = {
    "t1_": ("xylolo2", 0),
    "moz": ("meko2", 0),
    "cb05": ("nh3", 0),
    "cbmz": ("isopo2", 33),
    "cbm4": ("ho2", 24),
    "saprc": ("ch4", 49),
    "": ("ho2", 41),
}


class Package(NamedTuple):
    row: int
    head: str
    names: list[str]  # the gases, and then the aerosol
    tail: str

    @classmethod
    def of(cls, registry: Document, option: str) -> "Package":
        for row in registry.rows(rf"\s*package\s+{re.escape(option)}_kpp\s"):
            if match := re.fullmatch(r"(.*?\bchem:)([\w,]+)(.*)", registry.lines[row]):
                return cls(row, match[1], match[2].split(","), match[3])
        raise InputError(f"{registry.path}: has no package {option}_kpp with a list of chem")


class Listed(NamedTuple):
    """An option's package after a graft."""

    gases: int
    fields: int  # with the aerosol
    idle: list[str]  # removed from the chemistry, but still there to hold their position


def list_gases(registry: Document, option: str, gone: Collection[str], added: Sequence[str]) -> Listed:
    """Names are in lower case. The last two gases stay last, as dry deposition takes them for radicals."""
    package = Package.of(registry, option)
    last, profiled = next(layout for start, layout in _LAYOUTS.items() if option.startswith(start))
    lower = [name.lower() for name in package.names]
    if last not in lower[1:]:
        raise InputError(
            f"{registry.path}:{package.row + 1}: lacks {last}, which is the last gas of {option}"
        )
    place = lower.index(last) - 1
    staying = [n for i, n in enumerate(package.names[:place]) if i < profiled or n.lower() not in gone]
    names = [*staying, *added, *package.names[place:]]
    line, gases = package.head + ",".join(names) + package.tail, len(staying) + len(added) + 2
    if len(line) > LONGEST_LINE or gases > MOST_GASES:
        raise InputError(
            f"{registry.path}: {option} would have {gases:,} gases in {len(line):,} characters, and "
            f"WRF holds {MOST_GASES} and {LONGEST_LINE:,}; graft a reduced scheme"
        )
    registry.replace(package.row, line)
    return Listed(gases, len(names), [name for name in names if name.lower() in gone])


def declare(registry: Document, species: Sequence[NewSpecies]) -> None:
    """The coupler knows a species that is not transported by the description "Radicals"."""
    states = {}
    for new in species:
        name = new.name.lower()
        if new.transported:
            kind = f'ikjftb chem 1 - i0{{12}}rhusdf=(bdy_interp:dt) "{name}" "{new.name} mixing ratio" "ppmv"'
        else:
            kind = f'ikj misc 1 - r "{name}" "Radicals" "ppm"'
        states[name] = kind
    _add_states(registry, "chem", states)


def declare_emissions(registry: Document, vocs: Sequence[str]) -> None:
    """A field E_NAME for each, read with the anthropogenic emissions and written to the history."""
    fields = {f"e_{voc.lower()}": voc for voc in vocs}
    kind = 'i+jf emis_ant 1 Z i5rh "E_{0}" "{0} EMISSIONS" "mol km^-2 hr^-1"'
    _add_states(registry, "emis_ant", {field: kind.format(voc) for field, voc in fields.items()})
    for row in registry.rows(r"\s*package\s+\w+\s+emiss_opt==.*\bemis_ant:"):
        head, listed, tail = re.split(r"(?<=emis_ant:)([\w,]*)", registry.lines[row], maxsplit=1)
        names = dict.fromkeys([*listed.split(","), *fields])
        registry.replace(row, head + ",".join(names) + tail)


def _add_states(registry: Document, array: str, states: dict[str, str]) -> None:
    """After the last of that array. A graft into another option may have declared some already."""
    known = {words[2].lower() for words in map(str.split, registry.lines) if words[2:]}
    last = registry.rows(rf"\s*state\s+real\s+\S+\s+\S+\s+{array}\s")
    lines = [f"state real {name} {kind}" for name, kind in states.items() if name not in known]
    registry.insert(last[-1] + 1 if last else 0, lines)
