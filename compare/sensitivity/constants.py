"""The constants that a scheme's rates rest on, and how uncertain each is.

A constant is one number that could be wrong: a measured rate constant with all of its channels, a frequency,
a rule of the generator, or a coefficient that many reactions share. Its factor is one standard deviation of
a log-normal. Constants are independent of each other, and all reactions of one move together.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from compare.sensitivity.reactions import Reactions
from scheme import InputError, Law, Reaction, Scheme
from scheme.roles import radicals_and_molecules
from scheme.structure import canonical
from scheme.support.errors import did_you_mean
from scheme.support.text import Row, read_table

DATA = Path(__file__).parent / "data"
OXIDANTS = ("OH", "O3", "NO3")
INORGANIC_LIGHT = [f"J{number}" for number in range(1, 9)]  # among the MCM's frequencies
SAME_K = 2.0  # a scheme whose k is further than this factor from the evaluated one has not used that
LARGEST_FACTOR = 100.0
MOST_REACTIONS = 200_000


class Constant(NamedTuple):
    name: str
    factor: float
    basis: str


class Constants(NamedTuple):
    table: pd.DataFrame  # constant, factor, basis, and its number of reactions
    members: csr_array  # (reactions, constants): 1 where a reaction rests on a constant

    @property
    def spread(self) -> csr_array:
        """The same, with the change in ln k for one standard deviation."""
        return csr_array(self.members.multiply(np.log(self.table.factor.to_numpy())))


@cache
def _assumed() -> dict[str, tuple[float, str]]:
    rows = read_table(DATA / "assumed.csv", ["kind", "factor", "basis"])
    return {row["kind"]: (row.number("factor"), row["basis"]) for row in rows}


def read_factors(path: str | Path) -> dict[str, Constant]:
    """By file and line, the rows of a user's CSV file with the columns ``constant`` and ``factor``."""
    found = {}
    for row in read_table(path, ["constant", "factor"]):
        if not 1 <= (factor := row.number("factor")) <= LARGEST_FACTOR:
            limits = f"from 1 to {LARGEST_FACTOR:g}"
            raise InputError(f"{row.where}: a factor must be {limits}, not {factor:g} (1.2 means 20%)")
        name = " ".join(row["constant"].split())
        found[row.where] = Constant(name, factor, f"given ({row.path.name}:{row.line})")
    return found


def constants(scheme: Scheme, factors: str | Path | None = None) -> Constants:
    """The user's ``factors`` go before evaluations, and those before what is assumed."""
    if scheme.n_reactions > MOST_REACTIONS:
        raise InputError(
            f"{scheme.name}: has {scheme.n_reactions:,} reactions, and sensitivities and uncertainties are "
            f"for {MOST_REACTIONS:,} at most; name a VOC with --voc, or raise --min-yield"
        )
    reactions = Reactions(scheme)
    own = _unevaluated(reactions)
    evaluated, followed = _evaluated(reactions)
    # A falloff law such as KFPAN is one evaluation that is lent to like reactions.
    lent = {_shared_law(reactions, row): constant for row, constant in evaluated.items()}
    for row in range(len(own)):
        law = _shared_law(reactions, row)
        own[row] = evaluated.get(row) or (lent.get(law) if law else None) or own[row]
    of_reaction = [[constant] for constant in own]
    for row, constant in followed.items():
        of_reaction[row].append(constant)
    if factors:
        of_reaction = _with_given(reactions, of_reaction, read_factors(factors))
    counts = Counter(constant for some in of_reaction for constant in some)
    column = {constant: i for i, constant in enumerate(counts)}
    entries = [(row, column[c]) for row, some in enumerate(of_reaction) for c in some]
    table = pd.DataFrame(list(counts), columns=["constant", "factor", "basis"])
    members = csr_array((np.ones(len(entries)), np.array(entries).T), shape=(len(own), len(counts)))
    return Constants(table.assign(reactions=list(counts.values())), members)


