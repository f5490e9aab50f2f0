"""A candidate as the host's own files, read back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from reducer.graft.cost import Cost, cost_of
from reducer.graft.grafting import write_files
from reducer.graft.readback import read_back
from reducer.graft.readme import as_code, opening
from reducer.graft.shrinking.candidate import Candidate
from reducer.graft.species import with_deposition
from scheme import Scheme
from scheme.edit import rename
from scheme.hosts.common.host import Change, Edit, Host, HostMechanism
from scheme.hosts.common.products import totals

INTERMEDIATES = (
    "Intermediates keep their names and their rate constants, but they are not held to their stock amounts, "
    "since they stand in for others. `species_map.csv` says how far each has moved."
)


@dataclass(frozen=True, eq=False)
class Shrunk:
    candidate: Candidate
    change: Change
    edit: Edit
    mechanism: HostMechanism

    @property
    def host(self) -> Host:
        return self.candidate.stock.roles.host

    @cached_property
    def scheme(self) -> Scheme:
        """As it reads back, in the stock scheme's names."""
        stock = {written.upper(): name for name, written in self.host.mechanism.names.items()}
        names = {name: stock[written.upper()] for name, written in self.mechanism.names.items()}
        scheme = with_deposition(
            self.host, rename(self.mechanism.scheme, names), self.host.mechanism.names, {}
        )
        return scheme.with_provenance(notes=(), incomplete=(), stray_members=())

    @cached_property
    def cost(self) -> Cost:
        return cost_of(self.host, self.change, self.mechanism)

    @property
    def headline(self) -> str:
        host = self.host
        return (
            f"{host.TITLE}'s {host.path.name} shrunk from {host.scheme.n_species:,} species to "
            f"{self.scheme.n_species:,}; {self.cost}"
        )

    @cached_property
    def stand_ins(self) -> dict[str, str]:
        """For each removed species, what was first made in its place; both as the files spell them."""
        candidate, names = self.candidate, self._spellings
        found = {}
        for species in np.flatnonzero(~candidate.alive).tolist():
            others = _surviving(candidate, {species: 1.0})
            found[names[species]] = " + ".join(f"{moles:.2g} {names[s]}" for s, moles in others.items())
        return found

    @cached_property
    def _spellings(self) -> list[str]:
        return [self.host.mechanism.names[name] for name in self.host.scheme.species.names]

    def write_into(self, folder: Path, verdict: str) -> None:
        write_files(folder, self.host, self.change, self.edit, self._readme(verdict))

    def _readme(self, verdict: str) -> Iterator[str]:
        change = self.change
        yield from opening(self.host, change, self.edit, verdict)
        yield from ("", "## Species", "")
        yield (
            f"{len(change.removed):,} species and {len(change.cut):,} reactions are gone, and "
            f"{len(change.reworded):,} reactions have other products. No rate constant has changed, and no "
            f"species is new. {INTERMEDIATES}"
        )
        yield from ("", "| Removed | Made in its place, before tuning |", "|---|---|")
        yield from (f"| {as_code([name])} | {others} |" for name, others in sorted(self.stand_ins.items()))
        if self.edit.notes:
            yield from ("", "## Notes", "", *(f"- {as_code([note])}" for note in self.edit.notes))


def written(candidate: Candidate) -> Shrunk:
    stock, roles = candidate.stock, candidate.stock.roles
    host, names = roles.host, roles.host.mechanism.names
    spelt = [names[name] for name in host.scheme.species.names]
    reworded = []
    for row in np.flatnonzero(candidate.changed).tolist():
        equation, moved = roles.equations[row], candidate.yields[row] - stock.yields[row]
        assert equation  # only such reactions are editable
        products = totals([(moles, host.spelt(name)) for moles, name in equation.products])
        for species in np.flatnonzero(moved).tolist():
            products[spelt[species]] = round(products.get(spelt[species], 0.0) + float(moved[species]), 9)
        reworded.append((equation, {name: moles for name, moles in products.items() if moles}))
    change = Change(
        vocs=[],
        removed={spelt[species] for species in np.flatnonzero(~candidate.alive)},
        cut=[e for e, active in zip(roles.equations, candidate.active, strict=True) if e and not active],
        species=[],
        reactions=[],
        frequencies={},
        uptake=[],
        volatility={},
        reworded=reworded,
    )
    edit = host.edited(change)
    return Shrunk(candidate, change, edit, read_back(host, edit, (candidate.model.scheme, names)))


def _surviving(candidate: Candidate, moles: Mapping[int, float]) -> dict[int, float]:
    """With each species that went later replaced by its own stand-ins."""
    found: dict[int, float] = {}
    for species, count in moles.items():
        alive = candidate.alive[species]
        for other, share in (
            {species: 1.0} if alive else _surviving(candidate, candidate.stand_ins.get(species, {}))
        ).items():
            found[other] = found.get(other, 0.0) + count * share
    return dict(sorted(found.items(), key=lambda item: -item[1]))
