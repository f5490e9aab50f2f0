"""Measured rate constants and products, read from CSV files, which override the estimates."""

from collections.abc import Mapping
from pathlib import Path

from generator.channels import (
    ALONE,
    LIGHT,
    Channel,
    Products,
    by_partner,
    mix,
    rate,
    through_room,
    total_k298,
)
from generator.molecules.compound import Organic
from generator.molecules.molecule import RADICAL, UNPAIRED, Molecule
from generator.molecules.smiles import NotCovered, read_organic
from generator.names import named
from generator.protocol import Measurement, Protocol
from generator.rules.radicals import settle
from scheme import InputError, Photolysis, Term
from scheme.expression import O2
from scheme.species import ELEMENTS, SMALL_SPECIES, formula_atoms
from scheme.support.text import Row, read_table

OXIDANTS = ("OH", "O3", "NO3", "NO", "NO2", "HO2")
# The inorganic species that a reaction can make.
INORGANIC = ("O3", "NO", "NO2", "NO3", "HO2", "H2", "H2O2", "HNO3", "CO", "CO2", "SO2", "SO3", "OH", "CL")
FASTEST = 1e-9  # cm3 molecule-1 s-1, above any collision rate


Measured = dict[Organic, dict[str, list[Measurement]]]  # by partner


def read_measured(path: Path, lights: Mapping[str, Photolysis]) -> Measured:
    """Rows about structures that the rules do not cover are passed over: no scheme can hold them."""
    rows: dict[tuple[Organic, str], list[tuple[Row, Measurement]]] = {}
    for row in read_table(path, ["smiles", "oxidant", "k298"], optional=["n", "b", "fraction"]):
        try:
            mol = read_organic(row["smiles"])
        except NotCovered:
            continue
        except InputError as cause:
            raise InputError(f"{row.where}: {cause}") from None
        if mol.bearing(RADICAL) or len(mol.bearing(UNPAIRED)) > 1:
            raise InputError(f"{row.where}: {row['smiles']} is too short-lived to be a species")
        partner, term = _partner_and_term(row, lights)
        fraction = row.number("fraction") if row["fraction"] else 1.0
        if fraction < 0:
            raise InputError(f"{row.where}: fraction must not be negative")
        found = Measurement(
            term, fraction, _products(row, mol, partner), row["source"] or f"{path.name}:{row.line}"
        )
        rows.setdefault((mol, partner), []).append((row, found))
    table: Measured = {}
    for (mol, partner), own in rows.items():
        _check_together(own, partner)
        table.setdefault(mol, {})[partner] = [found for _, found in own]
    return table


def _partner_and_term(row: Row, lights: Mapping[str, Photolysis]) -> tuple[str, Term | None]:
    oxidant = row["oxidant"].upper()
    if oxidant in lights:
        if row["k298"] or not row["products"]:
            raise InputError(f"{row.where}: a photolysis has products and no k298; fraction multiplies its J")
        return LIGHT, Term(1.0, light=lights[oxidant])
    if oxidant not in (*OXIDANTS, "O2", "NONE"):
        known = ", ".join(OXIDANTS)
        raise InputError(
            f"{row.where}: oxidant must be {known}, O2, none or a J such as J41, not {oxidant[:20]!r}"
        )
    partner = oxidant if oxidant in OXIDANTS else ALONE
    if partner == ALONE and not (row["k298"] and row["products"]):
        raise InputError(f"{row.where}: a row for {row['oxidant']} needs both k298 and products")
    if not row["k298"] and row["products"]:
        return partner, None
    k298, n, b = (
        row.number(column) if row[column] or column == "k298" else 0.0 for column in ("k298", "n", "b")
    )
    if k298 < 0 or (oxidant != "NONE" and k298 > FASTEST):
        raise InputError(f"{row.where}: k298 must be from 0 to {FASTEST:g} cm3 molecule-1 s-1, not {k298:g}")
    if abs(n) > 20 or abs(b) > 5e4:
        raise InputError(f"{row.where}: n may be up to 20 and b up to 50000 K in size")
    term = through_room(k298, n, b)
    return partner, term._replace(law=term.law._replace(factor=O2)) if oxidant == "O2" else term


