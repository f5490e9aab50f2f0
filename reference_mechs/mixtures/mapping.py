"""Each row of an inventory, taken to a species of a scheme."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from boxmodel import read_mixture
from boxmodel.conditions.inventory import Emission, read_inventory
from reference_mechs.loading import built_in_parts, voc_name
from reference_mechs.mixtures import offer
from reference_mechs.mixtures.identity import Identity, identify, of_structure
from reference_mechs.mixtures.stand_ins import nearest
from scheme import InputError, Scheme, read_scheme
from scheme.support.notes import listing
from scheme.support.text import sha256

OWN, STAND_IN, NOT_TREATED = "own structure", "stand-in", "not treated"
MOST_UNKNOWN = 0.5  # of the organic mass; with more, the known rows cannot speak for the rest
_COLUMNS = ["line", "name", "smiles", "mass", "voc", "moles_per_gram", "treated", "reason"]
_FROM_THE_SCENARIO = ({"C": 1, "H": 4}, {"C": 1, "O": 1}, {"C": 1, "O": 2})


@dataclass(frozen=True)
class Mixture:
    """Precursors with their shares, for one scheme. ``load_mixture`` makes it.

    Attributes
    ----------
    shares : dict
        By moles, under the scheme's names.
    rows : DataFrame or None
        For an inventory, its rows with the fate of each.
    notes : list of str

    Examples
    --------
    >>> _ = Path("alkanes.csv").write_text("voc,share\\nethane,3\\npropane,1")
    >>> list(load_mixture("alkanes.csv").shares)
    ['C2H6', 'C3H8']
    """

    name: str
    shares: Mapping[str, float]  # by moles, under the scheme's names
    vocs: Mapping[str, float]  # the same, under the names or structures that the generator takes
    rows: pd.DataFrame | None = field(default=None, repr=False)  # of an inventory, with each one's fate
    notes: Sequence[str] = ()
    inputs: Mapping[str, str] = field(default_factory=dict)

    def emission_map(self, scheme: Scheme) -> pd.DataFrame:
        """An inventory's ``rows``, each taken on to the ``species`` that its VOC is emitted as.

        ``moles`` are those of the species per mole of the VOC, and ``moles_per_gram`` per gram of the row.
        """
        return self.emitted_as(scheme.emission_map)

    def emitted_as(self, lumps: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
        """The same from each VOC's moles of species. A mixture by moles gives only a row for each."""
        moles = [(voc, *lump) for voc in self.shares for lump in lumps.get(voc, {voc: 1.0}).items()]
        table = pd.DataFrame(moles, columns=["voc", "species", "moles"])
        if self.rows is None:
            return table
        table = self.rows.merge(table, "left", "voc")
        table["moles_per_gram"] *= table.moles.fillna(0.0)
        return table[[*_COLUMNS[:5], "species", "moles", *_COLUMNS[5:]]]

    def renamed(self, names: Mapping[str, str]) -> "Mixture":
        """With another name for each VOC of ``shares``."""
        rows = (
            None if self.rows is None else self.rows.assign(voc=self.rows.voc.map(lambda v: names.get(v, v)))
        )
        return replace(self, shares={names[voc]: share for voc, share in self.shares.items()}, rows=rows)


class _Fate(NamedTuple):
    treated: str
    reason: str
    moles_per_gram: Mapping[str, float]  # by the SMILES string of each VOC


def load_mixture(
    path: str | PathLike[str],
    scheme: str | PathLike[str] | Scheme = "modern:",
    mcm_version: str | None = None,
    species_table: str | PathLike[str] | None = None,
) -> Mixture:
    """Read a mixture or an emission inventory, and take each of its rows to a VOC of a scheme.

    Parameters
    ----------
    path : str or path
        A CSV file with the columns ``voc`` and ``share`` (by moles), or with ``mass`` (in any unit) and
        any of ``smiles``, ``cas`` and ``name``.
    scheme : str, path or Scheme
        The scheme that is to be run. ``modern:`` stands for every structure that its rules cover.
    mcm_version, species_table
        As for ``load_scheme``, if ``scheme`` is a file.

    Returns
    -------
    Mixture
        ``shares`` are by moles. For an inventory, ``rows`` has each row's ``voc``, its ``moles_per_gram``
        (mol g-1), and whether it is ``treated`` by its own structure, by a stand-in or not at all.

    Examples
    --------
    >>> mixture = load_mixture("solvents.csv")  # doctest: +SKIP
    >>> scheme = load_scheme("modern:", mixture=mixture)  # doctest: +SKIP
    """
    path = Path(path)
    if (rows := read_inventory(path)) is None:
        return Mixture(path.name, read_mixture(path, voc_name), read_mixture(path))
    if isinstance(scheme, Scheme):
        offered = offer.of_scheme(scheme)
    elif parts := built_in_parts(scheme):
        offered = offer.of_protocol(*parts)
    else:
        offered = offer.of_scheme(read_scheme(scheme, mcm_version=mcm_version, species_table=species_table))
    identities = [identify(row, path, offered.structures) for row in rows]
    fates = _fates(path, rows, identities, offered)
    moles: dict[str, float] = defaultdict(float)
    structures: dict[str, str] = {}
    records = []
    for row, identity, fate in zip(rows, identities, fates, strict=True):
        for smiles, per_gram in (fate.moles_per_gram or {"": 0.0}).items():
            voc = smiles and offered.species(smiles)
            moles[voc] += row.mass * per_gram
            structures.setdefault(voc, f"smiles={smiles}")
            records.append(
                (row.line, row.name or row.cas, identity.smiles, row.mass, voc, per_gram, *fate[:2])
            )
    total = sum(moles.values())
    shares = {voc: moles[voc] / total for voc in sorted(moles, key=lambda v: (-moles[v], v)) if moles[voc]}
    vocs = {structures[voc]: share for voc, share in shares.items()}
    table = pd.DataFrame(records, columns=_COLUMNS)
    return Mixture(path.name, shares, vocs, table, _notes(path, table), {path.name: sha256(path)})


