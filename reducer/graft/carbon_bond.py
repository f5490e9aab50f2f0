"""Carbon Bond mechanisms hold a molecule as a sum of its groups, and its single-bonded carbon as PAR.

Propene is OLE + PAR, and the reactions of OLE use up that PAR. A product that became OLE alone would lose
carbon, and drive PAR below zero.
"""

from collections.abc import Iterable, Iterator

from reducer.graft.site import Site
from scheme import Reaction, Scheme

# Moles of PAR in the molecule that stands for each group in the hosts' species.csv. KET has one carbon
# atom and stands for butanone. The others have two, and stand for molecules of three.
PARAFFIN = {"KET": 3.0, "OLE": 1.0, "OLET": 1.0, "ALDX": 1.0, "CXO3": 1.0, "PANX": 1.0}


def with_paraffin(reactions: Iterable[Reaction], source: Scheme, site: Site) -> Iterator[Reaction]:
    """``reactions`` are those of ``source``, in the host's names. One that has PAR itself is left alone."""
    needed = "PAR" in site.host.scheme.species and "PAR" not in source.species
    groups = PARAFFIN.keys() - set(site.replaced) if needed else set()
    for reaction in reactions:
        made = {name: moles - reaction.reactants.count(name) for name, moles in reaction.products.items()}
        paraffin = sum(PARAFFIN[name] * made[name] for name in sorted(groups & made.keys()))
        yield reaction._replace(products={**reaction.products, "PAR": paraffin}) if paraffin > 0 else reaction
