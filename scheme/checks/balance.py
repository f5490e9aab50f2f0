"""Reactions that gain or lose atoms, and which of them stand out in a scheme."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import groupby

import numpy as np

from scheme.checks.findings import Finding
from scheme.checks.ledger import BALANCED, Ledger
from scheme.model import Scheme

# Atoms per reaction. A yield of carbon compounds that is rounded to two decimals moves several atoms.
TOLERANCES = dict.fromkeys(BALANCED, 0.011) | {"C": 0.05, "H": 0.1}
# A scheme that breaks a balance in a larger share of its reactions, within these counts, does so by design.
SHARE_OF_SLIPS, FEWEST_SLIPS, MOST_SLIPS = 0.05, 5, 50


class Balance:
    """The atoms that each row of a ledger gains."""

    def __init__(self, ledger: Ledger, atoms: Mapping[str, np.ndarray] | None = None) -> None:
        self.ledger, self.atoms = ledger, atoms or ledger.atoms

    def gain(self, element: str) -> np.ndarray:
        """Species of unknown composition count as nothing, so this may be only a bound."""
        return self.ledger.net @ np.nan_to_num(self.atoms[element])

    def certain(self, element: str, gain: np.ndarray) -> np.ndarray:
        """The gain, or 0 where a species of unknown composition could make up for it."""
        unknown = np.isnan(self.atoms[element])
        made, removed = (self.ledger.changing(unknown, sign) for sign in (1, -1))
        return np.where(np.where(gain > 0, removed, made), 0.0, gain)

    def unexplained(self, element: str) -> np.ndarray:
        """The certain gain, less what mechanisms leave unwritten by convention."""
        ledger, gain = self.ledger, self.gain(element)
        if element == "H":  # water comes and goes unwritten, so only an odd count shows a slip
            gain += self._unwritten_hcl
            gain[~(self.judged_for_hydrogen & self.whole) | (gain.round() % 2 == 0)] = 0
            # The partner from a pool gives or takes an atom.
            gain[ledger.scheme.terms.reaction[ledger.scheme.terms.pool >= 0]] = 0
        elif element == "C" and not ledger.mask("CO2").any():
            oxygen = np.nan_to_num(self.atoms["O"] * (self.atoms["C"] > 0)) + ledger.mask("CO")
            gain += np.clip(-gain, 0, self._used(oxygen // 2))
        elif element == "N":  # N2 that is made, or that only quenches
            gain[(gain == -2) & ledger.changing(ledger.mask("N", "N2", "N2O"), -1)] = 0
        elif element == "Cl":
            gain += self._unwritten_hcl
        elif element == "F" and not ledger.mask("F", "HF").any():
            gain = np.maximum(gain, 0)
        if (fixed := ledger.mask(*ledger.scheme.fixed)).any():  # a host's counters may leave out its methane
            gain[gain + self._used(fixed * np.nan_to_num(self.atoms[element])) == 0] = 0
        gain[self._exchanges] = 0
        return self.certain(element, gain)

    def _used(self, counts: np.ndarray) -> np.ndarray:
        """The sum of a number for each column, over the reactants that a row uses up."""
        net = self.ledger.net
        return self.ledger.row_sums(np.maximum(-net.data, 0) * counts[net.indices])

    @cached_property
    def _exchanges(self) -> np.ndarray:
        """True for emissions and tracers, which use nothing up, and for first-order losses to nothing."""
        ledger, scheme = self.ledger, self.ledger.scheme
        used, made = self._used(np.ones(len(ledger.names))), ledger.row_sums(ledger.net.data > 0)
        lost = (used == 1) & (made == 0)
        lost[scheme.terms.reaction[scheme.terms.light >= 0]] = False
        return (used == 0) | lost

    @cached_property
    def _unwritten_hcl(self) -> np.ndarray:
        """The MCM writes none where a chlorine atom takes a hydrogen atom."""
        ledger = self.ledger
        taken = ledger.changing(ledger.mask("CL"), -1) & (self.gain("Cl") == -1)
        if (ledger.changing(ledger.mask("CL"), -1) & ledger.changing(ledger.mask("HCL", "HCl"), 1)).any():
            return np.zeros_like(taken)
        return taken & ledger.changing((self.atoms["C"] != 0), -1)

    @cached_property
    def exact(self) -> np.ndarray:
        """True for the rows in which every species is one compound of known formula."""
        return ~self.ledger.changing(self.ledger.lumps | np.isnan(self.atoms["H"]))

    @cached_property
    def judged_for_hydrogen(self) -> np.ndarray:
        """Not the rows that drop a carbon compound, nor those on particles, which supply ions."""
        rows = self.exact & (abs(self.unexplained("C")) <= TOLERANCES["C"])
        rows[self.ledger.scheme.n_reactions :] = False
        rows[np.flatnonzero(self.ledger.scheme.uptake_reactions())] = False
        return rows

    def sound(self, broken: np.ndarray) -> np.ndarray:
        """True for the rows whose organics have structures, or formulae that their other rows bear out.

        This leaves out operators with a nominal formula, such as AROMRO2.
        """
        ledger = self.ledger
        present = (ledger.net != 0).astype(float).T
        drawn = ledger.mask(
            *(n for n, s in zip(ledger.names, ledger.scheme.species.smiles, strict=False) if s)
        )
        borne_out = (present @ broken <= 1) & (present @ (self.exact & ~broken) >= 1)
        return ~ledger.changing(~(drawn | borne_out | (self.atoms["C"] == 0)))

    @cached_property
    def whole(self) -> np.ndarray:
        """True for the rows that are one channel: every yield is a whole number."""
        return self.ledger.row_sums(self.ledger.net.data % 1 != 0) == 0

    def unknown_in(self, row: int, element: str) -> dict[str, float]:
        """The net yields of the species whose count is not known."""
        counts, ledger = self.atoms[element], self.ledger
        return {name: n for name, n in ledger.yields(row).items() if np.isnan(counts[ledger.position(name)])}

    def finding(self, row: int, element: str, gain: float, more: str = "") -> Finding:
        line = self.ledger.line(row)
        bound = " or more" if self.unknown_in(row, element) else ""
        detail = f"{gain:+.3g} {element}{bound}{more}"
        return Finding(f"{BALANCED[element]} imbalance", line.equation, detail, line.source)


def imbalances(ledger: Ledger) -> Iterator[Iterator[Finding]]:
    """For each element, the reactions that break its balance in a scheme that otherwise keeps it.

    Where a scheme breaks it by design, only reactions among exact species count. For C and H they must also
    be single channels that gain an atom, which no dropped product explains, and for H of small molecules.
    """
    balance = Balance(ledger)
    lumped = (~balance.exact).sum() > max(MOST_SLIPS, balance.exact.sum() / 5)
    named = np.zeros(ledger.net.shape[0], bool)
    for element in kept_elements(ledger):
        holders = np.nan_to_num(balance.atoms[element]) != 0
        if not holders.any():
            continue
        gain = balance.unexplained(element)
        broken = abs(gain) > TOLERANCES[element]
        allowed = np.clip(SHARE_OF_SLIPS * ledger.changing(holders).sum(), FEWEST_SLIPS, MOST_SLIPS)
        if element in ("C", "H"):
            if lumped := lumped or broken.sum() > allowed:
                broken &= balance.exact & balance.whole & balance.sound(broken) & (gain > 0)
                if element == "H":
                    broken &= ~ledger.changing(balance.atoms["C"] > 1)
        elif broken.sum() > allowed:
            broken &= balance.exact
        if element == "H":  # a wrong product is named once, by its heavier atoms
            broken &= ~named
        named |= broken
        rows = _without_split_reactions(ledger.scheme, np.flatnonzero(broken), gain, TOLERANCES[element])
        yield map(balance.finding, rows, [element] * len(rows), gain[rows].tolist())


def _without_split_reactions(
    scheme: Scheme, rows: np.ndarray, gain: np.ndarray, tolerance: float
) -> list[int]:
    """For KPP, a long reaction is split into adjacent lines of one rate, which balance only together."""

    def reaction_of(item: tuple[int, int]) -> object:
        place, row = item
        if row >= scheme.n_reactions:  # one that a box leaves out
            return row
        reaction = scheme.reaction(row)
        return row - place, reaction.reactants, reaction.terms

    groups = ([row for _, row in items] for _, items in groupby(enumerate(rows.tolist()), reaction_of))
    return [row for group in groups if abs(gain[group].mean()) > tolerance for row in group]


def kept_elements(ledger: Ledger) -> list[str]:
    """The elements to balance. The rules of a generated scheme keep its C and N, but not its H."""
    return [element for element in BALANCED if element != "H" or not ledger.scheme.provenance.protocol]
