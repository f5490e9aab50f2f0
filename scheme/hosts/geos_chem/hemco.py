"""HEMCO's files: the restart and boundary files that lack new species, and an added VOC's emissions."""

import re
from collections.abc import Iterator, Mapping
from itertools import count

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
    entries = _entries(config)
    taken = {line.split()[0] for line in config.lines if line.strip()}
    numbers = (number for number in count(FIRST_FACTOR) if str(number) not in taken)
    start = next(iter(config.rows(r"\(\(\(EMISSIONS\s*$")), min(entries, default=0) - 1) + 1
    for new in graft.added:
        emission = given.get(new.name)
        if any(entry[SPECIES].upper() == new.name.upper() for entry in entries.values()):
            if emission:
                raise InputError(f"{config.path}: has emissions of {new.name} already, so leave out --emit")
        elif not emission:
            config.insert(start, [f"#{_own_field(new, 'FILE')}"])
            yield f"{config.path}: {new.name} has NO EMISSIONS; repeat the command with --emit"
        elif emission.file:
            if not re.fullmatch(r"[!\"%-~]+", str(emission.file)):
                raise InputError(f"{emission.file}: HEMCO reads only paths in ASCII, with no blank, # or $")
            config.insert(start, [_own_field(new, str(emission.file))])
            yield f"{config.path}: reads the variable {new.name} of {emission.file}, in kg/m2/s"
        else:
            yield from _add_share(config, new, emission, next(numbers), masses)


def _own_field(new: NewSpecies, file: str) -> str:
    return f"0 {new.name}_FIELD {file} {new.name} $YYYY/$MM/$DD/$HH C xy kg/m2/s {new.name} - 1 1"


def _add_share(
    config: Document, new: NewSpecies, emission: Emission, number: int, masses: Mapping[str, float]
) -> Iterator[str]:
    """An entry with dashes takes the data of the one before it, and so follows its switches and hierarchy."""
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
    factors = config.rows(r"#+\s*BEGIN SECTION SCALE FACTORS")
    if not factors:
        raise InputError(f"{config.path}: has no section of SCALE FACTORS")
    for row, entry in entries.items():
        scaled = f"{number}" if entry[FACTORS] == "-" else f"{entry[FACTORS]}/{number}"
        rest = " ".join(entry[FACTORS + 1 :])
        config.insert(row + 1, [f"0 {new.name}_AS_{entry[NAME]} - - - - - - {new.name} {scaled} {rest}"])
    remark = f"# {emission.share:g} mol of {new.name} for each of {stock}, as a ratio of masses"
    by_mass = emission.share * new.mass / mass
    config.insert(factors[0] + 1, [remark, f"{number} {new.name}_SHARE {by_mass:.6e} - - - xy unitless 1"])
    if extensions:
        yield f"{config.path}: {new.name} gets no share of the {stock} from: {listing(extensions)}"
