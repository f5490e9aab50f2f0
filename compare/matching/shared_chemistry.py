"""Common inorganic chemistry and sunlight, so that differences belong to the organic chemistry."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scheme import InputError, Photolysis, Reaction, Scheme, Term, edit
from scheme.support.text import read_table

DATA = Path(__file__).parent / "data"


def replaceable(reference: Scheme, candidate: Scheme) -> np.ndarray:
    """The candidate's inorganic reactions, but for the sinks of species that the reference lacks."""
    return candidate.inorganic_reactions() & candidate.among(candidate.species.mask(reference.species.names))


def with_photolysis(scheme: Scheme, lights: Mapping[str, Photolysis]) -> Scheme:
    return replace(scheme, photolyses=tuple(lights.get(light.name, light) for light in scheme.photolyses))


def with_common_chemistry(reference: Scheme, candidate: Scheme, lights: Mapping[str, Photolysis]) -> Scheme:
    """The candidate with the reference's inorganic reactions and the frequencies ``lights``."""
    inorganic = edit.select(replace(reference, precursors=(), pools={}), _unpooled(reference))
    own = edit.select(
        with_photolysis(candidate, lights), ~replaceable(reference, candidate), candidate.species.names
    )
    own = replace(own, fixed=tuple(name for name in own.fixed if name not in inorganic.species))
    return edit.join(own, inorganic)


def _unpooled(reference: Scheme) -> np.ndarray:
    """The inorganic reactions, which can only be lent if no sum of organics drives them."""
    inorganic = reference.inorganic_reactions()
    pooled = reference.terms.reaction[reference.terms.pool >= 0]
    if len(rows := pooled[inorganic[pooled]]):
        reaction = reference.reaction(rows[0])
        raise InputError(
            f"{reaction.source()}: the inorganic reaction {reaction.equation()} depends on a pool, "
            "so it cannot be shared; use --own-inorganic"
        )
    return inorganic


def uses_sun(scheme: Scheme) -> bool:
    return any(light.sun_power for light in scheme.photolyses)


class SunRule(NamedTuple):
    when_it_makes: str
    frequencies: tuple[str, ...]
    factor: float


@cache
def _sun_rules() -> Mapping[str, list[SunRule]]:
    rules = defaultdict(list)
    for row in read_table(DATA / "sun_photolysis.csv", ("species", "frequencies")):
        rule = SunRule(row["when_it_makes"], tuple(row["frequencies"].split("+")), row.number("factor"))
        rules[row["species"]].append(rule)
    return dict(rules)


def without_sun(scheme: Scheme, lights: Mapping[str, Photolysis]) -> tuple[Scheme, str]:
    """Put photolysis that is scaled by KPP's SUN on the frequencies ``lights``, and say how.

    A species in ``data/sun_photolysis.csv`` takes the frequencies named there, shared among its channels
    as the scheme shared them. Any other keeps its ratio to the scheme's own photolysis of NO2.
    """
    follows_sun = np.array([*(j.sun_power > 0 for j in scheme.photolyses), False])
    sunlit = scheme.with_term(follows_sun[scheme.terms.light])
    reactions = list(scheme.reactions(np.flatnonzero(sunlit).tolist()))
    keys = [(" + ".join(reaction.reactants), _sun_rule(reaction)) for reaction in reactions]
    totals: dict[tuple[str, SunRule | None], float] = defaultdict(float)
    for key, reaction in zip(keys, reactions, strict=True):
        totals[key] += sum(term.scale for term in reaction.terms if _is_sun(term))
    no2 = sum(total for (name, _), total in totals.items() if name == "NO2")
    no2 = no2 or lights["J4"].by_day(1.0)  # SUN is 1 under an overhead sun
    converted = []
    told: dict[str, None] = {}
    for (name, rule), reaction in zip(keys, reactions, strict=True):
        frequencies = rule.frequencies if rule else ("J4",)
        weight = rule.factor / (totals[name, rule] or 1.0) if rule else 1 / no2
        terms = [term for term in reaction.terms if not _is_sun(term)]
        for term in filter(_is_sun, reaction.terms):
            terms += [term._replace(scale=term.scale * weight, light=lights[j]) for j in frequencies]
        converted.append(reaction._replace(terms=tuple(terms)))
        factor = totals[name, rule] * weight
        told[f"{name} {'' if np.isclose(factor, 1) else f'{factor:.3g} '}{'+'.join(frequencies)}"] = None
    moved = Scheme.from_reactions(scheme.name, converted, scheme.species, scheme.pool_members())
    note = f"photolysis scaled by SUN was put on the common frequencies: {', '.join(told)}"
    return edit.join(edit.select(scheme, ~sunlit), moved), note


def _is_sun(term: Term) -> bool:
    return term.light is not None and term.light.sun_power > 0


def _sun_rule(reaction: Reaction) -> SunRule | None:
    rules = _sun_rules().get(" + ".join(reaction.reactants), [])
    return next((r for r in rules if not r.when_it_makes or r.when_it_makes in reaction.products), None)
