"""SAPRC-like schemes: the explicit chemistry of one step, lumped in the manner of SAPRC-99 (Carter 2000)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from generator.channels import (
    ALONE,
    LIGHT,
    POOL,
    ROOM,
    Channel,
    Product,
    Products,
    above,
    at_room,
    through_room,
    times,
)
from generator.chemistry import reactions
from generator.generation import described, known_vocs, read_precursors, scheme_name
from generator.molecules import molecule as m
from generator.molecules.molecule import Molecule
from generator.molecules.smiles import write_smiles
from generator.names import species_name
from generator.options import blaming_overrides, make_protocol
from generator.protocol import Protocol
from reference_mechs.inorganic import built_in_reactions
from reference_mechs.lumps import EXPLICIT, ONE_CARBON, OPERATORS, SURROGATES, lump_of, molecules
from scheme import InputError, Reaction, Scheme, Term
from scheme.species import Species, formula_atoms

ACYLS = ("CH3CO3", "RCO_O2", "MA_RCO3", "BZCO_O2")
POOLS = {"RO2_ME": ("CH3O2",), "RO2_ACYL": ACYLS}  # the other peroxy radicals are operators
LEAST_YIELD = 5e-4  # smaller yields and alkoxy branches are left out

OPERATOR_SOURCE = "peroxy radical operator (SAPRC-99, Carter 2000)"
_WITH_ACYL = (Term(7.5e-12),)  # the rate of each operator with an acyl peroxy radical

Yields = dict[str, float]
_CONVERSIONS, _LATE_HO2 = "conversions of NO", "HO2 after a conversion"


def saprc_like(
    vocs: Sequence[str],
    *,
    others: Iterable[str] = (),
    min_yield: float = 0.0,
    generations: int | None = None,
    max_species: int = 0,
    jobs: int | None = None,
    progress: Any = None,
    **choices: Any,
) -> Scheme:
    """The organic part. It takes the options of ``generator.generate``, but is too small to need limits."""
    if min_yield or generations is not None:
        raise InputError(
            "--min-yield and --generations do not apply to saprc-like schemes, which are one step deep"
        )
    protocol = make_protocol("explicit", **choices)
    precursors = read_precursors(vocs, protocol)
    seeds = (*precursors, *known_vocs(others, protocol))
    own = {species_name(mol): [mol] for mol in seeds if isinstance(mol, Molecule)}
    own = {name: found for name, found in own.items() if not found[0].bearing(m.UNPAIRED)}
    members = {"CH4": molecules("CH4"), **own}
    written = list(built_in_reactions("saprc_operators.fac", OPERATOR_SOURCE))
    follower = _Follower(protocol, {found[0]: name for name, found in own.items()})
    done: set[str] = set()
    while waiting := _unwritten(written, members, done):
        for name in waiting:
            members[name] = members.get(name) or molecules(name)
            with blaming_overrides(protocol):
                written += _lumped_reactions(name, members[name], follower)
            written += _with_operators(name) if name in ACYLS else []
        done.update(waiting)
    species = _species(written, members)
    scheme = Scheme.from_reactions(
        scheme_name("saprc-like", vocs),
        map(partial(_balanced, species=species), written),
        species,
        {pool: [name for name in names if name in members] for pool, names in POOLS.items()},
        precursors=tuple(map(species_name, precursors)),
    )
    estimates_only = choices.get("estimates_only", False)
    return described(
        scheme, "saprc-like", protocol, dict.fromkeys(precursors, 1.0), estimates_only=estimates_only
    )


def _unwritten(written: list[Reaction], members: Mapping[str, object], done: set[str]) -> list[str]:
    named = dict.fromkeys([*members, *(name for r in written for name in (*r.reactants, *r.products))])
    return [
        name
        for name in named
        if name not in done and (name in members or name in (*ONE_CARBON, *EXPLICIT, *SURROGATES))
    ]


def _with_operators(acyl: str) -> list[Reaction]:
    acid = "CH3CO2H" if acyl == "CH3CO3" else "RCO_OH"
    products = {"RO2_R": {acid: 1.0}, "R2O2": {acyl: 1.0}, "RO2_N": {acid: 1.0, "PROD2": 1.0}}
    return [Reaction((name, acyl), made, _WITH_ACYL, OPERATOR_SOURCE) for name, made in products.items()]


class _Follower:
    """Follows radicals, every RO2 reacting with NO, as far as the species of a SAPRC scheme."""

    def __init__(self, protocol: Protocol, explicit: Mapping[Molecule, str]) -> None:
        self.protocol, self._explicit = protocol, explicit
        self._known: dict[tuple[Product, bool], Yields] = {}

    def yields(self, products: Products, converted: bool = False) -> Yields:
        return _weighted((count, self._of(product, converted)) for product, count in products)

    def _of(self, product: Product, converted: bool) -> Yields:
        if (product, converted) not in self._known:
            self._known[product, converted] = self._follow(product, converted)
        return self._known[product, converted]

    def _follow(self, mol: Product, converted: bool) -> Yields:
        if isinstance(mol, str):
            return {_LATE_HO2 if mol == "HO2" and converted else mol: 1.0}
        assert isinstance(mol, Molecule)  # the explicit rules make no Compound
        channels = reactions(mol, self.protocol)
        if partner := _passing_partner(mol):
            channels = above([c for c in channels if c.rate.partner == partner[0]], LEAST_YIELD)
            total = sum(channel.k298 for channel in channels)
            return _weighted((c.k298 / total, self._step(c, converted)) for c in channels)
        k_oh = sum(channel.k298 for channel in channels if channel.rate.partner == "OH")
        name = self._explicit.get(mol) or lump_of(mol, k_oh)
        return {} if name == "XC" else {name: 1.0}

    def _step(self, channel: Channel, converted: bool) -> Yields:
        if channel.rate.partner != "NO":
            return self.yields(channel.products, converted)
        if ("NO2", 1.0) not in channel.products:
            return {"RO2_N": 1.0}
        return _weighted([(1, self.yields(channel.products, True)), (1, {"NO2": -1, _CONVERSIONS: 1})])


def _passing_partner(mol: Molecule) -> list[str]:
    """What a radical that SAPRC has no species for is taken to react with; empty for all others."""
    for atom in mol.bearing(m.PEROXY):
        return [] if mol.groups[atom] & m.OXO or species_name(mol) == "CH3O2" else ["NO"]
    return [ALONE for atom in mol.bearing(m.OXY) if not mol.skeleton.aromatic[atom]]


def _weighted(parts: Iterable[tuple[float, Mapping[str, float]]]) -> Yields:
    total: Yields = defaultdict(float)
    for weight, yields in parts:
        for name, count in yields.items():
            total[name] += weight * count
    return total


def _lumped_reactions(name: str, surrogates: list[Molecule], follower: _Follower) -> Iterator[Reaction]:
    """One per oxidant, J and pool, with the yields of 298 K."""
    groups: dict[tuple, list[tuple[Term, Products]]] = defaultdict(list)
    for mol in surrogates:
        for channel in reactions(mol, follower.protocol):
            for term in channel.rate.terms:
                if term.pool is None or term.pool in POOLS:
                    scaled = times(term, channel.share / len(surrogates))
                    groups[channel.rate.partner, term.light, term.pool].append((scaled, channel.products))
    origin = f"explicit chemistry of {', '.join(map(write_smiles, surrogates))}, lumped (after Carter 2000)"
    for (partner, _, _), parts in groups.items():
        total = sum(at_room(term) for term, _ in parts)
        yields = _weighted((at_room(term) / total, follower.yields(products)) for term, products in parts)
        conversions, late = yields.pop(_CONVERSIONS, 0.0), yields.pop(_LATE_HO2, 0.0)
        yields["RO2_R"] = min(conversions, late)
        yields["R2O2"] = conversions - yields["RO2_R"]
        yields["HO2"] += late - yields["RO2_R"]
        reactants = (name,) if partner in (ALONE, LIGHT, POOL) else (name, partner)
        kept = {made: round(count, 4) for made, count in yields.items() if count >= LEAST_YIELD}
        yield Reaction(reactants, kept, (_one_term([term for term, _ in parts]),), origin)


def _one_term(terms: list[Term]) -> Term:
    """Their sum: exact if they share a law, and otherwise Arrhenius with the same k and slope at 298 K."""
    if len({term.law for term in terms}) == 1:
        return terms[0]._replace(scale=sum(term.scale for term in terms))
    total = sum(map(at_room, terms))
    b = sum(at_room(term) * (term.law.b + term.law.n * ROOM) for term in terms) / total
    return through_room(total, b=b)._replace(light=terms[0].light, pool=terms[0].pool)


def _species(written: list[Reaction], members: Mapping[str, list[Molecule]]) -> Species:
    """A lump has a structure only where it is named for its one surrogate."""
    structures = {}
    for name, found in members.items():
        smiles = write_smiles(found[0]) if species_name(found[0]) == name else ""
        structures[name] = (smiles, np.mean([mol.formula() for mol in found], axis=0).tolist())
    structures |= {name: ("", formula_atoms(formula)) for name, formula in OPERATORS.items()}
    names = [*members, *(name for r in written for name in (*r.reactants, *r.products)), *OPERATORS]
    return Species.from_names(dict.fromkeys(names), structures)


def _balanced(reaction: Reaction, species: Species) -> Reaction:
    products = dict(reaction.products)
    for element in ("C", "N"):
        count = dict(zip(species.names, species.count(element).tolist(), strict=True))
        missing = sum(count[n] for n in reaction.reactants) - sum(
            count[n] * y for n, y in reaction.products.items()
        )
        if abs(missing) > 1e-9:
            products[f"X{element}"] = round(missing, 9)
    return reaction._replace(products=products)
