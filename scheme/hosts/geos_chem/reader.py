"""GEOS-Chem's KPP files, and the species database that goes with them."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from scheme.formats.drafts.draft import Draft
from scheme.formats.drafts.foreign import use_mcm_names
from scheme.formats.drafts.host import UPTAKE, is_export, use_formula, use_host_structures
from scheme.formats.drafts.names import BATH_GASES
from scheme.formats.rates.parser import NUMBER
from scheme.hosts.common.host import first_file
from scheme.hosts.common.kpp_rates import rewrite, set_aside_by_name
from scheme.hosts.geos_chem import uptake
from scheme.hosts.geos_chem.laws import FUNCTIONS, VARIABLES
from scheme.hosts.geos_chem.light import photol
from scheme.identity import Families
from scheme.species import condensed_formula
from scheme.support.errors import InputError
from scheme.support.text import read_text

SIGNATURE = re.compile(r"\b(PHOTOL|GCARR\w*|GCJPL\w+|GC_RO2NO\w*) *\(|\b(NUMDEN|STATE_HET)\b", re.IGNORECASE)
DATABASE, CONFIG = "species_database.yml", "geoschem_config.yml"
_UPTAKE = re.compile(r"\b(STATE_HET|K_MT|K_DST|K_CLD|HET|SRO3|SRHOCL|SRHOBR)\b")
_HYDROGEN = 5e-7  # mol mol-1: the background that the stock database gives H2
_MCM_NAMES = {
    "HNO2": "HONO", "HNO4": "HO2NO2", "SO4": "SA", "CH2O": "HCHO", "MO2": "CH3O2", "MP": "CH3OOH",
    "MOH": "CH3OH", "MENO3": "CH3NO3", "MPN": "CH3O2NO2", "ALD2": "CH3CHO", "MCO3": "CH3CO3",
    "ACET": "CH3COCH3", "ISOP": "C5H8",
}  # fmt: skip


def read_geos_chem(draft: Draft, families: Families) -> None:
    solubilities, masses = _read_database(draft), draft.molar_masses
    set_aside_by_name(draft, {UPTAKE: _UPTAKE}, lambda call: uptake.in_the_box(call, masses), "STATE_HET")
    rewrite(draft, r"GC_RO2NO *\( *'([AB])' *,", r"GC_RO2NO_\1(")
    rewrite(draft, r"(?<=\d) (?=\d)", "")  # KPP drops blanks, and a number in 13.0 has one
    draft.constants |= VARIABLES | uptake.CONSTANTS
    draft.functions = {**draft.functions, **FUNCTIONS, **uptake.FUNCTIONS, "PHOTOL": photol(draft)}
    rewrite(draft, r"\bSR_MW *\( *IND_(\w+) *\)", lambda found: _root_of_mass(draft, found[1]))
    inorganic = use_host_structures(draft, families, draft.host)
    for name, constant in solubilities.items():  # a structure's estimate is the same in every scheme
        smiles, atoms = draft.structures[name]
        if not smiles and atoms[0] != 0:
            draft.henry.setdefault(name, constant)
    use_mcm_names(draft, _MCM_NAMES | inorganic)


def _root_of_mass(draft: Draft, name: str) -> str:
    if not (mass := draft.molar_masses.get(name)):
        raise InputError(f"{draft.path}: a rate needs the molar mass of {name[:60]}, from {DATABASE}")
    return f"SQRT({mass:.9E})"


def _database_near(path: Path) -> Path | None:
    """Beside the file, or where GEOS-Chem's source keeps it."""
    return first_file(path.with_name(DATABASE), _run_folder(path) / "shared" / DATABASE)


def config_near(path: Path, mechanism: str) -> Path | None:
    """Beside the file, or else the source's template for that mechanism."""
    templates = _run_folder(path) / "GCClassic" / f"{CONFIG}.templates"
    return first_file(path.with_name(CONFIG), templates / f"{CONFIG}.{mechanism}")


def _run_folder(path: Path) -> Path:
    return path.absolute().parent.parent.parent / "run"


def _read_database(draft: Draft) -> dict[str, float]:
    """Take masses, formulae and the amounts of fixed gases. Returns Henry's law constants in M/atm."""
    entries: Mapping[str, dict] = {"H2": {"Background_VV": _HYDROGEN}}
    if path := _database_near(draft.path):
        draft.files.append(path)
        entries = read_database(path)
    elif not is_export(draft):
        draft.note(f"put {DATABASE} beside it, for its species' masses, formulae and solubilities")
    solubilities = {}
    for name in map(str.upper, draft.declared):
        entry = entries.get(name, {})
        mass = number_in(entry, "MW_g")
        if mass > 1 and "EmMW_g" not in entry:  # before 13.0, such a mass was that of one carbon atom
            draft.molar_masses[name] = mass
        use_formula(draft, name, condensed_formula(str(entry.get("Formula", ""))))
        if (constant := number_in(entry, "Henry_K0")) > 0:
            solubilities[name] = constant
    for name in {name.upper() for name in draft.fixed} - BATH_GASES.keys():
        if (amount := number_in(entries.get(name, {}), "Background_VV")) > 1e-15 and not is_export(draft):
            draft.initial_ppb.setdefault(name, round(amount * 1e9, 6))
    return solubilities


def number_in(entry: Mapping[str, Any], key: str) -> float:
    """NaN if the species' entry has none."""
    value = entry.get(key, math.nan)
    if isinstance(value, str) and re.fullmatch(NUMBER, value.upper()):  # quoted, or with Fortran's D
        value = float(value.upper().replace("D", "E"))
    plain = isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300
    return float(value) if plain else math.nan


@contextmanager
def yaml_errors(path: Path) -> Iterator[None]:
    """Turns what the YAML parser raises into a message with the file and line."""
    from ruamel.yaml import YAMLError

    try:
        yield
    except (YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or "it is not plain YAML"
        raise InputError(f"{path}{f':{mark.line + 1}' if mark else ''}: {cause}") from None


def read_database(path: Path) -> Mapping[str, dict]:
    """Each species' properties, by its name in upper case."""
    text = read_text(path).expandtabs()  # GEOS-Chem's reader takes tabs for blanks
    with yaml_errors(path):
        entries = _parsed(text)
    if not isinstance(entries, dict):
        raise InputError(f"{path}: holds no species")
    return {str(name).upper(): dict(entry) for name, entry in entries.items() if isinstance(entry, dict)}


@lru_cache(4)  # the stock database takes a second
def _parsed(text: str) -> Any:
    from ruamel.yaml import YAML

    reader = YAML(typ="safe")
    reader.allow_duplicate_keys = True  # as GEOS-Chem's own reader does
    return reader.load(text)
