"""The verdict on a graft: the whole host as it reads back, and the stock one, against the reference."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from boxmodel import Scenario
from boxmodel.conditions.ambient import DEFAULT_TARGETS
from compare.targets import Weights, species_of, target_weights
from compare.verdict import Verdict
from reducer.graft.chemistry import Chemistry
from reducer.graft.grafting import Graft, grafted, whole_host
from reducer.graft.inventory.stock import StockMapping
from reducer.graft.laws import holdable
from reducer.graft.site import Site
from reducer.graft.species import with_deposition
from reducer.graft.trimming import NITRATES, organic_nitrates, running
from reducer.reference.cases import Goal
from reducer.reference.large import is_slow
from reducer.settings import RUNS
from reducer.validation import Judgement, run_tables, scored, solver_seconds, timed
from scheme import Scheme
from scheme.edit import join, rename, select
from scheme.support.progress import Progress

TRACE = 1e-6  # ppb: a scenario in which the stock mechanism holds less of a precursor says nothing of it


class Scores(NamedTuple):
    """The stock mechanism beside the graft, on some of the verdict's scenarios."""

    stock: Verdict
    costs: pd.DataFrame  # a row for the reference, the stock mechanism and the graft
    aerosol: pd.DataFrame  # a row for each source that the VOC feeds
    mapping: str  # how the stock mechanism took a mixture's compounds; empty if they were not lumped


class HostJudge:
    """``made`` are the host's species that the VOC's chemistry makes, which are held."""

    def __init__(self, site: Site, full: Chemistry, made: Sequence[str]) -> None:
        self.site, self.full, self.made = site, full, made
        whole = whole_host(site, full)
        species = whole.species.updated(henry=full.scheme.species.by_name(full.scheme.species.henry))
        self.reference = replace(
            whole, species=species, class_weights={NITRATES: organic_nitrates(full.scheme)}
        )

    def graft(self, reduced: Scheme) -> Graft:
        """A lump may have its members' law. Whatever stands for that, the verdict shows how well it does."""
        return grafted(self.site, holdable(self.site.host, self.full._replace(scheme=reduced), math.inf))

    def __call__(self, goal: Goal, like: Verdict, reduced: Scheme, progress: Progress) -> Judgement:
        graft = self.graft(reduced)
        weights = target_weights(self.reference, list(dict.fromkeys([*goal.columns, *self.made])))
        fitted, new, gone = (
            target_weights(reduced, goal.columns),
            graft.chemistry.new,
            set(self.full.new),
        )
        in_graft = {  # a lump's share in a class total is the fit's
            column: {name: w for name, w in members.items() if name not in gone}
            | {name: w for name, w in fitted.get(column, {}).items() if name in new}
            for column, members in weights.items()
        }
        like = replace(like, name="graft", species=graft.scheme.n_species, reactions=graft.scheme.n_reactions)
        return self.scored(goal, like, in_fitted_names(graft), in_graft, progress)

    def scored(
        self, goal: Goal, like: Verdict, scheme: Scheme, weights: Weights, progress: Progress
    ) -> Judgement:
        """A slow reference keeps all of the host's species, so that its stored runs suit any graft."""
        hosts = [name for name in self.full.stock if name in self.reference.species]
        stored = hosts if is_slow(self.reference) else []
        named = [*stored, *species_of(target_weights(self.reference, weights))]
        reference, candidate = (
            running(self.reference, like.scenarios, named),
            _running(scheme, like.scenarios, weights),
        )
        return scored(goal, like, reference, candidate, weights, progress, stored)

    def scores(self, graft: Graft, verdict: Verdict, mapping: StockMapping | None = None) -> Scores:
        host, full, scenarios = self.site.host.scheme, self.full.scheme, verdict.scenarios[: RUNS.described]
        inert = select(replace(full, pools={}), np.zeros(full.n_reactions, bool))
        stock, small = replace(join(host, inert), precursors=full.precursors), in_fitted_names(graft)
        stock = with_deposition(self.site.host, stock, self.site.host.mechanism.names, {})
        added = set(full.precursors) - set(host.species.names)
        if mapping:  # its lumps are not the graft's, so their sums cannot be compared
            stock = replace(stock, emission_map=mapping.emission_map(list(full.precursors)))
            added = {t for t in verdict.targets if not set(small.emitted).isdisjoint(t.split("+"))}
            added -= set(DEFAULT_TARGETS)  # HCHO may be emitted too
        targets = target_weights(stock, [target for target in verdict.targets if target not in added])
        sources = _aerosol_sources(graft)
        columns = {**targets, **sources}
        old, failures = run_tables(_running(stock, scenarios, columns), columns, scenarios)
        new = run_tables(_running(small, scenarios, sources), sources, scenarios)[0] if sources else {}
        truth = {scenario.name: verdict.reference[scenario.name] for scenario in scenarios}
        sizes = host.n_species, host.n_reactions
        return Scores(
            Verdict(
                "stock",
                *sizes,
                list(targets),
                truth,
                old,
                verdict.bands,
                failures,
                verdict.gaps,
                scenarios,
                verdict.vocs,
            ),
            _costs(
                graft, self.full, {"reference": self.reference, "stock": stock, "graft": small}, scenarios
            ),
            _aerosol(old, new, sources, graft),
            mapping.title if mapping else "",
        )


