"""Scenarios that are made to put a flux through given steps (see ``rate_table``).

Each kind of air is run once as it is. Its oxidants then make every reaction first order, which is enough to
estimate what flux an emitted species would put through any step. Only a run decides what was tested.
"""

import math
import tomllib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from boxmodel import Scenario, run_scenarios
from boxmodel.cautions import supplied
from boxmodel.conditions import ambient, light
from boxmodel.conditions.scenario import HOUR
from compare.changes.diff import Difference
from compare.matching.prepare import primary_vocs
from scheme import Scheme, edit
from scheme.rates import evaluate_laws
from scheme.roles import radicals_and_molecules
from scheme.support.notes import listing

PRODUCT_PPB = 1.0  # at most, of a species that is added in place of the VOC that leads to it
TRACE_PPB, TRACE_REACTED_PPB = 0.5, 0.02  # at most, of a halogen or inorganic species: in all, and reacted
SPECIES_TOGETHER = 4  # in one scenario; where more must share it, they share the amount of these
POOL_PPB = 0.01  # the peroxy radicals that an added VOC brings
DARK_FACTOR = 1e-4  # times J(NO2), for a frequency that is zero at the ground: a lifetime of some weeks
STRATOSPHERE = "stratosphere"
OUT_OF_PLACE = 1e-3  # weighs a flux in air of last resort, and a halogen's over land
EMITTED_OXYGENATES = ("HCHO", "CH3CHO", "CH3OH", "C2H5OH", "CH3COCH3", "MEK")


class Air(NamedTuple):
    scenario: Scenario
    voc_ppb: float
    halogens: bool
    last_resort: bool


class Estimate(NamedTuple):
    """What adding species to one kind of air would do."""

    flux: np.ndarray  # ppb through each step
    source: np.ndarray  # by species: the row of the one to add for it, or -1 for none
    dose: np.ndarray  # by species: the ppb to add of it


def halogen_sources(scheme: Scheme) -> np.ndarray:
    """True for species that hold a halogen by their formulae, or by giving off its atom."""
    species = scheme.species
    atoms = species.mask(map(scheme.spelt, ("F", "Cl", "Br", "I")))
    releasing = scheme.making(atoms) & ~scheme.using(atoms)
    known = (species.count("Cl") > 0) | (species.count("Br") > 0)
    return atoms | known | (scheme.reacting(releasing) & np.isnan(species.count("Cl")))


def ordinary_vocs(scheme: Scheme, names: Iterable[str]) -> list[str]:
    """Those that polluted air holds by the ppb: no halocarbon, sulfur gas, aerosol or tracer."""
    ordinary = scheme.meeting("OH") & ~halogen_sources(scheme) & ~(scheme.species.count("S") > 0)
    return [name for name in names if name != "DMS" and ordinary[scheme.species.position[name]]]


def coefficients(scheme: Scheme, scenario: Scenario) -> np.ndarray:
    """Each term's k in ppb and s, in a scenario's mean air and under its mean sun."""
    air = ambient.mean_air(scenario)
    laws = evaluate_laws(scheme.laws, *air, ambient.variables(scheme, scenario))
    seconds = np.linspace(0, scenario.duration_hours * HOUR, 97)
    a, b = light.sun_path(scenario, seconds).T
    cosine = a - b * np.cos(2 * np.pi * (scenario.start_hour + seconds / HOUR) / 24)
    lights = light.frequencies(scheme.photolyses, scenario, cosine).mean(axis=1)
    lights *= [light.own_factor(j, scenario) for j in scheme.photolyses]
    terms = scheme.terms
    order = (scheme.reactants >= 0).sum(axis=1)[terms.reaction] + (terms.pool >= 0)
    per_ppb = (1e-9 * air.density) ** (order - 1.0)
    return terms.scale * laws[terms.law] * np.append(lights, 1.0)[terms.light] * per_ppb


def within_reach(
    scheme: Scheme, scenarios: Sequence[Scenario], keep: Iterable[str]
) -> tuple[Scheme, np.ndarray]:
    """The part of a scheme that these scenarios can set going, and a mask of the terms that are in it."""
    # These may name any part.
    if any(s.photolysis or s.series or s.chamber.model_fields_set for s in scenarios):
        return scheme, np.ones(len(scheme.terms.scale), bool)
    active = edit.reachable(scheme, supplied(scheme, scenarios))
    named = (name for s in scenarios for table in ambient.amounts(scheme, s).values() for name in table)
    return edit.select(scheme, active, [*keep, *named]), active[scheme.terms.reaction]


