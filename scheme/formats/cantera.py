"""Cantera YAML. Species have no composition, because Cantera demands that every reaction balance."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from scheme.formats.exports.export import Export, Files
from scheme.formats.exports.rewrite import hold_fixed, one_per_term, pools_as_pairs, with_catalysts
from scheme.formats.kpp.equations import DistinctEquations
from scheme.formats.rates.forms import FitLog, Form, pieces, relative_error
from scheme.formats.rates.printer import plain_decimal
from scheme.model import Reaction, Scheme
from scheme.rates import Law, Photolysis, air_density
from scheme.support.errors import InputError

BATH_GAS, WATER, SINK = "AIR", "H2O", "PROD"
_SINK_YIELD = 1e-3  # small, so that the dummy adds nothing to the pressure
_KELVIN, _PASCAL = (180.0, 350.0), (2e3, 2e5)  # all that a scenario may ask for
_DEGREES = (7, 7)


def overhead(light: Photolysis) -> float:
    """The frequency that the file holds: that under an overhead sun, or 1 s-1 if there is none."""
    return float(light.by_day(1.0)) or 1.0


def cantera_files(scheme: Scheme, name: str) -> tuple[Export, Files]:
    export = Export.prepare(scheme, 100)
    export.added_species |= {
        BATH_GAS: "all the rest of the air",
        WATER: "water vapour",
        SINK: "a dummy product",
    }
    export.photolysis += [(f"J{number}", light, 1.0) for light, number in export.numbers.items()]
    export.steps += [
        "`tropomech simulate --solver cantera` runs a scheme through this export. For a driver of your own:",
        f"Make up the air with `{BATH_GAS}` and `{WATER}`, and turn the energy equation off: masses and "
        "heats mean nothing.",
        "Photolysis is written for an overhead sun. Each such reaction names its frequency under the key "
        "`photolysis`; call `set_multiplier` with the frequency over its overhead value.",
        "Set the absolute tolerance near 1e-26 kmol in 1 m3: the default leaves the radicals unresolved.",
    ]
    return export, {name: _lines(export)}


def _flow(value: Any) -> str:
    """YAML's flow style, in which every name is quoted: a bare NO would be read as false."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_flow, value))}]"
    return np.format_float_scientific(value, 11, trim="0") if isinstance(value, float) else json.dumps(value)


def _lines(export: Export) -> Iterator[str]:
    scheme, pools = export.scheme, export.pools()
    yield from (f"# {line}" for line in export.header())
    yield "units: {length: cm, quantity: molec, activation-energy: K}"
    yield "phases:"
    yield "- name: gas\n  thermo: ideal-gas\n  kinetics: gas\n  species: all"
    yield f"  state: {{T: 298.0, P: 1 atm, X: {{{BATH_GAS}: 1.0}}}}"
    yield "species:"
    for name in (*export.added_species, *scheme.species.names):
        composition = {"N": 2} if name == BATH_GAS else {}
        yield f"- {_flow({'name': name, 'composition': composition, 'thermo': {'model': 'constant-cp'}})}"
    yield "reactions:"
    fits, distinct = FitLog("Cantera", "180-350 K and 20-2000 hPa"), DistinctEquations()
    for reaction in one_per_term(hold_fixed(scheme.reactions(), scheme.fixed)):
        for written, rate, third_body in _rates(reaction, pools, fits):
            if not written.reactants:
                raise fits.refusal(reaction, "it has no reactant")
            light = reaction.terms[0].light
            export.written += 1
            rate |= {"photolysis": f"J{export.numbers[light]}"} if light else {}
            yield f"- {_flow({'equation': _equation(written, third_body, distinct), **rate})}"
    export.notes += fits.notes()


