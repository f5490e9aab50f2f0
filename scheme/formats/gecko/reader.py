"""GECKO-A's reactions, with the dictionary, peroxy classes and vapour pressures that it writes beside them.

The keywords mean what they do in its box model, version 1.0 (LIBSRC/ratetool.f90).
"""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from scheme.expression import H2O, O2, TEMP, Expr, M, number
from scheme.formats.drafts.draft import Draft, Equation, Place, excerpt, located, parse_equation
from scheme.formats.drafts.foreign import use_mcm_names
from scheme.formats.drafts.host import Frequencies
from scheme.formats.drafts.names import BATH_GASES, WATER_DIMER
from scheme.formats.gecko.formulas import to_smiles
from scheme.formats.rates.mcm import adduct, arrhenius, falloff, iupac_width
from scheme.formats.rates.parser import NUMBER, to_float
from scheme.formats.rates.terms import driver
from scheme.photolysis import built_in_relations
from scheme.species import SMALL_SPECIES
from scheme.support.errors import InputError
from scheme.support.text import read_text

SIGNATURE = re.compile(r"^[ \t]*REACTIONS\s*?\n(?:[ \t]*(?:!.*)?\n)*+[^!\n;]*=>", re.MULTILINE)
_SIGNED = re.compile(rf"[+-]?{NUMBER}", re.IGNORECASE)
_PARAMETERS = re.compile(r"(\w+)\s*/([^/]*)/")
_POOL = re.compile(r"PERO[1-9]|MEPERO")
_TRANSFERS = {"AIN", "AOU", "WIN", "WOU"}  # into and out of particles and walls
_COUNTS = {"HV": 2, "FALLOFF": 7, "ISOM": 5, "EXTRA": 7}  # of the parameters that follow; the rest are zero
_KEYWORDS = {*_COUNTS, *_TRANSFERS, "TBODY", "OXYGEN", "TABCF"}
# Its names for the small species that the MCM names otherwise. G, for the gas phase, comes before each.
_SMALL = {"HO": "OH", "O3P": "O", "HNO2": "HONO", "HNO4": "HO2NO2", "SULF": "SA", "CH2O": "HCHO"}
_ATMOSPHERE = 101325.0  # Pa


def read_gecko(path: Path, text: str) -> Draft:
    draft = Draft(path)
    frequencies = Frequencies(draft, built_in_relations(Path(__file__).with_name("photolysis.csv")))
    transfers, scaled = 0, []
    for words, parameters, place in _reactions(path, text):
        with located(place):
            reactants, products = parse_equation(" ".join(words[:-3]).replace("=>", "="))
            keywords = [name for _, name in reactants if name in _KEYWORDS or _POOL.fullmatch(name)]
            if len(keywords) > 1:
                raise InputError(f"a reaction takes one keyword, not {' and '.join(keywords)}")
            keyword = "".join(keywords)
            if keyword in _TRANSFERS:
                transfers += 1
                continue
            a, n, b = map(to_float, words[-3:])
            numbers = _numbers(keyword, parameters)
            rate = _rate(a, n, b, keyword, numbers, frequencies)
        if keyword == "HV" and a not in (1, numbers[1]):
            scaled.append(f"line {place.line}")
        if _POOL.fullmatch(keyword):
            draft.pools.setdefault(keyword, [])
        reactants = [item for item in reactants if item[1] != keyword]
        products = [item for item in products if item[1] != "NOTHING"]
        draft.equations.append(Equation(reactants, products, rate, place))
    frequencies.record()
    if transfers:
        draft.note(
            f"{transfers} transfers to and from particles and walls are not read; a scenario sets those"
        )
    draft.note_all(
        "photolysis takes its factor from A, where GECKO-A's box model takes the one after the label", scaled
    )
    names = {name.upper(): None for e in draft.equations for _, name in (*e.reactants, *e.products)}
    _read_pools(draft, names)
    _read_structures(draft, names)
    draft.precursors = [f"G{row[0]}" for row, _ in _rows(draft, "listprimary.dat") or ()]
    small = {name: name for name in (*SMALL_SPECIES, *BATH_GASES)} | _SMALL
    use_mcm_names(draft, {f"G{name}": usual for name, usual in small.items()})
    return draft


