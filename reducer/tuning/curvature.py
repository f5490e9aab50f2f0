"""The curvature of the loss, from a sketch of its Jacobian."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.linalg.blas import ssyrk

from reducer.settings import TUNING


class Curvature:
    """(S S^T + damping)^-1 for a sketch S of shape (parameters, rows), through its smaller side."""

    def __init__(self, sketch: np.ndarray, damping: float) -> None:
        self.scale = (damping + TUNING.caution * np.einsum("ij,ij->i", sketch, sketch)) ** -0.5
        self.sketch = sketch * self.scale[:, None].astype(np.float32)
        self.wide = sketch.shape[0] <= sketch.shape[1]
        gram = ssyrk(1.0, self.sketch.T, trans=int(self.wide))
        # Single precision blurs the matrix at about 1e-7 of its size.
        self.damping = 1 + 1e-6 * float(np.trace(gram))
        gram[np.diag_indices_from(gram)] += self.damping
        self.factor = cho_factor(gram, overwrite_a=True, check_finite=False)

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
