"""What a sensitivity analysis found, as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from compare.sensitivity.analysis import Analysis
from compare.sensitivity.constants import Constants
from compare.sensitivity.levers import equation
from compare.sensitivity.remedies import Remedies
from scheme import Scheme


@dataclass(frozen=True)
class Tables:
    scheme: Scheme  # as it was run
    own_names: Mapping[str, str]  # of the species that took a reference's
    uncertain: Constants
    analyses: Mapping[str, Analysis]  # by scenario
    runs: int
    notes: Sequence[str]
    warnings: Sequence[str]
    inputs: Sequence[Path]
    reference: str = ""  # its name
    remedies: Remedies | None = None

    @property
    def targets(self) -> list[str]:
        return list(next(iter(self.analyses.values())).ppb.columns)

    @cached_property
    def _reactions(self) -> pd.DataFrame:
        rows = [(equation(r, self.own_names), r.source()) for r in self.scheme.reactions()]
        return pd.DataFrame(rows, columns=["reaction", "source"])

    @cached_property
    def sensitivities(self) -> pd.DataFrame:
        """d ln(a target's mean over the hours) / d ln k for every reaction, the largest in size first."""
        parts = {}
        for scenario, analysis in self.analyses.items():
            for target, values in zip(self.targets, analysis.sensitivities.T, strict=True):
                order = np.argsort(-np.abs(values), kind="stable")
                parts[scenario, target] = self._reactions.assign(sensitivity=values + 0.0).iloc[order]
        return _stacked(parts)

    @cached_property
    def uncertainty(self) -> pd.DataFrame:
        """Each target's median and central 95% by hour, over the Monte Carlo runs."""
        return pd.concat([analysis.ranges for analysis in self.analyses.values()], ignore_index=True)

    @cached_property
    def means(self) -> pd.DataFrame:
        """Each target's mean over the hours, its central 95%, and the linear share of its variance."""
        parts = {scenario: analysis.means for scenario, analysis in self.analyses.items()}
        return pd.concat(parts, names=["scenario", "target"]).reset_index()

    @property
    def constants(self) -> pd.DataFrame:
        """Each constant's uncertainty factor, its basis, and the number of reactions that rest on it."""
        return self.uncertain.table

    @cached_property
    def shares(self) -> pd.DataFrame:
        """Each constant's share of the variance of each target's mean, the largest first.

        ``reaction`` is the one of its reactions that the target is most sensitive to.
        """
        members, parts = self.uncertain.members.tocoo(), {}
        for scenario, analysis in self.analyses.items():
            for i, target in enumerate(self.targets):
                values, variances = analysis.sensitivities[:, i], analysis.effects[:, i] ** 2
                order = np.lexsort((-np.abs(values[members.row]), members.col))
                leading = members.row[order[np.unique(members.col[order], return_index=True)[1]]]
                rows = self.constants.assign(
                    sensitivity=self.uncertain.members.T @ values,
                    share=variances / (variances.sum() or np.nan),
                ).join(self._reactions.iloc[leading].reset_index(drop=True))
                parts[scenario, target] = rows[rows.share > 0].sort_values(
                    "share", ascending=False, kind="stable"
                )
        return _stacked(parts)

    @cached_property
    def priorities(self) -> pd.DataFrame:
        """The constants by their mean ``share`` over all scenarios and targets: those worth measuring.

        The other columns are of the target and scenario in which the share is ``largest``.
        """
        shares = self.shares
        cases = max(len(shares[["scenario", "target"]].drop_duplicates()), 1)
        best = shares.sort_values("share", ascending=False, kind="stable").drop_duplicates("constant")
        mean = best.constant.map(shares.groupby("constant").share.sum() / cases)
        rows = best.assign(largest=best.share, share=mean)
        return rows.sort_values("share", ascending=False, kind="stable").reset_index(drop=True)

    @property
    def headline(self) -> str:
        if self.remedies:
            return f"Against {self.reference}: {self.remedies.sentence}"
        if self.priorities.empty:
            return "No uncertain constant moves any of the targets."
        top = self.priorities.head(3)
        named = "; ".join(f"{row.reaction} ({row.share:.0%})" for row in top.itertuples())
        return f"The largest shares of the targets' variance come from the constants behind {named}."


def _stacked(parts: Mapping[tuple[str, str], pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts, names=["scenario", "target", None]).reset_index([0, 1]).reset_index(drop=True)
