"""Clear-sky frequencies from NCAR's TUV-x, set up as TUV 5.4: the US Standard Atmosphere and its aerosol."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from boxmodel.conditions.scenario import Tuvx
from scheme import InputError
from scheme.rates import BOLTZMANN
from scheme.support.text import read_table

_TABLE = Path(__file__).parents[1] / "data" / "tuvx_reactions.csv"
REACTIONS = {row["name"]: row["reaction"] for row in read_table(_TABLE, ("name", "reaction"))}
ANGLES = np.array([90, 87, 84, 80, 75, 68, 60, 50, 37, 20, 0])  # degrees, at which it is run
DOBSON = 2.687e16  # molecule cm-2


def calculator() -> Any:
    try:
        from musica.tuvx import v54
    except ImportError:
        raise InputError("[tuvx] needs the package musica: pip install 'tropomech[musica]'") from None
    return v54.get_tuvx_calculator()


@lru_cache(16)
def _column(ozone: float, albedo: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The levels' heights in m and pressures in Pa, and J by (angles, reactions, levels)."""
    model = calculator()
    profiles = model.get_profile_map()
    o3, ground = profiles["O3", "molecule cm-3"], profiles["surface albedo", "none"]
    o3.layer_densities = np.array(o3.layer_densities) * ozone * DOBSON / np.sum(o3.layer_densities)
    ground.midpoint_values = np.full(len(ground.midpoint_values), albedo)
    ground.edge_values = np.full(len(ground.edge_values), albedo)
    air, kelvin = (
        np.array(profiles[key].edge_values) for key in (("air", "molecule cm-3"), ("temperature", "K"))
    )
    runs = [model.run(angle, 1.0).photolysis_rate_constants for angle in np.radians(ANGLES)]
    values = np.array([run.sel(reaction=list(REACTIONS.values())) for run in runs])
    return 1000 * runs[0].vertical_edge.to_numpy(), air * kelvin * BOLTZMANN * 1e6, values


def frequencies(given: Tuvx, pressure: float, cosine: np.ndarray) -> dict[str, np.ndarray]:
    """s-1 at some cosines of the zenith angle. ``pressure`` in Pa stands in for a missing height."""
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    heights, pressures, values = _column(given.ozone_column, given.albedo)
    height = (
        np.interp(-np.log(pressure), -np.log(pressures), heights) if given.height is None else given.height
    )
    at_height = make_interp_spline(heights, np.log(values + 1e-30), 1, axis=2)(height)
    curves = np.exp(PchipInterpolator(np.cos(np.radians(ANGLES)), at_height)(cosine))
    return dict(zip(REACTIONS, np.moveaxis(curves, -1, 0), strict=True))
