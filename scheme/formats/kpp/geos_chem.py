"""GEOS-Chem's KPP files, and the species database that goes with them."""

import math
import re
from pathlib import Path
from typing import Any

from scheme.expression import Expr
from scheme.formats.drafts.draft import Draft
from scheme.formats.drafts.foreign import use_mcm_names
from scheme.formats.drafts.host import (
    UPTAKE,
    Frequencies,
    condensed_formula,
    is_export,
    use_formula,
    use_host_structures,
)
from scheme.formats.exports import hosts
from scheme.formats.kpp.geos_chem_laws import FUNCTIONS, VARIABLES
from scheme.formats.kpp.host_rates import rewrite, set_aside_by_name
from scheme.formats.rates.parser import NUMBER
from scheme.support.errors import InputError
from scheme.support.text import read_text

SIGNATURE = re.compile(r"\b(PHOTOL|GCARR\w*|GCJPL\w+|GC_RO2NO\w*) *\(|\b(NUMDEN|STATE_HET)\b", re.IGNORECASE)
DATABASE = "species_database.yml"
_UPTAKE = re.compile(r"\b(STATE_HET|K_MT|K_DST|K_CLD|HET|SRO3|SRHOCL|SRHOBR)\b")
_PHOTOL = re.compile(r"\bPHOTOL *\( *(\d{1,6}) *\)")


def read_geos_chem(draft: Draft) -> None:
    draft.host = "geos-chem"
    set_aside_by_name(draft, {UPTAKE: _UPTAKE})
    rewrite(draft, r"GC_RO2NO *\( *'([AB])' *,", r"GC_RO2NO_\1(")
    rewrite(draft, r"(?<=\d) (?=\d)", "")  # KPP drops blanks, and a number in 13.0 has one
    frequencies = Frequencies(draft)
    if not _numbered_as_fullchem(draft):
        frequencies.table = dict(frequencies.users)
    numbers = (int(n) for equation in draft.equations for n in _PHOTOL.findall(str(equation.rate)))
    lights = {n: frequencies(f"PHOTOL{n}") for n in dict.fromkeys(numbers)}
    frequencies.record()

    def frequency(index: Expr) -> Expr:
        if index.op != "number" or index.value % 1:
            raise InputError("PHOTOL takes a whole number")
        return lights.get(int(index.value)) or frequencies(f"PHOTOL{index.value:.0f}")

    draft.constants |= VARIABLES
    draft.functions = {**draft.functions, **FUNCTIONS, "PHOTOL": frequency}
    solubilities = _read_database(draft)
    rewrite(draft, r"\bSR_MW *\( *IND_(\w+) *\)", lambda found: _root_of_mass(draft, found[1]))
    inorganic = use_host_structures(draft, draft.host)
    for name, constant in solubilities.items():  # a structure's estimate is the same in every scheme
        smiles, atoms = draft.structures[name.upper()]
        if not smiles and atoms[0] != 0:
            draft.metadata.setdefault("henry", {}).setdefault(name, constant)
    own = {theirs: name for name, theirs in hosts.species_names(hosts.GEOS_CHEM).items()}
    use_mcm_names(draft, own | inorganic)


def _numbered_as_fullchem(draft: Draft) -> bool:
    """The mercury mechanism has numbers of its own."""
    no2 = (e for e in draft.equations if {name.upper() for _, name in e.reactants} - {"HV"} == {"NO2"})
    numbers = {number for equation in no2 for number in _PHOTOL.findall(str(equation.rate))}
    return not numbers or "11" in numbers or is_export(draft)


def _root_of_mass(draft: Draft, name: str) -> str:
    if not (mass := draft.metadata.get("molar_masses", {}).get(name)):
        raise InputError(f"{draft.path}: a rate needs the molar mass of {name[:60]}, from {DATABASE}")
    return f"SQRT({mass:.9E})"


def _database_near(path: Path) -> Path | None:
    """Beside the file, or where GEOS-Chem's source keeps it."""
    folder = path.absolute().parent
    places = [path.with_name(DATABASE), folder.parent.parent / "run" / "shared" / DATABASE]
    return next((place for place in places if place.is_file()), None)


def _read_database(draft: Draft) -> dict[str, float]:
    """Take masses and formulae. Returns Henry's law constants in M/atm."""
    if not (path := _database_near(draft.path)):
        note = f"{draft.path}: put {DATABASE} beside it, for its species' masses, formulae and solubilities"
        draft.notes += [note] * (not is_export(draft))
        return {}
    draft.files.append(path)
    entries, solubilities = _load(path), {}
    for name in draft.declared:
        entry = entries.get(name)
        if not isinstance(entry, dict):
            continue
        counts, mass = condensed_formula(str(entry.get("Formula", ""))), _number(entry.get("MW_g"))
        if mass > 1 and "EmMW_g" not in entry:  # before 13.0, such a mass was that of one carbon atom
            draft.metadata.setdefault("molar_masses", {})[name.upper()] = mass
        use_formula(draft, name, counts)
        if (constant := _number(entry.get("Henry_K0"))) > 0:
            solubilities[name] = constant
    return solubilities


def _number(value: Any) -> float:
    if isinstance(value, str) and re.fullmatch(NUMBER, value.upper()):  # quoted, or with Fortran's D
        value = float(value.upper().replace("D", "E"))
    plain = isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300
    return float(value) if plain else math.nan


def _load(path: Path) -> dict:
    from ruamel.yaml import YAML, YAMLError

    reader = YAML(typ="safe")
    reader.allow_duplicate_keys = True  # as GEOS-Chem's own reader does
    try:
        entries = reader.load(read_text(path))
    except (YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or "it is not plain YAML"
        raise InputError(f"{path}{f':{mark.line + 1}' if mark else ''}: {cause}") from None
    if not isinstance(entries, dict):
        raise InputError(f"{path}: holds no species")
    return entries
