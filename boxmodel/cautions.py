"""What a user must know about runs that ended well: negative amounts, doubtful rates, foreign conditions."""

from collections.abc import Mapping, Sequence

import numpy as np

from boxmodel.conditions import ambient
from boxmodel.conditions.light import measured_frequencies, stand_in, ties
from boxmodel.conditions.scenario import Scenario
from boxmodel.conditions.series import EMISSIONS, HELD, JNO2, VARIABLES
from boxmodel.conditions.validity import outside_ranges
from boxmodel.solver.partitioning import unestimated
from boxmodel.solver.processes import deposited_share
from scheme import Reaction, Scheme
from scheme.checks import rate_warnings
from scheme.edit import reachable, select
from scheme.rates import evaluate_laws
from scheme.roles import (
    CYCLE,
    is_radical,
    is_submechanism,
    missing_core,
    models_air,
    needs_oxidants,
    radicals_and_molecules,
)
from scheme.species import COUNTERS
from scheme.support.notes import listing

NEGATIVE = -1e-6  # ppb; the solver's own undershoots stay above this

Lowest = Mapping[str, tuple[float, float]]
"""By species that went negative: its lowest ppb, and the hour of that."""


def _backward(scheme: Scheme, scenarios: Sequence[Scenario]) -> np.ndarray:
    """True for reactions with a rate term that is negative in some scenario."""
    shapes = [law for law in scheme.laws if law.factor]
    negative = np.zeros(len(scheme.laws), bool)
    if shapes and scenarios:
        air = np.hstack([ambient.air(s, ambient.sampled_times(s)[::50]) for s in scenarios])
        negative[[bool(law.factor) for law in scheme.laws]] = (evaluate_laws(shapes, *air) < 0).any(axis=1)
    return scheme.with_term((scheme.terms.scale < 0) | negative[scheme.terms.law])


def at_risk(scheme: Scheme, scenarios: Sequence[Scenario]) -> list[str]:
    """The species that can go negative of themselves: by a negative yield, or a negative rate."""
    products = scheme.products
    found = np.zeros(scheme.n_species, bool)
    found[products.indices[products.data < 0]] = True
    found[products[np.flatnonzero(_backward(scheme, scenarios))].indices] = True
    return scheme.species.names_of(found & ~scheme.species.mask(COUNTERS))


def lowest_values(names: Sequence[str], hours: np.ndarray, ppb: np.ndarray) -> Lowest:
    """From a table (hours, names)."""
    rows = zip(names, ppb.min(axis=0).tolist(), hours[ppb.argmin(axis=0)].tolist(), strict=True)
    return {name: (value, hour) for name, value, hour in rows if value < NEGATIVE}


def negative_warnings(scheme: Scheme, scenarios: Sequence[Scenario], lowest: Sequence[Lowest]) -> list[str]:
    """``lowest`` has an entry for each scenario."""
    warnings = []
    for name in dict.fromkeys(name for found in lowest for name in found):
        cases = [(*found[name], s) for s, found in zip(scenarios, lowest, strict=True) if name in found]
        value, hour, scenario = min(cases, key=lambda case: case[0])
        made = scheme.products @ scheme.species.mask([name]).astype(float)
        causes = (made < 0) | ((made > 0) & _backward(scheme, scenarios))
        rows = np.flatnonzero(causes & reachable(scheme, supplied(scheme, [scenario])))
        reactions = (_briefly(reaction, name) for reaction in scheme.reactions(rows.tolist()))
        warnings.append(
            f"{scheme.name}: {name} goes negative, down to {value:.4g} ppb at hour {hour:g} of "
            f"{scenario.name}, by a negative yield or rate in: {listing(reactions)}"
        )
    return warnings


def _briefly(reaction: Reaction, name: str) -> str:
    products = reaction.products if len(reaction.products) < 4 else {"…": 1, name: reaction.products[name]}
    return f"{reaction._replace(products=products).equation().replace('+ -', '- ')} ({reaction.source()})"


def supplied(scheme: Scheme, scenarios: Sequence[Scenario]) -> set[str]:
    """The species that some scenario, or a source in the scheme, puts into the air."""
    names = set(scheme.species.names_of(scheme.products[np.flatnonzero(scheme.reactants[:, 0] < 0)].indices))
    for scenario in scenarios:
        tables = ambient.amounts(scheme, scenario)
        for title in ("initial", "emissions", "background") if scenario.mixes else ("initial", "emissions"):
            names |= {name for name, value in tables[title].items() if value > 0}
        for kind in (HELD, EMISSIONS):
            followed = ambient.followed(scheme, scenario, kind).items()
            names |= {name for name, parts in followed if any(column.values.any() for column, _ in parts)}
        chamber = scenario.chamber
        walls = {"HONO": chamber.hono_source, "NO2": chamber.no2_source, "HCHO": chamber.hcho_source}
        names |= {scheme.spelt(name) for name, source in walls.items() if source}
    return names


def absent_precursors(scheme: Scheme, scenarios: Sequence[Scenario]) -> list[str]:
    """The scheme's VOCs that no scenario holds."""
    present, lumps = supplied(scheme, scenarios), scheme.emission_map
    return [voc for voc in scheme.emitted if present.isdisjoint(lumps.get(voc, [voc]))]


