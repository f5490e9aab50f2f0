"""The curvature of the loss, from a sketch of its Jacobian."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.linalg.blas import ssyrk

from reducer.settings import TUNING


def _factored(gram: np.ndarray) -> tuple[float, tuple[np.ndarray, bool]]:
    """Of gram + about 1, which is a little more since single precision blurs it at 1e-7 of its size."""
    damping = 1 + 1e-6 * float(np.trace(gram))
    gram[np.diag_indices_from(gram)] += damping
    return damping, cho_factor(gram, overwrite_a=True, check_finite=False)


class Memory:
    """The fading mean of the curvatures of the minibatches so far.

    Few parameters are kept as a sum of S S^T, to which each sketch is added once; many as the last sketches.
    """

    def __init__(self, size: int, damping: float) -> None:
        self.damping, self.total = damping, 0.0  # the sum of the weights, with 1 for the last
        self.sketches: list[np.ndarray] = []
        self.gram = np.zeros((size, size), np.float32, "F") if size <= TUNING.few else None

    def step(self, sketch: np.ndarray, residuals: np.ndarray, pull: np.ndarray) -> np.ndarray:
        """Add the sketch S, and apply the inverse to S residuals + pull, times the share that S has."""
        if self.gram is None:
            self.sketches = [sketch, *self.sketches[: round(1 / (1 - TUNING.fading))]]
            weights = TUNING.fading ** np.arange(len(self.sketches))
            roots = np.sqrt(weights / weights.sum()).astype(np.float32)
            whole = np.hstack([root * own for root, own in zip(roots, self.sketches, strict=True)])
            padded = np.pad(residuals / roots[0], (0, whole.shape[1] - len(residuals)))
            return Curvature(whole, self.damping)(padded, pull) / weights.sum()
        self.total = TUNING.fading * self.total + 1
        self.gram = ssyrk(1.0, sketch.T, TUNING.fading, self.gram, trans=1, overwrite_c=True)
        diagonal = self.damping * self.total + TUNING.caution * self.gram.diagonal()
        scale = diagonal**-0.5
        scaled = self.gram * scale
        scaled *= scale[:, None]
        gradient = (scale * (sketch @ residuals.astype(np.float32) + pull)).astype(np.float32)
        return scale * cho_solve(_factored(scaled)[1], gradient, check_finite=False)


class Curvature:
    """(S S^T + damping)^-1 for a sketch S of shape (parameters, rows), through its smaller side."""

    def __init__(self, sketch: np.ndarray, damping: float) -> None:
        self.scale = (damping + TUNING.caution * np.einsum("ij,ij->i", sketch, sketch)) ** -0.5
        self.sketch = sketch * self.scale[:, None].astype(np.float32)
        self.wide = sketch.shape[0] <= sketch.shape[1]
        self.damping, self.factor = _factored(ssyrk(1.0, self.sketch.T, trans=int(self.wide)))

    def _solve(self, x: np.ndarray) -> np.ndarray:
        return cho_solve(self.factor, x.astype(np.float32), check_finite=False)

    def __call__(self, residuals: np.ndarray, pull: np.ndarray) -> np.ndarray:
        """Applied to S residuals + pull."""
        residuals, pull = residuals.astype(np.float32), (self.scale * pull).astype(np.float32)
        if self.wide:
            return self.scale * self._solve(self.sketch @ residuals + pull)
        pull /= self.damping
        return self.scale * (self.sketch @ self._solve(residuals - self.sketch.T @ pull) + pull)

    def left_over(self, columns: np.ndarray) -> np.ndarray:
        """Rows whose squares add up to twice the loss that tuning leaves of each row of ``columns``."""
        if not self.wide:
            return (
                np.sqrt(self.damping)
                * solve_triangular(self.factor[0], columns.T, trans="T", check_finite=False).T
            )
        moves = self._solve(self.sketch @ columns.T).T
        return np.hstack([columns - moves @ self.sketch, np.sqrt(self.damping) * moves])

    def unexplained(
        self, columns: np.ndarray, held: Iterable[tuple[np.ndarray, np.ndarray]] = ()
    ) -> np.ndarray:
        """For each disturbance (a row of ``columns``), the loss that is left after tuning against it.

        ``held`` pairs some disturbances with parameters that cannot be tuned against them. What that adds
        follows Hassibi and Stork 1993 (Adv. Neural Inf. Process. Syst. 5, 164).
        """
        moved = self.sketch @ columns.T if self.wide else columns.T
        reach = (solve_triangular(self.factor[0], moved, trans="T", check_finite=False) ** 2).sum(axis=0)
        left = np.maximum((columns**2).sum(axis=1) - reach, 0) if self.wide else self.damping * reach
        if self.wide:
            inverse = self._solve(np.eye(len(self.sketch)))
            gain = inverse @ self.sketch
        else:
            gain = self._solve(self.sketch.T).T
        for rows, lost in held:
            if self.wide:
                block = inverse[np.ix_(lost, lost)]
            else:
                block = (np.eye(len(lost)) - gain[lost] @ self.sketch[lost].T) / self.damping
            wanted = gain[lost] @ columns[rows].T
            block = (block + block.T) / 2 + 1e-5 / self.damping * np.eye(len(lost))
            left[rows] += np.abs((wanted * np.linalg.solve(block, wanted)).sum(axis=0))
        return left / 2