def _products(row: Row, mol: Organic, partner: str) -> Products:
    """``0.5 CH3CHO + HO2 + [CH3]``: names or SMILES, with blanks round the plus signs."""
    products: list[tuple[Organic | str, float]] = []
    for item in row["products"].split(" + ") if row["products"] else ():
        try:
            *count, text = item.split()
            if len(count) > 1 or not 0 < (number := float(count[0]) if count else 1.0) < 100:
                raise ValueError("write a yield above 0, a blank, and a name or SMILES")
            structure = text.removeprefix("smiles=")
            products.append((text if text in INORGANIC else named(text) or read_organic(structure), number))
        except ValueError as cause:
            raise InputError(f"{row.where}: cannot read the product {item[:60]!r}: {cause}") from None
    for element in ("C", "N") if products else ():
        before = atom_count(mol, element) + atom_count(partner, element)
        after = sum(atom_count(product, element) * count for product, count in products)
        if abs(after - before) > 1e-6:
            raise InputError(
                f"{row.where}: {element} does not balance: {before:g} before and {after:g} after"
            )
    return tuple(products)


def atom_count(species: Organic | str, element: str) -> float:
    """Of C or N; none for a partner that is no species, such as light."""
    if isinstance(species, str):
        atoms = formula_atoms(SMALL_SPECIES[species][0] if species in INORGANIC else "H")
        return atoms[ELEMENTS.index(element)]
    return species.formula()[ELEMENTS.index(element)]


def _check_together(rows: list[tuple[Row, Measurement]], partner: str) -> None:
    """The rows of one molecule and partner."""
    last = rows[-1][0]
    if len(rows) > 1 and not all(found.products for _, found in rows):
        raise InputError(
            f"{last.where}: line {rows[0][0].line} is about the same reaction; both need products"
        )
    total = sum(found.fraction for _, found in rows)
    shared = any(row["fraction"] or found.term is None for row, found in rows)
    if partner != LIGHT and shared and abs(total - 1) > 0.011:
        raise InputError(f"{last.where}: the fractions of this reaction add up to {total:g}, not 1")


def measurements(mol: Organic, protocol: Protocol) -> Mapping[str, list[Measurement]]:
    """A cis or trans isomer takes the rows without stereochemistry where it has none of its own."""
    own = protocol.measured.get(mol, {})
    if isinstance(mol, Molecule) and mol.geometry:
        return {**protocol.measured.get(mol._replace(geometry=""), {}), **own}
    return own


def override(mol: Organic, estimates: list[Channel], protocol: Protocol) -> list[Channel]:
    channels = by_partner(estimates)
    for partner, rows in measurements(mol, protocol).items():
        estimated = channels.get(partner) or _by_analogy(partner, channels.get("OH", []))
        total = total_k298(estimated)
        if not total and any(row.term is None or not row.products for row in rows):
            continue  # no rule gives the missing rate or products
        if rows[0].products:
            channels[partner] = [_channel(row, partner, total, protocol) for row in rows]
        elif term := rows[0].term:
            source = f"; total rate: {rows[0].source}"
            channels[partner] = [
                Channel(rate(partner, own.rate.rule + source, term), own.products, own.k298 / total)
                for own in estimated
            ]
    return [channel for own in channels.values() for channel in own if channel.k298]


def _channel(row: Measurement, partner: str, estimated: float, protocol: Protocol) -> Channel:
    products = mix((count, settle(protocol, product)) for product, count in row.products)
    return Channel(
        rate(partner, f"measured ({row.source})", row.term or Term(estimated)), products, row.fraction
    )


def _by_analogy(partner: str, with_oh: list[Channel]) -> list[Channel]:
    """Where no rule has NO3 react, it takes the H atoms that OH takes (Saunders et al. 2003, 4.3.2)."""
    rule = "NO3 abstraction, branching as with OH"
    return [
        Channel(rate("NO3", rule, *own.rate.terms), (*own.products, ("HNO3", 1.0)), own.share)
        for own in with_oh
        if partner == "NO3" and own.rate.rule.startswith("OH abstraction from C")
    ]
