"""A reduction with a host's chemistry present, and its graft."""

import json
import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from boxmodel import Envelope, Scenario
from boxmodel.conditions.scenario_files import Part, for_reducing, open_conditions
from compare.coverage import DEFAULT_COVERAGE
from compare.report.page import Section, number, percent, table, verdict_table
from compare.score import DEFAULT_BAND
from compare.targets import USUAL, resolved
from compare.verdict import Bands
from reducer.graft.chemistry import Chemistry, adapted
from reducer.graft.cost import WHOLE_MODEL
from reducer.graft.grafting import Graft, check_folder, grafted
from reducer.graft.inventory.hosting import host_lumps, mixture_part, mixture_site, shares_in, with_host_lumps
from reducer.graft.inventory.stock import Table, stock_mapping
from reducer.graft.laws import holdable
from reducer.graft.pricing import HostPricing
from reducer.graft.scoring import HostJudge, Scores
from reducer.graft.site import Site, find_site
from reducer.graft.species import as_deposited
from reducer.graft.trimming import Part as HostPart
from reducer.graft.trimming import for_fitting
from reducer.graft.uptake import with_aerosol
from reducer.output.files import Reduction
from reducer.reduction import run_reduction
from reducer.reference.cases import Goal
from reducer.reference.sampling import Purpose, Sampler, for_targets
from reducer.request import Request
from reducer.settings import GRAFTING, RUNS
from reference_mechs import find_voc
from scheme import InputError, Scheme, Term, edit
from scheme.edit import select
from scheme.hosts.common.host import Host
from scheme.reading import open_host
from scheme.support.notes import listing
from scheme.support.progress import Progress, silent

CHANGED = 0.2  # of a source of aerosol: a larger change earns a warning


@dataclass(frozen=True, kw_only=True)
class GraftReduction(Reduction):
    """The result of ``reduce_for_host``: a ``Reduction`` whose ``write(folder)`` also makes ``host/``.

    Attributes
    ----------
    graft : Graft
    scheme : Scheme
        The whole grafted host.
    source : Scheme
        The host with the full chemistry in it, which is the reference.

    Examples
    --------
    >>> reduce_for_host(scheme, "fullchem.eqn").graft.new_species  # doctest: +SKIP
    """

    graft: Graft = field(repr=False)
    scores: Scores = field(repr=False)
    other_grafts: Sequence[Graft] = field(repr=False)  # of ``other_sizes``

    @property
    def sizes(self) -> str:
        return self.graft.headline

    @property
    def warnings(self) -> list[str]:
        rows = self.scores.aerosol
        told = [
            f"{row.source} ({'new' if math.isnan(row.median) else f'{number(row.median)} times the stock'})"
            for row in rows[~(abs(rows["median"] - 1) <= CHANGED)].itertuples()
        ]
        # An added VOC changes nothing that the stock mechanism did, unless that took it in a lump.
        if not told or not (self.graft.site.replaced or self.scores.mapping):
            return super().warnings
        return [*super().warnings, f"the graft changes sources of aerosol: {listing(told)}"]

    def more_records(self) -> dict[str, Any]:
        tables = {"mechanisms": self._side_by_side(), "aerosol": self.scores.aerosol}
        records = {
            key: json.loads(rows.to_json(orient="records", double_precision=15))
            for key, rows in tables.items()
        }
        return {"host": self.graft.summary() | {"stock": self.scores.stock.summary()} | records}

    def more_sections(self) -> list[Section]:
        costs = self._side_by_side().rename(columns={"solver_seconds": "seconds a run"})
        formats: dict[str, Any] = {"Worst": percent, "Mean": percent, "Seconds a run": number}
        sides = [
            f"In the host, {self.graft.cost}. {WHOLE_MODEL}",
            "The reference is the host with the full chemistry grafted in. The graft was read back from the "
            "files in host/. Times are those of this box model's solver, with all of each mechanism's "
            "species. Reactions in cloud, on sea salt and in the stratosphere are neither run nor counted.",
            table(costs.rename(columns=str.capitalize), formats),
            verdict_table([self.verdict, self.scores.stock]),
        ]
        titles = {"stock_ppb": "stock, ppb", "graft_ppb": "graft, ppb", "median": "median ratio"}
        titles |= {"low": "10th percentile", "high": "90th percentile"}
        aerosol = [
            "The mean mixing ratio of each product of uptake, and of each gas or counter that the host's "
            "aerosol code reads; and the graft's over the stock mechanism's across the scenarios.",
            table(self.scores.aerosol.rename(columns=titles).rename(columns=str.capitalize)),
        ]
        empty = ["The VOC feeds no source of aerosol in this mechanism."]
        return [
            Section("Reference, stock and graft", sides),
            Section("Sources of aerosol", aerosol if len(self.scores.aerosol) else empty),
        ]

    @property
    def listed(self) -> Scheme:
        """The new reactions alone, in the host's names."""
        frequencies = self.graft.change.frequencies

        def in_host(term: Term) -> Term:
            name = frequencies[term.light][0] if term.light in frequencies and term.light else ""
            return term._replace(light=term.light._replace(name=name)) if term.light and name else term

        reactions = (r._replace(terms=tuple(map(in_host, r.terms))) for r in self.graft.change.reactions)
        return Scheme.from_reactions(self.scheme.name, reactions)

    def _side_by_side(self) -> pd.DataFrame:
        verdicts = (self.scores.stock, self.verdict)
        return self.scores.costs.assign(
            worst=[0.0, *(v.worst for v in verdicts)], mean=[0.0, *(v.mean for v in verdicts)]
        )

    def write(
        self, folder: str | Path, formats: Iterable[str] = (), command: str = "", inputs: Iterable[Path] = ()
    ) -> list[str]:
        """As for any reduction, and the host's files in ``host``."""
        check_folder(Path(folder), self.graft.site.host)
        return super().write(folder, formats, command, [*inputs, *self.graft.site.host.files])

    def _places(self) -> list[dict[str, Any]]:
        files = ["reduced.mech", *(f"{graft.cost.folder}/host" for graft in self.other_grafts)]
        return [
            {"file": file, "operations": graft.cost.solver, "transported": graft.cost.transported}
            for file, graft in zip(files, [self.graft, *self.other_grafts], strict=True)
        ]

    def _write_more(self, folder: Path) -> None:
        self.graft.write_into(folder, self.headline)
        for graft, found in zip(self.other_grafts, self.alternatives, strict=True):
            (folder / graft.cost.folder).mkdir(parents=True)
            graft.write_into(folder / graft.cost.folder, f"{graft.headline}. {found.without_verdict()}")


