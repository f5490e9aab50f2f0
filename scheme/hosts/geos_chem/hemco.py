"""HEMCO's files: the restart and boundary files that lack new species, and an added VOC's emissions."""

import re
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path

from scheme.hosts.common.document import Document
from scheme.hosts.common.host import NewSpecies
from scheme.hosts.common.installation import Emission
from scheme.hosts.common.record import Record
from scheme.support.errors import InputError
from scheme.support.notes import listing

# Columns of an entry among the base emissions.
EXTENSION, NAME, FILE, VARIABLE, TIME, CYCLE, DIMENSIONS, UNIT, SPECIES, FACTORS, COLUMNS = *range(10), 12
# For each flag that stops at a missing variable, its like that does not (hco_config_mod.F90).
LENIENT = {"EFYO": "EY", "EF": "E", "EFY": "RY", "ECF": "EC", "RFY": "RY", "RFY3": "RY", "RF": "R"}
LENIENT |= {"C": "CS", "CY": "CYS"}
FIRST_FACTOR = 9001  # above the numbers of the stock scale factors and masks


def _entries(config: Document) -> dict[int, list[str]]:
    rows = config.section(r"#+\s*BEGIN SECTION BASE EMISSIONS", r"#+\s*END SECTION BASE EMISSIONS")
    if rows is None:
        raise InputError(f"{config.path}: has no section of BASE EMISSIONS")
    words = {row: config.lines[row].partition("#")[0].split() for row in rows}
    return {row: entry for row, entry in words.items() if len(entry) >= COLUMNS}


def edit_config(config: Document, graft: Record) -> None:
    """A species that the restart or boundary file lacks then starts from its background value.

    HEMCO's flags that allow a missing variable also allow a missing file, and every species would then
    start from nothing. So ozone is read once more from the same file, with the stock flag.
    """
    gone = {name.upper() for name in graft.gone}
    for row, entry in _entries(config).items():
        if entry[EXTENSION].isdigit() and entry[SPECIES].upper() in gone:
            raise InputError(
                f"{config.path}:{row + 1}: emits {entry[SPECIES]}, which the graft removes; graft again with "
                f"--keep {entry[SPECIES]}"
            )
        if graft.species and entry[NAME] in ("SPC_", "BC_") and entry[CYCLE] in LENIENT:
            flag = rf"(?<=\s){entry[CYCLE]}(?=\s)"
            config.replace(
                row, re.sub(flag, LENIENT[entry[CYCLE]].ljust(len(entry[CYCLE])), config.lines[row])
            )
            entry[NAME], entry[VARIABLE] = f"CHECK_{entry[NAME]}O3", re.sub(r"\?\w+\?", "O3", entry[VARIABLE])
            remark = (
                "# The file may lack new species. This entry stops the run if the file itself is missing."
            )
            config.insert(row + 1, [remark, " ".join(entry)])


def edit_diagnostics(diagnostics: Document, graft: Record) -> None:
    gone = "|".join(map(re.escape, graft.gone)) or "(?!)"
    diagnostics.delete(diagnostics.rows(rf"\s*\w+\s+({gone})\s"))
    for name in (new.name for new in graft.added):
        if not diagnostics.rows(rf"\s*Emis{name}_Total\s"):
            line = f"Emis{name}_Total  {name}  -1 -1 -1  3  kg/m2/s  {name}_emission_flux_from_all_sectors"
            diagnostics.insert(len(diagnostics.lines), [line])


def add_emissions(
    config: Document, graft: Record, given: Mapping[str, Emission], masses: Mapping[str, float]
) -> Iterator[str]:
    """``masses`` are in g mol-1, by upper-case name. Yields notes."""
    entries, numbers, start = _entries(config), free_numbers(config), first_row(config)
    for new in graft.added:
        emission = given.get(new.name)
        if any(entry[SPECIES].upper() == new.name.upper() for entry in entries.values()):
            if emission:
                raise InputError(f"{config.path}: has emissions of {new.name} already, so leave out --emit")
        elif not emission:
            config.insert(start, [f"#{_own_field(new, 'FILE')}"])
            yield f"{config.path}: {new.name} has NO EMISSIONS; repeat the command with --emit"
        elif emission.file:
            config.insert(start, [_own_field(new, check_path(emission.file))])
            yield f"{config.path}: reads the variable {new.name} of {emission.file}, in kg/m2/s"
        else:
            yield from add_share(config, new.name, new.mass, emission, next(numbers), masses)


def free_numbers(config: Document) -> Iterator[int]:
    """For scale factors."""
    taken = {line.split()[0] for line in config.lines if line.strip()}
    return (number for number in count(FIRST_FACTOR) if str(number) not in taken)


def first_row(config: Document) -> int:
    """Of the base emissions."""
    return next(iter(config.rows(r"\(\(\(EMISSIONS\s*$")), min(_entries(config), default=0) - 1) + 1


def check_path(file: Path | None) -> str:
    if not re.fullmatch(r"[!\"%-~]+", str(file)):
        raise InputError(f"{file}: HEMCO reads only paths in ASCII, with no blank, # or $")
    return str(file)


def add_factor(config: Document, number: int, name: str, value: float, remark: str) -> None:
    if not (factors := config.rows(r"#+\s*BEGIN SECTION SCALE FACTORS")):
        raise InputError(f"{config.path}: has no section of SCALE FACTORS")
    config.insert(factors[0] + 1, [f"# {remark}", f"{number} {name} {value:.6e} - - - xy unitless 1"])


def _own_field(new: NewSpecies, file: str) -> str:
    return f"0 {new.name}_FIELD {file} {new.name} $YYYY/$MM/$DD/$HH C xy kg/m2/s {new.name} - 1 1"


def add_share(
    config: Document,
    name: str,
    own_mass: float,
    emission: Emission,
    number: int,
    masses: Mapping[str, float],
    categories: int = 0,
) -> Iterator[str]:
    """An entry with dashes takes the data of the one before it, and so follows its switches and hierarchy.

    ``categories`` is added to the number of each category.
    """
    stock = emission.stock.upper()
    entries = {
        r: e for r, e in _entries(config).items() if e[EXTENSION] == "0" and e[SPECIES].upper() == stock
    }
    mass = masses.get(stock, 0.0)
    if not entries or not mass:
        raise InputError(
            f"{config.path}: has no base emissions of a species {emission.stock} to take a share of"
        )
    switched_on = config.rows(rf"\s*[1-9]\d*\s+\w+\s*:\s*on\s+(\w+/)*{stock}\b")
    extensions = [config.lines[row].split()[1].rstrip(":") for row in switched_on]
    if "MEGAN" in extensions:
        raise InputError(
            f"{config.path}: {emission.stock} comes from the MEGAN extension, of which HEMCO cannot take a "
            "share; give a file with --emit"
        )
    for row, entry in entries.items():
        scaled = f"{number}" if entry[FACTORS] == "-" else f"{entry[FACTORS]}/{number}"
        category = re.sub(r"\d+", lambda own: str(int(own[0]) + categories), entry[FACTORS + 1])
        rest = " ".join([category, *entry[FACTORS + 2 :]])
        config.insert(row + 1, [f"0 {name}_AS_{entry[NAME]} - - - - - - {name} {scaled} {rest}"])
    remark = f"{emission.share:g} mol of {name} for each of {stock}, as a ratio of masses"
    add_factor(config, number, f"{name}_SHARE", emission.share * own_mass / mass, remark)
    if extensions:
        yield f"{config.path}: {name} gets no share of the {stock} from: {listing(extensions)}"