def _partners(reactions: Reactions, row: int) -> tuple[str, ...]:
    """The reactants that are no organic species."""
    species = reactions.scheme.species
    names = reactions.reactants[row]
    return tuple(n for n in names if n not in species or species.inorganic_molecules[species.position[n]])


def _shared_law(reactions: Reactions, row: int) -> tuple[tuple[str, ...], Law] | None:
    """Of an organic reaction whose law is too intricate to be the same as another's by chance."""
    law, partners = reactions.leading[row].law, _partners(reactions, row)
    intricate = law.factor is not None and law.factor.op != "variable"
    return (partners, law) if intricate and partners != reactions.reactants[row] else None


def _evaluated(reactions: Reactions) -> tuple[dict[int, Constant], dict[int, Constant]]:
    """By reaction: its evaluated constant, and that of the forward reaction which it follows."""
    found, followed, by_name = _evaluated_vocs(reactions), {}, {}
    for entry in read_table(DATA / "evaluated.csv", ["reaction", "factor", "follows", "evaluation"]):
        constant = Constant(entry["reaction"], entry.number("factor"), f"evaluated ({entry['evaluation']})")
        by_name[constant.name] = constant
        for row in reactions.find(constant.name):
            found[row] = constant
            if entry["follows"]:
                followed[row] = by_name[entry["follows"]]
    return found, followed


def _evaluated_vocs(reactions: Reactions) -> dict[int, Constant]:
    """A VOC is known by its structure or, without one, by its name. Its k must be near the evaluated one."""
    entries: dict[tuple[str, str, str], list[Row]] = defaultdict(list)
    for entry in read_table(DATA / "vocs.csv", ["name", "smiles", "oxidant", "k298", "factor"]):
        for key in ("name", "smiles"):
            entries[key, entry[key], entry["oxidant"]].append(entry)
    found: dict[int, Constant] = {}
    species = reactions.scheme.species
    for reactants, rows in reactions.channels.items():
        oxidants = [name for name in reactants if name in OXIDANTS]
        vocs = [name for name in reactants if name not in OXIDANTS and name in species]
        if (len(reactants), len(oxidants), len(vocs)) != (2, 1, 1):
            continue
        place, k = species.position[vocs[0]], reactions.k298[rows].sum()
        if not k > 0 or _is_estimate(reactions.scheme, reactions.all[rows[0]]):
            continue
        smiles = species.smiles[place]
        known = ("smiles", canonical(smiles)) if smiles else ("name", species.mcm_name[place] or vocs[0])
        apart = [
            (abs(np.log(k / e.number("k298"))), e.number("factor")) for e in entries[*known, oxidants[0]]
        ]
        if apart and min(apart)[0] <= np.log(SAME_K):  # the nearest, where there are stereoisomers
            constant = Constant(f"{vocs[0]} + {oxidants[0]}", min(apart)[1], "evaluated (McGillen et al.)")
            found |= dict.fromkeys(rows, constant)
    return found


def _is_generated(scheme: Scheme, reaction: Reaction) -> bool:
    """Whether its origin is one of the generator's rules or measurements."""
    return f"{scheme.provenance.protocol} OH" in _assumed() and not (
        reaction.line or scheme.provenance.reduced_from
    )


def _is_estimate(scheme: Scheme, reaction: Reaction) -> bool:
    return _is_generated(scheme, reaction) and not re.search(r"^measured |; total rate: ", reaction.origin)


