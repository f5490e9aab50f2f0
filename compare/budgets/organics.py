"""Where a precursor's carbon and the nitrogen go, after section 5 of Aumont et al. 2005 (ACP 5, 2497)."""

from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from boxmodel import Run
from compare.matching.prepare import primary_vocs
from scheme import Scheme, properties, structure
from scheme.vapour_pressures import vapour_pressure

NEGLECTED = 1e-4  # of the secondary carbon, at any hour: the rarest species' structures are not analysed
UNCLASSIFIED = "unclassified"
MANY_GROUPS = 5
PRESSURE_EDGES = (-10, -7, -5, -3)  # log10 atm; the paper's candidates for aerosol lie below -7
HENRY_EDGES = (1, 3, 6)  # log10 M atm-1; from 3 up, much of a species dissolves in a cloud
# Name in the tables: groups of scheme.structure. A C=C bond or a ring is no functional group here.
FUNCTIONS = {
    "ketone": ["ketone"],
    "aldehyde": ["aldehyde"],
    "alcohol": ["alcohol", "phenol"],
    "nitrate": ["nitrate"],
    "hydroperoxide": ["hydroperoxide"],
    "acid": ["acid"],
    "peracid": ["peracid"],
    "PAN": ["pan"],
    "ether or ester": ["ether", "ring_ether", "aromatic_ether", "ester", "peroxide"],
    "radical": ["peroxy", "acyl_peroxy", "oxy", "criegee"],
    "other": ["nitro", "peroxynitrate", "halogen", "sulfur"],
}
INORGANIC_NITROGEN = {"NOx": ["NO", "NO2"], "HNO3": ["HNO3"], "aerosol nitrate": ["NA"]}


