"""The record of one finding, and the table of them all."""

from collections.abc import Hashable, Iterable
from itertools import islice
from typing import NamedTuple

import pandas as pd

MOST_FINDINGS = 10_000  # listed for one check


class Finding(NamedTuple):
    check: str
    subject: str  # a species, a tag or an equation
    detail: str
    source: str = ""
    usual: bool = False  # mechanisms have such things by design, so it is news only when an edit brings it
    about: Hashable = None  # what stays the same from one version to the next, if not the subject
    size: float = 1.0  # how bad it is, beside the same finding in another version


def table(checks: Iterable[Iterable[Finding]]) -> pd.DataFrame:
    rows = []
    for findings in checks:
        listed = [finding[:4] for finding in islice(findings, MOST_FINDINGS + 1)]
        if len(listed) > MOST_FINDINGS:
            listed[-1] = (listed[-1][0], "", f"only the first {MOST_FINDINGS} are listed", "")
        rows += listed
    return pd.DataFrame(rows, columns=Finding._fields[:4])
