"""How much ozone a little more of a VOC makes.

POCP follows Saunders et al. 2003 (ACP 3, 161), section 6, and incremental reactivity follows
Atkinson 2000 (Atmos. Environ. 34, 2063), section 9.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.constants import Avogadro

from boxmodel import Scenario, run_scenarios
from boxmodel.conditions.ambient import air
from boxmodel.conditions.scenario import PRECURSOR
from boxmodel.run import WIDTH, run_warnings
from boxmodel.solver.processes import driver_values
from compare.matching import shared_chemistry
from compare.matching.prepare import (
    Loader,
    ScenarioSpec,
    SchemeSpec,
    as_scenarios,
    pinned,
    primary_vocs,
    protocol_of,
)
from reference_mechs.loading import voc_notes
from scheme import ComputationError, InputError, Reaction, Scheme, Term, edit
from scheme.identity import read_aliases
from scheme.photolysis import mcm_photolysis
from scheme.support.jobs import run_jobs
from scheme.support.progress import Progress, silent

ETHENE = "C2H4"
OZONE_MASS = 47.997  # g mol-1
INCREMENT = 1.0  # ug m-3 a day, which is the paper's 1 kg km-2 a day in a layer 1 km deep
AEROSOL_LOSSES = [  # s-1, the same in MCM v3.1 to v3.3.1
    Reaction(("N2O5",), {"NA": 2}, (Term(4e-4),), "MCM"),
    Reaction(("HNO3",), {"NA": 1}, (Term(6e-6),), "MCM"),
]
RTOL = 1e-4  # the result is a small difference between two runs


def reactivity(
    scheme: SchemeSpec,
    vocs: Sequence[str] = (),
    scenario: ScenarioSpec = "northwest_europe",
    *,
    increment: float = INCREMENT,
    own_inorganic: bool = False,
    aliases: str | Path | None = None,
    lumps: Mapping[str, str] | None = None,
    progress: Progress = silent,
    **load_options: Any,
) -> pd.DataFrame:
    """Measure how much ozone each VOC makes, by adding the same mass of each in turn to a scenario.

    Parameters
    ----------
    scheme : Scheme, path or str
    vocs : list of str
        The default is the scheme's precursors.
    scenario : str, path or Scenario
    increment : float
        The µg m-3 a day that are added to the emissions, or the µg m-3 at the start if there are none.
    own_inorganic : bool
        By default a scheme gets the MCM's frequencies in place of KPP's SUN and, outdoors, the MCM's losses
        to aerosol if it has none. This turns both off.
    aliases, lumps, load_options
        As in ``compare_schemes``.

    Returns
    -------
    DataFrame
        A row per ``voc``. ``pocp`` is the extra ozone summed over all hours, with ethene's as 100.
        ``incremental_reactivity`` is g of extra ozone at the base run's peak per g of VOC added by then.
        The table's ``attrs["notes"]`` say what was assumed.

    Examples
    --------
    >>> reactivity("mcm-like:ethene", scenario="aumont2005").pocp.round().tolist()
    [100.0]
    """
    if not 0 < increment < 1e4:
        raise InputError(f"the increment must be above 0 and below 1e4 ug m-3, not {increment:g}")
    base, *more = as_scenarios(scenario)
    if more:
        raise InputError(f"reactivity takes one scenario, not {len(more) + 1}")
    labels = [vocs] if isinstance(vocs, str) else list(vocs)
    extra = read_aliases(aliases) if aliases else {}
    loader = Loader((), base.species_names(), extra, lumps or {}, {**load_options, "progress": progress})
    whole, renamed, *_ = loader.load(_with_vocs(scheme, labels))
    whole, notes = (whole, []) if own_inorganic else _as_in_the_mcm(whole, base)
    labels = labels or whole.emitted or primary_vocs(whole)
    names = [loader.find(whole, renamed, voc) for voc in labels]
    try:
        ethene = loader.find(whole, renamed, ETHENE)
    except InputError:
        raise InputError(f"{whole.name}: has no ethene ({ETHENE}), which POCPs are relative to") from None
    if "O3" in map(whole.spelt, base.mean_tables["held"]):
        raise InputError(f"{base.name}: holds O3, so no VOC can make any")
    shares_precursor = any(PRECURSOR in table for table in base.mean_tables.values())
    base = base.model_copy(update={"output_seconds": 3600, "output_hours": ()})
    base = pinned(base, names if shares_precursor else [], renamed)
    loader = replace(loader, others=base.species_names())
    added = {name: _ppb(whole, name, base, increment) for name in (ethene, *names)}
    # Each batch fills the integrator's lanes with the base case and a few VOCs, on only their chemistry.
    batches = [dict(list(added.items())[i : i + WIDTH - 1]) for i in range(0, len(added), WIDTH - 1)]
    jobs = [(loader.fit(whole, renamed, list(batch)), batch) for batch in batches]
    effects: dict[str, tuple[float, float]] = {}
    warnings: dict[str, None] = {}
    for found, doubts in run_jobs(_extra_ozone, jobs, base):
        effects |= found
        warnings |= dict.fromkeys(doubts)
        progress("VOCs", len(effects), len(added))
    if effects[ethene][0] <= 0:
        raise InputError(f"{base.name}: ethene adds no ozone in this scenario, so POCPs are not defined")
    ozone_ppb = _to_ppb(increment, OZONE_MASS, base)
    rows = [(100 * effects[name][0] / effects[ethene][0], effects[name][1] / ozone_ppb) for name in names]
    table = pd.DataFrame(rows, pd.Index(labels, name="voc"), ["pocp", "incremental_reactivity"]).reset_index()
    mapped = {voc: lumps for part, _ in jobs for voc, lumps in part.emission_map.items()}
    notes += voc_notes(replace(whole, emission_map=mapped), dict(zip(labels, names, strict=True)))
    table.attrs |= {"notes": [*whole.provenance.notes, *notes], "warnings": list(warnings)}
    return table


def _as_in_the_mcm(scheme: Scheme, scenario: Scenario) -> tuple[Scheme, list[str]]:
    """The published POCPs rest on the MCM's light, and on its aerosol losses, which shorten NOx's life."""
    notes = []
    if shared_chemistry.uses_sun(scheme):
        scheme, note = shared_chemistry.without_sun(scheme, mcm_photolysis())
        notes.append(note)
    row = scheme.species.position.get("N2O5", -2)
    sinks = list(scheme.reactions(np.flatnonzero((scheme.reactants == row).any(axis=1)).tolist()))
    returns_nox = all({"NO2", "NO3"} & set(sink.products) for sink in sinks)
    if sinks and returns_nox and scenario.zenith is None and "N2O5" not in scenario.deposition:
        scheme = edit.join(scheme, Scheme.from_reactions("aerosol", AEROSOL_LOSSES))
        notes.append(
            "the MCM's losses of N2O5 and HNO3 to aerosol were added; --own-inorganic leaves them out"
        )
    return scheme, notes


def _with_vocs(spec: SchemeSpec, vocs: list[str]) -> SchemeSpec:
    """A built-in scheme is generated for the VOCs that are asked for, and for ethene."""
    if not protocol_of(spec):
        return spec
    protocol, _, listed = str(spec).partition(":")
    if not vocs and not listed:
        raise InputError(f"{spec}: name the VOCs with --voc")
    return f"{protocol}:{'+'.join([*(vocs or [listed]), ETHENE])}"


def _ppb(scheme: Scheme, voc: str, scenario: Scenario, micrograms: float) -> float:
    from generator.molecules.smiles import write_smiles
    from generator.names import named
    from scheme.structure import atom_counts, molar_mass, unlisted_mass

    if voc in map(scheme.spelt, scenario.mean_tables["held"]) or voc in scheme.fixed:
        raise InputError(f"{scenario.name}: {voc} is held constant, so none can be added")
    if voc in map(scheme.spelt, scenario.series.of("emissions")):
        raise InputError(f"{scenario.name}: the series gives the emission of {voc}, so none can be added")
    species = scheme.species
    masses = molar_mass(species.atoms) + unlisted_mass(species)
    mass = float(masses[species.position[voc]]) if voc in species else np.nan
    if np.isnan(mass) and (known := named(voc)):
        mass = float(molar_mass(np.array(atom_counts(write_smiles(known)))))
    if not mass > 0:
        raise InputError(
            f"{scheme.name}: the molar mass of {voc} is not known; give a species table or --map"
        )
    return _to_ppb(micrograms, mass, scenario)


def _to_ppb(micrograms: float, molar_mass: float, scenario: Scenario) -> float:
    """From ug m-3, in the day's mean air."""
    return micrograms * 1e-12 / molar_mass * Avogadro / air(scenario, np.arange(24.0)).density.mean() * 1e9


