"""A few cells that cover many."""

import numpy as np
import pandas as pd


def covering(features: pd.DataFrame, count: int) -> list[int]:
    """Rows, by k-centre clustering (Gonzalez 1985, Theor. Comput. Sci. 38, 293) of the scaled features.

    The first is the most typical, and each next is the farthest from all before it. The largest distance
    to a chosen row is then within twice the least possible. Means would miss the extremes.
    """
    points = features.to_numpy()
    spread = points.std(axis=0)
    points = (points - points.mean(axis=0))[:, spread > 1e-9] / spread[spread > 1e-9]
    chosen: list[int] = []
    nearest = np.full(len(points), np.inf)
    row = int(np.square(points).sum(axis=1).round(9).argmin())
    while len(chosen) < count and nearest[row] > 0:
        chosen.append(row)
        nearest = np.minimum(nearest, np.square(points - points[row]).sum(axis=1).round(9))
        row = int(nearest.argmax())
    return sorted(chosen)