def in_fitted_names(graft: Graft) -> Scheme:
    """The scheme that was read back, with the names that the scenarios and the targets use."""
    read = graft.names.as_read(graft.mechanism, [*graft.site.remainder.species.names, *graft.names.grafted])
    names = {name: working for working, name in read.items()}
    # A scenario may name a species that stays declared, though an heir has its name in the files.
    remainder = replace(graft.site.remainder, precursors=())
    declared = select(remainder, np.zeros(remainder.n_reactions, bool), graft.site.declared)
    scheme = join(rename(graft.scheme, names), declared)
    fitted = graft.chemistry.scheme
    return replace(scheme, precursors=fitted.precursors, emission_map=fitted.emission_map)


def _running(scheme: Scheme, scenarios: Sequence[Scenario], weights: Weights) -> Scheme:
    return running(scheme, scenarios, species_of(weights))


def _costs(
    graft: Graft, full: Chemistry, schemes: Mapping[str, Scheme], scenarios: Sequence[Scenario]
) -> pd.DataFrame:
    host, cost, whole = graft.site.host, graft.cost, full.scheme
    staying = cost.transported - sum(new.transported for new in graft.change.species)
    new = whole.species.mask(set(full.new) - set(graft.site.replaced)) & whole.meeting("OH")
    transported = [staying + int(new.sum()), cost.stock_transported, cost.transported]
    sized = (schemes["reference"], host.scheme, graft.scheme)
    runs = timed(schemes["reference"], scenarios)
    return pd.DataFrame(
        {
            "mechanism": list(schemes),
            "species": [scheme.n_species for scheme in sized],
            "transported": transported,
            "reactions": [scheme.n_reactions for scheme in sized],
            "solver_seconds": [solver_seconds(scheme, runs) / len(runs) for scheme in schemes.values()],
        }
    )


def _aerosol_sources(graft: Graft) -> Weights:
    """What the uptake of organics ends as, and the gases and counters that the host's aerosol code reads."""
    site, names = graft.site, graft.site.host.mechanism.names
    species, links = site.remainder.species, set(map(str.upper, site.host.aerosol_links()))
    made = {name for step in site.steps if step.on_aerosol for name in step.products - step.reactants}
    onward = {name for step in site.steps if step.on_aerosol for name in step.reactants}
    found = species.mask(made - onward) | [names[name].upper() in links for name in species.names]
    return {names[name]: {name: 1.0} for name in species.names_of(found & ~species.inorganic)}


def _aerosol(
    stock: Mapping[str, pd.DataFrame], grafted: Mapping[str, pd.DataFrame], sources: Weights, graft: Graft
) -> pd.DataFrame:
    """Each source's mean mixing ratio in the graft over that in the stock mechanism, across the scenarios."""
    both, rows = [name for name in stock if name in grafted], []
    uptake = list(graft.scheme.reactions(np.flatnonzero(graft.scheme.uptake_reactions()).tolist()))
    spelt = graft.mechanism.names
    for source in sources:
        old, new = (np.array([tables[name][source].mean() for name in both]) for tables in (stock, grafted))
        if max(old.max(initial=0), new.max(initial=0)) > TRACE:
            ratios = new[old > TRACE] / old[old > TRACE]
            spread = np.quantile(ratios, [0.5, 0.1, 0.9]).tolist() if len(ratios) else [np.nan] * 3
            gases = (spelt[r.reactants[0]] for r in uptake if source in map(spelt.get, r.products))
            rows.append((source, " ".join(gases) or source, old.mean(), new.mean(), *spread))
    return pd.DataFrame(rows, columns=["source", "gases", "stock_ppb", "graft_ppb", "median", "low", "high"])
