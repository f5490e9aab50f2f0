"""CMAQ's mech.def, with the rate types that CHEMMECH documents."""

import re
from collections.abc import Collection, Mapping

from scheme.expression import TEMP, Expr, M, number
from scheme.formats import annotations
from scheme.formats.drafts.draft import (
    NAME,
    Assignment,
    Draft,
    Equation,
    Place,
    excerpt,
    located,
    parse_equation,
)
from scheme.formats.drafts.foreign import drive, mcm_equivalent, use_mcm_names
from scheme.formats.drafts.fortran import read_own_rates
from scheme.formats.drafts.host import Frequencies, set_aside, use_formula, use_host_structures
from scheme.formats.rates.mcm import adduct, arrhenius, falloff
from scheme.formats.rates.parser import NUMBER, to_float
from scheme.formats.rates.terms import driver
from scheme.hosts.cmaq.namelist import mechanism_name, read_namelists
from scheme.hosts.cmaq.photolysis import TABLE, read_spectra, relation_of, spectra_beside
from scheme.hosts.cmaq.uptake import UPTAKE
from scheme.hosts.cmaq.writer import CONSTANTS
from scheme.identity import Families
from scheme.photolysis import Relation, built_in_relations
from scheme.rates import BOLTZMANN
from scheme.support.errors import InputError
from scheme.support.text import read_text

SIGNATURE = re.compile(r"^[ \t]*REAC[A-Z \t]*\[[ \t]*(CM|PP)", re.MULTILINE | re.IGNORECASE)
_ATMOSPHERES = M * TEMP * (BOLTZMANN * 1e6 / 101325)
_BLOCK = re.compile(
    r"(REAC)[A-Z]*\[(CM|PP)[A-Z]*\]=|(ELIMINATE|SPECIAL)=|(CONSTANTS?|FUNCTIONS)$", re.IGNORECASE
)
_REACTION = re.compile(r"(?:<([^<>]*)>)?([^#%]*)(?:%(\w))?#(.*)")
_SIGNED = rf"[+-]?{NUMBER}"
_LIMIT = re.compile(rf"({_SIGNED})?(?:\^({_SIGNED}))?(?:@({_SIGNED}))?")
_REFERENCE = re.compile(r"([^<?]*?)(/|~|\*K|\*E|\*|(?=\?))[<?]([^<>]*)>?", re.IGNORECASE)

Blocks = dict[str, list[tuple[str, Place, int]]]  # each statement with its place and its last line


def read_cmaq(draft: Draft, families: Families) -> None:
    draft.constants |= {"PRES": _ATMOSPHERES, "PRESS": _ATMOSPHERES}
    blocks = read_blocks(draft)
    for statement, place, _ in blocks.get("FUNCTIONS", []):
        name, _, formula = statement.upper().partition("=")
        draft.assignments.append(Assignment(name, formula, place))
    read_own_rates(draft)
    reader = _Rates(in_ppm="PP" in blocks, defined=draft.routines.keys())
    for statement, *_ in blocks.get("SPECIAL", []):
        name, _, formula = statement.partition("=")
        reader.operators[name] = formula
    eliminated = {name.upper() for name, *_ in blocks.get("ELIMINATE", [])}
    for statement, place, last_line in blocks.get("CM", []) + blocks.get("PP", []):
        with located(place):
            reader.add(statement, place, last_line)
    lights = reader.resolve(draft, eliminated)
    draft.note_all("dropped as products, as ELIMINATE says", sorted(eliminated))
    names = dict.fromkeys(name.upper() for e in draft.equations for _, name in (*e.reactants, *e.products))
    _read_constants(draft, blocks.get("CONSTANT", []), names)
    read_namelists(draft, names)
    use_formula(draft, "H2NO3PIJ", {"H": 2, "N": 1, "O": 3})  # what N2O5 becomes in the particles' water
    annotations.read(draft)
    use_mcm_names(draft, use_host_structures(draft, families))
    _light(draft, lights)


def read_blocks(draft: Draft) -> Blocks:
    """Each block's statements, without the blanks that CHEMMECH ignores."""
    blocks: Blocks = {}
    block, pending, start = "", "", 0
    for row, line in enumerate(read_text(draft.path).split("\n"), 1):
        code, _, comment = line.partition("!")
        draft.comments += [(comment, Place(draft.path, row))] * bool(comment)
        code = re.sub(r"\{[^{}]*\}", "", "".join(code.split()))
        if not block and (opening := _BLOCK.match(code)):
            block = (opening[2] or opening[3] or opening[4]).upper().replace("CONSTANTS", "CONSTANT")
            code = code[opening.end() :]
            blocks.setdefault(block, [])
        elif not pending and re.fullmatch(r"END[A-Z]*", code, re.IGNORECASE):
            block = code = ""
        elif not block and code and (blocks or start):
            raise InputError(f"{draft.path}:{row}: {excerpt(line)} is in no block such as REACTIONS[CM] =")
        elif not block and code:  # the mechanism's name
            code, start = "", row
        for piece in re.split(r"(?<=;)", code + ";" * bool(block == "CONSTANT" and code)):
            start = start if pending or not piece else row
            pending += piece
            if pending.endswith(";"):
                blocks[block] += [(pending[:-1], Place(draft.path, start), row)] * (pending != ";")
                pending = ""
    if pending or block:
        raise InputError(
            f"{draft.path}:{start}: the block is not closed by a semicolon and END; is the file cut off?"
        )
    return blocks


