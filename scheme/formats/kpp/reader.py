"""KPP: a .def, .kpp or .eqn file with all that it includes, and every generation of the MCM's export."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from scheme.expression import N2_FRACTION, O2_FRACTION, Expr, M, evaluate, number
from scheme.formats import annotations
from scheme.formats.drafts.draft import (
    NAME,
    Assignment,
    Draft,
    Equation,
    Place,
    check_stated_count,
    excerpt,
    located,
    parse_equation,
    parse_side,
)
from scheme.formats.drafts.fortran import read_own_rates
from scheme.formats.drafts.host import is_export
from scheme.formats.drafts.names import BATH_GASES
from scheme.formats.kpp.dialects import read_dialect
from scheme.formats.kpp.functions import KPP_FUNCTIONS
from scheme.formats.kpp.inline import read_inline
from scheme.formats.kpp.scanner import Section, sections, statements
from scheme.formats.rates.parser import INTRINSICS, NUMBER, parse_rate, to_float
from scheme.rates import SUN
from scheme.species import ELEMENTS
from scheme.support.errors import InputError, did_you_mean
from scheme.support.notes import listing
from scheme.support.text import read_text

# Commands that shape KPP's generated code or its output, and not the chemistry.
_CODE_OPTIONS = re.compile(
    "INTEGRATOR|JACOBIAN|HESSIAN|DECLARE|STOICMAT|STOCHASTIC|DOUBLE|REORDER|MEX|DUMMYINDEX|EQNTAGS|FUNCTION"
    "|ATOMS|CHECK|CHECKALL|FAMILIES|LOOKAT|LOOKATALL|MONITOR|WRITE_[A-Z]+|INITIALIZE|[XYZ]GRID|USE|USES"
    "|LANGUAGE|INTFILE|DRIVER|RUN|SPARSEDATA|FLUX|AUTOREDUCE|UPPERCASEF90|MINVERSION|GRAPH|TRANSPORT"
    "|TRANSPORTALL|WRFCONFORM"
)
_CHEMISTRY = ("DEFVAR", "DEFRAD", "DEFFIX", "SETVAR", "SETFIX", "INITVALUES", "EQUATIONS")
_GROUPS = ("ALL_SPEC", "VAR_SPEC", "FIX_SPEC")
_BOX_MODEL_RATE = re.compile(r": BOX_(SOURCE|LOSS)\(")
_BOX_MODEL_NOTE = "the exported box model's own sources and losses are not read; a scenario gives those"
_LABEL = re.compile(r"<[^<>=:]*>")


def read_kpp(path: Path, text: str, dialects: Mapping[re.Pattern[str], Callable[[Draft], None]]) -> Draft:
    """``dialects`` are the 3-D models': a pattern in the rates, and what then finishes the draft."""
    draft = Draft(path, KPP_FUNCTIONS, fortran=True, only_declared=True, lights={"SUN": SUN})
    parts = list(sections(draft, path, text))
    species_file = path.with_suffix(".spc")
    if (
        not any(part.command == "DEFVAR" for part in parts)
        and species_file != path
        and species_file.is_file()
    ):
        draft.files.append(species_file)
        draft.note(f"declares no species, so they are read from {species_file}")
        parts[:0] = sections(draft, species_file, read_text(species_file))
    draft.only_declared = any(part.command == "DEFVAR" for part in parts)
    initial: list[Assignment] = []
    for part in parts:
        if part.command in _CHEMISTRY:
            _read_section(draft, part, initial)
        elif not part.command.startswith("INLINE "):
            _check_ignorable(draft, part)
    options = dict.fromkeys(f"#{p.command}" for p in parts if _CODE_OPTIONS.fullmatch(p.command))
    draft.note_all("not read, as they only steer KPP", () if is_export(draft) else options)
    rates = ";".join({str(equation.rate) for equation in draft.equations})
    read_host = next((read for signature, read in dialects.items() if signature.search(rates)), None)
    read_own_rates(draft)
    parts += _inline_beside(draft, parts) if read_host else []
    settings = read_inline(draft, [part for part in parts if part.command.startswith("INLINE ")])
    _read_initial_values(draft, initial)
    if read_host:
        if not draft.only_declared:
            draft.note(f"declares no species; put {species_file.name} beside it")
        read_host(annotations.read(draft))
    else:
        read_dialect(annotations.read(draft))
    _read_settings(draft, settings)
    _check_literals(draft)
    check_stated_count(draft)
    return draft