def _reactions(path: Path, text: str) -> Iterator[tuple[list[str], str, Place]]:
    """Each one's words, and the line of parameters after it. A line that ends in + goes on."""
    words: list[str] = []
    started, parameters, place = False, "", Place(path, 0)
    for row, line in enumerate(text.split("\n"), 1):
        line = line.partition("!")[0].strip()
        if not started or not line:
            started |= line == "REACTIONS"
        elif words and words[-1].endswith("+"):
            words += line.split()
        elif words and not parameters and _PARAMETERS.fullmatch(line):
            parameters = line
        else:
            if words:
                if len(words) < 4 or not all(map(_SIGNED.fullmatch, words[-3:])):
                    raise InputError(f"{place}: {excerpt(' '.join(words))} does not end in A, n and E/R")
                yield words, parameters, place
            if line == "END":
                return
            words, parameters, place = line.split(), "", Place(path, row)
    raise InputError(f"{path}: the reactions have no END; is the file cut off?")


def _numbers(keyword: str, line: str) -> list[float]:
    given = _PARAMETERS.fullmatch(line)
    if (given[1] if given else "") != (keyword if keyword in _COUNTS else ""):
        wanted = given[1] if given else keyword
        raise InputError(
            f"{wanted[:20]} must be both among the reactants and on the next line, with its numbers"
        )
    words = given[2].split() if given else []
    count = _COUNTS.get(keyword, 0)
    if len(words) > count or not all(map(_SIGNED.fullmatch, words)) or (keyword == "HV" and len(words) < 2):
        raise InputError(f"{excerpt(line)} should hold {count} numbers")
    return [*map(to_float, words), *[0.0] * (count - len(words))]


def _power_law(a: float, n: float, b: float) -> Expr:
    """a T^n exp(-b/T). Only in a falloff is T divided by 300."""
    return arrhenius(a, b=b) * TEMP**n if n else arrhenius(a, b=b)


def _rate(a: float, n: float, b: float, keyword: str, c: Sequence[float], frequencies: Frequencies) -> Expr:
    k = _power_law(a, n, b)
    match keyword, c[:1]:
        case "", _:
            return k
        case "TBODY", _:
            return k * M
        case "OXYGEN", _:
            return k * O2
        case "HV", _:  # GECKO-A writes its factor both as A and after the label. AMORE then scales A alone.
            return (c[1] if a == 1 else a) * frequencies(f"HV{c[0]:.0f}")
        case "ISOM", _:
            return k * sum((x * TEMP ** (4 - i) for i, x in enumerate(c[:4]) if x), number(c[4]))
        case "FALLOFF", _:
            return _falloff(arrhenius(a, n, b), c)
        case "EXTRA", [100]:
            return k * O2 * M
        case "EXTRA", [500]:
            return k * H2O
        case "EXTRA", [501]:
            return k * H2O + arrhenius(c[1], b=c[3]) * H2O * M
        case "EXTRA", [502]:
            return k * WATER_DIMER
        case "EXTRA", [550]:
            return adduct(k, _power_law(*c[1:4]), _power_law(*c[4:7]) * M)
    if _POOL.fullmatch(keyword):
        return k * driver("pool", keyword)
    raise InputError(f"the rate law {keyword} {' '.join(f'{label:g}' for label in c[:1])} is not known")


