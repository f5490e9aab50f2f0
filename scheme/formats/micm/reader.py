"""A MUSICA mechanism in JSON or YAML, alone or in MusicBox's configuration. The formulae are MICM's."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from scheme.expression import TEMP, Expr, M, call, evaluate, number
from scheme.formats import annotations
from scheme.formats.drafts.draft import Draft, Equation, Place, Side, located
from scheme.formats.drafts.foreign import drive, frequency_sum, mcm_equivalent, note_left_out, use_mcm_names
from scheme.formats.micm.documents import Entry, Located, as_entry, as_list, as_number, check_keys, load
from scheme.formats.micm.music_box import mechanism_of, rate_parameters
from scheme.formats.micm.writer import ANNOTATIONS, PER_MOLE
from scheme.formats.rates.mcm import arrhenius, falloff
from scheme.formats.rates.terms import driver
from scheme.photolysis import Relation, Relations, mcm_photolysis
from scheme.rates import BOLTZMANN, Photolysis
from scheme.support.errors import InputError, did_you_mean

Values = Mapping[str, float]

_PRESSURE = M * TEMP * (BOLTZMANN * 1e6)  # Pa
_SET_BY_THE_HOST = ("USER_DEFINED", "EMISSION", "FIRST_ORDER_LOSS", "SURFACE")
_PARAMETERS = {"USER_DEFINED": "USER", "FIRST_ORDER_LOSS": "LOSS"}  # as MusicBox's conditions name them
_REMARKS = ("__comment", "__comments", "__description")
_SIDES = ("reactants", "products", "nitrate products", "alkoxy products")
_COMMON_KEYS = ("type", "name", "gas phase", "taylor coefficients", *_SIDES)


def _arrhenius(v: Values) -> Expr:
    if v["C"] and v["Ea"]:
        raise InputError("it gives both C and Ea")
    rate = arrhenius(v["A"] * (300 / v["D"]) ** v["B"], v["B"], v["Ea"] / BOLTZMANN - v["C"])
    return rate * (1 + v["E"] * _PRESSURE) if v["E"] else rate


def _limit(v: Values, k: str) -> Expr:
    pivot = (300 / v.get(f"{k}_D", 300.0)) ** v[f"{k}_B"]
    return arrhenius(v[f"{k}_A"] * pivot, v[f"{k}_B"], -v[f"{k}_C"])


def _troe(v: Values) -> Expr:
    low, high = _limit(v, "k0") * M / PER_MOLE, _limit(v, "kinf")
    if v["N"] > 0:
        return falloff(low, high, v["Fc"], math.sqrt(v["N"]))
    # MICM's N is the square of IUPAC's width, and MUSICA's own T1S2 has a negative one.
    return low * high / (low + high) * call("**", v["Fc"], v["N"] / (v["N"] + call("LOG10", low / high) ** 2))


def _activation(v: Values) -> Expr:
    """Association and chemical activation together, as in JPL Publication 19-5."""
    association = _troe(v)
    return association + _limit(v, "kint") * (1 - association / _limit(v, "kinf"))


def _nitrate_share(v: Values) -> Expr:
    """Wennberg et al. 2018 (Chem. Rev. 118, 3337), as MICM has it."""
    curve = falloff(2e-22 * math.exp(v["n"]) * M, 0.43 * (TEMP / 298) ** -8, 0.41)
    reference = float(evaluate([curve], 293.0, 2.45e19, 0.0)[0])
    return curve / (curve + reference * (1 - v["a0"]) / v["a0"])


_ARRHENIUS = {"A": 1.0, "B": 0.0, "C": 0.0, "D": 300.0, "E": 0.0, "Ea": 0.0}
_TROE = {f"{k}_{p}": float(p == "A") for k in ("k0", "kinf") for p in "ABC"} | {"Fc": 0.6, "N": 1.0}
_ACTIVATION = _TROE | {"kint_A": 1.0, "kint_B": 0.0, "kint_C": 0.0}
_ACTIVATION |= dict.fromkeys(("k0_D", "kinf_D", "kint_D"), 298.0)
# Type: (its parameters and their defaults, its rate in mol, m and s).
_TYPES: Mapping[str, tuple[Values, Callable[[Values], Expr]]] = {
    "ARRHENIUS": (_ARRHENIUS, _arrhenius),
    "TAYLOR_SERIES": (_ARRHENIUS, _arrhenius),
    "TROE": (_TROE, _troe),
    "TERNARY_CHEMICAL_ACTIVATION": (_TROE, lambda v: _troe(v) * PER_MOLE / M),
    "TERNARY_CHEMICAL_ACTIVATION_JPL19": (_ACTIVATION, _activation),
    "TUNNELING": (
        {"A": 1.0, "B": 0.0, "C": 0.0},
        lambda v: arrhenius(v["A"], b=v["B"]) * call("EXP", v["C"] / TEMP**3),
    ),
    "BRANCHED_NO_RO2": (
        dict.fromkeys(("X", "Y", "a0", "n"), math.nan),
        lambda v: arrhenius(v["X"], b=v["Y"]),
    ),
    **dict.fromkeys(
        ("PHOTOLYSIS", "USER_DEFINED"), ({"scaling factor": 1.0}, lambda v: number(v["scaling factor"]))
    ),
}


def read_micm(path: Path, text: str, host: str, coded: Mapping[str, Expr], lights: Relations) -> Draft:
    """MUSICA's own mechanisms come from a ``host``, and name the rates ``coded`` in it and its ``lights``."""
    draft, document = Draft(path, only_declared=True), load(path, text)
    configuration, given = _checked(path, mechanism_of(draft, document)), rate_parameters(draft, document)
    air, left_out, constant, supplied = set(), [], [], []
    photolyses: dict[int, str] = {}
    for index, entry in enumerate(configuration["species"], 1):
        with located(f"{_place(path, entry)}: species {index}"):
            _declare(draft, as_entry(entry))
            air |= {entry["name"]} if entry.get("is third body") else set()
    draft.declared = [name for name in draft.declared if name not in air]
    places = [_place(path, entry) for entry in configuration["reactions"]]
    shared = Counter(places)
    for index, (entry, place) in enumerate(zip(configuration["reactions"], places, strict=True), 1):
        with located(f"{place}: reaction {index}"):
            place = place if shared[place] == 1 else Place(place.path, 0, f" reaction {index}")
            kind, name = str(as_entry(entry).get("type")), entry.get("name", "")
            draft.comments += [(entry[key], place) for key in _REMARKS if isinstance(entry.get(key), str)]
            values = set(given.get(f"{_PARAMETERS.get(kind)}.{name}", ()))
            if kind == "USER_DEFINED" and name in coded and "__frequency" not in entry:
                rate = as_number(entry.get("scaling factor", 1), "scaling factor") * coded[name]
                sides = _side(entry, "reactants", air), _side(entry, "products", air)
                draft.equations.append(Equation(*sides, rate, place, name))
                supplied.append(name)
                continue
            if len(values) == 1 and "__frequency" not in entry:
                factor = as_number(entry.get("scaling factor", 1), "scaling factor") * values.pop()
                entry, kind = {**entry, "scaling factor": factor}, "USER_DEFINED"
                constant.append(name)
            elif kind in _SET_BY_THE_HOST and "__frequency" not in entry:
                gas = entry.get("gas-phase species")
                reactants = _side(entry, "reactants", air) or [(1.0, gas)] * isinstance(gas, str)
                left_out.append((reactants, name or f"reaction {index}"))
                continue
            elif kind in ("PHOTOLYSIS", "USER_DEFINED"):
                photolyses[len(draft.equations)] = _frequency_name(draft, entry, index)
            draft.equations += _equations(entry, kind, air, place)
    note_left_out(draft, left_out, "as a host sets such rates")
    draft.note_all("kept in any weather at the rates of its conditions", constant)
    draft.note_all(f"{host}'s formulas give", supplied)
    with located(str(path)):
        # Exports of version 0.1 hold these two under keys of their own.
        draft.emission_map = {
            voc: {n: as_number(x, n) for n, x in as_entry(shares).items()}
            for voc, shares in as_entry(configuration.get("__emission_map", {})).items()
        }
        made_for = configuration.get("__made_for", {})
        ranges = {name: [as_number(x, name) for x in as_list(made_for, name)] for name in as_entry(made_for)}
        draft.made_for = {name: ends for name, ends in ranges.items() if len(ends) == 2}
        draft.comments += [(str(text), Place(path, 0)) for text in as_list(configuration, ANNOTATIONS)]
    known = ("version", "name", "species", "phases", "reactions", ANNOTATIONS, "__emission_map", "__made_for")
    draft.note_all("not read", [key for key in configuration if key not in known])
    use_mcm_names(draft)
    _light(draft, photolyses, given, lights)
    return draft