def _inline_beside(draft: Draft, parts: Sequence[Section]) -> list[Section]:
    """A host's .eqn file leaves its coefficients to the .def or .kpp file that includes it."""
    if not any(part.command.startswith("INLINE ") for part in parts):
        for path in (draft.path.with_suffix(suffix) for suffix in (".def", ".kpp")):
            if path != draft.path and path.is_file():
                draft.files.append(path)
                found = sections(Draft(path), path, read_text(path))
                return [part for part in found if part.command.startswith("INLINE ")]
    return []


def _check_ignorable(draft: Draft, section: Section) -> None:
    if section.command and not _CODE_OPTIONS.fullmatch(section.command):
        hint = did_you_mean(section.command, (*_CHEMISTRY, "INCLUDE", "INLINE"))
        raise InputError(f"{section.place}: #{section.command[:40].strip('#')} is not a KPP command{hint}")
    if text := section.text.lstrip():
        place = Place(section.place.path, section.place.line + section.text[: -len(text)].count("\n"))
        if "=" in text:
            raise InputError(f"{place}: {excerpt(text)} is in no section such as #EQUATIONS")
        if not section.command:
            draft.comments.insert(0, (text, place))
            draft.note(f"taken as a comment: {excerpt(text)}", place)


def _read_section(draft: Draft, section: Section, initial: list[Assignment]) -> None:
    for text, place, last_line in statements(section):
        with located(place):
            if section.command == "EQUATIONS" and _BOX_MODEL_RATE.search(text):
                draft.notes += [_BOX_MODEL_NOTE] * (_BOX_MODEL_NOTE not in draft.notes)
            elif section.command == "EQUATIONS" and text == ")":  # in a host's stock file
                draft.note("a stray bracket is passed over", place)
            elif section.command == "EQUATIONS":
                draft.equations.append(_equation(text, place)._replace(last_line=last_line))
            elif section.command.startswith("DEF"):
                _declare(draft, text, section.command == "DEFFIX")
            elif section.command == "INITVALUES":
                match = re.fullmatch(rf"({NAME})\s*=\s*(\+?{NUMBER})", text.upper(), re.ASCII)
                if not match:
                    raise InputError(f"{excerpt(text)} is not 'NAME = number', with a number not negative")
                initial.append(Assignment(match[1], match[2], place))
            else:
                names = {name.upper() for name in _group(draft, text.upper())}
                others = [name for name in draft.fixed if name.upper() not in names]
                draft.fixed = others + sorted(names) * (section.command == "SETFIX")


def _equation(text: str, place: Place) -> Equation:
    label = _LABEL.match(text)
    equation, colon, rate = text[label.end() if label else 0 :].partition(":")
    if not colon:
        raise InputError(f"an equation is 'reactants = products : rate ;', not {excerpt(text)}")
    if ":" in rate:
        raise InputError("the equation has no closing semicolon")
    return Equation(*parse_equation(equation), rate.strip(), place, label[0][1:-1].strip() if label else "")


def _declare(draft: Draft, text: str, fixed: bool) -> None:
    name, _, composition = (piece.strip() for piece in text.partition("="))
    if not name and composition.upper() == "IGNORE":  # the old MCM export declares a nameless species
        return
    if not re.fullmatch(NAME, name, re.ASCII) or "=" in composition:
        raise InputError(f"a species is declared as 'NAME = atoms ;', not {excerpt(text)}")
    draft.declared.append(name)
    draft.fixed += [name] * fixed
    counts = _counts(composition or "IGNORE")
    unlisted = np.nan if "Ignore" in counts else 0.0  # IGNORE stands for atoms that are not listed
    draft.structures[name.upper()] = ("", [counts.get(element, unlisted) for element in ELEMENTS])
    if "Ignore" not in counts and counts.keys() - set(ELEMENTS):
        draft.formulae[name.upper()] = dict(counts)


@lru_cache(10_000)
def _counts(composition: str) -> Mapping[str, float]:
    counts: dict[str, float] = {}
    for count, element in parse_side(composition):
        counts[element.capitalize()] = counts.get(element.capitalize(), 0.0) + count
    return counts


