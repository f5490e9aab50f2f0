"""The arrays of fixed size in CHEMMECH and in CMAQ, and what they must hold."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scheme.hosts.cmaq.writer import CONSTANTS

BATH = ("M", "O2", "N2", "H2O", *CONSTANTS)  # in a rate constant, and no species of the solver
OTHER_SPECIES = 200  # room for the aerosol, non-reactive and tracer species, and the weather beside them
LARGEST_FAMILY, NAMES_PER_LINE = 60, 6  # in the stock process analysis, and in its report
# The limits in CMAQ 5.5, by the files that set them. Past some the model stops, and past others it crashes.
SOLVER = {"MXARRAY": 5400, "MAXGL3": 100}
CHEMMECH = {"MAXRXNUM": 2000, "MAXSPEC": 700, "MAXFALLOFF": 150, "MAX3BODIES": 150, "MAXPHOTRXNS": 600}
OF_SPECIES = {
    "CCTM/src/procan/pa/budget_defn.F": {"BDGSPEC_TMP": 500, "MAP_toCGRID_TMP": 1000, "MAP_toBDG_TMP": 1000},
    "CCTM/src/procan/pa/PA_GLOBAL.F": {"MXSPEC": 1000},
    "CCTM/src/util/util/RUNTIME_VARS.F": {"ACONC_FILE_SPCS": 900, "CONC_FILE_SPCS": 900},
    "CCTM/src/spcs/cgrid_spcs_nml/CGRID_SPCS.F": {"spc_dim": 1000},
    "UTIL/chemmech/src/cctm_species.f": {"spc_dim": 1000},
}
LIMITS = {
    "CCTM/src/gas/ros3/rbdata_mod.F": SOLVER,
    "CCTM/src/gas/smvgear/GRVARS.F": SOLVER,
    "UTIL/chemmech/src/MECHANISM_PARMS.f": CHEMMECH,
    "CCTM/src/procan/pa/PA_VARS.F": {"MAXTERMS": 900, "MXFAMLINE": 15},
    **OF_SPECIES,
}


class Written(NamedTuple):
    """A reaction as the mechanism's file has it, without the products that CHEMMECH eliminates."""

    reactants: Sequence[str]
    products: Sequence[str]
    rate: str


def needed_sizes(reactions: Sequence[Written], new_species: int) -> dict[str, int]:
    """A value of each limit that is enough, for the reactions in the order of the file."""
    names = dict.fromkeys(n.upper() for r in reactions for n in (*r.reactants, *r.products))
    species = {name: i for i, name in enumerate(name for name in names if name not in BATH)}
    place = _solver_order(_jacobian(reactions, species))
    ordered = {name: place[i] for name, i in species.items()}
    terms, by_day = _factorise(_jacobian(reactions, ordered))
    _, by_night = _factorise(_jacobian((r for r in reactions if not _is_photolysis(r)), ordered))
    return {
        "MXARRAY": terms,
        "MAXGL3": math.ceil((by_day + by_night) / (3 * len(species))),  # rbinit.F keeps both in one array
        "MAXRXNUM": len(reactions) + 1,
        "MAXSPEC": len(names) + 1,
        "MAXFALLOFF": sum("&" in r.rate for r in reactions) + 1,
        "MAX3BODIES": max(sum(gas in map(str.upper, r.reactants) for r in reactions) for gas in BATH) + 1,
        "MAXPHOTRXNS": sum(map(_is_photolysis, reactions)) + 1,
        "MAXTERMS": len(reactions),
        "MXFAMLINE": math.ceil((LARGEST_FAMILY + new_species) / NAMES_PER_LINE),
        **{name: len(species) + OTHER_SPECIES for arrays in OF_SPECIES.values() for name in arrays},
    }


def exceeded(sizes: Mapping[str, int]) -> list[str]:
    stock = {name: most for limits in LIMITS.values() for name, most in limits.items()}
    return [f"{name} to {sizes[name]}" for name, most in stock.items() if sizes[name] > most]


def _is_photolysis(reaction: Written) -> bool:
    return "/<" in reaction.rate


def _jacobian(reactions: Iterable[Written], species: Mapping[str, int]) -> list[int]:
    """For each species, a bit for each one that its rate of change depends on."""
    rows = [0] * len(species)
    for reaction in reactions:
        reactants = sum({1 << species[n] for n in map(str.upper, reaction.reactants) if n in species})
        for name in map(str.upper, (*reaction.reactants, *reaction.products)):
            if name in species:
                rows[species[name]] |= reactants
    return rows


def _solver_order(jacobian: Sequence[int]) -> list[int]:
    """Each species' place: those with the fewest terms come first. Ties fall as they do in rbsparse.F."""
    terms, order = np.array([row.bit_count() for row in jacobian]), np.arange(len(jacobian))
    for i in range(len(order)):
        least = i + int(terms[order[i:]].argmin())
        order[[i, least]] = order[[least, i]]
    return np.argsort(order).tolist()


def _factorise(jacobian: Sequence[int]) -> tuple[int, int]:
    """The terms of the LU factors, and the multiplications that make them."""
    upper: list[int] = []
    terms = products = 0
    for i, row in enumerate(jacobian):
        row, done = row | 1 << i, 0
        while (pivot := done + _lowest_bit(row >> done)) < i:
            row, done = row | upper[pivot], pivot + 1
            products += upper[pivot].bit_count()
        upper.append(row >> i + 1 << i + 1)
        terms += row.bit_count()
    return terms, products


def _lowest_bit(bits: int) -> int:
    return (bits & -bits).bit_length() - 1