def _unevaluated(reactions: Reactions) -> list[Constant]:
    """Each reaction's constant, as if none had been evaluated."""
    scheme, assumed = reactions.scheme, _assumed()
    inorganic, (radical, _) = scheme.among(scheme.species.inorganic_molecules), radicals_and_molecules(scheme)
    of_radical = scheme.using(radical)
    coefficients = _coefficients(reactions, ~inorganic)
    found = []
    for row, (reaction, term) in enumerate(zip(reactions.all, reactions.leading, strict=True)):
        reactants, partners = reactions.reactants[row], _partners(reactions, row)
        name = " + ".join(sorted(reactants, key=partners.__contains__))
        oxidant = partners[0] if len(partners) == 1 and not of_radical[row] else ""
        kind = "organic" if len(reactants) > 1 or term.law.factor else "unimolecular"
        if term.light:
            name = name if term.light.sun_power else term.light.name  # SUN is only the daily course
            kind = "inorganic" if inorganic[row] or name in INORGANIC_LIGHT else "organic photolysis"
        elif inorganic[row]:
            name, kind = reaction.driven_equation(), "inorganic"
        elif _is_estimate(scheme, reaction):
            name = reaction.origin
            if "good to a factor of 10" in name:
                kind = "rough rule"
            elif oxidant in OXIDANTS:
                kind = f"{scheme.provenance.protocol} {oxidant}"
        elif _is_generated(scheme, reaction):
            kind = f"measured {oxidant}" if oxidant in OXIDANTS else "measured"
        else:
            name = coefficients[row] or name
        found.append(Constant(name, *assumed[kind]))
    # What serves reactions of several kinds is still one constant.
    widest = {constant.name: constant for constant in sorted(set(found))}
    return [widest[constant.name] for constant in found]


def _coefficients(reactions: Reactions, organic: np.ndarray) -> list[str]:
    """For each reaction, the name of a coefficient that it shares with other species, or nothing.

    Readers fold KRO2NO and the like into numbers. So species share a coefficient if they meet the same
    partner with the same dependence on temperature or, having none, with the same total rate constant.
    """
    titles = [""] * len(organic)
    for rows in reactions.channels.values():
        steady = [row for row in rows if reactions.leading[row].law == Law()]
        for row in (row for row in rows if organic[row]):
            law, partners = reactions.leading[row].law, _partners(reactions, row)
            left = " + ".join(["X"] * (len(reactions.reactants[row]) - len(partners)) + list(partners))
            titles[row] = f"{left} at " + (
                f"{reactions.k298[steady].sum():.3g}" if row in steady else _shape(law)
            )
    users: dict[str, set[tuple[str, ...]]] = defaultdict(set)
    for title, reactants in zip(titles, reactions.reactants, strict=True):
        users[title].add(reactants)
    return [title if len(users[title]) > 1 else "" for title in titles]


def _shape(law: Law) -> str:
    parts = [f"(T/300)^{law.n:g}" if law.n else "", f"exp({-law.b:g}/T)" if law.b else ""]
    return " ".join(filter(None, [*parts, repr(law.factor) if law.factor else ""]))


def _with_given(
    reactions: Reactions, of_reaction: list[list[Constant]], table: Mapping[str, Constant]
) -> list[list[Constant]]:
    """A row gives a constant another factor, or makes some reactions a constant of their own."""
    named = {constant.name: constant for some in of_reaction for constant in some}
    by_source = defaultdict(list)
    for row, reaction in enumerate(reactions.all):
        by_source[reaction.source()].append(row)
    changed: dict[Constant, Constant] = {}
    apart: dict[int, Constant] = {}
    for where, given in table.items():
        name = given.name
        if name in named:
            earlier = [changed.setdefault(named[name], given)]
        elif name and (rows := by_source.get(name) or reactions.find(name)):
            earlier = [apart.setdefault(row, given) for row in rows]
        else:
            raise InputError(
                f"{where}: {reactions.scheme.name} has no constant, reaction or line "
                f"{name[:80]!r}{did_you_mean(name, list(named))}"
            )
        if others := [constant for constant in earlier if constant != given]:
            raise InputError(f"{where}: {name} already has a factor, {others[0].basis}")
    return [
        [apart[row]] if row in apart else [changed.get(constant, constant) for constant in some]
        for row, some in enumerate(of_reaction)
    ]
