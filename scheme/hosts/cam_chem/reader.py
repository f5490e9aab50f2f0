"""CAM's chem_mech.in."""

import re
from pathlib import Path

from scheme.expression import Expr, M
from scheme.formats import annotations
from scheme.formats.drafts.draft import NAME, Draft, Equation, Place, Side, excerpt, located, parse_side
from scheme.formats.drafts.foreign import use_mcm_names
from scheme.formats.drafts.fortran import read_own_rates
from scheme.formats.drafts.host import (
    O1D_WITH_AIR,
    O1D_WITH_WATER,
    UPTAKE,
    Frequencies,
    set_aside,
    use_formula,
    use_host_structures,
)
from scheme.formats.rates.mcm import arrhenius, falloff
from scheme.formats.rates.parser import NUMBER, to_float
from scheme.formats.rates.terms import driver
from scheme.hosts.cam_chem.laws import REVERSES, tagged_rates
from scheme.hosts.cam_chem.uptake import grafted_laws, uptake_laws
from scheme.identity import Families
from scheme.photolysis import built_in_relations
from scheme.species import condensed_formula
from scheme.support.errors import InputError, did_you_mean
from scheme.support.text import read_text

SIGNATURE = re.compile(r"^[ \t]*SOLUTION[ \t]*$", re.MULTILINE | re.IGNORECASE)
_TABLE = Path(__file__).with_name("photolysis.csv")
_SECTIONS = ("SOLUTION", "FIXED", "PHOTOLYSIS", "REACTIONS")
_REACTION = re.compile(r"(?:\[([^\]]*)\])?([^;\[\]]*?)(?:->|=)([^;]*)(?:;(.*))?")
_ALIAS = re.compile(rf"(?:({NUMBER})\*)?(\w+)", re.IGNORECASE)
_ON_SURFACES = re.compile(r"het\d+|\w+_aer|usr_\w+_strat_tau", re.IGNORECASE)
_NEAR_INFRARED = 6.76e-5  # times J6, which the sun's height changes least: 1e-5 s-1 at 30 degrees
_LIGHT = "hv"  # before the rate of a photolysis, which is its whole tag

Lines = list[tuple[str, Place]]


def read_cam(draft: Draft, families: Families) -> None:
    read_own_rates(draft)
    sections = _sections(draft, read_text(draft.path))
    for section in ("SOLUTION", "FIXED"):
        _declare(draft, sections.get(section, []), fixed=section == "FIXED")
    for section in (name for name in sections if name in ("PHOTOLYSIS", "REACTIONS")):
        draft.equations += _equations(sections[section], section == "PHOTOLYSIS")
    rates = _Rates(draft)
    set_aside(draft, rates.obstacle)
    _drop_undeclared(draft)
    draft.equations = [rates.resolved(equation) for equation in draft.equations]
    rates.record()
    annotations.read(draft)
    use_mcm_names(draft, use_host_structures(draft, families, "mozart"))


def _sections(draft: Draft, text: str) -> dict[str, Lines]:
    sections: dict[str, Lines] = {}
    current, opened = "", 0
    for row, line in enumerate(text.split("\n"), 1):
        code, word = line.strip(), "".join(line.split()).upper()
        if code.startswith("*"):
            draft.comments.append((code.strip("*"), Place(draft.path, row)))
        elif not current and word in _SECTIONS:
            current, opened = word, row
            sections.setdefault(current, [])
        elif current and word == f"END{current}":
            current = ""
        elif current and code:
            sections[current].append((code, Place(draft.path, row)))
        elif re.search(r"\+.*->|->.*;", code[:500]):
            raise InputError(f"{draft.path}:{row}: {excerpt(code)} is in no section such as Reactions")
    if current:
        title = current.capitalize()
        raise InputError(f"{draft.path}:{opened}: {title} has no End {title}; is the file cut off?")
    return sections


def _declare(draft: Draft, lines: Lines, fixed: bool) -> None:
    """A species with no ``-> formula`` has its name for one."""
    for text, place in lines:
        for entry in filter(None, "".join(text.split()).split(",")):
            name, _, formula = entry.partition("->")
            if not re.fullmatch(NAME, name, re.ASCII):
                raise InputError(f"{place}: a species is 'NAME' or 'NAME -> formula', not {excerpt(entry)}")
            draft.declared.append(name)
            draft.fixed += [name] * fixed
            use_formula(draft, name, condensed_formula(formula or name))


def _equations(lines: Lines, lit: bool) -> list[Equation]:
    """A line that starts with a sign adds products to the reaction above it."""
    found: list[Equation] = []
    for text, place in lines:
        with located(place):
            if found and text[0] in "+-":
                more, _, rate = text.partition(";")
                last = found[-1]
                found[-1] = last._replace(
                    products=[*last.products, *_side(more)],
                    rate=rate.strip() or last.rate,
                    last_line=place.line,
                )
            elif match := _REACTION.fullmatch(text):
                label = "".join((match[1] or "").split())
                rate = f"{_LIGHT} {label}" if lit else (match[4] or "").strip()
                tag = re.split(r"->|[=,]", label)[0]
                found.append(Equation(_side(match[2]), _side(match[3]), rate, place, tag, place.line))
            else:
                raise InputError(f"a reaction is '[tag] reactants -> products ; rate', not {excerpt(text)}")
    return found


