"""The score: how far a candidate's mixing ratios lie from a reference's, hour by hour.

    deviation = (candidate - reference) / max(reference, 0.1 x its peak within 12 h either side, floor)

Arrays are (times, targets) in ppb, one row an hour unless ``hours`` says otherwise. Hourly ones may have axes
before those two, such as scenarios.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

DEFAULT_BAND = 0.2
PEAK_FRACTION = 0.1  # keeps night-time near-zeros from deciding the verdict
PEAK_WINDOW = 12  # hours either side
FLOORS = {"OH": 1e-6, "HO2": 1e-4, "SOA": 0.05}  # ppb; µg m-3 for SOA
DEFAULT_FLOOR = 1e-3  # ppb


def floor_of(target: str) -> float:
    return FLOORS.get(target, DEFAULT_FLOOR)


def unit_of(target: str) -> str:
    return "µg m-3" if target == "SOA" else "ppb"


def denominator(
    reference: np.ndarray, targets: Sequence[str], hours: ArrayLike | None = None, floor: float | None = None
) -> np.ndarray:
    """What each difference is divided by, in ppb. The band's half-width is this times the band.

    ``floor`` takes the place of the targets' usual floors.
    """
    reference = np.asarray(reference, float)
    if reference.ndim < 2 or reference.shape[-1] != len(targets):
        raise ValueError(f"expected (hours, {len(targets)} targets), not the shape {reference.shape}")
    if hours is None or np.array_equal(hours, np.arange(reference.shape[-2])):
        peak = reference.copy()
        for shift in range(1, PEAK_WINDOW + 1):
            np.fmax(peak[..., shift:, :], reference[..., :-shift, :], out=peak[..., shift:, :])
            np.fmax(peak[..., :-shift, :], reference[..., shift:, :], out=peak[..., :-shift, :])
    else:
        table = pd.DataFrame(reference, pd.to_timedelta(np.asarray(hours), "h").round("ms"))
        peak = table.rolling(f"{2 * PEAK_WINDOW}h", center=True, closed="both").max().to_numpy()
    floors = np.array([floor or floor_of(target) for target in targets])
    return np.maximum(np.maximum(reference, PEAK_FRACTION * peak), floors)


def deviation(
    reference: np.ndarray, candidate: np.ndarray, targets: Sequence[str], hours: ArrayLike | None = None
) -> np.ndarray:
    """The signed deviation at each hour for each target; NaN wherever the candidate is NaN."""
    reference, candidate = np.asarray(reference, float), np.asarray(candidate, float)
    if reference.shape != candidate.shape:
        raise ValueError(f"the reference has the shape {reference.shape} and the candidate {candidate.shape}")
    return (candidate - reference) / denominator(reference, targets, hours)