def _place(path: Path, entry: Any) -> Place:
    return Place(entry.path, entry.line) if isinstance(entry, Located) else Place(path, 0)


def _checked(path: Path, document: Entry) -> Entry:
    if (
        not isinstance(version := document.get("version"), str | float | int)
        or str(version).split(".")[0] != "1"
    ):
        raise InputError(
            f"{path}: no MUSICA configuration of version 0 or 1 (Cantera files are written, not read)"
        )
    if not all(isinstance(document.get(key), list) for key in ("species", "reactions")):
        raise InputError(f"{path}: species and reactions must be lists in this one file")
    return document


def _declare(draft: Draft, entry: Entry) -> None:
    name = entry.get("name", "")
    if not name.strip() or not name.isprintable():
        raise InputError("it has no name that can be printed")
    draft.declared.append(name)
    draft.precursors += [name] * bool(entry.get("__precursor"))
    smiles, formula = entry.get("__smiles", ""), entry.get("__formula", "?")
    if isinstance(smiles, str) and isinstance(formula, str):
        draft.structures[name.upper()] = (smiles, annotations.atoms(formula))
    if isinstance(mass := entry.get("molecular weight [kg mol-1]"), float) and 0 < mass < 10:
        draft.molar_masses[name.upper()] = 1000 * mass
    if any(key.startswith("constant ") for key in entry):
        draft.fixed.append(name)
        draft.note(f"{name} is held at the scenario's value, not at the file's")


