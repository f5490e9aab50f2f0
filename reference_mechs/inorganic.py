"""The gas-phase inorganic chemistry of every built-in scheme: IUPAC's values, as in MCM v3.3.1.

The MCM's losses of N2O5 and HNO3 to aerosol are left out. Methane's other reactions are in the generator's
methane.csv, because its peroxy radical belongs to each protocol's own pools.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from scheme import Reaction, Scheme, read_scheme
from scheme.edit import join, select
from scheme.species import Species, formula_atoms

SOURCE = "inorganic and methane chemistry (IUPAC, as in MCM v3.3.1)"

_SULPHUR = {"SO2", "SO3", "HSO3", "SA"}


@cache
def built_in_reactions(name: str, origin: str) -> tuple[Reaction, ...]:
    """Those of a file in ``data/``, credited to ``origin``."""
    scheme = read_scheme(Path(__file__).parent / "data" / name)
    return tuple(reaction._replace(origin=origin, line=0) for reaction in scheme.reactions())


def with_inorganic(organic: Scheme, others: Iterable[str] = (), chlorine: bool = False) -> Scheme:
    """The whole scheme.

    Sulphur comes in if a VOC holds it or ``others`` names it, and chlorine if released or asked for.
    """
    others = set(others)
    made = organic.species.count("S")[~organic.species.inorganic].any()
    absent = set(_SULPHUR) if others.isdisjoint(_SULPHUR) and not made else set()
    organic = select(organic, ~organic.involves(organic.species.mask(absent & {"SO2"})), others)
    if not chlorine and "CL" not in organic.species:
        absent.add("CL")
    reactions = [r for r in built_in_reactions("inorganic.fac", SOURCE) if absent.isdisjoint(r.reactants)]
    names = dict.fromkeys(name for r in reactions for name in (*r.reactants, *r.products))
    species = Species.from_names(names, {"HCL": ("Cl", formula_atoms("HCl"))})
    return join(organic.with_reactions(reactions, species, {}), organic)
