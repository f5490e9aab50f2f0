"""Rate laws that a host has no form for, such as a branching ratio that is cut off at zero in the cold."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares, nnls

from reducer.graft.chemistry import Chemistry
from scheme import InputError, Law, Reaction, Scheme, Term
from scheme.expression import M, call
from scheme.formats.rates.forms import FIT_RANGE, WORST_FIT
from scheme.formats.rates.mcm import law_expression
from scheme.hosts.common.host import Change, Host
from scheme.model import MAX_REACTANTS
from scheme.rates import air_density, evaluate_laws
from scheme.support.notes import listing

# K, Pa and the mole fraction of water, over FIT_RANGE.
_PRESSURES = (1e4, 2.5e4, 4e4, 7e4, 1.1e5)
_T, _P, _WATER = (g.ravel() for g in np.meshgrid(np.linspace(210, 320, 12), _PRESSURES, (1e-4, 0.03)))
_AIR = air_density(_T, _P)
# Air that the troposphere has: from 240 to 320 K at the ground, cooling with height.
_REAL = abs(_T / (_P / 1e5) ** 0.19 - 280) <= 42
_ACTIVATIONS = np.arange(-8000.0, 20000.0, 250.0)  # K
CLOSE = 0.01  # of the whole rate: an error that needs no further term
MOST_TERMS = 4


def holdable(host: Host, chemistry: Chemistry, worst: float = WORST_FIT) -> Chemistry:
    """With Arrhenius terms, or a falloff, in place of each new one that the host cannot hold.

    The error is a share of all channels of the reaction. A law stays if that would be above ``worst``.
    One that falls with pressure, as what a nitrate leaves does, may be fitted in real air alone.
    """
    scheme = chemistry.scheme
    terms, laws = scheme.terms, list(scheme.laws)
    new = scheme.using(scheme.species.mask(chemistry.new))
    rows = np.flatnonzero(new[terms.reaction] & ~scheme.uptake_terms())
    orders = (scheme.reactants[terms.reaction[rows]] >= 0).sum(axis=1) + (terms.pool[rows] >= 0)
    shape = (len(laws), MAX_REACTANTS + 1, 2)
    codes = np.ravel_multi_index((terms.law[rows], orders, 1 * (terms.light[rows] >= 0)), shape)
    kinds, kind = np.unique(codes, return_inverse=True)
    light = next(iter(chemistry.lights.hosts))
    trials = [
        Reaction(("O3",) * order, {"NO2": 1.0}, (Term(1.0, laws[law], light if lit else None),))
        for law, order, lit in np.column_stack(np.unravel_index(kinds, shape)).tolist()
    ]
    sources = chemistry.names.sources
    scale, law, errors = terms.scale.copy(), terms.law.copy(), dict[str, float]()
    for row in rows[np.isin(kind, _refused(host, chemistry, trials, 0))].tolist():
        (share, whole), in_real_air = _share(scheme, row), False
        term, error = _arrhenius_sum(share, whole, terms.light[row] >= 0)
        if error > WORST_FIT and terms.light[row] < 0 and share.min() > 0:
            falloff, falloff_error = _falloff(share, whole)
            trial = trials[kind[rows == row][0]]._replace(terms=(falloff,))
            if falloff_error < error and not _refused(host, chemistry, [trial], 0):
                term, error = falloff, falloff_error
        if error > CLOSE and terms.light[row] < 0 and _falls(share * whole):
            (term, error), in_real_air = _arrhenius_sum(share, whole, False, _REAL), True
        if error <= worst or in_real_air:
            scale[row], law[row] = term.scale, len(laws)
            laws.append(term.law)
            names = scheme.reaction(terms.reaction[row]).reactants
            reactants = " + ".join(sources.get(name, name) for name in names)
            reactants += " (in the troposphere)" if in_real_air else ""
            errors[reactants] = max(error, errors.get(reactants, 0.0))
    if not errors:
        return chemistry
    note = (
        f"{host.TITLE} has no form for a channel of these reactions, so a simpler law stands for it, "
        f"with this worst error in the whole rate over {FIT_RANGE}: "
        + listing(f"{error:.1%} for {reactants}" for reactants, error in errors.items())
    )
    scheme = replace(scheme, laws=tuple(laws), terms=terms._replace(scale=scale, law=law))
    return chemistry._replace(scheme=scheme, notes=[*chemistry.notes, note])


def _refused(host: Host, chemistry: Chemistry, trials: Sequence[Reaction], start: int) -> list[int]:
    """The places of the reactions that the host will not write, found by halving."""
    try:
        host.edited(Change([], (), [], [], trials, chemistry.lights.hosts, (), {}))
    except InputError:
        if len(trials) > 1:
            half = len(trials) // 2
            first = _refused(host, chemistry, trials[:half], start)
            return first + _refused(host, chemistry, trials[half:], start + half)
        host.edited(Change([], (), [], [], [], {}, (), {}))  # or its files are at fault
        return [start]
    return []


def _share(scheme: Scheme, row: int) -> tuple[np.ndarray, np.ndarray]:
    """The share that the term in ``row`` has in all channels of its reaction, and their rate constant."""
    terms = scheme.terms
    same = (scheme.reactants == scheme.reactants[terms.reaction[row]]).all(axis=1)[terms.reaction]
    same &= ~scheme.uptake_terms()
    channels = np.flatnonzero(same & (terms.light == terms.light[row]) & (terms.pool == terms.pool[row]))
    laws = [scheme.laws[law] for law in terms.law[channels]]
    k = terms.scale[channels, None] * evaluate_laws(laws, _T, _AIR, _WATER * _AIR)
    whole = abs(k.sum(axis=0))
    whole = np.maximum(whole, 1e-30 * whole.max() + 1e-100)
    return k[channels == row][0] / whole, whole


def _falls(k: np.ndarray) -> bool:
    """Whether a positive rate constant is lower at the highest pressure than at the lowest."""
    return bool(k.min() > 0 and (k[_PRESSURES[-1] <= _P] < k[_PRESSURES[0] >= _P]).all())


def _falloff(share: np.ndarray, whole: np.ndarray) -> tuple[Term, float]:
    """Troe's form with powers of T, for an addition that saturates, as that of OH to DMS; and its error."""

    def term(x: np.ndarray) -> Term:
        size, power, high_size, high_power, centre = x.tolist()
        ratio = law_expression(float(np.exp(size - high_size)), Law(n=power - high_power)) * M
        broadening = centre ** (1 / (1 + call("LOG10", ratio) ** 2))
        return Term(float(np.exp(size)), Law(n=power, factor=M / (1 + ratio) * broadening))

    def misfit(x: np.ndarray) -> np.ndarray:
        scale, law, *_ = term(x)
        return scale * evaluate_laws([law], _T, _AIR, 0.0)[0] / whole - share

    k = share * whole
    start = [np.log(np.median(k / _AIR)), -5.0, np.log(k.max()), 0.0, 0.6]
    best = least_squares(misfit, start, bounds=([-140, -35, -140, -35, 0.2], [30, 35, 30, 35, 0.95])).x
    return term(best), float(abs(misfit(best)).max())