def _equation(reaction: Reaction, third_body: bool, distinct: DistinctEquations) -> str:
    left = Counter(reaction.reactants)
    right = {name: count for name, count in reaction.products.items() if count}
    right[SINK] = _SINK_YIELD * distinct.dummies(left, right, at_least=int(not right or right == left))
    sides = (
        " + ".join(
            [*(f"{plain_decimal(c)} {n}".removeprefix("1 ") for n, c in side.items() if c), *"M" * third_body]
        )
        for side in (left, right)
    )
    return " => ".join(sides)


def _rates(
    reaction: Reaction, pools: dict[str, list[str]], fits: FitLog
) -> Iterator[tuple[Reaction, dict[str, Any], bool]]:
    """(reaction, its rate's entries, whether it has a third body) for a reaction of one term."""
    (term,) = reaction.terms
    scale = term.scale * (overhead(term.light) if term.light else 1)
    try:
        forms = pieces(term.law) if scale else ()
        for water in sorted({form.water for form in forms}):
            wet = with_catalysts(reaction, [WATER] * water)
            alike = [form for form in forms if form.water == water]
            if all(form.rest is None and 0 <= form.air <= (term.pool is None) for form in alike):
                members = pools[term.pool] if term.pool else None
                for form in alike if members != [] else ():
                    yield wet, _arrhenius(form.times(Form(scale)), members), bool(form.air or members)
                continue
            coefficients, error = _chebyshev(term.law, water)
            fits.record(reaction, error)
            for single in pools_as_pairs([wet], pools):  # no third body goes with a fitted rate
                yield single, _fitted(coefficients, scale), False
    except InputError as cause:
        raise cause if "cannot hold" in str(cause) else fits.refusal(reaction, cause) from None


def _arrhenius(form: Form, members: Sequence[str] | None) -> dict[str, Any]:
    rate: dict[str, Any] = {"type": "three-body" if form.air or members else "elementary"}
    rate["rate-constant"] = {"A": form.a / 300.0**form.n, "b": float(form.n), "Ea": float(form.b)}
    if form.a < 0:
        rate["negative-A"] = True
    if members:  # a pool is a third body in which only its members count
        rate |= {"default-efficiency": 0, "efficiencies": {json.dumps(name): 1 for name in members}}
    return rate


def _fitted(coefficients: np.ndarray, scale: float) -> dict[str, Any]:
    if scale < 0:
        raise InputError("its rate is negative and has no Arrhenius form")
    data = coefficients.copy()
    data[0, 0] += np.log10(scale)
    pressures = [f"{pascal:g} Pa" for pascal in _PASCAL]
    return {
        "type": "Chebyshev",
        "temperature-range": _KELVIN,
        "pressure-range": pressures,
        "data": data.tolist(),
    }


@cache
def _nodes() -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Temperature and air density at the points of a fit, the series' terms there, and their inverse."""
    x, y = (grid.ravel() for grid in np.meshgrid(*[np.cos(np.linspace(0, np.pi, 25))] * 2))
    temperature = 1 / np.interp(x, [-1, 1], 1 / np.array(_KELVIN))
    air = air_density(temperature, np.exp(np.interp(y, [-1, 1], np.log(_PASCAL))))
    basis = chebyshev.chebvander2d(x, y, _DEGREES)
    return temperature, air, basis, np.linalg.pinv(basis)


@lru_cache(10_000)
def _chebyshev(law: Law, water: int) -> tuple[np.ndarray, float]:
    """log10 k as Cantera's series in 1/T and log p, and its worst relative error."""
    temperature, air, basis, inverse = _nodes()
    exact = np.sum([form.values(temperature, air) for form in pieces(law) if form.water == water], axis=0)
    if not (np.isfinite(exact) & (exact > 0)).all():
        raise InputError(
            "its rate is not positive at every temperature and pressure, and has no Arrhenius form"
        )
    series = inverse @ np.log10(exact)
    series[abs(series) < 1e-10] = 0
    table = series.reshape(np.add(_DEGREES, 1))
    rows, columns = np.nonzero(table)
    return table[: rows.max(initial=0) + 1, : columns.max(initial=0) + 1], relative_error(
        10 ** (basis @ series), exact
    )
