"""A molecule's first reactions, with their rates, rules and references."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from generator.cautions import cautions
from generator.channels import (
    ALONE,
    JUDGED_ZENITH,
    LIGHT,
    POOL,
    Channel,
    Product,
    Products,
    by_partner,
    total_k298,
)
from generator.chemistry import first_step
from generator.molecules.compound import Organic
from generator.molecules.molecule import RADICAL, UNPAIRED
from generator.molecules.smiles import NotCovered, write_smiles
from generator.names import known_names, named, read_voc
from generator.options import File, blaming_overrides, make_protocol
from generator.protocol import Protocol
from generator.rules.radicals import settle

OXIDANTS = {"k_oh": "OH", "k_o3": "O3", "k_no3": "NO3"}

_BIMOLECULAR = "cm3 molecule-1 s-1"
_UNITS = {
    ALONE: "s-1",
    LIGHT: f"s-1 at {JUDGED_ZENITH:g} degrees zenith",
    POOL: f"{_BIMOLECULAR}, mean over pools",
}


def explain(
    vocs: str | Sequence[str],
    protocol: str = "explicit",
    *,
    estimates_only: bool = False,
    parameters: File = None,
    measured: File = None,
) -> pd.DataFrame:
    """List the first reactions of VOCs, each with its rule and reference.

    Parameters
    ----------
    vocs : str or list of str
        Common names, MCM names or SMILES. Peroxy and alkoxy radicals can be explained too.
    protocol, estimates_only, parameters, measured
        As in ``generate``.

    Returns
    -------
    DataFrame
        A row per reaction: ``voc``, ``smiles``, ``partner``, ``products``, ``k298`` at 1 atm, its ``unit``,
        its ``share`` of the reactions with that partner, and ``rule``. The table's ``attrs["notes"]`` name
        structures that the rules were not fitted to.

    Raises
    ------
    InputError
        If the rules do not cover a structure.

    Examples
    --------
    >>> explain("propane").query("partner == 'OH'").shape[0]
    2
    """
    chosen = _protocol(protocol, estimates_only, parameters, measured)
    rows = []
    notes: list[str] = []
    for voc in [vocs] if isinstance(vocs, str) else vocs:
        mol, channels = _first_step(voc, chosen)
        notes += cautions(mol, voc, chosen)
        for partner, own in by_partner(channels).items():
            unit, total = _UNITS.get(partner, _BIMOLECULAR), total_k298(own)
            for c in sorted(own, key=lambda channel: -channel.k298):
                reaction = (voc, write_smiles(mol), partner or "none", _text(c.products))
                rows.append((*reaction, c.k298, unit, c.k298 / total, c.rate.rule))
    table = pd.DataFrame(
        rows, columns=["voc", "smiles", "partner", "products", "k298", "unit", "share", "rule"]
    )
    table.attrs["notes"] = notes
    return table


def rate_constants(
    vocs: str | Sequence[str],
    protocol: str = "explicit",
    *,
    estimates_only: bool = False,
    parameters: File = None,
    measured: File = None,
) -> pd.DataFrame:
    """Give the rate constants of VOCs with OH, O3 and NO3.

    Parameters
    ----------
    vocs : str or list of str
        Common names, MCM names or SMILES. A SMILES string comes back as it was given.
    protocol, estimates_only, parameters, measured
        As in ``generate``.

    Returns
    -------
    DataFrame
        A row per VOC: ``smiles``, then ``k_oh``, ``k_o3`` and ``k_no3`` at 298 K in cm3 molecule-1 s-1, and
        ``note``. Zero means that the protocol gives the molecule no such reaction. For a structure that
        the rules do not cover, all three are NaN and the note says why. It also names a structure that
        they were not fitted to.

    Examples
    --------
    >>> f"{rate_constants('isoprene').k_oh[0]:.0e}"
    '1e-10'
    """
    chosen = _protocol(protocol, estimates_only, parameters, measured)
    rows = []
    for voc in [vocs] if isinstance(vocs, str) else vocs:
        smiles = voc.strip().removeprefix("smiles=")
        try:
            mol, channels = _first_step(voc, chosen)
        except NotCovered as cause:
            rows.append([smiles, *[np.nan] * len(OXIDANTS), str(cause)])
            continue
        found = by_partner(channels)
        smiles = write_smiles(mol) if named(voc) else smiles
        constants = (float(total_k298(found.get(name, []))) for name in OXIDANTS.values())
        rows.append([smiles, *constants, " ".join(cautions(mol, voc, chosen))])
    return pd.DataFrame(rows, columns=["smiles", *OXIDANTS, "note"])


def _protocol(name: str, estimates_only: bool, parameters: File, measured: File) -> Protocol:
    """SAPRC-like schemes start from the explicit step. Here even one-carbon species can be estimated."""
    name = "explicit" if name == "saprc-like" else name
    return make_protocol(name, 0.0, parameters, measured, estimates_only, methane=not estimates_only)


def _first_step(voc: str, protocol: Protocol) -> tuple[Organic, list[Channel]]:
    mol = read_voc(voc)
    centres = mol.bearing(UNPAIRED)
    fleeting = centres and (
        mol.bearing(RADICAL) or len(centres) > 1 or settle(protocol, mol) != ((mol, 1.0),)
    )
    if fleeting:
        raise NotCovered(f"{voc} is not covered: it is too short-lived to be a species")
    with blaming_overrides(protocol):
        return mol, first_step(mol, voc, protocol)


def _text(products: Products) -> str:
    """In the notation of the measured table."""
    counts: dict[Product, float] = {}
    for product, count in products:
        counts[product] = counts.get(product, 0.0) + count
    names = (
        made if isinstance(made, str) else known_names().get(made) or write_smiles(made) for made in counts
    )
    return " + ".join(
        name if abs(n - 1) < 1e-9 else f"{n:.4g} {name}"
        for name, n in zip(names, counts.values(), strict=True)
    )
