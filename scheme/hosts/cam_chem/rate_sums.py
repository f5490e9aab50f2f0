"""rxn_rate_sums: sums of reaction rates by tag. CAM stops at a tag that it lacks, and O3S needs O3S_Loss."""

import re
import textwrap
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from scheme.formats.drafts.draft import Equation

LONGEST_SUM, MOST_TERMS = 4096, 511  # characters and terms, in shr_expr_parser_mod.F90
LINE = 200  # characters, of the 256 that an item holds
_SAME_AS = {"Ox_Prod": "O3_Prod", "Ox_Loss": "O3_Loss", "O3S_Loss": "O3_Loss", "O3_alkenes": "O3_Loss"}

Terms = dict[str, float]


class Tagged(NamedTuple):
    """A reaction of the graft. Its reactants are in upper case, with HV for light."""

    tag: str
    reactants: Sequence[str]
    products: Mapping[str, float]

    def net(self, name: str) -> float:
        return round(self.products.get(name, 0.0) - self.reactants.count(name), 4)


def short_tag(tag: str) -> str:
    """As sums and history fields have it."""
    return re.sub("^(tag|usr|cph|ion)_", "", tag)


def new_terms(reactions: Sequence[Tagged]) -> dict[str, Terms]:
    """What the graft adds to each of CAM's own sums.

    O3_Prod counts the NO2 that comes from NO, and from a nitrate's photolysis or reaction with OH.
    """

    def meeting(partner: str) -> list[Tagged]:
        return [reaction for reaction in reactions if reaction.net(partner) < 0]

    def partners(partner: str) -> set[str]:
        return {name for reaction in meeting(partner) for name in reaction.reactants} - {partner, "M"}

    peroxy = partners("NO") & partners("HO2") | {"CH3O2", "CH3CO3"}
    of_peroxy = {
        name: [reaction for reaction in meeting(name) if peroxy.intersection(reaction.reactants)]
        for name in ("NO", "NO3", "HO2", "NO2")
    }
    pans = {name for reaction in of_peroxy["NO2"] for name in reaction.products} - {"M"}
    oxidising = (r for r in reactions if {"NO", "OH", "HV"} & {*r.reactants} and pans.isdisjoint(r.reactants))
    return {
        "O3_Prod": {r.tag: r.net("NO2") for r in oxidising if r.net("NO2") > 0},
        "O3_Loss": {r.tag: -r.net("O3") for r in meeting("O3")},
        **{f"RO2_{name}_sum": {r.tag: 1 for r in of_peroxy[name]} for name in ("NO", "NO3", "HO2")},
        "RCO2_NO2_sum": {r.tag: 1 for r in of_peroxy["NO2"]},
        "RO2_RO2_sum": {r.tag: 1 for r in reactions if sum(name in peroxy for name in r.reactants) == 2},
    }


def successors(cut: Sequence[Equation], reactions: Sequence[Tagged]) -> dict[str, list[str]]:
    """By the tag of each cut reaction, the new channels of its reactants, if it was their only one."""

    def key(names: Iterable[str]) -> tuple[str, ...]:
        return tuple(sorted({name.upper() for name in names} - {"M"}))

    def reacts(reaction: Tagged) -> bool:
        return any(reaction.net(name) < 0 for name in reaction.reactants if name != "HV")

    keys = {e.tag: key(name for _, name in e.reactants) for e in cut if e.tag}
    channels = Counter(keys.values())
    return {
        short_tag(tag): [
            short_tag(r.tag)
            for r in reactions
            if channels[own] == 1 and key(r.reactants) == own and reacts(r)
        ]
        for tag, own in keys.items()
    }


def read_sums(items: Iterable[str]) -> dict[str, Terms]:
    """``NAME = a + 2*b + 3*(c + d)``. An item that ends with a plus runs on in the next."""
    sums: dict[str, Terms] = {}
    text = "\n".join("".join(item.split()) for item in items).replace("+\n", "+")
    for name, _, total in (line.partition("=") for line in text.split()):
        terms, bracket = sums.setdefault(name, {}), 1.0
        for term in total.split("+"):
            number, _, tag = term.rpartition("*")
            factor = float(number.upper().replace("D", "E")) if number else bracket
            if "(" in tag:
                bracket = factor
            if ")" in tag:
                bracket = 1.0
            terms[tag.strip("()")] = terms.get(tag.strip("()"), 0.0) + factor
    return sums


def sum_items(name: str, terms: Terms) -> list[str]:
    texts = (tag if factor == 1 else f"{_short(factor)}*{tag}" for tag, factor in terms.items())
    lines = textwrap.wrap(f"{name} = " + "~+ ".join(texts), LINE, break_long_words=False)
    return [line.replace("~", " ") for line in lines]


def _short(factor: float) -> str:
    """CAM reads eight characters, and takes a plus for the end of a term."""
    return f"{factor:.2e}" if factor < 1e-3 else f"{factor:f}"[:8].rstrip("0").rstrip(".")


def fits(name: str, terms: Terms) -> bool:
    return 0 < len(terms) <= MOST_TERMS and sum(map(len, sum_items(name, terms))) <= LONGEST_SUM


def mended(name: str, terms: Terms, cut: Mapping[str, Sequence[str]], new: Mapping[str, Terms]) -> Terms:
    """One of CAM's own sums gets the new reactions of its kind, and a user's the ``successors``."""
    kept = {tag: factor for tag, factor in terms.items() if tag not in cut}
    if (kind := _SAME_AS.get(name, name)) in new:
        return kept | new[kind]
    return kept | {heir: factor for tag, factor in terms.items() for heir in cut.get(tag, ())}


def lost_tags(
    name: str, terms: Terms, cut: Mapping[str, Sequence[str]], new: Collection[str]
) -> Iterator[str]:
    """The terms of a user's sum that nothing takes the place of."""
    if _SAME_AS.get(name, name) not in new:
        yield from (tag for tag in terms if tag in cut and not cut[tag])
