"""The verdict on a graft: the whole host as it reads back, and the stock one, against the reference."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from boxmodel import Run, Scenario, run_scenarios
from boxmodel.run import WIDTH
from compare.targets import Weights, species_of, target_table, target_weights
from compare.verdict import Verdict
from reducer.graft.chemistry import Chemistry
from reducer.graft.grafting import Graft, whole_host
from reducer.graft.trimming import running
from reducer.validation import solver_seconds
from scheme import ComputationError, Scheme
from scheme.edit import join, rename, select
from scheme.roles import radicals_and_molecules
from scheme.support.progress import Progress

TRACE = 1e-6  # ppb: a scenario in which the stock mechanism holds less of a precursor says nothing of it


class Scores(NamedTuple):
    reference: Scheme
    graft: Verdict
    stock: Verdict
    costs: pd.DataFrame  # a row for the reference, the stock mechanism and the graft
    aerosol: pd.DataFrame  # a row for each source that the VOC feeds


def scores(
    graft: Graft, full: Chemistry, like: Verdict, scenarios: Sequence[Scenario], progress: Progress
) -> Scores:
    """``like`` is the fit's own verdict, which has the targets and the bands."""
    host, targets = graft.site.host, list(like.targets)
    reference, grafted = whole_host(graft.site, full), _in_fitted_names(graft)
    added = [name for name in full.scheme.precursors if name not in host.scheme.species]
    inert = select(replace(full.scheme, pools={}), np.zeros(full.scheme.n_reactions, bool))
    stock = replace(join(host.scheme, inert), precursors=full.scheme.precursors)

    weights, new = target_weights(reference, targets), set(graft.chemistry.new)
    fitted, gone = target_weights(graft.chemistry.scheme, targets), set(full.new)
    own = {  # a lump's share in a class total is the fit's
        target: {n: w for n, w in weights[target].items() if n not in gone}
        | {n: w for n, w in fitted[target].items() if n in new}
        for target in targets
    }
    theirs = target_weights(stock, [target for target in targets if target not in added])
    before, after = _aerosol_sources(graft)
    runs = [
        _runs(scheme, scenarios, species_of({**columns, **sources}), progress)
        for scheme, columns, sources in (
            (reference, weights, {}),
            (stock, theirs, before),
            (grafted, own, after),
        )
    ]
    if failed := next((run.error for run in runs[0] if run.ppb is None), None):
        raise ComputationError(failed)
    truth = _tables(scenarios, runs[0], weights)

    def verdict(name: str, scheme: Scheme, columns: Weights, own_runs: Sequence[Run]) -> Verdict:
        failures = {
            s.name: run.error or "" for s, run in zip(scenarios, own_runs, strict=True) if run.ppb is None
        }
        sizes, tables = (scheme.n_species, scheme.n_reactions), _tables(scenarios, own_runs, columns)
        return Verdict(
            name, *sizes, list(columns), truth, tables, like.bands, failures, like.gaps, scenarios, like.vocs
        )

    return Scores(
        reference,
        verdict("graft", graft.scheme, own, runs[2]),
        verdict("stock", host.scheme, theirs, runs[1]),
        _costs(graft, full, {"reference": reference, "stock": stock, "graft": grafted}, scenarios),
        _aerosol(
            _tables(scenarios, runs[1], before), _tables(scenarios, runs[2], after), before, after, graft
        ),
    )


def _in_fitted_names(graft: Graft) -> Scheme:
    """The scheme that was read back, with the names that the scenarios and the targets use."""
    read = graft.names.as_read(graft.mechanism, [*graft.site.remainder.species.names, *graft.names.grafted])
    names = {name: working for working, name in read.items()}
    # A scenario may name a species that stays declared, though an heir has its name in the files.
    remainder = replace(graft.site.remainder, precursors=())
    declared = select(remainder, np.zeros(remainder.n_reactions, bool), graft.site.declared)
    scheme = join(rename(graft.scheme, names), declared)
    return replace(scheme, precursors=graft.chemistry.scheme.precursors)


