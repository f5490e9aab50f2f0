"""A mixture in the stock mechanism, with no new species: by the user's table, or else by a plain rule."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reducer.graft.chemistry import Chemistry
from reducer.graft.inventory.hosting import emittable
from reducer.graft.site import Site
from reducer.lumping.compounds import compound_class
from scheme import InputError
from scheme.hosts.common.host import Host
from scheme.identity import Dossier
from scheme.structure import canonical
from scheme.support.notes import listing
from scheme.support.text import column_key, read_table

OTHER_CLASS = 3.0  # what another class adds to a distance in ln k(OH) and ln(carbon atoms)
SLOWEST = 1e-13  # cm3 molecule-1 s-1; below this, all are as good as inert


class Table(NamedTuple):
    """A mapping of compounds to a host's species, such as EPA's or an earlier ``emission_map.csv``."""

    name: str = ""
    species: Mapping[str, str] = {}  # by canonical SMILES, in the order of the file


class StockMapping(NamedTuple):
    species: Mapping[str, str]  # the host's, for each VOC that it does not carry
    title: str  # completes "mapped ..."
    notes: list[str]

    def emission_map(self, emitted: list[str]) -> dict[str, dict[str, float]]:
        """A species that takes compounds is one of its own members, since chemistry may make it too."""
        return {voc: {self.species.get(voc, voc): 1.0} for voc in (*emitted, *self.species.values())}


def read_mapping(path: Path, host: Host) -> Table:
    """It has the columns ``smiles`` and ``species``. The latter may be titled as the mechanism is named."""
    rows, mechanism = read_table(path, ["smiles"]), column_key(host.path.stem.removeprefix("mech_"))
    column = next((title for title in ("species", mechanism) if rows and title in rows[0].cells), "")
    if not column:
        raise InputError(f"{path}: needs a column of the host's species, titled species or {mechanism}")
    own = {spelt.upper(): name for name, spelt in host.mechanism.names.items()}
    found: dict[str, str] = {}
    for row in (row for row in rows if row["smiles"] and row[column].upper() in own):
        with suppress(InputError):  # a large table has salts and polymers, which no inventory is taken to
            found.setdefault(canonical(row["smiles"]), own[row[column].upper()])
    if not found:
        raise InputError(f"{path}: takes no structure to a species of {host.path}")
    return Table(path.name, found)


def stock_mapping(site: Site, full: Chemistry, table: Table) -> StockMapping:
    """A compound that is not in the table goes to the species nearest in class, rate with OH and size."""
    host, scheme = site.host.scheme, full.scheme
    smiles = {voc: scheme.species.smiles[scheme.species.index(voc)] for voc in scheme.precursors}
    given = {voc: table.species.get(text and canonical(text), "") for voc, text in smiles.items()}
    drawn = {name: host.species.smiles[host.species.index(name)] for name in emittable(site.host)}
    for text, name in table.species.items():
        if name in host.precursors:  # a lump of an earlier graft, which its first compound stands for
            drawn.setdefault(name, text)
    if not drawn:
        raise InputError(
            f"{site.host.path}: has no emitted VOC whose structure is known, to map compounds to"
        )
    ours, theirs = _traits(Dossier(scheme)), _traits(Dossier(host))
    offered = theirs[[host.species.index(name) for name in drawn]]
    classes = np.array([compound_class(text) for text in drawn.values()])

    def nearest(voc: str) -> str:
        apart = np.nansum(np.abs(offered - ours[scheme.species.index(voc)]), axis=1)
        return list(drawn)[int(np.argmin(apart + OTHER_CLASS * (classes != compound_class(smiles[voc]))))]

    species = {voc: name or nearest(voc) for voc, name in given.items()}
    if not table.name:
        return StockMapping(species, "to the nearest species in class, rate and size", [])
    spelt = site.host.mechanism.names
    others = [f"{smiles[voc] or voc} as {spelt[species[voc]]}" for voc, name in given.items() if not name]
    notes = [f"{table.name}: lacks these, so each goes to the nearest species: {listing(others)}"]
    return StockMapping(species, f"as {table.name} says", notes if others else [])


def _traits(dossier: Dossier) -> np.ndarray:
    """(species, 2): ln k(OH) and ln(carbon atoms)."""
    carbon = np.maximum(dossier.species.count("C"), 1)
    return np.log(np.column_stack([np.maximum(dossier.k_oh, SLOWEST), carbon]))
