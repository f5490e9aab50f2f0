"""What may change in a host, and what must stay as it is."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from boxmodel.conditions.usual_vocs import hydrocarbons
from compare.matching.prepare import primary_vocs
from reducer.graft.site import Step, host_steps
from reducer.graft.species import with_deposition
from reducer.reference.traits import Kind, Traits, balancing_atoms, describe
from scheme import Scheme
from scheme.edit import reachable
from scheme.formats.drafts.draft import Equation
from scheme.hosts.common.host import Host

OXIDANTS = ("OH", "HO2", "NO", "NO2", "NO3", "O3")  # every run has them
INORGANIC_PRODUCTS = (*OXIDANTS, "HNO3", "HONO", "H2O2", "CO")  # whose yields may change
INORGANIC_STAND_INS = ("OH", "HO2", "NO2", "HNO3", "CO")  # that may be made in place of a species
TOTALS = {"organic nitrates": Kind.NITRATE, "peroxy nitrates": Kind.PAN}


@dataclass(frozen=True, eq=False)
class Roles:
    """Masks are of the species and the reactions of ``scheme``."""

    host: Host
    scheme: Scheme  # the host's, with its species deposited as the host does
    traits: Traits
    equations: Sequence[Equation | None]  # of each reaction that is one equation, on lines of its own
    staying: np.ndarray  # species that keep all of their reactions
    adjustable: np.ndarray  # species whose yields may change
    aerosol: np.ndarray  # species that are, or count, aerosol; each keeps a source
    held: np.ndarray
    editable: np.ndarray  # reactions whose products may change
    cuttable: np.ndarray  # those that may go while their reactants stay
    condensing: np.ndarray  # organic species that the aerosol code reads, and those that react no further
    spent: np.ndarray  # of each species' carbon atoms, those that end as CO2 or in inert products
    to_aerosol: np.ndarray  # those that intermediates pass on to the ``condensing``


def emitted_vocs(host: Host) -> list[str]:
    """Those that react with OH and have a source outside the chemistry, but for halocarbons and sulfides."""
    scheme, species = host.scheme, host.scheme.species
    apart = species.inorganic | _foreign(scheme) | species.mask(["CH4", "ECH4", *scheme.fixed])
    return species.names_of(_emitted(host) & scheme.meeting("OH") & ~apart)


def find_roles(host: Host, keep: Collection[str] = ()) -> Roles:
    """``keep`` stay, and are held."""
    scheme, species, steps = host.scheme, host.scheme.species, list(host_steps(host))
    foreign, links = _foreign(scheme), _mask(host, host.aerosol_links())
    aerosol = links | species.mask(name for step in steps if step.uptake for name in step.products)
    aerosol &= ~species.inorganic & ~foreign & ~scheme.meeting("OH")
    named = _emitted(host) | links | aerosol | species.mask(keep)
    traits = describe(scheme, species.names_of(named), np.zeros((len(species), 0)))
    organic = ~species.inorganic & ~foreign & ~species.mask(scheme.fixed)
    ordinary = organic | species.mask([*OXIDANTS, "CO"])

    equations: list[Equation | None] = [None] * scheme.n_reactions
    for step in _plain(steps):
        equations[[*step.rows, *step.on_aerosol][0]] = step.equation
    plain = np.array([equation is not None for equation in equations])
    coded = {name for step in steps if not step.rows + list(step.on_aerosol) for name in _species(step)}
    coded |= {name for step in steps for name in _in_rate(host, step)}
    # A rate may be given as a multiple of another reaction's, by its tag.
    tags = {
        tag for e in host.mechanism.reactions for tag in re.findall(r"<\s*(\w+)\s*>", str(e.rate).upper())
    }
    referred = np.array([e is not None and e.tag.upper() in tags for e in equations])
    editable = plain & scheme.using(organic & ~traits.base)

    staying = (
        named | traits.kept | traits.base | ~organic | _mask(host, host.declared()) | species.mask(coded)
    )
    staying |= scheme.reacting(~editable | ~scheme.among(ordinary) | referred)
    staying |= ~editable @ abs(scheme.products) > 0
    staying[scheme.products.indices[scheme.products.data < 0]] = True
    # What the stock reactions cannot make either comes from outside them.
    staying |= reachable(scheme, species.names_of(staying)) @ abs(scheme.products) == 0

    stable = organic & ~traits.radical
    methane = traits.base & (traits.kind != Kind.PAN) & ~scheme.meeting("NO", "NO2") & scheme.meeting("OH")
    weights = [(traits.kind == kind) * organic * ~aerosol * traits.nitrogen for kind in TOTALS.values()]
    uptake = np.array([reaction.uptake for reaction in scheme.reactions()], bool)
    return Roles(
        host=host,
        scheme=with_deposition(host, scheme, host.mechanism.names, {}),
        traits=replace(traits, totals=np.column_stack(weights), carbon=_carbon(scheme, ~staying)),
        equations=equations,
        staying=staying,
        adjustable=organic & ~aerosol | species.mask(INORGANIC_PRODUCTS),
        aerosol=aerosol,
        held=aerosol | stable & (named | methane),
        editable=editable,
        cuttable=editable & scheme.using(~staying) & ~uptake,
        condensing=organic & staying & (links | ~scheme.reacting(np.ones(scheme.n_reactions, bool))),
        spent=np.zeros(len(species)),  # these two until the stock mechanism has been run
        to_aerosol=np.zeros(len(species)),
    )


def _carbon(scheme: Scheme, intermediates: np.ndarray) -> np.ndarray:
    """The reactions overrule a formula that is one atom off, as GEOS-Chem's C4H10O3 for IEPOX is."""
    counts, net = balancing_atoms(scheme, "C"), scheme.stoichiometry().toarray()
    doubtful = np.flatnonzero(intermediates & (np.array(scheme.species.smiles) == ""))
    for species in sorted(doubtful, key=lambda s: -np.count_nonzero(net[:, s])):
        rows = net[net[:, species] != 0]
        fewer, same, more = ((abs(rows @ counts + n * rows[:, species]) < 0.05).mean() for n in (-1, 0, 1))
        if max(fewer, more) > max(2 * same, 0.5) and len(rows) > 3:
            counts[species] += 1 if more > fewer else -1
    return counts.clip(0)