def _falloff(high: Expr, c: Sequence[float]) -> Expr:
    """The parameters are the low-pressure limit, Fc, and 1 for IUPAC's width in place of JPL's."""
    low, centre = arrhenius(*c[:3]) * M, c[3]
    if centre > 0 and c[4] in (0, 1):
        return falloff(low, high, centre, iupac_width(centre) if c[4] else 1.0)
    raise InputError("FALLOFF needs an Fc above 0, followed by 0 or 1")


def _rows(draft: Draft, *names: str) -> list[tuple[list[str], Place]] | None:
    """The rows of words in the first of these files that lies beside the reactions."""
    path = next(filter(Path.is_file, map(draft.path.with_name, names)), None)
    if path is None:
        return None
    draft.files += [path] * (path not in draft.files)
    rows = [
        (line.partition("!")[0].split(), Place(path, n))
        for n, line in enumerate(read_text(path).split("\n"), 1)
    ]
    return [(words, place) for words, place in rows if words and words != ["END"]]


def _read_pools(draft: Draft, species: dict[str, None]) -> None:
    stem = draft.path.stem
    for pool in draft.pools:
        files = (f"{stem}.{pool.lower()}", f"{pool.lower()}.dat")
        if pool == "MEPERO":
            members = ["GCH3O2"]
        elif (rows := _rows(draft, *files)) is not None:
            members = [words[0] for words, _ in rows[1:]]  # after their number
            if not rows or rows[0][0] != [str(len(members))]:
                raise InputError(
                    f"{draft.files[-1]}: does not start with the number of radicals that it lists"
                )
        elif (rows := _rows(draft, f"{stem}.ro2")) is not None:  # GENOA's list of all the classes
            members = [words[0] for words, _ in rows[1:] if words[1:] == [pool[-1]]]
        else:
            raise InputError(
                f"{draft.path}: put {' or '.join(files)}, which lists the class {pool}, beside it"
            )
        draft.pools[pool] = [name for name in dict.fromkeys(map(str.upper, members)) if name in species]


def _read_structures(draft: Draft, species: dict[str, None]) -> None:
    """A row of the dictionary ends in the molar mass, the radical sites and eight counts of atoms."""
    from scheme.structure import atom_counts, canonical  # RDKit is slow to import

    stem = draft.path.stem
    dictionary = _rows(draft, f"{stem}.dict", "dictionary.out")
    if dictionary is None:
        draft.note(f"put {stem}.dict or dictionary.out beside it, to give its species their structures")
    masses, unread = {}, []
    for words, place in dictionary or ():
        if (name := f"G{words[0]}".upper()) not in species:
            continue
        if len(words) < 12 or not all(map(_SIGNED.fullmatch, words[-10:])):
            raise InputError(f"{place}: the row does not end in a molar mass and nine counts")
        masses[name], _, *atoms = map(to_float, words[-10:])
        if not atoms[0] or words[0] in SMALL_SPECIES:  # a counter, or known by its name
            continue
        try:
            smiles = canonical(to_smiles(words[1]))
        except InputError:
            smiles = ""
        if smiles and atom_counts(smiles)[:4] == atoms[:4]:
            draft.structures[name] = (smiles, atom_counts(smiles))
        else:
            draft.structures[name] = ("", [*atoms[:5], *[math.nan if any(atoms[5:]) else 0.0] * 2])
            unread.append(name)
    draft.note_all("only the atoms, and not the structures, could be read of", unread)
    rows = _rows(draft, f"{stem}.pnan", "pvap.nan.dat") or []
    if any(words[0] == "TREF" and words[1:] not in (["298.0"], ["298."]) for words, _ in rows):
        raise InputError(f"{draft.files[-1]}: its vapour pressures must be those at 298 K")
    for (name, *values), place in rows:
        if masses.get(name) and name in species:
            if len(values) != 2 or not all(map(_SIGNED.fullmatch, values)):
                raise InputError(f"{place}: a row holds a name, atm and kJ mol-1")
            draft.volatility[name] = [masses[name], to_float(values[0]) * _ATMOSPHERE, to_float(values[1])]