def _group(draft: Draft, name: str) -> list[str]:
    """The upper-case species that a name, or ALL_SPEC and its like, stands for."""
    fixed = {name.upper() for name in draft.fixed} if name in _GROUPS else set()
    if name in _GROUPS:
        return [n for n in draft.structures if name == "ALL_SPEC" or (n in fixed) == (name == "FIX_SPEC")]
    if name not in draft.structures:
        hint = did_you_mean(name, draft.declared)
        raise InputError(f"the species {name[:60]} is not declared{hint}")
    return [name]


def _read_initial_values(draft: Draft, initial: Sequence[Assignment]) -> None:
    values: dict[str, float] = {}
    unit = None  # CFACTOR: molecule cm-3 per unit of the values
    for name, text, place in initial:
        with located(place):
            if name == "CFACTOR":
                unit = to_float(text)
            else:
                values |= dict.fromkeys(_group(draft, name), to_float(text))
    in_ppm = unit is None or 1e11 < unit < 1e14
    draft.constants["CFACTOR"] = M / 1e6 if in_ppm else number(unit or 0.0)
    if not in_ppm and any(re.search(r"\b(FALL|EP2|EP3)\b", str(e.rate).upper()) for e in draft.equations):
        draft.note("FALL, EP2 and EP3 use the scenario's M, where KPP would use 1e6 CFACTOR")
    air = values.get("AIR") or values.get("M") or (1e6 if unit and in_ppm else None)
    if air:
        _store_mixing_ratios(draft, {name: value / air for name, value in values.items()})
        draft.metadata["air_density"] = air * (unit or 1.0)
    elif any(values.values()):
        draft.note("#INITVALUES gives no air density, so its values are not kept")


def _store_mixing_ratios(draft: Draft, ratios: Mapping[str, float]) -> None:
    gases = (*BATH_GASES, "HV", "PROD")
    draft.initial_ppb = {name: x * 1e9 for name, x in ratios.items() if x and name not in gases}
    if "H2O" in ratios:
        draft.metadata["water"] = ratios["H2O"]
    for name, fraction in (("O2", O2_FRACTION), ("N2", N2_FRACTION)):
        if abs(ratios.get(name, fraction) - fraction) > 1e-5:
            draft.note(f"{name} is taken as {fraction} of air, not {ratios[name]:.4g}")


def _read_settings(draft: Draft, settings: Sequence[Assignment]) -> None:
    """F90_INIT holds the run's temperature and times, and may hold coefficients."""
    keys = {
        "TEMP": ("temperature", 1),
        "TSTART": ("start_hour", 3600),
        "TEND": ("end_hour", 3600),
        "DT": ("", 1),
    }
    known: dict[str, Expr] = {}

    def lookup(name: str) -> Expr:
        if name not in known:
            raise InputError(name)
        return known[name]

    coefficients = []
    for setting in settings:
        try:
            value = float(evaluate([parse_rate(setting.text, lookup, INTRINSICS)], 0, 0, 0)[0])
            known[setting.name] = number(value)
        except InputError:
            value = np.nan
        if setting.name not in keys:
            coefficients.append(setting)
        elif not np.isfinite(value):
            draft.note(f"{setting.name} is not a plain number and is not kept", setting.place)
        elif key := keys[setting.name][0]:
            draft.metadata[key] = value / keys[setting.name][1]
    draft.assignments[:0] = coefficients


def _check_literals(draft: Draft) -> None:
    rates = {
        str(rate).upper(): place
        for rate, place in {e.rate: e.place for e in reversed(draft.equations)}.items()
    }
    tiny = re.compile(r"[\d.]E-0*(?:4[6-9]|[5-9]\d|[1-9]\d\d)(?![\d_])")
    if places := sorted(place for rate, place in rates.items() if tiny.search(rate)):
        draft.notes.append(
            "a number below 1e-45 with an E exponent is read as written, where KPP's Fortran takes it as "
            f"zero: {listing(places)}"
        )
    numbered = next(
        (place for rate, place in rates.items() if re.search(r"\bJ\( *(9|[1-9]\d+) *\)", rate)), None
    )
    if numbered and any("J(J_" in rate for rate in rates):
        raise InputError(f"{numbered}: J by number is ambiguous beside J(J_NO2) and its like; use a name")
