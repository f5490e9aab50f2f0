"""The score: how far a candidate's mixing ratios lie from a reference's, hour by hour.

    deviation = (candidate - reference) / max(reference, 0.1 x its peak within 12 h either side, floor)

Arrays are (hours, targets) in ppb, one row an hour; axes before those two, such as scenarios, are kept.
"""

from collections.abc import Sequence

import numpy as np

DEFAULT_BAND = 0.2
PEAK_FRACTION = 0.1  # keeps night-time near-zeros from deciding the verdict
PEAK_WINDOW = 12  # hours either side
FLOORS = {"OH": 1e-6, "HO2": 1e-4}  # ppb
DEFAULT_FLOOR = 1e-3  # ppb


def floor_of(target: str) -> float:
    return FLOORS.get(target, DEFAULT_FLOOR)


def denominator(reference: np.ndarray, targets: Sequence[str]) -> np.ndarray:
    """What each difference is divided by, in ppb. The band's half-width is this times the band."""
    reference = np.asarray(reference, float)
    if reference.ndim < 2 or reference.shape[-1] != len(targets):
        raise ValueError(f"expected (hours, {len(targets)} targets), not the shape {reference.shape}")
    peak = reference.copy()
    for shift in range(1, PEAK_WINDOW + 1):
        np.maximum(peak[..., shift:, :], reference[..., :-shift, :], out=peak[..., shift:, :])
        np.maximum(peak[..., :-shift, :], reference[..., shift:, :], out=peak[..., :-shift, :])
    floors = np.array([floor_of(target) for target in targets])
    return np.maximum(np.maximum(reference, PEAK_FRACTION * peak), floors)


def deviation(reference: np.ndarray, candidate: np.ndarray, targets: Sequence[str]) -> np.ndarray:
    """The signed deviation at each hour for each target; NaN wherever the candidate is NaN."""
    reference, candidate = np.asarray(reference, float), np.asarray(candidate, float)
    if reference.shape != candidate.shape:
        raise ValueError(f"the reference has the shape {reference.shape} and the candidate {candidate.shape}")
    return (candidate - reference) / denominator(reference, targets)