def _emitted(host: Host) -> np.ndarray:
    """Species with a source outside the chemistry."""
    scheme = host.scheme
    return _mask(host, host.needed()) | scheme.species.mask(primary_vocs(scheme)) | hydrocarbons(scheme)


def _mask(host: Host, spellings: Collection[str]) -> np.ndarray:
    wanted = set(map(str.upper, spellings))
    return np.array([host.mechanism.names[name].upper() in wanted for name in host.scheme.species.names])


def _foreign(scheme: Scheme) -> np.ndarray:
    """Species with sulfur, a halogen or any element beyond C, H, N and O."""
    atoms = scheme.species.atoms
    return (np.nansum(atoms[:, 4:], axis=1) > 0) | (np.isnan(atoms[:, 1]) & ~np.isnan(atoms[:, 0]))


def _species(step: Step) -> frozenset[str]:
    return step.reactants | step.products


def _plain(steps: Sequence[Step]) -> list[Step]:
    def lines(equation: Equation) -> list[tuple[object, int]]:
        path, first, _ = equation.place
        return [(path, line) for line in range(first, max(first, equation.last_line) + 1)]

    users = Counter(line for step in steps for line in lines(step.equation))
    alone = (step for step in steps if all(users[line] == 1 for line in lines(step.equation)))
    return [step for step in alone if len(step.rows) + len(step.on_aerosol) == 1]


def _in_rate(host: Host, step: Step) -> set[str]:
    """The species that its rate reads, other than its reactants."""
    written = {name.upper() for _, name in step.equation.products}
    return {name for name in step.products if host.mechanism.names.get(name, name).upper() not in written}