class OrganicBudgets:
    """Tables by hour, from a run that kept every species in the scheme's order."""

    def __init__(self, scheme: Scheme, run: Run, temperature: float) -> None:
        assert run.ppb is not None and run.exchange is not None
        self.species, self.temperature, self.exchange = scheme.species, temperature, run.exchange
        self.hours, self.ppb = run.ppb.index, run.ppb.to_numpy()
        self.carbon, self.nitrogen = (np.nan_to_num(scheme.species.count(element)) for element in "CN")
        self.primary = self.species.mask([*scheme.precursors, *primary_vocs(scheme)])
        self.simple = self.species.mask(["CO", "CO2", "CH4"]) & ~self.primary
        known = np.array([bool(smiles) for smiles in self.species.smiles])
        inert = ~np.isin(np.arange(len(known)), scheme.reactants)
        self.lost = inert & ~known & ~self.species.mask(["NA"])  # counters of what a cut-off dropped
        self.secondary = (self.carbon > 0) & ~(self.primary | self.simple | self.lost)
        self.rows = self._abundant(np.flatnonzero(self.secondary & known))
        self.smiles = [self.species.smiles[row] for row in self.rows.tolist()]

    def _abundant(self, rows: np.ndarray) -> np.ndarray:
        total = self.ppb @ (self.carbon * self.secondary)
        share = np.zeros(len(rows))
        for ppb, whole in zip(self.ppb[total > 0], total[total > 0], strict=True):
            np.maximum(share, ppb[rows] * self.carbon[rows] / whole, out=share)
        order = np.argsort(share)
        return np.sort(rows[order[np.cumsum(share[order]) > NEGLECTED]])

    def _sums(self, weights: dict[str, np.ndarray]) -> pd.DataFrame:
        return pd.DataFrame({name: self.ppb @ weight for name, weight in weights.items()}, self.hours)

    def _spread(self, values: np.ndarray) -> np.ndarray:
        """From the analysed species to all."""
        spread = np.zeros(len(self.carbon))
        spread[self.rows] = values
        return spread

    def _carbon_by(self, classes: dict[str, np.ndarray], among: np.ndarray) -> pd.DataFrame:
        """ppb of carbon in classes of the analysed species, and the rest of ``among`` as unclassified."""
        weights = {name: self._spread(members) * among * self.carbon for name, members in classes.items()}
        return self._sums(weights | {UNCLASSIFIED: among * self.carbon - sum(weights.values())})

    @cached_property
    def groups(self) -> pd.DataFrame:
        counts = structure.group_counts(self.smiles).astype(float)
        return pd.DataFrame({name: counts[columns].sum(axis=1) for name, columns in FUNCTIONS.items()})

    def carbon_table(self) -> pd.DataFrame:
        """``CO + CO2`` is the gain in CO, CO2 and CH4 together, so that methane's oxidation cancels."""
        parts = {
            "primary": self.primary,
            "secondary": self.secondary,
            "CO + CO2": self.simple,
            "lost": self.lost,
        }
        table = self._sums({name: members * self.carbon for name, members in parts.items()})
        table["CO + CO2"] -= table["CO + CO2"].iloc[0]
        return table

    def chain_length(self) -> pd.DataFrame:
        length = np.maximum(np.rint(self.carbon), 1).astype(int)
        sizes = np.unique(length[self.secondary])
        return self._sums({f"C{n}": (length == n) * self.secondary * self.carbon for n in sizes})

    @cached_property
    def parent_sized(self) -> np.ndarray:
        """The secondary species that have kept the whole skeleton of the largest precursor."""
        present = self.primary & (self.ppb.max(axis=0) > 0)
        return self.secondary & (self.carbon == self.carbon[present].max(initial=0))

    def group_number(self, among: np.ndarray) -> pd.DataFrame:
        count = np.minimum(self.groups.sum(axis=1).to_numpy(), MANY_GROUPS)
        names = [*map(str, range(MANY_GROUPS)), f"{MANY_GROUPS} or more"]
        return self._carbon_by({name: count == n for n, name in enumerate(names)}, among)

    def groups_per_carbon(self) -> pd.DataFrame:
        """Functional groups of the secondary species per atom of primary and secondary carbon."""
        carbon = self.ppb @ (self.carbon * (self.primary | self.secondary))
        groups = self._sums({name: self._spread(self.groups[name].to_numpy()) for name in FUNCTIONS})
        return groups.div(np.where(carbon > 0, carbon, np.inf), axis=0)

    def nitrogen_table(self) -> pd.DataFrame:
        weights = {name: self.species.mask(members) * 1.0 for name, members in INORGANIC_NITROGEN.items()}
        inorganic = self.nitrogen * (self.carbon == 0) * ~self.lost
        weights["other inorganic"] = inorganic - sum(weights.values())
        organic = {f"{name}s": self._spread(self.groups[name].to_numpy()) for name in ("nitrate", "PAN")}
        organic["other organic"] = self.nitrogen * (self.carbon > 0) * ~self.lost - sum(organic.values())
        return self._sums(weights | organic | {"lost": self.nitrogen * self.lost})

    def volatility(self) -> pd.DataFrame:
        atmospheres = vapour_pressure(self.smiles, self.temperature) / 101325
        return self._carbon_by(_bins(atmospheres, PRESSURE_EDGES, "atm"), self.secondary)

    def solubility(self) -> pd.DataFrame:
        constants = properties.henry_constant(self.smiles)
        return self._carbon_by(_bins(constants, HENRY_EDGES, "M/atm"), self.secondary)

    def leading_species(self, most: int = 10) -> pd.DataFrame:
        """The most abundant species of the parent's size for each number of groups, by mean ppb."""
        table = pd.DataFrame(
            {
                "groups": self.groups.sum(axis=1).astype(int),
                "species": [self.species.names[row] for row in self.rows.tolist()],
                "smiles": self.smiles,
                "mean_ppb": self.ppb.mean(axis=0)[self.rows],
            }
        )[self.parent_sized[self.rows]]
        table["share_of_its_class"] = table.mean_ppb / table.groupby("groups").mean_ppb.transform("sum")
        table = table.sort_values(["groups", "mean_ppb"], ascending=[True, False])
        return table.groupby("groups").head(most).reset_index(drop=True)

    def closure(self) -> pd.DataFrame:
        """Atoms that the chemistry made or lost, against those that the precursors and NOx supplied."""
        gained = self.exchange.drop(columns="added photolysis").to_numpy()
        supplied = self.ppb[0] + gained.clip(min=0).sum(axis=1)
        unexplained = self.ppb[-1] - self.ppb[0] - gained.sum(axis=1)
        table = pd.DataFrame(
            {
                "element": ["carbon", "nitrogen"],
                "supplied_ppb": [supplied @ (self.carbon * ~self.simple), supplied @ self.nitrogen],
                "imbalance_ppb": [unexplained @ self.carbon, unexplained @ self.nitrogen],
            }
        )
        return table.assign(relative=table.imbalance_ppb / table.supplied_ppb.where(table.supplied_ppb > 0))


def _bins(values: np.ndarray, edges: tuple[int, ...], unit: str) -> dict[str, np.ndarray]:
    """NaN, where a method does not apply, falls in no bin."""
    names = [f"below 1e{edges[0]}", *(f"1e{a} to 1e{b}" for a, b in pairwise(edges)), f"above 1e{edges[-1]}"]
    place = np.where(np.isnan(values), -1, np.digitize(values, 10.0 ** np.array(edges)))
    return {f"{name} {unit}": place == i for i, name in enumerate(names)}
