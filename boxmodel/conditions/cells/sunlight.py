"""From the frequencies of one moment to those of a whole day: each keeps its ratio to the clear sky's."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from boxmodel.conditions.cells.table import CellTable
from boxmodel.conditions.light import MCM
from scheme import Photolysis, Scheme
from scheme.hosts import MODELS
from scheme.support.notes import listing

# The clear-sky formulas fail toward the horizon, so a ratio is taken only under a sun that is
LOWEST, NEAR_NOON = 0.1, 0.7  # above this cosine, and above this share of its cosine at noon
NIGHT = -0.3  # a cosine at which no light reaches the troposphere
STEPS = (10.0, 0.1, 60.0)  # of latitude, log pressure and longitude, which make cells equally unlike


def light_factors(table: CellTable, schemes: Sequence[Scheme]) -> tuple[pd.DataFrame, list[str]]:
    """For each cell, by frequency; and notes.

    A host's frequencies keep their own columns only if every scheme has them. Otherwise all schemes follow
    those that are the MCM's too, and so see the same light.
    """
    given = {name.upper(): name for name in table.light}
    used = _anchors(given)
    own = [[j for j in s.photolyses if j.name.upper() in given and j.name not in MCM] for s in schemes]
    for light in (light for lights in own if all(own) for light in lights):
        if light.name not in {known.name for known in used}:
            used[light] = given[light.name.upper()]
    cosine, columns = table.air.cos_zenith.to_numpy(), list(used.values())
    lit = (cosine > LOWEST) & (cosine >= NEAR_NOON * table.noon)
    if "J4" not in {light.name for light in used}:
        cause = "give no frequency" + " of NO2" * bool(given)
    elif table.light[used[MCM["J4"]]][cosine < NIGHT].max() > 1e-5:
        cause = "have light at night, so their frequencies are means over time or their times are not UTC"
    elif not lit.any():
        cause = "are all far from noon"
    else:
        clear = [(light if light.l else MCM["J4"]).by_day(cosine[lit]) for light in used]
        ratios = table.light[columns].to_numpy()[lit] / np.transpose(clear)
        factors = pd.DataFrame(ratios[_nearest(table, lit)], table.air.index, [light.name for light in used])
        unused = [name for name in table.light if name not in columns]
        notes = [
            "each frequency keeps all day the ratio to its clear-sky formula that it has in the cell, or in "
            "the nearest cell under a high sun; one with no column follows the most similar",
            *[f"frequencies that not every scheme has are not used: {listing(unused)}"] * bool(unused),
        ]
        return factors, notes
    return table.air[[]], [f"the light is that of a clear sky at the surface, as the cells {cause}"]


def _anchors(given: Mapping[str, str]) -> dict[Photolysis, str]:
    """The MCM's frequencies that have a column, each scaled as that column is."""
    found = {name: (light, given[name]) for name, light in MCM.items() if name in given}
    numbered = {name: row for m in MODELS if m.numbered_frequencies for name, row in m.frequencies.items()}
    for basis in ("same", "like"):
        for name, (_, factor, (usual, *others), own_basis) in numbered.items():
            if own_basis == basis and name in given and factor and not others:
                found.setdefault(usual, (MCM[usual]._replace(l=factor * MCM[usual].l), given[name]))
    return dict(found.values())


def _nearest(table: CellTable, lit: np.ndarray) -> np.ndarray:
    """For each cell a row among those that are ``lit``: its own, if it is."""
    from scipy.spatial import KDTree  # slow to import

    air, (north, up, east) = table.air, STEPS
    around = np.degrees([f(np.radians(air.longitude)) for f in (np.cos, np.sin)]) / east
    place = [air.latitude / north, np.log(air.pressure) / up, *around, air.declination / north]
    # At one place, the cell nearest to noon is the nearest.
    below_noon = np.where(lit, table.noon - air.cos_zenith, 0.0)
    points = np.column_stack([*place, below_noon])
    return np.where(lit, np.cumsum(lit) - 1, KDTree(points[lit]).query(points)[1])
