"""The tables and the note that go with every export."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from scheme.formats.exports.export import Export
from scheme.species import formula_text, is_known
from scheme.support.output import spreadsheet_text

_MOST_ESTIMATES = 30_000  # structures; each takes about a millisecond
PARTITIONING = (
    "The reactions are those of the gas phase. For organic aerosol, give each condensable species in {} a "
    "particle phase in your model's absorptive partitioning, with its molar mass, saturation concentration "
    "and enthalpy, and transport and deposit that phase."
)
_SPECIES_COLUMNS = (
    "name,original_name,formula,molar_mass_g_mol,smiles,members,pool,henry_M_atm,vapour_pressure_Pa,remark,"
    "enthalpy_kJ_mol,saturation_ug_m3"
)


def _csv(rows: Iterable[Sequence[object]]) -> Iterator[str]:
    for row in rows:
        cells = [
            spreadsheet_text(cell) if isinstance(cell, str) else "" if cell != cell else f"{cell:.6g}"
            for cell in row
        ]
        line = io.StringIO()
        csv.writer(line).writerow(cells)
        yield line.getvalue().removesuffix("\r\n")


def estimates(export: Export) -> dict[str, tuple[float, ...]]:
    """By name: the Henry's law constant, the vapour pressure, its enthalpy, and C* if it is condensable."""
    from scheme.properties import scheme_henry  # RDKit is slow to import
    from scheme.volatility import volatility

    scheme, species = export.scheme, export.scheme.species
    if sum(map(bool, species.smiles)) > _MOST_ESTIMATES:
        return {}
    own = volatility(scheme)
    columns = (scheme_henry(scheme), *own[1:], np.where(own.condensable, own.saturation()[:, 0], np.nan))
    return dict(zip(species.names, zip(*(values.tolist() for values in columns), strict=True), strict=True))


def molar_masses(export: Export) -> dict[str, float]:
    """g mol-1 by name, where the composition is known."""
    from scheme.structure import molar_mass, unlisted_mass

    species = export.scheme.species
    fitted = species.by_name(species.volatility[:, 0])
    masses = (molar_mass(species.atoms) + unlisted_mass(species)).tolist()
    return {name: mass for name, mass in zip(species.names, masses, strict=True) if mass > 0} | fitted


def emissions(export: Export) -> Iterator[tuple[str, str, float]]:
    """(emitted VOC, the export's species, moles per mole)."""
    mapping = {export.original(name): {name: 1.0} for name in export.scheme.precursors}
    for voc, shares in (export.scheme.emission_map or mapping).items():
        yield from ((voc, name, moles) for name, moles in shares.items())


def species_table(export: Export) -> Iterator[str]:
    scheme = export.scheme
    members = scheme.species.by_name(scheme.species.members)
    pool_of = {name: pool for pool, names in scheme.pool_members().items() for name in names}
    masses, estimated = molar_masses(export), estimates(export)
    if scheme.n_species > _MOST_ESTIMATES and not estimated:
        export.notes.append(
            f"properties are estimated for at most {_MOST_ESTIMATES} structures, and so for none here"
        )
    yield _SPECIES_COLUMNS
    for name, smiles, atoms in zip(
        scheme.species.names, scheme.species.smiles, scheme.species.atoms.tolist(), strict=True
    ):
        composition = [formula_text(atoms) if name in masses else "", masses.get(name, np.nan), smiles]
        lump = [" ".join(members.get(name, ())), pool_of.get(name, "")]
        remark = "held constant" * (name in scheme.fixed)
        own = estimated.get(name, [np.nan] * 4)
        yield from _csv([[name, export.original(name), *composition, *lump, *own[:2], remark, *own[2:]]])
    yield from _csv([name, *[""] * 8, remark, "", ""] for name, remark in export.added_species.items())


def emission_table(export: Export) -> Iterator[str]:
    yield from _csv([("emitted", "species", "moles_per_mole"), *emissions(export)])


def photolysis_table(export: Export) -> Iterator[str]:
    yield "name,factor,frequency,l,m,n"
    yield from _csv((name, factor, *light) for name, light, factor in export.photolysis)


def readme(export: Export, title: str, prefix: str) -> Iterator[str]:
    steps = [
        *export.steps,
        *[PARTITIONING.format(f"`{prefix}species.csv`")]
        * bool(is_known(export.scheme.species.volatility).any()),
    ]
    yield from (f"# {title}", "", *export.header()[:2], "", "## Steps left to you", "")
    yield from (f"{number}. {step}" for number, step in enumerate(steps, 1))
    read = export.scheme.provenance.notes
    for title, notes in (("What the export changed", export.all_notes()), ("Notes on the input", read)):
        yield from ("", f"## {title}", "") * bool(notes)
        yield from (f"- `{' '.join(note.replace('`', '').split())}`" for note in notes or ())
    yield from ("", "## Tables", "")
    yield (
        f"- `{prefix}species.csv`: estimates at 298 K of the effective Henry's law constant (GROMHE, with "
        "hydration), the vapour pressure and its enthalpy; empty where no method applies. Values that a "
        "reduction fitted go before those. Condensable species have a saturation concentration too."
    )
    yield f"- `{prefix}emissions.csv`: moles of each species per mole of an emitted VOC."
    yield (
        f"- `{prefix}photolysis.csv`: the scheme's `frequency` is `factor` times the target's `name`. "
        "Under a "
        "clear sky it is l cos(z)^m exp(-n / cos z) in s-1, and zero at night."
    )