def reduce_for_host(
    scheme: Scheme,
    host: str | PathLike[str] | Host,
    scenarios: str | Path | Envelope | Sequence[Part] = "troposphere",
    *,
    bands: Mapping[str, float] | None = None,
    targets: Sequence[str] | None = None,
    max_species: int | None = None,
    max_cost: float | None = None,
    keep: Iterable[str] = (),
    mixture: Mapping[str, float] | None = None,
    seed: int = 0,
    progress: Progress = silent,
    band: float = DEFAULT_BAND,
    lump_precursors: bool = False,
    tune: bool = True,
    trials: int = 1,
    coverage: float = DEFAULT_COVERAGE,
    rename: Mapping[str, str] | None = None,
    mapping: Table | None = None,
) -> GraftReduction:
    """Reduce the chemistry of ``scheme.precursors`` within a 3-D model's mechanism, and graft it there.

    The search minimises the host's cost: the operations of a solver step, and the transported species.

    Parameters
    ----------
    scheme : Scheme
        The full chemistry. It needs no inorganic reactions, since the host's are used.
    host : path
        The 3-D model's mechanism, with its other files beside it or in its source tree.
    max_cost : float, optional
        Give the best graft at this share of the stock solver's operations, within the band or not.
    max_species : int, optional
        Give the best graft with this many new species instead.
    keep : list of str
        The scheme's species among these stay unlumped, and the host's are not removed.
    mapping : Table, optional
        From ``reduce_inventory``, which calls this and adds the emissions.
    scenarios, band, bands, targets, mixture, lump_precursors, tune, seed, trials, coverage, rename
        As for ``reduce_scheme``.

    Returns
    -------
    GraftReduction
        A ``Reduction`` whose ``scheme`` is the whole grafted host. ``graft.cost`` is what it costs, and
        ``write(folder)`` adds the host's files.

    Examples
    --------
    >>> result = reduce_for_host(load_scheme("mcm-like:propene"), "mechanism.eqn")  # doctest: +SKIP
    >>> result.write("out")  # doctest: +SKIP
    """
    started, keep = time.perf_counter(), list(keep)
    if max_cost is not None and (max_species is not None or not 0 < max_cost < math.inf):
        raise InputError(
            "--max-cost is a positive multiple of the stock cost, and does not go with --max-species"
        )
    if max_species is not None and max_species < 1:
        raise InputError(f"--max-species {max_species}: a graft needs new species, and --refit needs none")
    scheme, site, full, sampler, part, request = groundwork(
        scheme, host, scenarios, targets, band, bands, keep, mixture, seed, progress, lump_precursors
    )
    # What would be refused is refused before the work.
    trial = grafted(site, holdable(site.host, full._replace(scheme=_first_step(full, lump_precursors))))
    if max_cost is not None and max_cost < (least := HostPricing(trial).least / trial.cost.stock_operations):
        raise InputError(f"--max-cost {max_cost:g}: the rest of {site.host.path} costs {least:.2f} by itself")
    stock = stock_mapping(site, full, mapping or Table()) if lump_precursors else None

    if max_species is not None:
        max_species += part.scheme.species.mask([*full.stock, *site.replaced]).sum() + 1  # and the counter
    names = {full.names.working().get(old, old): new for old, new in (rename or {}).items()}
    request = replace(
        request, max_species=max_species, tune=tune, trials=trials, coverage=coverage, names=names
    )
    judge, pricing = HostJudge(site, full, part.made), HostPricing(trial, max_cost)
    fit = run_reduction(part.scheme, sampler, request, progress, judge, None if max_species else pricing)
    if fit.against_whole:  # the input is too large for more than a few runs of the whole host
        few, goal = replace(fit.against_whole, reference={}), Goal(tuple(fit.verdict.targets), (), ())
        fit = replace(fit, against_whole=judge(goal, few, fit.scheme, progress).verdict)
    progress("scoring the stock mechanism", 0, None)
    graft = judge.graft(fit.scheme)
    if max_cost and graft.cost.solver > max_cost:
        over = f"the files as written cost {graft.cost.solver:.3f}, which is over --max-cost {max_cost:g}"
        fit = replace(fit, run_warnings=[over, *fit.run_warnings])
    found = judge.scores(graft, fit.against_whole or fit.verdict, stock)
    scheme = scheme.noted(stock.notes) if stock else scheme
    return _result(fit, graft, judge, found, time.perf_counter() - started, scheme)