def _limit(text: str) -> Expr:
    """A^B@C is A (T/300)^B exp(-C/T)."""
    spelt_out = re.sub(r"(?<=[\d.])(?=[+-]\d)", "E", text.upper())  # Fortran reads 8.3-11 as 8.3E-11
    if not (match := _LIMIT.fullmatch(spelt_out)):
        raise InputError(f"cannot read {excerpt(text)} in the rate")
    return arrhenius(to_float(match[1] or "1"), to_float(match[2] or "0"), to_float(match[3] or "0"))


def _thermal(kind: str, text: str) -> Expr:
    pieces = text.split("&")
    k = [_limit(piece) for piece in pieces]
    if not all(pieces):
        raise InputError("a part of the rate is empty")
    if (kind, len(k)) == ("", 1):
        return k[0]
    if kind == "" and len(k) <= 4:  # CHEMMECH reads Fc before N, though its manual lists them the other way
        centre, width = (*k[2:], *[number(0.6), number(1)][len(k) - 2 :])
        return falloff(k[0] * M, k[1], centre, width)
    if (kind, len(k)) == ("1", 1):
        return k[0] * (1 + 0.6 * _ATMOSPHERES)
    if (kind, len(k)) == ("2", 3):
        return adduct(k[0], k[1], k[2] * M)
    if kind == "3" and len(k) in (2, 3):
        return sum(k[2:], k[0] + k[1] * M)
    raise InputError(f"no rate of type %{kind}# has {len(k)} parts")


class _Rates:
    """Rates may refer to other reactions by label, so all are collected before any is resolved."""

    def __init__(self, in_ppm: bool, defined: Collection[str]) -> None:
        self.in_ppm = in_ppm
        self.defined = defined  # the heterogeneous rates that the user gives
        self.equations: list[Equation] = []  # each rate is its type, a # and the rest
        self.by_label: dict[str, tuple[str, str]] = {}
        self.operators: dict[str, str] = {}  # of the SPECIAL block
        self.sums: dict[str, Expr] = {}

    def add(self, statement: str, place: Place, last_line: int) -> None:
        if "%4" not in statement:
            statement = re.sub(r"\([^()]*\)", "", statement)
        if not (match := _REACTION.fullmatch(statement)) or "#" in match[4]:
            raise InputError(
                f"a reaction is '<label> reactants = products # rate ;', not {excerpt(statement)}"
            )
        label, kind, rate = match[1] or f"line {place.line}", (match[3] or "").upper(), match[4]
        reactants, products = parse_equation(match[2])
        self.by_label[label] = (kind, rate)
        rate = f"%{kind}" * bool(kind) + f"#{rate}"
        self.equations.append(Equation(reactants, products, rate, place, match[1] or "", last_line))

    def resolve(self, draft: Draft, eliminated: set[str]) -> dict[int, str]:
        """Add the equations to the draft, and return the frequency's name for each that is a photolysis."""
        draft.equations = self.equations
        set_aside(draft, lambda e: "as aerosol or sea water sets such rates" * (self._rate_of(e)[0] is None))
        lights = {}
        for row, equation in enumerate(draft.equations):
            rate, light = self._rate_of(equation)
            assert rate is not None
            if self.in_ppm and not light:
                if isinstance(rate, str) or re.search(r"[&<]", str(equation.rate)):
                    raise InputError(
                        f"{equation.place}: in ppm and minutes, only plain and Arrhenius rates are read"
                    )
                for _ in equation.reactants[1:]:
                    rate /= M * 1e-6
                rate /= 60
            if light:
                lights[row] = light
            kept = [product for product in equation.products if product[1].upper() not in eliminated]
            draft.equations[row] = equation._replace(rate=rate, products=kept)
        return lights

    def _rate_of(self, equation: Equation) -> tuple[Expr | str | None, str]:
        kind, _, text = str(equation.rate).partition("#")
        with located(equation.place):
            return self._rate(kind[1:], text, depth=0)

    def _rate(self, kind: str, text: str, depth: int) -> tuple[Expr | str | None, str]:
        if kind in ("4", "H"):
            return text if kind == "4" else None, ""
        if not (reference := _REFERENCE.fullmatch(text)):
            return _thermal(kind, text), ""
        factor, how, name = _limit(reference[1]), reference[2].upper(), reference[3]
        if how == "~" and name.upper() in self.defined and factor.op == "number":
            return f"{factor.value:.17E}*{name}", ""
        if how == "~" and name.upper() in UPTAKE and not self.in_ppm:
            return factor * UPTAKE[name.upper()], ""
        if how in ("/", "~"):
            return (factor, name) if how == "/" else (None, "")
        if not how:
            return factor * self._operator(name, depth), ""
        if name not in self.by_label or depth > 10:
            raise InputError(f"the rate refers to <{name}>, which labels no reaction or refers back")
        other, light = self._rate(*self.by_label[name], depth + 1)
        if isinstance(other, str):
            raise InputError(f"the rate refers to <{name}>, whose rate is a formula")
        return other and (other / factor if how == "*E" else other * factor), light

    def _operator(self, name: str, depth: int) -> Expr:
        """A sum of terms such as 0.3*K<R1>*C<NO>, which may use other operators."""
        if name not in self.operators or depth > 3:
            raise InputError(f"the rate uses {name[:60]}, which the SPECIAL block does not define")
        if name not in self.sums:
            self.sums[name] = self._sum(self.operators[name], depth)
        return self.sums[name]

    def _sum(self, text: str, depth: int) -> Expr:
        terms = []
        for term in filter(None, re.split(r"(?<![\d.][EDed])(?=[+-])", text)):
            product = number(-1 if term.startswith("-") else 1)
            for factor in filter(None, term.lstrip("+-").split("*")):
                product *= self._operand(factor, depth)
            terms.append(product)
        return sum(terms[1:], terms[0]) if terms else number(0)

    def _operand(self, text: str, depth: int) -> Expr:
        if re.fullmatch(NUMBER, text.upper()):
            return number(to_float(text))
        if not (match := re.fullmatch(r"([KCkc])<([^<>]+)>", text)):
            return self._operator(text, depth + 1)
        if match[1] in "Cc":
            return driver("species", match[2].upper())
        rate, light = self._rate("", f"1*K<{match[2]}>", depth + 1)
        if light or not isinstance(rate, Expr):
            raise InputError(f"the SPECIAL block uses <{match[2]}>, which is no thermal reaction")
        return rate


