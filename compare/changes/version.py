"""One version of a mechanism: its written reactions, each tied to the rows of the scheme."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compare.matching import rate_table
from reference_mechs.contents import Contents, Written
from scheme import Scheme
from scheme.identity import built_in_aliases


@dataclass(frozen=True)
class Version:
    scheme: Scheme
    contents: Contents

    @cached_property
    def _k(self) -> np.ndarray:
        scheme = self.scheme
        by_term = (rate_table.coefficients(scheme, probe) for probe in rate_table.PROBES)
        return np.array([np.bincount(scheme.terms.reaction, k, scheme.n_reactions) for k in by_term])

    @cached_property
    def _rows_at(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        places = zip(self.scheme.origin.tolist(), self.scheme.line.tolist(), strict=True)
        for row, (origin, line) in enumerate(places):
            name = self.scheme.origins[origin]
            found[f"{name}:{line}" if line else name].append(row)
        return found

    @cached_property
    def _written_at(self) -> dict[str, list[Written]]:
        found = defaultdict(list)
        for written in (w for w in self.contents.reactions if not w.left_out):
            found[written.source].append(written)
        return found

    def rows(self, *reactions: Written | None) -> list[int]:
        found = []
        for written in (w for w in reactions if w and not w.left_out):
            rows, sharing = self._rows_at.get(written.source, []), self._written_at[written.source]
            one_each = len(rows) == len(sharing)  # several statements may share a line
            found += [rows[sharing.index(written)]] if one_each else rows
        return found

    def k(self, *reactions: Written | None) -> np.ndarray:
        """Their sum at each of ``rate_table.PROBES``, with any frequency."""
        return self._k[:, self.rows(*reactions)].sum(axis=1)

    def yields(self, written: Written | None) -> list[float]:
        products = self.scheme.products
        made = (products.data[products.indptr[row] : products.indptr[row + 1]] for row in self.rows(written))
        return sorted(count for counts in made for count in counts.tolist())

    def lights(self, rows: Iterable[int]) -> set[str]:
        starts, light = self.scheme.term_starts, self.scheme.terms.light
        used = {i for row in rows for i in light[starts[row] : starts[row + 1]].tolist()}
        return {self.scheme.photolyses[i].name for i in used if i >= 0}

    def drivers(self, *reactions: Written | None) -> set[tuple[str, ...]]:
        """What their rates are proportional to."""
        return {
            (*sorted(reaction.reactants), "hv" if term.light else term.pool or term.law.uptake)
            for reaction in self.scheme.reactions(self.rows(*reactions))
            for term in reaction.terms
        }

    def title(self, written: Written) -> str:
        names = [
            name for count, name in written.reactants for _ in range(int(count) if count in (2, 3) else 1)
        ]
        if self.lights(self.rows(written)) and "HV" not in map(str.upper, names):
            names.append("hv")
        if any(reaction.uptake for reaction in self.scheme.reactions(self.rows(written))):
            names.append("aerosol")
        title = " + ".join(names) or "(a source)"
        return f"{title} (left out)" if written.left_out else title

    def species(self, names: Iterable[str]) -> list[str]:
        """The scheme's names for those of the file's that it holds."""
        found = []
        for name in names:
            usual = (alias.name for alias in built_in_aliases().get(name.upper(), ()))
            found += [n for n in (self.scheme.spelt(name), *usual) if n in self.scheme.species][:1]
        return found