class Groundwork(NamedTuple):
    scheme: Scheme  # with the VOCs as its precursors
    site: Site
    full: Chemistry
    sampler: Sampler
    part: HostPart
    request: Request


def groundwork(
    scheme: Scheme,
    host: str | PathLike[str] | Host,
    scenarios: str | Path | Envelope | Sequence[Part],
    targets: Sequence[str] | None,
    band: float,
    bands: Mapping[str, float] | None,
    keep: Sequence[str],
    mixture: Mapping[str, float] | None,
    seed: int,
    progress: Progress,
    lump_precursors: bool = False,
) -> Groundwork:
    """The host with the full chemistry in it, its scenarios, and what the user asks in the host's names."""
    shares = {find_voc(scheme, voc): share for voc, share in (mixture or {}).items()}
    scheme = replace(scheme, precursors=tuple(shares) or scheme.precursors)
    hosts = [name for name in keep if scheme.spelt(name) not in scheme.species]
    host = host if isinstance(host, Host) else open_host(host)
    site = (mixture_site if lump_precursors else find_site)(host, scheme, hosts)
    full = as_deposited(site, adapted(scheme, site))
    working = full.names.working()

    def own(name: str) -> str:
        """A user's name for a species or a sum, in the host."""
        return "+".join(working.get(scheme.spelt(part.strip()), part) for part in name.split("+"))

    shares = shares_in(full, shares)
    if lump_precursors:
        shares = with_host_lumps(host, shares or shares_in(full, dict.fromkeys(scheme.precursors, 1.0)))
    conditions = with_aerosol(conditions_in(scenarios, site, full, shares), full.scheme, full.new)
    conditions = for_targets(conditions, targets)
    sampler = Sampler(conditions, shares or dict.fromkeys(full.scheme.precursors, 1.0), seed)
    targets = [t if t.lower() == USUAL else resolved(own(t), [full.scheme]) for t in targets or ()]
    keep = [own(name) for name in keep if name not in hosts]
    needed = [*keep, *(part for target in targets for part in target.split("+"))]
    progress("finding the part of the host that matters", 0, None)
    sample = sampler.draw(Purpose.FLUXES, RUNS.fluxes // 2, 1)
    part = (mixture_part if lump_precursors else for_fitting)(site, full, sample, needed)
    request = Request(
        targets=tuple(targets),
        bands=Bands(band, {resolved(own(t), [part.scheme]): width for t, width in (bands or {}).items()}),
        keep=tuple(keep),
        lump_precursors=lump_precursors,
        fixed=full.stock,
        held=tuple(part.held),
        fixed_lumps=frozenset(host_lumps(host) if lump_precursors else ()),
        free_shares=True,
        soluble_lumps=True,
        training_runs=GRAFTING.training,
    )
    return Groundwork(scheme, site, full, sampler, part, request)


def _first_step(full: Chemistry, one: bool) -> Scheme:
    """The VOCs' own reactions, or only those of ``one``, which is enough to try every edit."""
    scheme = replace(full.scheme, precursors=full.scheme.precursors[:1]) if one else full.scheme
    return select(
        scheme,
        scheme.using(scheme.species.mask(scheme.precursors)) & ~scheme.with_term(scheme.terms.pool >= 0),
    )


def conditions_in(
    given: str | Path | Envelope | Sequence[Part], site: Site, full: Chemistry, shares: Mapping[str, float]
) -> Envelope | list[Scenario]:
    """Grid cells start with all of their species that the host keeps."""
    parts = open_conditions(given) if isinstance(given, str | Path) else given
    if isinstance(parts, Envelope):
        return parts
    scheme = full.scheme
    lumpable = scheme.species.mask(set(full.new) - set(scheme.precursors))
    hosts = select(scheme, ~scheme.involves(lumpable), full.stock)
    mixed = [part if isinstance(part, Scenario) else replace(part, mixture=shares) for part in parts]
    return for_reducing(mixed, [hosts], reacting=scheme)


def _result(
    fit: Reduction,
    graft: Graft,
    judge: HostJudge,
    found: Scores,
    seconds: float,
    source: Scheme,
) -> GraftReduction:
    """The fit's findings, for the whole host and in its names."""
    spelt, full = graft.names.written(), judge.full
    original = full.names.sources
    renamed = {old: new for old, new in graft.names.grafted.items() if new not in fit.model.scheme.species}
    rows = fit.species_map[fit.species_map.species.isin(full.new)]
    rows = rows.assign(
        species=rows.species.map(original), reduced_species=rows.reduced_species.map(spelt).fillna("")
    )
    smiles = dict(zip(source.species.names, source.species.smiles, strict=True))
    matched = [
        (name, spelt[own], "host", "the host's", smiles[name]) for name, own in graft.site.matches.items()
    ]
    members = {
        renamed.get(name, name): [original.get(member, member) for member in group]
        for name, group in fit.model.members.items()
    }
    precursors, written = fit.scheme.precursors, {name: working for working, name in spelt.items()}
    read = graft.names.as_read(graft.mechanism, [*precursors, *graft.names.grafted])
    lumps = {read[written[new.name]]: new.members for new in graft.change.species if new.members[1:]}
    made = fit.scheme.provenance
    scheme = replace(
        graft.scheme,
        name="reduced",
        species=graft.scheme.species.updated(members=lumps),
        precursors=tuple(read[name] for name in precursors),
        emission_map={voc: {read[n]: 1.0 for n in own} for voc, own in fit.scheme.emission_map.items()},
        metadata=fit.scheme.metadata,
    ).with_provenance(reduced_from=made.reduced_from, made_for=made.made_for)
    more = graft.scheme.n_species - fit.scheme.n_species
    last = [("in the whole host, as read back", graft.scheme.n_species, graft.scheme.n_reactions, 0)]
    stages = fit.stages.iloc[1:].replace(
        {"reached from the precursors": "the part of the host that was fitted"}
    )
    times = found.costs.solver_seconds
    changes = {
        "scheme": scheme,
        "species_map": pd.concat([rows, pd.DataFrame(matched, columns=rows.columns)], ignore_index=True),
        "stages": pd.concat([stages, pd.DataFrame(last, columns=stages.columns)], ignore_index=True),
        "history": fit.history.assign(species=fit.history.species + more),
        "speed_up": float(times[0] / times[2]),
        "seconds": seconds,
        "source": judge.reference,
        "model": fit.model._replace(scheme=edit.rename(fit.model.scheme, renamed), members=members),
        "notes": [
            *source.provenance.notes,
            *graft.notes,
            *(n for n in fit.notes if n not in full.scheme.provenance.notes),
        ],
        "reference": fit.reference if fit.against_whole else judge.reference,
    }
    others = [judge.graft(other) for other in fit.other_sizes]
    own = list({other.cost.folder: i for i, other in enumerate(others)}.values())  # one for each folder
    changes |= {name: [getattr(fit, name)[i] for i in own] for name in ("other_sizes", "alternatives")}
    return GraftReduction(
        **{f.name: getattr(fit, f.name) for f in fields(fit)} | changes,
        graft=graft,
        scores=found,
        other_grafts=[others[i] for i in own],
    )