def _runs(
    scheme: Scheme, scenarios: Sequence[Scenario], names: Sequence[str], progress: Progress
) -> list[Run]:
    return run_scenarios(running(scheme, scenarios, names), scenarios, names, progress=progress)


def _tables(scenarios: Sequence[Scenario], runs: Sequence[Run], weights: Weights) -> dict[str, pd.DataFrame]:
    pairs = zip(scenarios, runs, strict=True)
    return {s.name: target_table(run.ppb, weights) for s, run in pairs if run.ppb is not None and weights}


def _costs(
    graft: Graft, full: Chemistry, schemes: Mapping[str, Scheme], scenarios: Sequence[Scenario]
) -> pd.DataFrame:
    """Where no file lists the transported species, they are all but the organic radicals."""
    host, change = graft.site.host, graft.change
    closed = ~radicals_and_molecules(host.scheme)[0]
    stock = host.transported() or {
        host.mechanism.names[name] for name in host.scheme.species.names_of(closed)
    }
    staying, whole = len(stock - set(change.removed)), full.scheme
    new = whole.species.mask(set(full.new) - set(graft.site.replaced)) & whole.meeting("OH")
    transported = [
        staying + int(new.sum()),
        len(stock),
        staying + sum(new.transported for new in change.species),
    ]
    sized = (schemes["reference"], host.scheme, graft.scheme)
    timed = scenarios[:WIDTH]
    return pd.DataFrame(
        {
            "mechanism": list(schemes),
            "species": [scheme.n_species for scheme in sized],
            "transported": transported,
            "reactions": [scheme.n_reactions for scheme in sized],
            "solver_seconds": [solver_seconds(scheme, timed) / len(timed) for scheme in schemes.values()],
        }
    )


def _aerosol_sources(graft: Graft) -> tuple[Weights, Weights]:
    """The gases behind each source of aerosol, before and after: those taken up, or a counter."""
    site, names = graft.site, graft.site.host.mechanism.names
    inorganic, own = (
        set(site.host.scheme.species.inorganic_names),
        {new: old for old, new in graft.names.grafted.items()},
    )
    before: dict[str, dict[str, float]] = defaultdict(dict)
    after: dict[str, dict[str, float]] = defaultdict(dict)
    for step in (step for step in site.steps if step.uptake and not step.reactants <= inorganic):
        made = sorted(
            names.get(name, name)
            for name in step.products - step.reactants
            if not name.startswith(site.host.COUNTERS)
        )
        label = f"uptake as {' + '.join(made) or 'nothing'}"
        heirs = [own[name] for name, equation in graft.change.uptake.items() if equation is step.equation]
        staying = {names[name] for name in step.reactants} - set(graft.change.removed)
        heirs += [own[name] for name in staying if name in own]
        before[label] |= dict.fromkeys(step.reactants, 1.0)
        after[label] |= dict.fromkeys([*(step.reactants - site.removed), *heirs], 1.0)
    links = {name.upper() for name in site.host.aerosol_links()}
    for name in site.remainder.species.names:
        if names[name].upper() in links and name not in inorganic:
            before[names[name]] = after[names[name]] = {name: 1.0}
    return before, after


def _aerosol(
    stock: Mapping[str, pd.DataFrame],
    grafted: Mapping[str, pd.DataFrame],
    before: Weights,
    after: Weights,
    graft: Graft,
) -> pd.DataFrame:
    """Each source's mean mixing ratio in the graft over that in the stock mechanism, across the scenarios."""
    both, rows = [name for name in stock if name in grafted], []
    spelt = graft.names.written()
    for source in before:
        old, new = (np.array([tables[name][source].mean() for name in both]) for tables in (stock, grafted))
        if max(old.max(initial=0), new.max(initial=0)) > TRACE:
            ratios = new[old > TRACE] / old[old > TRACE]
            spread = np.quantile(ratios, [0.5, 0.1, 0.9]).tolist() if len(ratios) else [np.nan] * 3
            rows.append(
                (source, " ".join(spelt[name] for name in after[source]), old.mean(), new.mean(), *spread)
            )
    return pd.DataFrame(rows, columns=["source", "gases", "stock_ppb", "graft_ppb", "median", "low", "high"])