def _side(text: str) -> Side:
    return parse_side(re.sub(r"[{}]", "", text))


def _drop_undeclared(draft: Draft) -> None:
    """The preprocessor passes over such products, and stops at such reactants."""
    known = {name.upper() for name in draft.declared} | {"HV", "M"}
    for equation in draft.equations:
        for _, name in equation.reactants:
            if name.upper() not in known:
                hint = did_you_mean(name, draft.declared)
                raise InputError(f"{equation.place}: the species {name[:60]} is not declared{hint}")
    strays = dict.fromkeys(n for e in draft.equations for _, n in e.products if n.upper() not in known)
    draft.equations = [
        e._replace(products=[p for p in e.products if p[1] not in strays]) for e in draft.equations
    ]
    draft.note_all("dropped as products, since they are not declared", strays)


class _Rates:
    """A rate is the user's for its tag, else CAM's for its tag, else the numbers after the semicolon."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.frequencies = draft, Frequencies(draft, built_in_relations(_TABLE))
        self.by_tag = {equation.tag.upper(): equation for equation in draft.equations}
        coded = tagged_rates() | uptake_laws() | grafted_laws(draft)
        self.coded = {tag.upper(): rate for tag, rate in coded.items()}
        self.reverses = {tag.upper(): reverse for tag, reverse in REVERSES.items()}
        self.supplied: list[str] = []

    def obstacle(self, equation: Equation) -> str:
        if str(equation.rate).startswith(_LIGHT) or equation.tag.upper() in self.draft.routines:
            return ""
        if _ON_SURFACES.fullmatch(equation.tag) and equation.tag.upper() not in self.coded:
            return UPTAKE
        if equation.rate or equation.tag.upper() in self.coded or self._association(equation.tag):
            return ""
        return f"as their rates are in CAM's Fortran; define them by tag in {self.draft.path.stem}_rates.f90"

    def resolved(self, equation: Equation) -> Equation:
        if str(equation.rate).startswith(_LIGHT):
            return equation._replace(rate=self._adjusted(equation.tag, self._photolysis(equation)))
        if equation.tag.upper() in self.draft.routines:
            return equation._replace(rate=equation.tag)
        rate = self._thermal(equation)
        air = next((item for item in equation.reactants if item in ((1, "M"), (1, "m"))), None)
        if air and rate.op == "/" and rate.args[1] is M:  # a falloff stays whole, as writers know it
            others = list(equation.reactants)
            others.remove(air)
            return equation._replace(reactants=others, rate=rate.args[0])
        return equation._replace(rate=rate)

    def record(self) -> None:
        self.frequencies.record()
        self.draft.note_all("supplied as in CAM's Fortran", dict.fromkeys(self.supplied))

    def _association(self, tag: str) -> Equation | None:
        found = (self.by_tag.get(other.upper()) for other in self.reverses.get(tag.upper(), ((), None))[0])
        return next((e for e in found if e and (e.rate or e.tag.upper() in self.coded)), None)

    def _thermal(self, equation: Equation) -> Expr:
        if equation.tag.upper() in self.coded:
            self.supplied.append(equation.tag)
            return self.coded[equation.tag.upper()]
        if association := self._association(equation.tag):
            self.supplied.append(equation.tag)
            forward, inverse = self._thermal(association), self.reverses[equation.tag.upper()][1]
            if forward.op == "/" and forward.args[1] is M:
                return forward.args[0] * inverse / M
            return forward * inverse
        words = [word.strip().upper() for word in str(equation.rate).split(",")]
        with located(equation.place):
            if len(words) not in (1, 2, 5) or not all(re.fullmatch(f"[+-]?{NUMBER}", word) for word in words):
                raise InputError(f"a rate is 1, 2 or 5 numbers, not {excerpt(str(equation.rate))}")
            k = [to_float(word) for word in words]
        if len(k) == 5:
            return falloff(arrhenius(k[0], -k[1]) * M, arrhenius(k[2], -k[3]), k[4]) / M
        return arrhenius(k[0], b=-sum(k[1:]))

    def _adjusted(self, tag: str, frequency: Expr) -> Expr:
        """What CAM does to a frequency by its tag, in mo_photo.F90 and CESM 2.2's llnl_O1D_to_2OH_adj.F90."""
        if tag.lower() == "j2oh":
            self.supplied.append(f"the share of O1D that meets water in {tag}")
            return frequency * (O1D_WITH_WATER / (O1D_WITH_WATER + O1D_WITH_AIR))
        if tag.lower() == "jho2no2_b":
            self.supplied.append(f"the near infrared in {tag}")
            return frequency + _NEAR_INFRARED * driver("light", "J6")
        return frequency

    def _photolysis(self, equation: Equation) -> Expr:
        """``[tag->short,long]`` names other frequencies, for the light below and above 200 nm."""
        label = re.sub(r",cph(=[^,]*)?", "", str(equation.rate).removeprefix(f"{_LIGHT} "))
        alias = label.partition("->")[2].rpartition(",")[2]
        if not alias or equation.tag.upper() in self.frequencies.users:
            return self.frequencies(equation.tag or f"j_line{equation.place.line}")
        with located(equation.place):
            if not (match := _ALIAS.fullmatch(alias)):
                raise InputError(f"an alias is 'name' or 'factor*name', not {excerpt(alias)}")
            return to_float(match[1] or "1") * self.frequencies(match[2])
