"""The scenarios that grid cells give, once the schemes that will run them are known."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from boxmodel.conditions import units
from boxmodel.conditions.cells.choice import covering
from boxmodel.conditions.cells.species import identities, own_species
from boxmodel.conditions.cells.sunlight import light_factors
from boxmodel.conditions.cells.table import CellTable
from boxmodel.conditions.scenario import PRECURSOR, Record, Scenario
from scheme import InputError, Scheme
from scheme.identity import Alias
from scheme.support.errors import did_you_mean
from scheme.support.notes import listing

STAND_IN = 1.0  # ppb, shared by the VOCs that have no column
LEAST = 1e-3  # ppb; amounts below this are all alike to the clustering, as they are to the score
# ppb, where a column is missing and the scheme has no constant. H2 is given only where it is a fixed species.
USUAL = {"CH4": 1800.0, "CO": 100.0, "O3": 30.0, "H2": 500.0}
NEEDED = ("O3", "NO", "NO2", "CO", "CH4")
IN_EVERY_SCHEME = (*NEEDED, "NO3", "N2O5", "HNO3", "HONO", "HO2NO2", "OH", "HO2", "H2O2", "HCHO")
NEVER_LUMPED = (*IN_EVERY_SCHEME, "H2", "SO2", "CH3O2", "CH3OOH", "CH3OH", "PAN")


class CellOptions(Record):
    """The table [cells] of a scenario file."""

    files: tuple[str, ...] = ()
    count: Annotated[int, units.bounded(1, 100_000, "scenarios")] = 32
    duration_hours: units.Duration = 24  # a day and a night, whenever a cell was sampled
    precursor: str | None = None  # the column that gives its amount
    least_precursor: units.Ppb = 0.02
    columns: dict[str, str] = Field(default={})  # a title in the file: the title that it is read under
    date_order: Literal["dmy", "mdy", "ymd"] | None = None


class Chosen(NamedTuple):
    """The cells that would test some schemes."""

    features: pd.DataFrame  # what decides the chemistry of each
    amounts: dict[str, pd.Series]  # ppb of nox, o3 and co, where they have columns
    among: str  # what sets them apart from the other cells, in words
    scenario: Callable[[int], Scenario]  # of a cell, by its label


@dataclass(frozen=True)
class Cells:
    table: CellTable
    options: CellOptions
    files: tuple[str, ...]  # that it was read from
    mixture: Mapping[str, float] = field(default_factory=dict)  # the user's shares of the precursor
    removable: Collection[
        str
    ] = ()  # the scheme's species that a reduction may remove, so no run starts with them

    def scenarios(self, schemes: Sequence[Scheme], for_lumping: bool = False) -> list[Scenario]:
        """Those of a few cells that cover the others."""
        (features, _, among, scenario), options = self.chosen(schemes, for_lumping), self.options
        features = features.loc[:, features.std(ddof=0) > 1e-9]
        few = features.index[covering(features, options.count)]
        how = f", chosen by k-centre clustering on {listing(features)}" if len(few) < len(features) else ""
        note = f"ran {len(few)} of the {len(features):,} cells{among} for {options.duration_hours:g} h{how}"
        found, at = [scenario(cell) for cell in few], len(self.table.notes)
        notes = (*found[0].notes[:at], f"{self.table.source}: {note}", *found[0].notes[at:])
        return [own.model_copy(update={"notes": notes}) for own in found]

    def chosen(self, schemes: Sequence[Scheme], for_lumping: bool = False) -> Chosen:
        """With the species that all ``schemes`` have. They share names, and the first has the precursors.

        A reduction would have to keep every species that a run starts with, so ``for_lumping`` takes few.
        """
        table, options = self.table, self.options
        known = identities(list(table.ppb))
        usual = {alias.name: column for column, alias in reversed(known.items())}
        if schemes:
            own = own_species(schemes[0], known)
        else:
            own = {usual[name]: name for name in IN_EVERY_SCHEME if name in usual}
        vocs, columns, told = self._precursors(schemes, own)
        others = {column: alias for column, alias in known.items() if column not in columns}
        own = {column: name for column, name in own.items() if column in others and name not in vocs}
        lumped = [
            c for c in own if own[c] in self.removable or (for_lumping and known[c].name not in NEVER_LUMPED)
        ]
        own, remarks = _in_common(own, others, schemes, lumped)
        if not own:
            raise InputError(f"{table.source}: none of its species is known: {listing(known, 8)}")

        factors, on_light = light_factors(table, schemes)
        amount = table.ppb[columns].sum(axis=1)
        tested = amount >= options.least_precursor if columns else pd.Series(True, amount.index)
        if not tested.any():
            raise InputError(
                f"{table.source}: no cell holds {options.least_precursor:g} ppb of {' + '.join(columns)}, so "
                f"none would test it; the most is {amount.max():.3g}, and [cells] takes least_precursor"
            )
        least = f"{options.least_precursor:g} ppb of precursor"
        among = f" with {least} or more (of {len(tested):,})" if columns else ""
        background = _background([name for name in USUAL if name not in usual and name not in vocs], schemes)
        remarks["for want of a column, every cell has"] = [f"{v:g} ppb of {n}" for n, v in background.items()]
        remarks["taken as zero, for want of a column"] = [name for name in ("NO", "NO2") if name not in usual]
        notes = [
            *told,
            *(f"{remark}: {listing(items)}" for remark, items in remarks.items() if items),
            *on_light,
        ]
        keys = {
            "duration_hours": options.duration_hours,
            "files": self.files,
            "notes": (*table.notes, *(f"{table.source}: {note}" for note in notes)),
        }
        parts = {"nox": ("NO", "NO2"), "o3": ("O3",), "co": ("CO",)}
        found = {key: [usual[name] for name in names if name in usual] for key, names in parts.items()}
        return Chosen(
            self._features(usual, amount, factors)[tested],
            {key: table.ppb[tested][own].sum(axis=1) for key, own in found.items() if own},
            among,
            partial(self._scenario, own=own, vocs=vocs, background=background, factors=factors, keys=keys),
        )

    def _precursors(
        self, schemes: Sequence[Scheme], own: Mapping[str, str]
    ) -> tuple[dict[str, str | float], list[str], list[str]]:
        """Each VOC with its column or its ppb; those columns; and notes."""
        names = [PRECURSOR]
        if schemes:
            names = [voc for voc in schemes[0].emitted if all(s.holds(voc) for s in schemes)]
        named = self.options.precursor
        if named is not None:
            if not (columns := [column for column in self.table.ppb if column.upper() == named.upper()]):
                hint = did_you_mean(named, list(self.table.ppb))
                raise InputError(f"{self.table.source}: no species {named} to be the precursor{hint}")
            told = [f"the precursor is {columns[0]}"]
            return dict.fromkeys(names or [PRECURSOR], columns[0]), columns, told
        column_of = {name: column for column, name in own.items() if name in names}
        absent = [name for name in names if name not in column_of]
        remarks = {
            "the precursor is": list(column_of.values()),
            f"no column gives these, so they share {STAND_IN:g} ppb ([cells] takes a precursor)": absent,
        }
        vocs: dict[str, str | float] = {name: column_of.get(name) or STAND_IN / len(absent) for name in names}
        told = [f"{remark}: {listing(items)}" for remark, items in remarks.items() if items]
        return vocs, list(column_of.values()), told

    def _features(
        self, usual: Mapping[str, str], precursor: pd.Series, factors: pd.DataFrame
    ) -> pd.DataFrame:
        """What decides the chemistry of a run. All but the first three go by their logarithms."""
        air, ppb = self.table.air, self.table.ppb

        def total(*names: str) -> pd.Series:
            return np.log(ppb[[usual[name] for name in names if name in usual]].sum(axis=1) + LEAST)

        return pd.DataFrame(
            {
                "temperature": air.temperature,
                "the sun at the start": air.cos_zenith.clip(0),
                "the light at noon": self.table.noon.clip(0) * factors.get("J4", 1.0),
                "pressure": np.log(air.pressure),
                "water": np.log(air.water + 1e-6),
                "NOx": total("NO", "NO2"),
                **{name: total(name) for name in ("O3", "CO", "HCHO")},
                "precursor": np.log(precursor + LEAST),
            }
        )

    def _scenario(
        self,
        cell: int,
        own: Mapping[str, str],
        vocs: Mapping[str, str | float],
        background: Mapping[str, float],
        factors: pd.DataFrame,
        keys: Mapping[str, object],
    ) -> Scenario:
        air, ppb, light = (
            dict(zip(frame.columns.tolist(), frame.loc[cell].tolist(), strict=True))
            for frame in (self.table.air, self.table.ppb, factors)
        )
        shares = {
            name: float(ppb[given]) if isinstance(given, str) else given for name, given in vocs.items()
        }
        shared = len(shares) if self.options.precursor else 1  # one column is then divided among them
        initial = {name: float(ppb[column]) for column, name in own.items()} | dict(background)
        weather = ("temperature", "pressure", "water", "latitude", "declination")
        return Scenario.model_validate(
            {
                "name": self.table.name_of(cell),
                **{key: _rounded(air[key]) for key in weather},
                "start_hour": _rounded(air["hour"]),
                "initial": {PRECURSOR: sum(shares.values()) / shared} | initial if shares else initial,
                "mixture": self.mixture or (shares if len(shares) > 1 and any(shares.values()) else {}),
                "light_factors": {name: _rounded(value) for name, value in light.items()},
                **keys,
            }
        )


def _background(missing: Sequence[str], schemes: Sequence[Scheme]) -> dict[str, float]:
    """ppb of the long-lived gases that have no column, and that every scheme has and one consumes."""
    found = {}
    for name in missing:
        constants = [s.constants[name] for s in schemes if s.constants.get(name)]
        if name == "H2":
            wanted = any(name in s.fixed for s in schemes)
        else:
            wanted = not schemes or any(s.using(s.species.mask([name])).any() for s in schemes)
        if wanted and all(s.holds(name) for s in schemes):
            found[name] = constants[0] if constants else USUAL[name]
    return found


def _in_common(
    own: Mapping[str, str], known: Mapping[str, Alias], schemes: Sequence[Scheme], lumped: list[str]
) -> tuple[dict[str, str], dict[str, list[str]]]:
    """Of the first scheme's species by column, those that all runs start with; and remarks on the rest."""
    first = "some scheme"
    if schemes:
        first = f"{schemes[0].name}, with its precursors," if schemes[0].emitted else schemes[0].name
    causes = {
        f"{first} has no match for them": [column for column in known if column not in own],
        **{f"{s.name} has no match for them": [c for c in own if not s.holds(own[c])] for s in schemes[1:]},
        "a reduction may lump them": lumped,
    }
    kept = {c: name for c, name in own.items() if not any(c in columns for columns in causes.values())}
    return kept, {
        **{f"left out of every run, as {cause}": columns for cause, columns in causes.items()},
        "took": [f"{column} as {name}" for column, name in kept.items() if column.upper() != name.upper()],
        "matched by name alone": [column for column in kept if not known[column].structure],
    }


def _rounded(value: float) -> float:
    """So that a baseline's scenarios have the same fingerprint on every machine."""
    return float(f"{value:.7g}")
