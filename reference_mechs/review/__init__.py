"""The review of a scheme as its maintainer would make it, and of what an edit brought into it."""

import pandas as pd

from reference_mechs.contents import Contents
from scheme import Scheme, lint


def new_findings(
    old: Scheme, new: Scheme, old_contents: Contents | None = None, new_contents: Contents | None = None
) -> pd.DataFrame:
    """The findings in ``new`` that ``old`` lacks or has less badly, in the columns of ``lint``."""
    before, after = lint(old), lint(new)
    known = set(zip(before.check, before.subject, strict=True))
    return after[[pair not in known for pair in zip(after.check, after.subject, strict=True)]]
