"""Where a graft goes: the VOC's own chemistry in the host, found by closure, and what must stay of it.

Species have the names of the host's scheme, which for small ones are the MCM's.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reducer.graft.matching import Likeness, likeness, same_inorganics
from reducer.graft.names import Name, Names, Role
from reducer.reference.traits import base_species, classified
from scheme import InputError, Reaction, Scheme
from scheme.edit import select
from scheme.formats.drafts.draft import Equation
from scheme.hosts.common.host import Host
from scheme.roles import radicals_and_molecules
from scheme.support.errors import did_you_mean
from scheme.support.notes import listing

ESSENTIAL = ("OH", "HO2", "NO", "NO2", "O3", "CO", "HNO3", "HCHO", "CH3O2")
USUAL_PARTNERS = {("OH",), ("O3",), ("NO3",), ("hv",), ()}


class Step(NamedTuple):
    """A reaction of the host's file."""

    equation: Equation
    rows: list[int]  # in the host's scheme; none for a reaction on aerosol
    reactants: frozenset[str]
    products: frozenset[str]  # and the species that its rate names
    bystander: bool  # it gives all of its reactants back, as those that count aerosol do
    replaced: bool = False  # it is a VOC's, and the new chemistry takes its place
    rare: bool = False  # it is a VOC's, with an oxidant such as Cl that the new chemistry lacks
    on_aerosol: Sequence[int] = ()  # its rows, if it is uptake that the box runs

    @property
    def uptake(self) -> bool:
        return bool(self.on_aerosol or (self.equation.left_out and len(self.equation.reactants) == 1))


@dataclass(frozen=True)
class Site:
    host: Host
    names: Names
    structures: Mapping[str, str]  # that the names of the source's species stand for, where it gives none
    removed: frozenset[str]  # their reactions go
    declared: frozenset[str]  # those of them that stay declared, since the host's code needs their names
    shadows: frozenset[str]  # they stay only to feed the aerosol, and use up no partner
    fed: frozenset[str]  # the aerosol's counters, whose source is carried over
    diverted: Mapping[str, str]  # its precursors, which come out of the new products: what each is made as
    steps: Sequence[Step]
    cut: Sequence[Step]
    aerosol_precursors: Sequence[str]  # those that the new chemistry makes, itself or as diverted
    notes: Sequence[str]
    first_radicals: bool = True  # other peroxy radicals meet them; a mixture has too many, and none is main
    shared: frozenset[str] = frozenset()  # the VOC's intermediates that stay, as others make them too

    @cached_property
    def vocs(self) -> dict[str, str]:
        """The source's name: the host's, or nothing for one that is added."""
        return self.names.working(Role.VOC)

    @cached_property
    def matches(self) -> dict[str, str]:
        """The same for the products that are left to the host's reactions."""
        return self.names.working(Role.MATCHED)

    @property
    def replaced(self) -> list[str]:
        return [name for name in self.vocs.values() if name]

    @property
    def undeclared(self) -> set[str]:
        """As the files spell them."""
        return {self.host.mechanism.names[name] for name in self.removed - self.declared}

    @cached_property
    def remainder(self) -> Scheme:
        """The host without the cut reactions and the removed species."""
        scheme = self.host.scheme
        kept = np.ones(scheme.n_reactions, bool)
        kept[[row for step in self.cut for row in (*step.rows, *step.on_aerosol)]] = False
        return select(scheme, kept, set(scheme.species.names) - (self.removed - self.declared))