def setup_warnings(scheme: Scheme, scenarios: Sequence[Scenario]) -> list[str]:
    """What is doubtful about running a scheme through these scenarios, whatever comes of it."""
    present, mixing = supplied(scheme, scenarios), any(scenario.mixes for scenario in scenarios)
    used = select(scheme, reachable(scheme, present)) if scheme.line.any() else scheme
    given = {entry.name.upper() for scenario in scenarios for entry in scenario.photolysis if entry.name}
    given |= {name for scenario in scenarios for name in measured_frequencies(scheme, scenario)}
    tied = ties(scheme.photolyses)
    valued = given.union(*(scenario.light_factors for scenario in scenarios))
    lacking = "its inorganic chemistry"
    if is_submechanism(scheme):
        lacking = "it is run as it is, without the inorganic chemistry that load_scheme can lend, and so"
    remarks = {
        "the run has no value for these photolysis frequencies, and takes them as zero": [
            light.name
            for light in used.photolyses
            if not light.l and not light.m and light.name.upper() not in valued
        ],
        "it has no species for these gases, so it runs with whatever amount its rates assume": sorted(
            {name for s in scenarios for name in s.species_names() if ambient.is_folded(scheme, name)}
        ),
        f"{lacking} lacks": [
            step
            for step in missing_core(scheme)
            if step in CYCLE and needs_oxidants(scheme) and models_air(scheme)
        ],
        "held at zero, since they are fixed species and no scenario gives them": [
            name for name in scheme.fixed if name not in present
        ],
        "the scenario's [background] has no effect without dilution": [
            scenario.name for scenario in scenarios if any(scenario.background.values()) and not mixing
        ],
        "held constant, so their emissions and deposition have no effect": sorted(
            {
                name
                for tables in (scenario.mean_tables for scenario in scenarios)
                for name in (*tables["emissions"], *tables["deposition"])
                if name in tables["held"] or name in scheme.fixed
            }
        ),
        "it uses none of these frequencies of the scenario": sorted(
            given - {j.name.upper() for j in scheme.photolyses} - {name for name, _ in tied.values()}
        ),
        "ASA has no effect, as a 3-D model's own uptake follows the key aerosol_area (µm2 cm-3)": [
            scenario.name
            for scenario in scenarios
            if "ASA" in {*scenario.variables, *scenario.series.of(VARIABLES)} - {*scheme.variables}
            and (scheme.provenance.left_out or scheme.uptake_terms().any())
        ],
        "the series takes the place of these keys": sorted(
            {key for s in scenarios for key in _replaced(scheme, s)}
        ),
        "not deposited, as their Henry's law constants cannot be estimated": _insoluble(scheme, scenarios),
        "left in the gas, for want of a structure that gives a vapour pressure": (
            unestimated(used) if any(s.organic_aerosol is not None for s in scenarios) else []
        ),
        "the lamps give no ratio for these frequencies, which follow others": sorted(
            {
                f"{light.name} as {stand_in(light, ['J4', *ratios])}"
                for ratios in filter(None, (scenario.chamber.ratios for scenario in scenarios))
                for light in used.photolyses
                if tied.get(light, [light.name])[0] not in ("J4", *ratios)
                and light.name.upper() not in given
                and not light.sun_power
            }
        ),
    }
    foreign = outside_ranges(scheme.provenance.made_for, scenarios, scheme.emitted)
    listed = [f"{remark}: {listing(names)}" for remark, names in remarks.items() if names]
    on_reading = dict.fromkeys(note for scenario in scenarios for note in scenario.notes)
    return [*rate_warnings(used), *on_reading, *(f"{scheme.name}: {text}" for text in (*foreign, *listed))]


def _replaced(scheme: Scheme, scenario: Scenario) -> list[str]:
    series, stated = scenario.series, scenario.model_fields_set
    keys, humidity = set(series.columns), {"water", "relative_humidity"}
    keys |= humidity if keys & humidity else set()
    keys |= {"light_scale"} if JNO2 in series else set()
    replaced = [*(keys & stated), *(f"daily.{key}" for key, cycle in scenario.daily if cycle and key in keys)]
    if JNO2 in series and scenario.chamber.jno2 is not None:
        replaced.append("chamber.jno2")
    for title in (HELD, EMISSIONS):
        replaced += [f"{title}.{key}" for key in ambient.overridden(scheme, scenario, title)]
    return replaced


def _insoluble(scheme: Scheme, scenarios: Sequence[Scenario]) -> list[str]:
    """The organic molecules that ``deposition_per_day`` passes over, though they may be soluble."""
    if not any(scenario.deposition_per_day for scenario in scenarios):
        return []
    named = scheme.species.mask(name for s in scenarios for name in ambient.amounts(scheme, s)["deposition"])
    rows = np.flatnonzero(np.isnan(deposited_share(scheme)) & radicals_and_molecules(scheme)[1] & ~named)
    # Phenoxy radicals react with O3, as molecules do.
    return [scheme.species.names[row] for row in rows.tolist() if not is_radical(scheme.species.smiles[row])]
