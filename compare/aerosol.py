"""The make-up of each scheme's organic aerosol, in one scenario."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from boxmodel import Scenario
from boxmodel.aerosol import particle_phase
from compare.verdict import Verdict
from scheme import Scheme
from scheme.species import SOA

DECADES = (-2, 4)  # log10 C* at 298 K; the lowest bin takes in all below it, and those above are left out
LEADING = 10  # species
TRACE = 1e-3  # µg m-3, below which the aerosol has no composition worth showing


class Composition(NamedTuple):
    scheme: str
    scenario: str
    mass: pd.DataFrame  # µg m-3 by hour: the leading species, and the others
    oxygen_per_carbon: pd.Series  # by hour
    volatility: pd.DataFrame  # µg m-3 by decade of C* in the particles and the gas, at the hour of most SOA
    leading: pd.DataFrame  # at that hour

    def summary(self) -> dict[str, Any]:
        total = self.mass.sum(axis=1)
        ratio = self.oxygen_per_carbon[total.idxmax()]
        return {
            "scheme": self.scheme,
            "scenario": self.scenario,
            "peak_ug_m3": float(total.max()),
            "peak_hour": float(total.idxmax()),
            "oxygen_per_carbon": None if np.isnan(ratio) else float(ratio),
            "volatility": self.volatility.reset_index().to_dict("records"),
            "species": self.leading.to_dict("records"),
        }


def compositions(
    schemes: Sequence[Scheme], scenarios: Sequence[Scenario], verdicts: Sequence[Verdict]
) -> list[Composition]:
    """In the scenario where the reference, which comes first, makes most. None unless SOA is a target."""
    if SOA not in verdicts[0].targets or SOA in schemes[0].species:
        return []
    case = max(scenarios, key=lambda scenario: verdicts[0].reference[scenario.name][SOA].max())
    ran = [True, *(case.name not in verdict.failures for verdict in verdicts)]
    return [_composition(scheme, case) for scheme, good in zip(schemes, ran, strict=True) if good]


def _composition(scheme: Scheme, scenario: Scenario) -> Composition:
    from scheme.volatility import volatility  # RDKit is slow to import

    particles, gases = particle_phase(scheme, scenario)
    rows = np.flatnonzero(scheme.species.mask(particles.columns))
    own, species, total = volatility(scheme).take(rows), scheme.species.take(rows), particles.sum(axis=1)
    oxygen, carbon = (species.count(element) for element in "OC")
    moles = (particles / own.mass * np.isfinite(oxygen + carbon)).to_numpy()
    ratio = moles @ np.nan_to_num(oxygen) / np.maximum(moles @ np.nan_to_num(carbon), 1e-300)
    peak, saturation = total.idxmax(), own.saturation()[:, 0]
    phases = pd.DataFrame({"particles": particles.loc[peak], "gas": gases.loc[peak]})
    decades = pd.RangeIndex(DECADES[0], DECADES[1] + 1, name="log10_saturation")
    binned = phases.groupby(np.log10(saturation).round().clip(DECADES[0]).astype(int)).sum()
    table = pd.DataFrame(
        {
            "species": species.names,
            "smiles": species.smiles,
            "ug_m3": phases.particles.to_numpy(),
            "share": phases.particles.to_numpy() / max(total.max(), 1e-300),
            "saturation_ug_m3": saturation,
            "molar_mass": own.mass,
        }
    )
    leading = table[table.ug_m3 > 0].nlargest(LEADING, "ug_m3")
    mass = particles[leading.species].assign(others=(total - particles[leading.species].sum(axis=1)).clip(0))
    return Composition(
        scheme.name,
        scenario.name,
        mass,
        pd.Series(ratio, total.index).where((total > TRACE) & (ratio > 0)),
        binned.reindex(decades, fill_value=0.0),
        leading,
    )