def find_site(host: Host, source: Scheme, keep: Iterable[str] = ()) -> Site:
    """For the precursors of ``source``. The host's species in ``keep`` stay, with their reactions."""
    scheme, steps = host.scheme, list(host_steps(host))
    check_graftable(source, host)
    same, inorganics = likeness(source, host), same_inorganics(source, scheme)
    alike = same.alike
    vocs = {voc: alike.get(voc, [""])[0] for voc in source.precursors}
    roots = _replaceable(host, vocs)
    steps = _with_replaced(
        steps, source, scheme, {n: same[0] for n, same in alike.items()} | inorganics, roots
    )
    links = _own_names(host, host.aerosol_links()) - set(scheme.species.inorganic_names)
    anchors = _anchors(host, steps) | {kept_species(host, name) for name in keep}
    own = _closure(steps, roots, anchors)

    # The VOC's first radicals may serve another too, as isoprene's may for dienes. They then stay, but are
    # still not taken for the source's, or the graft would be the stock chemistry again.
    radicals = set(scheme.species.names_of(radicals_and_molecules(scheme)[0] & ~base_species(scheme)))
    first = {p for step in _cut(steps, roots, ()) for p in step.products & radicals}
    lumps = set(scheme.species.representatives)
    carbon = dict(zip(scheme.species.names, scheme.species.count("C").tolist(), strict=True))
    whole = {name for name in first & lumps if carbon[name] in {carbon[voc] for voc in roots}}
    onward = [
        step._replace(replaced=True) if step.rows and step.reactants & whole else step for step in steps
    ]
    shared = _closure(onward, roots | whole, anchors) - own

    # Nitrates are left out here: new ones take over the uptake of those that go.
    nitrogen = set(scheme.species.names_of(classified(scheme).nitrogen > 0))
    inorganic = set(scheme.species.inorganic_names)
    taken_up = {name for s in steps if s.uptake and not s.products <= inorganic for name in s.reactants}
    precursors = (own - roots) & (links | taken_up) - nitrogen
    made_anew = precursors & {names[0] for names in alike.values()}
    # A product that the source leaves without reactions needs the host's. One that has none there is an end.
    ours, theirs = (
        set(s.species.names_of(s.reacting(np.ones(s.n_reactions, bool)))) for s in (source, scheme)
    )
    ends = {names[0] for name, names in alike.items() if name not in ours or names[0] not in theirs}
    anchors |= made_anew | (links & nitrogen) | (ends - roots)
    shared -= ends
    own = _closure(steps, roots, anchors)
    supplied = {p for step in steps if step.uptake and step.reactants & made_anew for p in step.products}
    spare = {name for step in steps if step.uptake and step.products <= supplied for name in step.reactants}

    def matched(own: set[str]) -> dict[str, str]:
        withheld = own | (shared & lumps) - set(same.namesakes.values())
        offered = {name: [other for other in names if other not in withheld] for name, names in alike.items()}
        return {name: names[0] for name, names in offered.items() if names and name not in vocs}

    made = {p for step in _cut(steps, roots, own) if step.rows for p in step.products}
    fed = (precursors & own) - (spare - links) | (links & made) - nitrogen
    fed -= {*matched(own).values(), *roots}
    diverted = _diverted(scheme, steps, _cut(steps, roots, own), fed, links)
    anchors |= set(diverted.values())
    own = _closure(steps, roots, anchors)
    diverted |= {name: name for name in diverted if name not in own}
    matches, fed = matched(own), fed - diverted.keys()
    feeding = {name for step in steps if step.rows and step.products & fed for name in step.reactants}
    shadows = own & (fed | (first & feeding))
    anchors |= {p for step in steps if step.uptake and step.reactants & shadows for p in step.products}
    removed = (own - roots - shadows) - anchors
    declared = removed & _own_names(host, host.declared())
    cut = _cut(steps, roots, removed)
    cut = [s for s in cut if not s.rare or (s.reactants | s.products) & (removed | shadows)]
    cut += [
        s for s in steps if s.rows and s.reactants & shadows and s not in cut and not _idle(s, shadows, fed)
    ]
    successors = {
        names[0]: n for n, names in reversed([*alike.items()]) if n not in matches and names[0] in removed
    }
    rows = [Name(Role.VOC, *pair) for pair in vocs.items()]
    rows += [Name(Role.MATCHED, *pair) for pair in (matches | inorganics).items()]
    rows += [
        Name(Role.NEW, name, succeeds=old, heir=name in same.namesakes or old in declared - lumps)
        for old, name in successors.items()
    ]
    return Site(
        host,
        Names.of(host.mechanism, rows),
        same.structures,
        frozenset(removed),
        frozenset(declared),
        frozenset(shadows),
        frozenset(fed),
        diverted,
        steps,
        cut,
        sorted({*made_anew, *diverted.values()}),
        [*_notes(host, source, vocs, same, shared), *_kept_losses(host, steps, cut, roots)],
        shared=frozenset(shared),
    )