def _side(entry: Entry, key: str, air: set[str]) -> Side:
    items = [as_entry(item) for item in as_list(entry, key)]
    for item in items:
        check_keys(item, ("name", "species name", "coefficient"), key)
    names = [item.get("species name", item.get("name", "")) for item in items]
    counts = [as_number(item.get("coefficient", 1), "coefficient") for item in items]
    return [(count, "M" if name in air else name) for count, name in zip(counts, names, strict=True)]


def _equations(entry: Entry, kind: str, air: set[str], place: Place) -> Iterator[Equation]:
    if kind not in _TYPES:
        raise InputError(f"the type {kind} is not read{did_you_mean(kind, _TYPES)}")
    defaults, formula = _TYPES[kind]
    for key in entry:
        if key not in (*defaults, *_COMMON_KEYS) and not key.startswith("__"):
            raise InputError(f"{kind} has no key {key}{did_you_mean(key, [*defaults, *_COMMON_KEYS])}")
    values = {key: as_number(entry.get(key, default), key) for key, default in defaults.items()}
    reactants = _side(entry, "reactants", air)
    try:
        rate = formula(values) * PER_MOLE ** (1 - sum(count for count, _ in reactants))
        share = _nitrate_share(values) if kind == "BRANCHED_NO_RO2" else None
    except (ArithmeticError, TypeError, ValueError):
        raise InputError("its parameters give no rate") from None
    if series := [as_number(c, "a Taylor coefficient") for c in as_list(entry, "taylor coefficients")]:
        rate *= sum((c * TEMP**power for power, c in enumerate(series[1:], 1)), number(series[0]))
    channels = {"products": rate}
    if share is not None:
        channels = {"nitrate products": rate * share, "alkoxy products": rate * (1 - share)}
    for key, k in channels.items():
        yield Equation(reactants, _side(entry, key, air), k, place, entry.get("name", ""))


def _frequency_name(draft: Draft, entry: Entry, index: int) -> str:
    """Our own export keeps each frequency's parameters."""
    if "__frequency" not in entry:
        return entry.get("name", f"photolysis {index}")
    given = as_entry(entry["__frequency"])
    light = Photolysis(given.get("name", ""), *(as_number(given.get(key), key) for key in "lmn"))
    draft.lights[f"own {light.name}"] = light
    return f"own {light.name}"


def _light(
    draft: Draft, photolyses: Mapping[int, str], given: Mapping[str, list[float]], lights: Relations
) -> None:
    """By the reaction; else by its name in ``lights``, or by the ratio to J(NO2) in MusicBox's conditions."""
    frequencies = {name: driver("light", name) for name in photolyses.values() if name in draft.lights}
    taken, mcm = {}, mcm_photolysis()
    for row, name in photolyses.items():
        if name not in frequencies and (numbers := mcm_equivalent(draft.equations[row], organics=True)):
            frequencies[name], taken[name] = frequency_sum(numbers), "+".join(numbers)
    no2 = max((sum(given.get(f"PHOTO.{name}", ())) for name, j in taken.items() if j == "J4"), default=0)
    for name in [name for name in dict.fromkeys(photolyses.values()) if name not in frequencies]:
        usual = lights.get(name.upper())
        if not usual and no2 and f"PHOTO.{name}" in given:
            usual = Relation(name, float(f"{sum(given[f'PHOTO.{name}']) / no2:.4g}"), ("J4",))
        if usual and usual.factor > 0:  # it keeps its name, by which a scenario can set it
            parts = [mcm[j] for j in usual.frequencies]
            factor = usual.factor * sum(j.by_day(1.0) for j in parts) / parts[0].by_day(1.0)
            draft.lights[f"own {name}"] = parts[0]._replace(name=name, l=float(factor * parts[0].l))
            frequencies[name], taken[name] = driver("light", f"own {name}"), str(usual)
    draft.note_all("the MCM's frequencies stand in", (f"{j} for {name}" for name, j in taken.items()))
    drive(draft, photolyses, frequencies)