def _arrhenius_sum(
    exact: np.ndarray, whole: np.ndarray, lit: bool, airs: np.ndarray = _T > 0
) -> tuple[Term, float]:
    """For that share of ``whole``; and its worst error. A photolysis gets a constant factor."""
    sign, activations = np.sign(exact.sum()), np.zeros(1) if lit else _ACTIVATIONS
    shapes, exact = np.exp(-np.outer(1 / _T[airs], activations)) / whole[airs, None], exact[airs]
    sizes = shapes.max(axis=0)
    weights, error = np.zeros(len(activations)), np.inf
    chosen: list[int] = []
    while error > CLOSE and len(chosen) < min(MOST_TERMS, len(activations)):
        fits = {
            column: nnls(shapes[:, [*chosen, column]] / sizes[[*chosen, column]], sign * exact)
            for column in range(len(activations))
            if column not in chosen
        }
        chosen.append(min(fits, key=lambda column: fits[column][1]))
        weights[chosen] = sign * fits[chosen[-1]][0] / sizes[chosen]
        error = float(abs(shapes @ weights - exact).max())
    parts = [(float(weights[i]), Law(b=float(activations[i]))) for i in np.flatnonzero(weights)]
    if len(parts) < 2:
        return Term(*parts[0]) if parts else Term(0.0), error
    first, *rest = (law_expression(*part) for part in parts)
    return Term(1.0, Law(factor=sum(rest, first))), error
