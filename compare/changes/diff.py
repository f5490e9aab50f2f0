"""What differs between two schemes, by chemistry and not by text. Both must use the same names."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from compare.changes.left_out import left_out_changes
from compare.matching import rate_table
from compare.matching.rate_table import AEROSOL, FIRST_POOL, LIGHT, PROBES, photolysis_by_name
from compare.matching.shared_chemistry import replaceable, with_photolysis
from scheme import Scheme, edit
from scheme.support.notes import listing

TOLERANCE = 2e-6  # relative; a number written to six digits and read back is no change
MAX_DESCRIBED = 2000  # organic changes that are put into words, by flux; all are counted
COLUMNS = ["change", "part", "what", "detail", "source", "flux", "flux_changed", "masked"]
_HASHED = re.compile(r"_[0-9A-Z]{9}$")


@dataclass(frozen=True)
class Difference:
    """Two schemes laid over each other, and the steps (see ``rate_table``) in which they differ."""

    reference: Scheme
    candidate: Scheme
    union: Scheme  # the reference's terms, then the candidate's
    steps: rate_table.Steps
    present: np.ndarray  # (2, steps)
    rate_changed: np.ndarray
    yields_changed: np.ndarray
    size: np.ndarray  # the largest relative change in k or absolute change in a yield
    flux: np.ndarray  # ppb per step: the larger of the two schemes' means over the scenarios

    @cached_property
    def from_candidate(self) -> np.ndarray:
        """True for the candidate's terms of the union."""
        return self.union.terms.reaction >= self.reference.n_reactions

    @cached_property
    def flux_changed(self) -> np.ndarray:
        """The part of a step's flux that its change carries: all of an added one's, a tenth for 10% in k."""
        return self.flux * np.minimum(self.size, 1)

    @cached_property
    def changed(self) -> np.ndarray:
        """The steps that differ, largest change in flux first."""
        rows = np.flatnonzero(self.rate_changed | self.yields_changed)
        return rows[np.argsort(-np.nan_to_num(self.flux_changed[rows]), kind="stable")]

    @cached_property
    def inorganic(self) -> np.ndarray:
        """True for steps with a reaction that is inorganic."""
        return self.any_term(self.union.inorganic_reactions()[self.union.terms.reaction])

    @cached_property
    def shared(self) -> np.ndarray:
        """True for the union's species that both schemes have."""
        species = self.union.species
        return species.mask(self.reference.species.names) & species.mask(self.candidate.species.names)

    @cached_property
    def masked(self) -> np.ndarray:
        """True for steps that the common chemistry replaces."""
        kept = np.concatenate(
            [np.zeros(self.reference.n_reactions, bool), ~replaceable(self.reference, self.candidate)]
        )
        return self.inorganic & ~self.any_term(kept[self.union.terms.reaction])

    def idle(self, masking: bool) -> tuple[np.ndarray, list[str], bool]:
        """The changed steps and the other changes that carried no flux, and whether no change carried any."""
        rows = self.changed[~(self.masked[self.changed] & masking)]
        others = pd.DataFrame(self._other_rows(masking), columns=COLUMNS).query("masked == False")
        steps, named = rows[self.flux[rows] == 0], others.what[others.flux == 0].tolist()
        return steps, named, 0 < len(steps) + len(named) == len(rows) + len(others)

    def any_term(self, terms: np.ndarray) -> np.ndarray:
        found = np.zeros(len(self.flux), bool)
        found[self.steps.of_term[terms]] = True
        return found

    def species_only_in(self, scheme: Scheme) -> list[str]:
        """Those of one scheme's species that react or are made there, and that the other lacks."""
        used = np.zeros(scheme.n_species + 1, bool)
        used[scheme.reactants] = used[scheme.products.indices] = True
        other = self.candidate if scheme is self.reference else self.reference
        return [
            n for n, use in zip(scheme.species.names, used, strict=False) if use and n not in other.species
        ]

    def photolysis_changes(self) -> list[str]:
        ours, theirs = photolysis_by_name(self.reference), photolysis_by_name(self.candidate)
        shared = [name for name in ours if name in theirs]
        return [n for n in shared if not np.allclose(ours[n][1:], theirs[n][1:], rtol=TOLERANCE, atol=0)]

    def pool_changes(self) -> list[tuple[str, str]]:
        """(pool, species) where both schemes have the two, and only one counts the species in the pool."""
        ours, theirs = self.reference.pool_members(), self.candidate.pool_members()
        moved = [(p, name) for p in ours if p in theirs for name in sorted(set(ours[p]) ^ set(theirs[p]))]
        return [(pool, name) for pool, name in moved if self.shared[self.union.species.position[name]]]

    def fixed_changes(self) -> list[str]:
        """The species that both schemes have, and only one holds constant."""
        names = sorted(set(self.reference.fixed) ^ set(self.candidate.fixed))
        return [name for name in names if name in self.reference.species and name in self.candidate.species]

    def kind(self, rows: np.ndarray) -> np.ndarray:
        rate, yields = self.rate_changed[rows], self.yields_changed[rows]
        cases = [~self.present[0, rows], ~self.present[1, rows], rate & yields, rate]
        return np.select(cases, ["added", "removed", "rate and yields", "rate"], "yields")

    def counts(self) -> dict[str, int]:
        return self.tally(self.kind(self.changed).tolist(), len(self._other_rows(masking=False)))

    def tally(self, kinds: list[str], others: int) -> dict[str, int]:
        """From the kind of each change to a reaction, and the number of other changes."""
        added, removed = kinds.count("added"), kinds.count("removed")
        return {
            "species_added": len(self.species_only_in(self.candidate)),
            "species_removed": len(self.species_only_in(self.reference)),
            "reactions_added": added,
            "reactions_removed": removed,
            "reactions_changed": len(kinds) - added - removed,
            "other_changes": others,
        }

    def table(self, masking: bool = False) -> pd.DataFrame:
        """A row per change, by flux. With ``masking``, what the common chemistry replaces comes last."""
        inorganic, masked = self.inorganic[self.changed], self.masked & masking
        rows = self.changed[inorganic | (np.cumsum(~inorganic) <= MAX_DESCRIBED)]
        described = []
        for row, kind in zip(rows.tolist(), self.kind(rows).tolist(), strict=True):
            part = "inorganic" if self.inorganic[row] else "organic"
            fluxes = (self.flux[row], self.flux_changed[row])
            described.append((kind, part, *self.describe(row), *fluxes, masked[row]))
        table = pd.DataFrame([*described, *self._other_rows(masking)], columns=COLUMNS)
        table = table.astype({"flux": float, "flux_changed": float, "masked": bool})
        return table.sort_values(["masked", "flux_changed"], ascending=[True, False], ignore_index=True)

    def _frequencies(self, name: str) -> list[float]:
        lights = (photolysis_by_name(scheme)[name] for scheme in (self.reference, self.candidate))
        return [light.by_day(PROBES[0].cos_zenith) for light in lights]

    def describe_photolysis(self, name: str) -> tuple[str, str, str]:
        before, after = self._frequencies(name)
        return name, f"{_from_to(before, after)} at a zenith angle of 30°", ""

    def describe_pool(self, pool: str, name: str) -> tuple[str, str, str]:
        joined = self.candidate.species.position[name] in self.candidate.pools[pool]
        return f"{name} in {pool}", "joined the pool" if joined else "left the pool", ""

    def _other_rows(self, masking: bool) -> list[tuple]:
        rows: list[tuple] = []
        for name in self.photolysis_changes():
            light = list(photolysis_by_name(self.union)).index(name)
            flux = self.flux[self.any_term(self.union.terms.light == light)].sum()
            low, high = sorted(self._frequencies(name))
            fluxes = (flux, flux * (1 - low / high) if high else 0.0)
            rows.append(("frequency", "photolysis", *self.describe_photolysis(name), *fluxes, masking))
        for change in self.pool_changes():
            met = self.flux[(self.steps.reactants == self.union.species.position[change[1]]).any(axis=1)]
            # A member that is never there counts for nothing.
            flux = np.nan if met.any() or not len(met) else 0.0
            rows.append(("pool", "organic", *self.describe_pool(*change), flux, flux, False))
        for name in self.fixed_changes():
            inorganic = name in self.union.species.inorganic_names
            detail = f"constant only in the {'candidate' if name in self.candidate.fixed else 'reference'}"
            part = "inorganic" if inorganic else "organic"
            rows.append(("fixed", part, name, detail, "", np.nan, np.nan, masking and inorganic))
        for words in left_out_changes(self.reference, self.candidate):
            rows.append(("left out", "not run", *words, 0.0, 0.0, False))
        return rows

    @cached_property
    def _terms_of_step(self) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(self.steps.of_term, kind="stable")
        return order, np.searchsorted(self.steps.of_term[order], np.arange(len(self.flux) + 1))

    def terms_of(self, step: int) -> np.ndarray:
        order, starts = self._terms_of_step
        return order[starts[step] : starts[step + 1]]

    @cached_property
    def _term_k(self) -> np.ndarray:
        return np.array([rate_table.coefficients(self.union, probe) for probe in PROBES])

    def describe(self, step: int) -> tuple[str, str, str]:
        """A step's reactants, how it changed, and where the channels that differ came from."""
        channels: dict[tuple, np.ndarray] = defaultdict(lambda: np.zeros((2, len(PROBES))))
        sources: dict[tuple, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
        for term in self.terms_of(step).tolist():
            reaction = self.union.reaction(self.union.terms.reaction[term])
            side = int(self.from_candidate[term])
            products = tuple(reaction.products.items())
            channels[products][side] += self._term_k[:, term]
            if not side and reaction.line and reaction.origin in self.candidate.origins:  # as in two releases
                reaction = reaction._replace(origin=f"the reference's {reaction.origin}")
            sources[products][side].append(reaction.source())
        differing = [products for products, k in channels.items() if _differs(k[0], k[1]).any()]
        differing.sort(key=lambda products: -abs(np.diff(channels[products][:, 0])[0]))
        listed = [s for p in differing for s in sources[p][1] or sources[p][0] if s]
        origins = dict.fromkeys(part for source in listed for part in source.split("; "))
        return self.title(step), self._detail(step, channels), _sources(list(origins))

    def describe_with_kind(self, step: int) -> tuple[str, str, str]:
        """The same, for a list with no column that says what was added or removed."""
        what, detail, source = self.describe(step)
        if not self.present[:, step].all():
            detail = f"{'added' if self.present[1, step] else 'removed'}: {detail}"
        return what, detail, source

    def _shown(self, name: str) -> str:
        """A generated name ends in a hash, which tells a reader nothing; its structure does."""
        smiles = self.union.species.smiles[self.union.species.position[name]]
        return smiles if smiles and _HASHED.search(name) else name

    def title(self, step: int) -> str:
        species, driver = self.union.species, self.steps.driver[step]
        rows = [row for row in self.steps.reactants[step].tolist() if row >= 0]
        rows.sort(key=lambda row: (species.inorganic[row], species.names[row]))
        names = [self._shown(species.names[row]) for row in rows]
        if driver >= FIRST_POOL:
            names.append(list(self.union.pools)[driver - FIRST_POOL])
        if driver == LIGHT:
            names.append("hv")
        if driver == AEROSOL:
            names.append("aerosol")
        return " + ".join(names) + {0: "(a source)", 1: " (first order)"}.get(len(names), "")

    def _detail(self, step: int, channels: dict[tuple, np.ndarray]) -> str:
        total = sum(channels.values(), np.zeros((2, len(PROBES))))
        yields: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((2, len(PROBES))))
        for products, k in channels.items():
            for name, count in products:
                yields[name] += np.divide(count * k, total, out=np.zeros_like(k), where=total != 0)
        if not self.present[:, step].all():
            side = int(self.present[1, step])
            made = sorted(((y[side, 0], name) for name, y in yields.items()), key=lambda item: -item[0])
            listed = [f"{y:.3g} ".removeprefix("1 ") + self._shown(name) for y, name in made]
            return f"k = {total[side, 0]:.3g}, giving {listing(listed, 6, ' + ') or 'nothing'}"
        parts = [f"k {first_difference(total)}"] if self.rate_changed[step] else []
        moved = [name for name, y in yields.items() if _differs(y[0], y[1]).any()]
        moved.sort(key=lambda name: -np.abs(yields[name][1] - yields[name][0]).max())
        if self.yields_changed[step]:
            listed = [f"{self._shown(name)} {first_difference(yields[name], ratio=False)}" for name in moved]
            parts.append(f"yields: {listing(listed, 5)}")
        return "; ".join(parts)