def _read_constants(
    draft: Draft, statements: list[tuple[str, Place, int]], names: Mapping[str, None]
) -> None:
    draft.fixed += [name for name in CONSTANTS if name in names]
    for statement, place, _ in statements:
        if not (match := re.fullmatch(rf"(?:<[^<>]*>)?ATM_({NAME})=({NUMBER})", statement.upper())):
            raise InputError(f"{place}: a constant is 'ATM_NAME = ppm', not {excerpt(statement)}")
        if match[1] in draft.fixed:
            with located(place):
                draft.initial_ppb[match[1]] = to_float(match[2]) * 1000


def _equivalents(draft: Draft, lights: Mapping[int, str]) -> dict[str, str]:
    """By CMAQ's name, the MCM's frequency for the same molecule and channel."""
    return {
        name: numbers[0]
        for row, name in lights.items()
        if draft.equations[row].rate is number(1) and (numbers := mcm_equivalent(draft.equations[row]))
    }


def _light(draft: Draft, lights: Mapping[int, str]) -> None:
    names, same = dict.fromkeys(lights.values()), _equivalents(draft, lights)
    unlisted = (name for name in same if name.upper() not in built_in_relations(TABLE))
    found = {name: Relation(name, 1.0, (same[name],)) for name in unlisted}
    with_temperature: dict[str, Expr] = {}
    if names and (table := spectra_beside(draft.path)):
        spectra = read_spectra(table)
        for name in (name for name in names if name.upper() in spectra):
            found[name], with_temperature[name] = relation_of(name, spectra[name.upper()], same.get(name, ""))
        draft.files.append(table)
        absent = [name for name in names if name.upper() not in spectra]
        draft.note_all("lacks these frequencies, at which CMAQ stops", absent, table)
    elif names.keys() - same.keys():
        draft.note(
            f"put CSQY_DATA_{mechanism_name(draft.path)} beside it; without it, frequencies "
            "of the names in CMAQ 5.5 are estimated from that release's spectra"
        )
    frequencies = Frequencies(draft, built_in_relations(TABLE), found)
    drivers = {name: frequencies(name) for name in names}
    for name, factor in with_temperature.items():
        if factor is not number(1) and name.upper() not in frequencies.users:
            drivers[name] *= factor
    drive(draft, lights, drivers)
    frequencies.record()