def _diverted(
    scheme: Scheme, steps: Sequence[Step], cut: Sequence[Step], fed: set[str], links: set[str]
) -> dict[str, str]:
    """Those of ``fed`` that are matter and no mere counters, each with the one that is made in its place.

    Of those that are taken up as the same aerosol, one stands for all.
    """
    species, inorganic = scheme.species, set(scheme.species.inorganic_names)
    matter = {name for step in steps for name in step.reactants} | {*species.names_of(species.count("C") > 0)}
    sources = Counter(p for s in cut if s.rows and len(s.reactants - inorganic) == 1 for p in s.products)
    aerosol = {name: step.products for step in steps if step.uptake for name in step.reactants - links}
    drawn = {name for name, smiles in zip(species.names, species.smiles, strict=True) if smiles}
    found = sorted(fed & matter & sources.keys(), key=lambda name: (name not in drawn, -sources[name], name))
    main: dict[object, str] = {}
    return {name: main.setdefault(aerosol.get(name, name), name) for name in found}


def check_graftable(source: Scheme, host: Host) -> None:
    if not source.precursors:
        raise InputError(f"{source.name}: name the VOC to graft with --voc")
    if source.emission_map:
        raise InputError(
            f"{source.name}: its precursors are lumped already; graft the scheme that it came from"
        )
    if host.scheme.with_term(host.scheme.terms.pool >= 0).any():
        raise InputError(f"{host.path}: its rates use a sum of peroxy radicals, which code outside it lists")
    if lacking := [name for name in ESSENTIAL if host.scheme.spelt(name) not in host.scheme.species]:
        raise InputError(f"{host.path}: has no species that is known to be {listing(lacking)}")


def _replaceable(host: Host, vocs: Mapping[str, str]) -> set[str]:
    scheme, names = host.scheme, [name for name in vocs.values() if name]
    if base := set(names) & set(scheme.species.names_of(base_species(scheme))):
        raise InputError(
            f"{host.path}: {listing(base)} is methane chemistry there, which a graft leaves alone"
        )
    if len(set(names)) < len(names):
        raise InputError(f"{host.path}: has one species for two of {listing(vocs)}")
    return set(names)


def _own_names(host: Host, spellings: Iterable[str]) -> set[str]:
    wanted = {name.upper() for name in spellings}
    return {name for name, spelt in host.mechanism.names.items() if spelt.upper() in wanted}


def kept_species(host: Host, name: str) -> str:
    if (own := host.scheme.spelt(name)) not in host.scheme.species:
        raise InputError(f"{host.path}: has no species {name} to keep{did_you_mean(name, host.spelling)}")
    return own


def host_steps(host: Host) -> Iterator[Step]:
    scheme, own = host.scheme, {spelt.upper(): name for name, spelt in host.mechanism.names.items()}
    on_line = defaultdict(list)
    for row, reaction in enumerate(scheme.reactions()):
        on_line[reaction.origin, reaction.line].append((row, reaction))
    for equation in host.mechanism.reactions:
        sides = [defaultdict(float), defaultdict(float)]  # type: list[dict[str, float]]
        for counts, side in zip(sides, (equation.reactants, equation.products), strict=True):
            for count, name in side:
                if name.upper() in own or (equation.left_out and side is equation.products):
                    counts[own.get(name.upper(), name)] += count
        taken, made = sides
        found = [] if equation.left_out else on_line[equation.place.path.name, equation.place.line]
        found = [(row, reaction) for row, reaction in found if taken.keys() <= set(reaction.reactants)]
        named = {own.get(name.upper(), "") for name in re.findall(r"(?i)\bind_(\w+)", str(equation.rate))}
        named |= {name for _, reaction in found for name in reaction.reactants}
        bystander = bool(found) and all(made.get(name, 0) >= count for name, count in taken.items())
        products = frozenset({*made, *(named - {"", *taken})})
        rows, on_aerosol = ([row for row, r in found if r.uptake == kind] for kind in (False, True))
        yield Step(equation, rows, frozenset(taken), products, bystander, on_aerosol=on_aerosol)


def partner(reaction: Reaction, species: str) -> tuple[str, ...]:
    """What ``species`` meets in the reaction: the other reactants, and hv."""
    others = list(reaction.reactants)
    others.remove(species)
    return (*sorted(others), "hv") if any(term.light for term in reaction.terms) else tuple(sorted(others))


