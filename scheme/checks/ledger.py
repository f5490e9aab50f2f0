"""Every reaction's net yields and every species' atoms, in the reactions that a box leaves out too."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from scheme.model import Reaction, Scheme
from scheme.species import ELEMENTS, OTHER_INORGANICS, SMALL_SPECIES, condensed_formula

BALANCED = {
    "C": "carbon",
    "N": "nitrogen",
    "S": "sulfur",
    "F": "fluorine",
    "Cl": "chlorine",
    "Br": "bromine",
    "I": "iodine",
    "H": "hydrogen",
}
# What one of each counter stands for: those of lumped mechanisms, and of generated and reduced schemes.
COUNTED: dict[str, dict[str, float]] = {
    **{name: {"C": 1, "H": np.nan} for name in ("XC", "DELTA_C", "LOSTC")},
    **{name: {"N": 1, "H": np.nan} for name in ("XN", "DELTA_N", "LOSTN")},
    "GAINEDC": {"C": -1, "H": np.nan},
    "DELTA_SI": {},
}
_AIR = ("H2O", "N2")
_FORMULAE = {
    **OTHER_INORGANICS,
    **{name: formula for name, (formula, _) in SMALL_SPECIES.items()},
    **{"H2O": "H2O", "N2": "N2", "O2": "O2", "M": "", "HV": ""},
}
# A count that no file gives is taken from the reactions, if so many of them and such a share agree on it.
_WITNESSES, _AGREEMENT = 2, 0.75


class Line(NamedTuple):
    """A reaction as a finding shows it."""

    reactants: tuple[str, ...]
    equation: str
    source: str


class Ledger:
    """Its rows are the scheme's reactions, and then those that were left out.

    Its columns are the scheme's species, and then the other names in the equations, such as H2O and DELTA_N.
    """

    def __init__(self, scheme: Scheme) -> None:
        self.scheme = scheme
        self.left_out = scheme.provenance.left_out
        self.others: dict[str, int] = {}
        self.net = scheme.stoichiometry()
        if cells := [*self._untracked(), *self._left_out()]:
            rows, columns, counts = zip(*cells, strict=True)
            shape = (scheme.n_reactions + len(self.left_out), scheme.n_species + len(self.others))
            self.net.resize(shape)
            self.net += csr_array((counts, (rows, columns)), shape=shape)
        self.names = [*scheme.species.names, *self.others]

    def _column(self, name: str) -> int:
        spelt = self.scheme.spelt(name)
        if spelt in self.scheme.species:
            return self.scheme.species.position[spelt]
        return self.others.setdefault(name.upper(), self.scheme.n_species + len(self.others))

    def _untracked(self) -> Iterator[tuple[int, int, float]]:
        if self.scheme.provenance.untracked:
            for row, reaction in enumerate(self.scheme.reactions()):
                yield from ((row, self._column(name), n) for name, n in self._untracked_in(reaction).items())

    def _untracked_in(self, reaction: Reaction) -> Mapping[str, float]:
        key = f"{reaction.source()} {''.join(reaction.reactants[:1])}"
        return self.scheme.provenance.untracked.get(key, {})

    def _left_out(self) -> Iterator[tuple[int, int, float]]:
        for row, entry in enumerate(self.left_out, self.scheme.n_reactions):
            for sign, side in zip((-1, 1), sides(entry["equation"]), strict=True):
                yield from ((row, self._column(name), sign * count) for count, name in side)

    def line(self, row: int) -> Line:
        if row < self.scheme.n_reactions:
            reaction = self.scheme.reaction(row)
            untracked = self._untracked_in(reaction)
            shown = reaction._replace(
                reactants=(*reaction.reactants, *(name for name in _AIR if untracked.get(name, 0) < 0)),
                products={
                    **reaction.products,
                    **{n: y for n, y in untracked.items() if y > 0 or (y and n not in _AIR)},
                },
            )
            return Line(tuple(sorted(reaction.reactants)), shown.equation(), reaction.source())
        entry = self.left_out[row - self.scheme.n_reactions]
        reactants = sorted(name for _, name in sides(entry["equation"])[0])
        return Line(tuple(reactants), entry["equation"].strip(), entry["source"])

    def yields(self, row: int) -> dict[str, float]:
        cells = slice(self.net.indptr[row], self.net.indptr[row + 1])
        pairs = zip(self.net.indices[cells].tolist(), self.net.data[cells].tolist(), strict=True)
        return {self.names[column]: count for column, count in pairs}

    def position(self, name: str) -> int | None:
        return self.scheme.species.position.get(name, self.others.get(name))

    def mask(self, *names: str) -> np.ndarray:
        found = np.zeros(len(self.names), bool)
        found[[column for column in map(self.position, names) if column is not None]] = True
        return found

    def row_sums(self, cells: np.ndarray) -> np.ndarray:
        """``cells`` has a number for each of ``net.data``."""
        return csr_array((cells, self.net.indices, self.net.indptr), shape=self.net.shape).sum(axis=1)

    def changing(self, columns: np.ndarray, sign: int = 0) -> np.ndarray:
        """True for the rows that make (1), remove (-1) or change (0) one of the mask ``columns``."""
        if not columns.any():
            return np.zeros(self.net.shape[0], bool)
        return self.row_sums(columns[self.net.indices] & (self.net.data * sign >= 0)) > 0

    @cached_property
    def stated(self) -> dict[str, np.ndarray]:
        """By element, each column's atoms as a formula or structure gives them, and otherwise NaN."""
        species, blank = self.scheme.species, np.full(len(self.others), np.nan)
        atoms = {element: np.append(species.count(element), blank) for element in ELEMENTS}
        atoms |= {"F": 0 * atoms["Cl"], "I": 0 * atoms["Cl"]}
        formulae = {**self.scheme.provenance.formulae, **COUNTED}
        for column, name in enumerate(map(str.upper, self.names)):
            if name in formulae or (name in _FORMULAE and not atoms["C"][column] > 0):
                formula = formulae[name] if name in formulae else condensed_formula(_FORMULAE[name])
                for element, counts in atoms.items():
                    counts[column] = formula.get(element, 0.0)
        for column in np.flatnonzero(atoms["C"][: len(species)] > 0).tolist():
            if "F" in species.smiles[column] or "I" in species.smiles[column]:
                for element in ("F", "I"):
                    atoms[element][column] = species.smiles[column].count(element)
        return atoms

    @cached_property
    def atoms(self) -> dict[str, np.ndarray]:
        """The same, with the N, S and halogens that the reactions imply. Lumping loses C and H."""
        return {
            element: counts if element in ("C", "H", "O") else self._implied(counts)
            for element, counts in self.stated.items()
        }

    def _implied(self, stated: np.ndarray) -> np.ndarray:
        """A reaction with one unknown species gives its count, which may leave one unknown in another."""
        unknown = np.isnan(stated)
        if not unknown.any():
            return stated
        counts, net = stated.copy(), self.net[np.flatnonzero(self.changing(unknown))]
        present = (net != 0).astype(float)
        while True:
            alone = net[np.flatnonzero(present @ np.isnan(counts) == 1)]
            cells = np.isnan(counts)[alone.indices]
            columns, implied = alone.indices[cells], -(alone @ np.nan_to_num(counts)) / alone.data[cells]
            whole = (abs(implied - implied.round()) < 0.02) & (implied > -0.5)
            pairs, votes = np.unique([columns[whole], implied[whole].round()], axis=1, return_counts=True)
            voted = pairs[0].astype(int)
            won = 2 * votes > np.bincount(columns)[voted]
            if not won.any():
                break
            counts[voted[won]] = pairs[1, won]
        gains = net @ counts
        agree, known = (present.T @ rows for rows in (abs(gains) < 0.02, np.isfinite(gains)))
        counts[unknown & ((agree < _WITNESSES) | (agree < _AGREEMENT * known))] = np.nan
        return counts

    @cached_property
    def lumps(self) -> np.ndarray:
        """True for the species whose formula is only that of a typical or mean member, or is empty."""
        mean = (self.stated["C"] % 1 > 0) | (self.stated["H"] % 1 > 0)
        operators = np.sum(list(self.stated.values()), axis=0) == 0  # such as SAPRC's RO2_R
        operators[self.scheme.n_species :] = False
        return mean | operators | self.mask(*self.scheme.species.lumps)


def sides(equation: str) -> list[list[tuple[float, str]]]:
    """(count, name) for the reactants and for the products of an entry in ``provenance.left_out``."""
    items = ([item.split() for item in side.split(" + ")] for side in equation.split("="))
    return [[(float(words[0]) if words[1:] else 1.0, words[-1]) for words in side if words] for side in items]
