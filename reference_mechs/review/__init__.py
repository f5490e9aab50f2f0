"""The review of a scheme as its maintainer would make it, and of what an edit brought into it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from os import PathLike
from pathlib import Path

import pandas as pd

from reference_mechs.contents import Contents, read_contents
from reference_mechs.review import families
from reference_mechs.review.constants import far_from_measured, structures
from scheme import Scheme
from scheme.checks import slips
from scheme.checks.balance import imbalances
from scheme.checks.edited_balance import new_imbalances
from scheme.checks.findings import Finding, table
from scheme.checks.ledger import Ledger
from scheme.hosts import model_named

__all__ = ["lint", "new_findings"]

_KPP = (".eqn", ".kpp", ".def")
_WORSE = 1.05  # times the size of the same finding in the old version


def lint(scheme: Scheme, path: str | PathLike[str] | None = None) -> pd.DataFrame:
    """List what in a scheme looks like a slip. docs/checks.md explains each finding.

    Parameters
    ----------
    scheme : Scheme
    path : path, optional
        The file that the whole scheme was read from. With it, KPP's #FAMILIES and a 3-D model's lists of
        deposited species are checked too.

    Returns
    -------
    DataFrame
        A row per finding: ``check``, ``subject`` (a species, a tag or an equation), ``detail`` and
        ``source`` (file and line).

    Examples
    --------
    >>> too_fast = Reaction(("A", "OH"), {"B": 1.0}, (Term(1e-6),))
    >>> "impossible rate" in set(lint(Scheme.from_reactions("slip", [too_fast])).check)
    True
    """
    has_more = path and (scheme.provenance.host or Path(path).suffix.lower() in _KPP)
    contents = read_contents(path) if path and has_more else None
    ledger = Ledger(scheme)
    checks = (*imbalances(ledger), *_checks(ledger, contents, structures(ledger)))
    return table((finding for finding in check if not finding.usual) for check in checks)


def new_findings(
    old: Scheme, new: Scheme, old_contents: Contents | None = None, new_contents: Contents | None = None
) -> pd.DataFrame:
    """The findings that ``new`` has and ``old`` lacks or has less badly, in the columns of ``lint``.

    They are two versions of one whole mechanism. What ``lint`` passes over as usual counts when it is new.
    """
    before, after = Ledger(old), Ledger(new)
    drawn = structures(before)  # an edited rate must not cast doubt on which compound a name stands for
    sizes = defaultdict(list)
    for finding in chain(*_checks(before, old_contents, drawn)):
        sizes[_key(finding)].append(finding.size)
    if not old_contents or not new_contents:  # families and deposition are known in both, or in neither
        new_contents = None
    # A new product that the 3-D model deposits has its sink.
    for name in filter(lambda name: name not in old.species, _deposited(new, new_contents)):
        sizes["no sink", name].append(1.0)
    kin = (families.read_families(before, old_contents), families.read_families(after, new_contents))
    dropped = {_key(finding): finding for finding in families.dropped_members(after, *kin)}

    def brought_in(findings: Iterable[Finding]) -> Iterator[Finding]:
        for finding in findings:
            known = sizes.get(_key(finding), [])
            if covering := [size for size in known if finding.size <= _WORSE * size]:
                known.remove(min(covering))
            elif finding.check == "no source" and finding.usual and finding.subject not in old.species:
                continue  # a new precursor has no chemical source
            elif _key(finding) not in dropped:
                yield finding

    drawn = {name: smiles for name, smiles in drawn.items() if name in new.species} | structures(after)
    checks = map(brought_in, _checks(after, new_contents, drawn))
    return table([new_imbalances(before, after), *checks, dropped.values()])


def _key(finding: Finding) -> tuple[str, object]:
    return finding.check, finding.about or finding.subject


def _checks(
    ledger: Ledger, contents: Contents | None, drawn: Mapping[str, str]
) -> Iterator[Iterable[Finding]]:
    """All but the balances."""
    scheme = ledger.scheme
    deposited, kin = _deposited(scheme, contents), families.read_families(ledger, contents)

    def judged(finding: Finding) -> Finding:
        """An organic that its host neither oxidises nor deposits piles up."""
        stays = finding.check == "no sink" and deposited and finding.subject not in deposited
        if stays and scheme.species.count("C")[scheme.species.index(finding.subject)] > 0:
            return finding._replace(detail=f"{finding.detail}, and it is not deposited", usual=False)
        return finding

    yield from (map(judged, check) for check in slips(ledger))
    yield far_from_measured(scheme, drawn)
    if kin:
        yield families.gone_members(ledger, kin)
        yield families.missing_members(ledger, kin)


def _deposited(scheme: Scheme, contents: Contents | None) -> set[str]:
    """The species that a 3-D model's files list as deposited, or as aerosol."""
    if not contents or not scheme.provenance.host:
        return set()
    deposited = model_named(scheme.provenance.host).deposited
    return {scheme.spelt(name) for entry in contents.entries for name in deposited(entry)}