def _fates(path: Path, rows: list[Emission], identities: list[Identity], offered: offer.Offer) -> list[_Fate]:
    known = [(row, found) for row, found in zip(rows, identities, strict=True) if _is_voc(found)]
    masses: dict[str, float] = defaultdict(float)  # of the compounds that have chemistry
    first: dict[str, str] = {}  # one spelling for each
    for row, found in known:
        if row.mass and found.smiles and (voc := offered.species(found.smiles)):
            masses[first.setdefault(voc, found.smiles)] += row.mass
    choices: list[str] = []
    fates: dict[int, _Fate] = {}
    for row, found in known:
        if found.smiles in masses or (found.smiles and offered.species(found.smiles) in first):
            fates[row.line] = _Fate(OWN, "", {first[offered.species(found.smiles)]: 1 / found.molar_mass})
        elif row.mass:
            choices = choices or _choices(path, masses, offered)
            fates[row.line] = _stand_in(found, choices, masses)
    unknown = [row for row, found in zip(rows, identities, strict=True) if row.mass and not found.molar_mass]
    treated = sum(row.mass for row, _ in known)
    if (share := sum(row.mass for row in unknown)) > MOST_UNKNOWN * (share + treated):
        names = listing((row.name or row.cas or f"line {row.line}" for row in unknown), 5)
        raise InputError(f"{path}: most of the mass is in rows that are not known; give a SMILES for {names}")
    if not treated:
        raise InputError(f"{path}: no VOC has a mass above zero")
    mean: dict[str, float] = defaultdict(float)
    for row, _ in known:
        for smiles, per_gram in fates[row.line].moles_per_gram.items() if row.mass else ():
            mean[smiles] += per_gram * row.mass / treated
    fates |= {
        row.line: _Fate(STAND_IN, "not known, so taken as the rest of the mixture", mean) for row in unknown
    }
    return [
        fates.get(row.line) or _Fate(NOT_TREATED, "not a VOC, or methane" if row.mass else "no mass", {})
        for row in rows
    ]


def _is_voc(found: Identity) -> bool:
    """Methane, CO and CO2 are left to the scenario."""
    organic = found.atoms.get("C", 0) > 0 and dict(found.atoms) not in _FROM_THE_SCENARIO
    return organic if found.atoms else found.molar_mass > 0


def _choices(path: Path, masses: Mapping[str, float], offered: offer.Offer) -> list[str]:
    """The structures that may stand in: the inventory's by falling mass, then others."""
    spare = (smiles for smiles in offered.spare if _is_voc(of_structure(smiles)) and offered.species(smiles))
    by_name: dict[str, str] = {}
    for smiles in (*sorted(masses, key=lambda smiles: (-masses[smiles], offered.species(smiles))), *spare):
        by_name.setdefault(offered.species(smiles), smiles)
    if not by_name:
        raise InputError(
            f"{path}: the scheme has no VOC whose structure is known; give --species-table, "
            "or name its species in the columns voc and share"
        )
    return list(by_name.values())


def _stand_in(found: Identity, choices: list[str], masses: Mapping[str, float]) -> _Fate:
    """It gets the row's carbon, or if that is not known, its mass."""
    offered = [of_structure(smiles) for smiles in choices]
    other = offered[nearest(found, offered, [smiles not in masses for smiles in choices])]
    if not found.atoms:
        return _Fate(
            STAND_IN, f"only a molar mass, so taken as {other.smiles}", {other.smiles: 1 / other.molar_mass}
        )
    cause = "no chemistry for it" if found.smiles else "only a formula"
    moles = found.atoms["C"] / other.atoms["C"] / found.molar_mass
    return _Fate(STAND_IN, f"{cause}, so taken as {other.smiles}", {other.smiles: moles})


def _notes(path: Path, table: pd.DataFrame) -> list[str]:
    rows = table.drop_duplicates("line").sort_values("mass", ascending=False, kind="stable")
    empty = rows[rows.mass == 0]
    rows = rows.assign(percent=100 * rows.mass / rows.mass.sum())[rows.mass > 0]
    own, other, none = (rows[rows.treated == kind] for kind in (OWN, STAND_IN, NOT_TREATED))

    def share(part: pd.DataFrame) -> str:
        percent = part.percent.sum()
        return f"{percent:.2f}%" if percent >= 0.005 or part.empty else "under 0.01%"

    def label(row: pd.Series) -> str:
        return f"{row['name'] or row.smiles or 'line'} (line {row.line}; {row.percent:.2g}%"

    notes = [
        f"{path.name}: of the mass, {share(own)} is treated by its own structure, {share(other)} by a "
        f"stand-in, and {share(none)} not at all."
    ]
    if len(other):
        items = (f"{label(row)}; {row.reason.partition('so taken ')[2]})" for _, row in other.iterrows())
        notes.append(f"{path.name}: rows with a stand-in: {listing(items)}")
    if len(none):
        items = (f"{label(row)})" for _, row in none.iterrows())
        notes.append(f"{path.name}: not treated, as methane or no VOC: {listing(items)}")
    if len(empty):
        items = (
            f"{name or 'a row'} (line {line})" for name, line in zip(empty["name"], empty.line, strict=True)
        )
        notes.append(f"{path.name}: rows with no mass: {listing(items)}")
    return notes