def difference(reference: Scheme, candidate: Scheme, fluxes: np.ndarray | None = None) -> Difference:
    """Compare two schemes. ``fluxes`` is ppb through each term: the reference's, then the candidate's."""
    union = edit.join(reference, with_photolysis(candidate, photolysis_by_name(reference)))
    table = rate_table.steps(union)
    count = len(table.driver)
    from_candidate = union.terms.reaction >= reference.n_reactions
    size = np.zeros(count)
    totals, rate_changed, yields_changed = [], np.zeros(count, bool), np.zeros(count, bool)
    for probe in PROBES:
        total, before, after = by_scheme(union, table, from_candidate, rate_table.coefficients(union, probe))
        totals.append(total)
        rate_changed |= _differs(total[0], total[1])
        excess = (abs(after - before) - TOLERANCE * abs(before).maximum(abs(after))).tocoo()
        yields_changed[excess.row[excess.data > 1e-12]] = True
        np.fmax.at(size, excess.row, excess.data)
        size = np.fmax(size, np.abs(total[1] - total[0]) / np.maximum(np.abs(total).max(axis=0), 1e-300))
    flux = np.full(count, np.nan) if fluxes is None else _per_step(table, from_candidate, fluxes).max(axis=0)
    present = (np.array(totals) != 0).any(axis=0)
    return Difference(reference, candidate, union, table, present, rate_changed, yields_changed, size, flux)


