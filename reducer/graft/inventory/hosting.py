"""What a host offers a mixture: the compounds that it carries, and its lumps.

Nothing of the host is removed. A compound that it carries keeps the host's chemistry, in the reference too.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from boxmodel import Scenario
from reducer.graft.chemistry import Chemistry
from reducer.graft.matching import likeness, same_inorganics
from reducer.graft.names import Name, Names, Role
from reducer.graft.site import Site, check_graftable, host_steps, kept_species
from reducer.graft.trimming import Part, for_fitting
from reducer.reference.sampling import ABSENT
from scheme import Scheme
from scheme.edit import reachable
from scheme.hosts.common.host import Host
from scheme.identity import Dossier
from scheme.species import LUMP_PREFIX
from scheme.support.notes import listing

SAME_RATE = 1.25  # the largest ratio of k(OH) at which a lump is taken for the compound that stands for it


def mixture_site(
    host: Host, source: Scheme, keep: Iterable[str] = (), withheld: Collection[str] = ()
) -> Site:
    """The precursors that the host does not carry are added. Its species in ``withheld`` match nothing."""
    check_graftable(source, host)
    for name in keep:
        kept_species(host, name)
    same, ours, theirs = likeness(source, host), Dossier(source), Dossier(host.scheme)
    made = set(source.species.names_of((source.products.sum(axis=0) > 0) & (source.species.count("O") > 0)))

    def is_carried(voc: str, other: str) -> bool:
        """A lump may be drawn as propane, and react twice as fast. Oxidation products go to theirs."""
        ratio = ours[voc].k_oh / theirs[other].k_oh
        return other not in theirs.lumps or voc in made or 1 / SAME_RATE <= ratio <= SAME_RATE

    matches = {
        name: others[0]
        for name, others in same.alike.items()
        if others[0] not in withheld
        and not others[0].startswith(LUMP_PREFIX)  # an earlier graft fitted it to other ends
        and (name not in source.precursors or is_carried(name, others[0]))
    }
    # The host's lump of radicals, such as HC3P, would bring its own products in place of the compound's.
    added = source.species.mask(voc for voc in source.precursors if voc not in matches)
    for name in source.species.names_of((source.using(added) @ source.products > 0) & ours.radical):
        if matches.get(name) in theirs.lumps and source.species.count("C")[source.species.index(name)] > 2:
            del matches[name]
    rows = [Name(Role.VOC, voc) for voc in source.precursors if voc not in matches]
    rows += [Name(Role.MATCHED, *pair) for pair in (matches | same_inorganics(source, host.scheme)).items()]
    carried = [
        f"{voc} as {host.mechanism.names[matches[voc]]}" for voc in source.precursors if voc in matches
    ]
    none = frozenset[str]()
    return Site(
        host,
        Names.of(host.mechanism, rows),
        same.structures,
        removed=none,
        declared=none,
        shadows=none,
        fed=none,
        diverted={},
        steps=list(host_steps(host)),
        cut=[],
        aerosol_precursors=[],
        notes=[f"{host.path}: carries these compounds, which keep its reactions: {listing(carried)}"]
        if carried
        else [],
        first_radicals=False,
    )


def emittable(host: Host) -> list[str]:
    """The host's organic gases that have a structure, react with OH, and are lumps or are emitted."""
    scheme, species, spelt = host.scheme, host.scheme.species, host.mechanism.names
    drawn = np.array([bool(smiles) for smiles in species.smiles]) & scheme.meeting("OH") & ~species.inorganic
    hydrocarbons = species.atoms[:, 2:].sum(axis=1) == 0
    needed = host.needed()
    emitted = np.array([spelt[name] in needed for name in species.names])
    return species.names_of(drawn & (emitted | hydrocarbons) & ~species.mask(["CH4", *scheme.fixed]))


def host_lumps(host: Host) -> list[str]:
    """Those that may take an inventory's compounds."""
    return [name for name in emittable(host) if name in host.scheme.species.representatives]


def shares_in(full: Chemistry, shares: Mapping[str, float]) -> dict[str, float]:
    """By the names in the host, where two compounds may be one species."""
    working, found = full.names.working(), dict[str, float]()
    for voc, share in shares.items():
        found[working[voc]] = found.get(working[voc], 0.0) + share
    return found


def with_host_lumps(host: Host, shares: Mapping[str, float]) -> dict[str, float]:
    """A trace of each lump is emitted too, so that every run shows how fast it is lost."""
    return dict(shares) | {name: ABSENT for name in host_lumps(host) if name not in shares}


def mixture_part(site: Site, full: Chemistry, scenarios: Sequence[Scenario], keep: Collection[str]) -> Part:
    """As for one VOC, with all the chemistry of the host's compounds and lumps that are emitted.

    The lumps' own lumped products are not held. In the graft they stand for compounds that the reference
    keeps apart, so the two amounts are not of one thing.
    """
    host, species = site.host.scheme, site.host.scheme.species
    emitted = [name for name in scenarios[0].mixture or full.scheme.precursors if name in species]
    of_lumps = set(_descendants(host, host_lumps(site.host)))
    part = for_fitting(site, full, scenarios, [*keep, *_descendants(host, emitted)])
    drawn = np.array([bool(smiles) for smiles in species.smiles]) & ~species.representative
    unlike = of_lumps - set(species.names_of(drawn | species.inorganic))
    made = [name for name in part.made if name not in unlike and name not in full.scheme.precursors]
    held = [*emitted, *(name for name in part.held if name not in unlike)]
    held += [name for name in made if name in of_lumps and name in part.scheme.species]
    return part._replace(made=made, held=list(dict.fromkeys(held)))


def _descendants(host: Scheme, names: Sequence[str]) -> list[str]:
    """These, and the organics that they and methyl peroxy lead to."""
    runs = reachable(host, [*names, *host.species.inorganic_names, "CH3O2"])
    found = (runs @ abs(host.products) > 0) & ~host.species.inorganic
    return [*names, *host.species.names_of(found)]
