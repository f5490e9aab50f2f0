"""From the schemes, VOCs and scenarios that a command names to an experiment that can be run."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from boxmodel import Scenario
from boxmodel.conditions.scenario_files import Part, without_cells
from compare.experiment import FEW, Experiment, fitted
from compare.matching.prepare import (
    Loader,
    Prepared,
    SchemeSpec,
    named_species,
    option_takers,
)
from compare.regression.scenarios import ordinary_vocs
from compare.targets import precursor_lumps
from reference_mechs.contents import Contents, read_contents
from scheme import InputError, Scheme
from scheme.identity import read_aliases
from scheme.support.notes import listing
from scheme.support.progress import Progress

DEFAULT_SCENARIOS = "aumont2005"


def loader_for(
    specs: Sequence[SchemeSpec],
    vocs: Sequence[str],
    scenarios: Sequence[Part],
    aliases: str | Path | None,
    lumps: Mapping[str, str] | None,
    options: Mapping[str, Any],
    progress: Progress,
) -> Loader:
    extra = read_aliases(aliases) if aliases else {}
    options = {**options, "progress": progress}
    return Loader(
        list(vocs), named_species(without_cells(scenarios)), extra, lumps or {}, options, option_takers(specs)
    )


def alone(
    spec: SchemeSpec, loader: Loader, parts: Sequence[Part], targets: Sequence[str] | None, usual_air: bool
) -> tuple[Prepared, list[Scenario], Experiment]:
    """A scheme as a reference with no candidates. ``usual_air`` says that the user named no scenarios."""
    (prepared,) = named_apart([with_ordinary_vocs(loader.reference(spec))], [spec])
    cases = fitted(parts, prepared, [])
    if usual_air:
        cases = without_absent(cases, prepared.scheme)
    experiment = Experiment.of(prepared, [], cases, targets)
    if experiment.unscored():
        raise InputError(f"{experiment.reference.name}: {experiment.unscored()}")
    return prepared, cases, experiment


def named_apart(prepared: Sequence[Prepared], specs: Sequence[SchemeSpec]) -> list[Prepared]:
    """Name schemes by their files, with as much of the path, or a number, as tells them apart."""
    paths = [Path(spec) if not isinstance(spec, Scheme) and os.path.isfile(spec) else None for spec in specs]
    short = [path.name if path else p.scheme.name for path, p in zip(paths, prepared, strict=True)]
    longer = [
        str(path) if path and short.count(name) > 1 else name for path, name in zip(paths, short, strict=True)
    ]
    labels = [f"{name} ({i + 1})" if name in longer[:i] else name for i, name in enumerate(longer)]
    return [
        p._replace(scheme=replace(p.scheme, name=label)) for p, label in zip(prepared, labels, strict=True)
    ]


def with_ordinary_vocs(prepared: Prepared) -> Prepared:
    """Where none of a large mechanism's VOCs was named, the likes of CFCs get no share of ``precursor``."""
    scheme = prepared.scheme
    if not prepared.whole or len(scheme.precursors) <= FEW:
        return prepared
    vocs = ordinary_vocs(scheme, scheme.precursors) or scheme.precursors
    return prepared._replace(scheme=replace(scheme, precursors=tuple(vocs)))


def without_absent(scenarios: list[Scenario], scheme: Scheme) -> list[Scenario]:
    """The default scenario for a scheme that has no VOC, and perhaps no NOx either."""
    if scheme.emitted:
        return scenarios
    found = []
    for scenario in scenarios:
        initial = {name: ppb for name, ppb in scenario.initial.items() if scheme.holds(scheme.spelt(name))}
        found.append(scenario.model_copy(update={"initial": initial}))
    return found


def unused_names(loader: Loader, first: Prepared, rest: Sequence[Prepared]) -> list[str]:
    """Notes on the entries of the user's map and aliases that had no effect."""
    mapped = {
        name.upper() for p in rest for m in p.matches if m.basis == "map" for name in (m.species, m.reference)
    }
    mapped |= {lump.upper() for p in (first, *rest) for lump in precursor_lumps(p.scheme)}
    renamed = {spelling: name for p in (first, *rest) for spelling, name in p.renamed.items()}
    remarks = {
        "--map had no effect, as no scheme needs or has these": [
            f"{voc}={lump}"
            for voc, lump in loader.lumps.items()
            if not {lump.upper(), renamed.get(lump)} & mapped
        ],
        "--aliases had no effect, as no scheme has these": [
            spelling
            for spelling, alias in loader.aliases.items()
            if spelling not in renamed and spelling != alias.name
        ],
    }
    return [f"{remark}: {listing(names)}" for remark, names in remarks.items() if names]


def contents_of(spec: SchemeSpec) -> Contents | None:
    return None if isinstance(spec, Scheme) else read_contents(spec)


def existing_files(*specs: object) -> list[Path]:
    return [Path(spec) for spec in specs if isinstance(spec, str | Path) and os.path.exists(spec)]
