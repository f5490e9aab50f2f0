"""A mixture of VOCs from a CSV file."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from boxmodel.conditions.scenario import Scenario
from boxmodel.conditions.scenario_files import Part, open_scenarios
from scheme import InputError
from scheme.support.text import read_table


def read_mixture(path: str | Path, name_of: Callable[[str], str] = str) -> dict[str, float]:
    """Each VOC's share by moles, from the columns ``voc`` and ``share``. The shares need not add up to 1."""
    shares: dict[str, float] = {}
    for row in read_table(path, ["voc", "share"]):
        voc, share = row["voc"] and name_of(row["voc"]), row.number("share")
        if not voc or voc in shares:
            raise InputError(f"{row.where}: {f'{voc} is listed twice' if voc else 'the VOC has no name'}")
        if share < 0:
            raise InputError(f"{row.where}: the share of {voc} is negative")
        shares[voc] = share
    if not any(shares.values()):
        raise InputError(f"{path}: no VOC has a share above zero")
    return {voc: share for voc, share in shares.items() if share}


def with_mixture(scenarios: str | Path, shares: dict[str, float], seeded: bool = False) -> list[Part]:
    """The scenarios, with ``precursor`` divided in these shares."""
    return [
        part.model_copy(update={"mixture": shares})
        if isinstance(part, Scenario)
        else replace(part, mixture=shares)
        for part in open_scenarios(scenarios, seeded=seeded)
    ]
