"""From a mixture to a graft with its emissions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from boxmodel import Envelope
from boxmodel.conditions.scenario_files import Part
from compare.coverage import DEFAULT_COVERAGE
from compare.report.files import records
from compare.report.page import Section, percent, table
from compare.score import DEFAULT_BAND
from compare.verdict import Bands
from reducer.graft.fitting import GraftReduction, reduce_for_host
from reducer.graft.inventory.emissions import (
    by_species,
    emission_table,
    emissions_section,
    placements,
    side_by_side,
    split_of,
)
from reducer.graft.inventory.hosting import mixture_site
from reducer.graft.inventory.mapping import InventoryMapping, mapped
from reducer.graft.inventory.stock import Table, read_mapping
from reducer.lumping.fixed_lumps import NothingToReduceError
from reference_mechs import find_voc
from reference_mechs.mixtures import Mixture
from scheme import InputError, Scheme
from scheme.hosts.common.host import Host
from scheme.hosts.common.record import INVENTORY
from scheme.reading import open_host
from scheme.support.progress import Progress, silent


@dataclass(frozen=True, kw_only=True)
class InventoryGraft(GraftReduction):
    """The result of ``reduce_inventory``: a ``GraftReduction`` that also says how the inventory is emitted.

    Attributes
    ----------
    inventory : DataFrame
        The rows of ``emission_map.csv``, with the moles of each species per gram of the row.
    species : DataFrame
        Their sums by species.

    Examples
    --------
    >>> result.inventory[["name", "species", "moles_per_gram"]]  # doctest: +SKIP
    """

    species: pd.DataFrame = field(repr=False)
    shares: str = field(repr=False)  # a sentence on where the moles go

    @property
    def beside_stock(self) -> pd.DataFrame:
        """Each target's worst and mean deviation in the graft and the stock mechanism, on the same runs."""
        return side_by_side([replace(self.against_whole or self.verdict, name="graft"), self.scores.stock])

    def more_records(self) -> dict[str, Any]:
        tables = {"emissions": self.species, "beside_stock": self.beside_stock}
        return super().more_records() | {key: records(rows) for key, rows in tables.items()}

    def more_sections(self) -> list[Section]:
        sections = [emissions_section(self.species, self.shares)]
        if self.scores.mapping:
            rows = self.beside_stock.rename(columns=str.capitalize)
            text = (
                f"In the stock mechanism, each compound that it does not carry is mapped "
                f"{self.scores.mapping}. Both are scored against the same reference, on "
                f"{len(self.scores.stock.reference)} runs."
            )
            formats = dict.fromkeys(rows.columns[1:], percent)
            sections.append(Section("Beside the stock mapping", [text, table(rows, formats)]))
        return [*sections, *super().more_sections()]


def reduce_inventory(
    scheme: Scheme,
    host: str | PathLike[str] | Host,
    mixture: Mixture,
    scenarios: str | Path | Envelope | Sequence[Part] = "troposphere",
    *,
    mapping: str | PathLike[str] | None = None,
    lump_precursors: bool = True,
    max_species: int | None = None,
    targets: Sequence[str] | None = None,
    band: float = DEFAULT_BAND,
    bands: Mapping[str, float] | None = None,
    coverage: float = DEFAULT_COVERAGE,
    seed: int = 0,
    progress: Progress = silent,
    **options: Any,
) -> InventoryGraft | InventoryMapping:
    """Put an emission inventory into a 3-D model, with as few new species as the band allows.

    A compound that the host carries goes to its species. The others go to one of the host's lumps where that
    holds the band, and else to new lumps of like compounds, whose chemistry is reduced and grafted.

    Parameters
    ----------
    scheme : Scheme
        The full chemistry of the mixture's compounds.
    host : str, path or Host
        The 3-D model's mechanism, with its other files beside it or in its source tree.
    mixture : Mixture
        From ``load_mixture``.
    scenarios : str, path, Envelope or list
        The air that the graft is fitted to and scored in.
    mapping : str or path, optional
        A CSV file with the columns ``smiles`` and ``species``, which takes compounds to the host's species.
        The stock mechanism is scored with it. By default each compound goes to the nearest species.
    lump_precursors : bool
        If False, each compound stays a species, and replaces the host's chemistry of it.
    max_species : int, optional
        The number of new species. With 0 the host is not changed, and ``mapping`` is scored.
    targets, band, bands, coverage, seed, progress, **options
        As for ``reduce_for_host``. Each lump's sum is a target, unless ``targets`` leaves the precursors out.

    Returns
    -------
    InventoryGraft or InventoryMapping
        The second if there is no new species. Both have ``headline``, ``within_band``, ``verdict`` and
        ``write``. ``inventory`` has each row's species and its ``moles_per_gram`` (mol g-1).

    Examples
    --------
    >>> mixture = load_mixture("solvents.csv")  # doctest: +SKIP
    >>> scheme = load_scheme("modern:", mixture=mixture)  # doctest: +SKIP
    >>> reduce_inventory(scheme, "mechanism.eqn", mixture).write("out")  # doctest: +SKIP
    """
    host = host if isinstance(host, Host) else open_host(host)
    if mapping and not lump_precursors:
        raise InputError("--mapping takes compounds to lumps, so it needs --lump-precursors")
    given = read_mapping(Path(mapping), host) if mapping else Table()
    mixture = mixture.renamed({voc: find_voc(scheme, voc) for voc in mixture.shares})
    scheme = replace(scheme, precursors=tuple(mixture.shares))
    scoring = scenarios, targets or (), Bands(band, bands or {}), coverage, seed, progress
    if lump_precursors and (max_species == 0 or not mixture_site(host, scheme).vocs):
        return mapped(scheme, host, mixture, given, *scoring)
    options |= {"targets": targets, "band": band, "bands": bands, "coverage": coverage, "seed": seed}
    options |= {"lump_precursors": lump_precursors, "max_species": max_species, "progress": progress}
    try:
        fit = reduce_for_host(scheme, host, scenarios, mixture=mixture.shares, mapping=given, **options)
    except NothingToReduceError as found:
        return mapped(scheme, host, mixture, found.moved, *scoring)

    graft, names = fit.graft, fit.graft.names
    rows = emission_table(mixture, graft.site, names.working(), graft.chemistry.scheme, names.written())
    species, sentence = by_species(mixture, rows), placements(mixture, rows)
    graft.edit.facts[INVENTORY] = split_of(species)
    changes = {"inventory": rows, "notes": [*fit.notes, sentence]}
    return InventoryGraft(
        **{own.name: getattr(fit, own.name) for own in fields(fit)} | changes,
        species=species,
        shares=sentence,
    )