@dataclass(frozen=True)
class ScenarioMaker:
    diff: Difference
    scheme: Scheme  # the reference, with the candidate's species too
    given: Scenario  # supplies the seed of aerosol, and any variable or frequency that has no value

    @cached_property
    def airs(self) -> list[Air]:
        scheme, union = self.scheme, self.diff.union
        # Light that splits O2 or water makes a source, for which no stand-in value is small enough.
        sources = union.terms.light[union.reactants[union.terms.reaction, 0] < 0]
        dark = [j.name for i, j in enumerate(union.photolyses) if not j.l and i not in sources]
        found = []
        for name, values in tomllib.loads(Path(__file__).with_name("air.toml").read_text("utf-8")).items():
            for title in ("initial", "emissions"):
                amounts = {scheme.spelt(key): ppb for key, ppb in values.get(title, {}).items()}
                values[title] = {key: ppb for key, ppb in amounts.items() if key in scheme.species}
            if name == STRATOSPHERE:
                values["light_factors"] |= dict.fromkeys(dark, DARK_FACTOR)
            values["variables"] = {k: float(v) for k, v in ambient.variables(union, self.given).items()}
            if not union.uptake_terms().any():
                values.pop("aerosol_area", None)
            values["organic_aerosol"] = self.given.organic_aerosol
            values["photolysis"] = [entry for entry in self.given.photolysis if entry.name in dark]
            uses = [values.pop(key, False) for key in Air._fields[1:]]
            found.append(Air(Scenario(name=name, **values), *uses))
        return found

    @cached_property
    def _background(self) -> np.ndarray:
        """(airs, species of the union): mean ppb, with nothing added."""
        scenarios, species = [air.scenario for air in self.airs], self.diff.union.species
        scheme, _ = within_reach(self.scheme, scenarios, ())
        found = np.zeros((len(scenarios), len(species)))
        for row, run in zip(found, run_scenarios(scheme, scenarios, [], fluxes=True), strict=True):
            if run.mean is not None:
                row[[species.position[name] for name in scheme.species.names]] = run.mean
        return np.maximum(found, 0)

    @cached_property
    def _counted(self) -> np.ndarray:
        """The union's terms that the estimates use: for each step, those of one version."""
        diff = self.diff
        return diff.from_candidate == diff.any_term(diff.from_candidate)[diff.steps.of_term]

    def _rates(self, air: int) -> np.ndarray:
        """Each term's k with its pool's amount, in ppb over the run."""
        union, scenario = self.diff.union, self.airs[air].scenario
        pools = [self._background[air, members].sum() + POOL_PPB for members in union.pools.values()]
        k = np.abs(coefficients(union, scenario)) * np.array([*pools, 1.0])[union.terms.pool]
        return np.nan_to_num(k) * scenario.duration_hours * HOUR

    @cached_property
    def _losses(self) -> list[csr_array]:
        """For each air, (species, reactions): how many times over the run a reaction uses up a species."""
        union, found = self.diff.union, []
        for air, background in enumerate(self._background):
            k = np.bincount(union.terms.reaction, self._rates(air) * self._counted, union.n_reactions)
            ppb = np.append(background, 1.0)[union.reactants]
            reaction, place = np.nonzero(union.reactants >= 0)
            partners = np.column_stack([np.delete(ppb, i, axis=1).prod(axis=1) for i in range(ppb.shape[1])])
            entries = (k[reaction] * partners[reaction, place], (union.reactants[reaction, place], reaction))
            found.append(csr_array(entries, shape=(union.n_species, union.n_reactions)))
        return found

    @cached_property
    def _halogens(self) -> np.ndarray:
        return halogen_sources(self.diff.union)

    @cached_property
    def halogen_steps(self) -> np.ndarray:
        return np.append(self._halogens, False)[self.diff.steps.reactants].any(axis=1)

    @cached_property
    def _of_the_air(self) -> np.ndarray:
        """True for species that some air has enough of by itself, such as OH or BrO. They are never added."""
        turnover = [
            ppb * (1 + loss.sum(axis=1)) for ppb, loss in zip(self._background, self._losses, strict=True)
        ]
        enough = np.where(self.diff.union.species.inorganic, TRACE_REACTED_PPB, TRACE_PPB)
        return np.max(turnover, axis=0) > enough

    @cached_property
    def _emitted(self) -> np.ndarray:
        union = self.diff.union
        species = union.species
        hydrocarbon = (species.count("O") == 0) & (species.count("N") == 0) & radicals_and_molecules(union)[1]
        names = [*union.precursors, *primary_vocs(union), *map(union.spelt, EMITTED_OXYGENATES)]
        return (hydrocarbon | species.mask(names)) & ~self._of_the_air

    def estimate(self, air: int, directly: bool) -> Estimate:
        """With the emitted species that yields most of each reactant, or ``directly`` with the reactant."""
        union, losses = self.diff.union, self._losses[air]
        turns = 1 + losses.sum(axis=1)
        trace = self._halogens | union.species.inorganic
        voc_ppb = min(self.airs[air].voc_ppb, PRODUCT_PPB if directly else math.inf)
        reacted = np.maximum(1 - 1 / turns, 1e-9)
        dose = np.where(trace, np.minimum(TRACE_PPB, TRACE_REACTED_PPB / reacted), voc_ppb)
        source, share = np.arange(union.n_species), np.ones(union.n_species)
        if not directly:
            yields = csr_array((losses @ union.products).multiply((~self._of_the_air / turns)[:, None]))
            yields.data = 1e-6 - np.log(np.clip(yields.data, 1e-300, 1))
            starts = np.flatnonzero(self._emitted)
            distance, _, source = dijkstra(yields, indices=starts, min_only=True, return_predecessors=True)
            share = np.exp(-distance)
        source = np.where(self._of_the_air | (source < 0), -1, source)
        made = np.where(source < 0, 0.0, share * dose[source])
        ppb = np.append(self._background[air] + made / turns, 1.0)
        steps, versions = self.diff.steps, self.diff.present.sum(axis=0).clip(1)
        k = np.bincount(steps.of_term, self._rates(air), len(steps.driver)) / versions
        most = np.append(np.where(source < 0, np.inf, made), np.inf)[steps.reactants].min(axis=1)
        return Estimate(np.minimum(k * ppb[steps.reactants].prod(axis=1), most), source, dose)

    def fitness(self, air: int) -> np.ndarray:
        """By step: 1 where the air is its usual place, and less where it is only a last resort."""
        halogen = self.halogen_steps
        if self.airs[air].last_resort:
            return np.full(len(halogen), OUT_OF_PLACE)
        return np.where(halogen & (not self.airs[air].halogens), OUT_OF_PLACE, 1.0)

    def scenarios(
        self, wanted: Iterable[tuple[int, int]], estimates: Sequence[Estimate], most: int
    ) -> list[Scenario]:
        """For each (air, step) a scenario with what it needs. They are shared, to make about ``most``."""
        needs: dict[int, dict[frozenset[int], None]] = defaultdict(dict)
        for air, step in wanted:
            reactants = self.diff.steps.reactants[step]
            needs[air][frozenset(estimates[air].source[reactants[reactants >= 0]].tolist()) - {-1}] = None
        together = max(SPECIES_TOGETHER, math.ceil(sum(map(len, needs.values())) / most))
        found = []
        for air, sets in needs.items():
            groups: list[set[int]] = [set()]
            for rows in sorted(sets, key=sorted):
                if len(groups[-1] | rows) > together:
                    groups.append(set())
                groups[-1] |= rows
            for group in groups:
                scale = SPECIES_TOGETHER / max(len(group), SPECIES_TOGETHER)
                names, dose = self.diff.union.species.names, estimates[air].dose
                found.append(self._with(air, {names[row]: scale * dose[row] for row in sorted(group)}))
        return found

    def _with(self, air: int, added: Mapping[str, float]) -> Scenario:
        """The air with ppb of species emitted evenly over the run. A fixed species is there at once."""
        scenario = self.airs[air].scenario
        initial, emissions = dict(scenario.initial), dict(scenario.emissions)
        for name, ppb in added.items():
            if name in self.diff.union.fixed:
                initial[name] = float(f"{ppb:.2g}")
            else:
                emissions[name] = float(f"{ppb / scenario.duration_hours:.3g}")
        title = f"{scenario.name} with {listing(added, SPECIES_TOGETHER)}" if added else scenario.name
        return scenario.model_copy(update={"name": title, "initial": initial, "emissions": emissions})