def by_scheme(
    union: Scheme, steps: rate_table.Steps, from_candidate: np.ndarray, k: np.ndarray
) -> tuple[np.ndarray, csr_array, csr_array]:
    """From each term's k: each step's, (2, steps), and the yields of both schemes, (steps, species)."""
    totals = _per_step(steps, from_candidate, k)
    whole = totals[from_candidate.astype(np.int8), steps.of_term]
    shares = np.divide(k, whole, out=np.zeros_like(k), where=whole != 0)
    before, after = (
        rate_table.production(union, steps, shares * s) for s in (~from_candidate, from_candidate)
    )
    return totals, before, after


def _per_step(steps: rate_table.Steps, from_candidate: np.ndarray, values: np.ndarray) -> np.ndarray:
    sides = (~from_candidate, from_candidate)
    return np.array([np.bincount(steps.of_term[s], values[s], len(steps.driver)) for s in sides], float)


def _differs(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    close = np.abs(after - before) <= TOLERANCE * np.maximum(np.abs(before), np.abs(after))
    return ~(close | (np.isnan(before) & np.isnan(after)))


def first_difference(values: np.ndarray, ratio: bool = True) -> str:
    """Quote (2, probes) values at 298 K, or at the first probe where they differ."""
    differs = _differs(values[0], values[1])
    probe = int(np.argmax(differs if differs.any() else values[0] != values[1]))
    text = _from_to(values[0, probe], values[1, probe], ratio)
    return f"{text} at {PROBES[probe].temperature:.0f} K" if probe else text


def _from_to(before: float, after: float, ratio: bool = True) -> str:
    digits = next((d for d in range(3, 8) if f"{before:.{d}g}" != f"{after:.{d}g}"), 8)
    text = f"{before:.{digits}g} → {after:.{digits}g}"
    return f"{text} (\N{MULTIPLICATION SIGN}{after / before:.{digits}g})" if ratio and before else text


def _sources(origins: list[str]) -> str:
    """Rules as they are, and the lines of one file together."""
    lines: dict[str, list[str]] = defaultdict(list)
    for origin in origins:
        place = re.fullmatch(r"(.*):(\d+)", origin)
        lines[place[1] if place else origin] += [place[2]] if place else []
    places = [f"{file}:{listing(found, 4)}" if found else file for file, found in lines.items()]
    return listing(places, 3, "; ")