def _extra_ozone(
    base: Scenario, job: tuple[Scheme, dict[str, float]]
) -> tuple[dict[str, tuple[float, float]], list[str]]:
    """For each VOC its extra ppb h, and its extra ppb at the peak per increment by then; and warnings."""
    scheme, added = job
    title, per = ("emissions", 24) if any(base.emissions.values()) else ("initial", 1)
    table = getattr(base, title)
    cases = [
        base.model_copy(update={title: table | {v: table.get(v, 0) + ppb / per}}) for v, ppb in added.items()
    ]
    runs = run_scenarios(scheme, [base, *cases], ["O3"], RTOL, jobs=1)
    ozone = [run.ppb.O3.to_numpy() for run in runs if run.ppb is not None]
    if len(ozone) < len(runs):
        raise ComputationError(next(run.error for run in runs if run.error))
    peak = int(ozone[0].argmax()) or len(ozone[0]) - 1  # if ozone only falls, take the end
    seconds = np.linspace(0, base.output_times()[peak], 20 * peak + 1)
    increments = (
        np.trapezoid(driver_values(scheme, base, seconds)["emissions"], seconds) / 86400 if per > 1 else 1.0
    )
    extra = np.array(ozone[1:]) - ozone[0]
    effects = {
        voc: (row.sum(), row[peak] / increments if increments else np.nan)
        for voc, row in zip(added, extra, strict=True)
    }
    return effects, run_warnings(scheme, [base, *cases], runs)