def _with_replaced(
    steps: Sequence[Step], source: Scheme, host: Scheme, names: Mapping[str, str], vocs: set[str]
) -> list[Step]:
    """A VOC's reaction is replaced if the source has one with that partner. Any other loss stays as it is.

    A rare oxidant makes OH's radicals, so it must not keep their stock chemistry alive; see ``carry``.
    """
    covered = defaultdict(set)
    for reaction in source.reactions(
        np.flatnonzero(source.using(source.species.mask(source.precursors))).tolist()
    ):
        reaction = reaction._replace(reactants=tuple(names.get(name, "") for name in reaction.reactants))
        for voc in vocs.intersection(reaction.reactants):
            covered[voc].add(partner(reaction, voc))

    def marked(step: Step) -> Step:
        for voc in () if step.bystander or step.uptake else step.reactants & vocs:
            if step.rows:
                met = partner(host.reaction(step.rows[0]), voc)
            else:  # its rate is in the host's code
                met = tuple(sorted(step.reactants - {voc}))
            if met in covered[voc]:
                return step._replace(replaced=True)
            if step.rows and met not in USUAL_PARTNERS and ("OH",) in covered[voc]:
                return step._replace(rare=True)
        return step

    return list(map(marked, steps))


def _anchors(host: Host, steps: Sequence[Step]) -> set[str]:
    """Species that stay with their reactions, whatever makes them."""
    scheme, species = host.scheme, host.scheme.species
    hydrocarbons = (species.count("C") > 0) & (species.atoms[:, 2:].sum(axis=1) == 0)
    aerosol = {name for step in steps if step.uptake for name in step.products}
    always = species.inorganic_molecules | hydrocarbons | base_species(scheme)
    return {*species.names_of(always), *scheme.fixed, *aerosol, *_own_names(host, host.needed())}


def _cut(steps: Sequence[Step], vocs: Collection[str], own: Collection[str]) -> list[Step]:
    others = set(own) - set(vocs)
    return [step for step in steps if step.replaced or step.rare or step.reactants & others]


def _closure(steps: Sequence[Step], vocs: set[str], anchors: set[str]) -> set[str]:
    """The VOCs' descendants, less each that a reaction outside the set also makes, until none is."""
    own = set(vocs)
    while new := {p for step in _cut(steps, vocs, own) for p in step.products} - own - anchors:
        own |= new
    while True:
        inside = set(map(id, _cut(steps, vocs, own)))
        if not (
            shared := {p for step in steps if id(step) not in inside for p in step.products} & own - vocs
        ):
            return own
        own -= shared


def _idle(step: Step, shadows: set[str], fed: set[str]) -> bool:
    """Whether a shadow's reaction gives its partners back already, and makes nothing but aerosol."""
    partners = step.reactants - shadows
    return partners <= step.products <= partners | fed | shadows


def _kept_losses(host: Host, steps: Sequence[Step], cut: Sequence[Step], vocs: set[str]) -> Iterator[str]:
    kept = [s for s in steps if s.reactants & vocs and not (s.uptake or s.bystander or s in cut)]
    if sides := dict.fromkeys(" + ".join(name for _, name in step.equation.reactants) for step in kept):
        yield f"{host.path}: these stay with their products, since the scheme lacks them: {listing(sides)}"


def _notes(
    host: Host, source: Scheme, vocs: Mapping[str, str], same: Likeness, shared: set[str]
) -> Iterator[str]:
    spelt, lumps = host.mechanism.names, set(host.scheme.species.representatives)
    for voc, name in vocs.items():
        if not name:
            yield f"{host.path}: lacks {voc}, so it is added; give it emissions"
            species = host.scheme.species
            isomers = (species.atoms == source.species.atoms[source.species.index(voc)]).all(axis=1)
            if others := [
                spelt[n] for n in species.names_of(isomers) if not species.smiles[species.index(n)]
            ]:
                yield f"{host.path}: if {voc} is one of these isomers, give it that name: {listing(others)}"
        elif name in lumps and not (voc in same.namesakes and voc in source.species.representatives):
            yield f"{host.path}: {spelt[name]} is a lump, and all that is emitted as it now reacts as {voc}"
    if same.apart:
        yield f"{source.name}: new, as they do not react like the host's of that name: {listing(same.apart)}"
    if shared:
        names = listing(sorted(spelt[name] for name in shared))
        yield f"{host.path}: these stay, since other VOCs make them too: {names}"
