"""Any SCHEME argument of the command line: a file, or a built-in such as ``explicit:butane``."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reference_mechs.lending import with_lent_chemistry
from scheme import InputError, Scheme, read_scheme, restrict
from scheme.hosts import mcm_structures
from scheme.identity import Dossier, Evidence, built_in_aliases, meaning
from scheme.support.errors import did_you_mean
from scheme.support.notes import listing
from scheme.support.progress import Progress, silent
from scheme.support.text import split_list

if TYPE_CHECKING:
    from reference_mechs.mixtures import Mixture

PROTOCOLS = ("explicit", "modern", "mcm-like", "saprc-like")

_JOINER = re.compile(r"\+(?![^\[]*\])")  # a plus sign that is not a charge within a SMILES string


def load_scheme(
    spec: str | PathLike[str],
    vocs: Sequence[str] = (),
    others: Iterable[str] = (),
    mcm_version: str | None = None,
    species_table: str | PathLike[str] | None = None,
    progress: Progress = silent,
    vapour_pressures: str | PathLike[str] | None = None,
    own_inorganic: bool = False,
    mixture: "Mixture | None" = None,
    **generator_options: Any,
) -> Scheme:
    """Read or generate any scheme that a command takes, ready to run.

    Parameters
    ----------
    spec : str or path
        A file, or a built-in scheme such as ``modern:isoprene``.
    vocs : list of str
        The precursors. The scheme is cut to what they, methane and ``others`` can reach.
    others : list of str
        The scenarios' species. A built-in scheme gains the chemistry of the known VOCs among them.
    mcm_version, species_table
        As in ``read_scheme``, for files only.
    vapour_pressures : str or path, optional
        ``simpol``, ``evaporation`` or a CSV file, as in docs/aerosol.md.
    own_inorganic : bool
        Take an organic sub-mechanism as it is. By default it is lent the built-in inorganic and methane
        chemistry.
    mixture : Mixture, optional
        The VOCs of a built-in scheme that names none, such as ``modern:``.
    generator_options
        Those of ``generate``, for built-in schemes only.

    Returns
    -------
    Scheme

    Examples
    --------
    >>> load_scheme("mcm-like:ethane+propane").precursors
    ('C2H6', 'C3H8')
    """
    vocs, others = [vocs] if isinstance(vocs, str) else list(vocs), list(others)
    if built_in := built_in_parts(spec):
        protocol, names = built_in
        if option := "--mcm-version" if mcm_version else "--species-table" if species_table else "":
            raise InputError(f"{spec}: {option} is for files, not for built-in schemes")
        if not (wanted := names or (mixture and mixture.vocs)):
            raise InputError(f"{spec}: name each VOC, as in {protocol}:butane+isoprene, or give --mixture")
        scheme = generate_scheme(wanted, protocol, others=others, progress=progress, **generator_options)
        if mixture and not names:
            scheme = replace(scheme, name=f"{protocol}:{mixture.name}")
    else:
        protocol, colon, _ = str(spec).partition(":")
        if colon and (hint := did_you_mean(protocol, PROTOCOLS)) and not Path(spec).exists():
            raise InputError(f"{spec}: no such file, and no protocol named {protocol}{hint}")
        if given := [name for name, value in generator_options.items() if value and name != "jobs"]:
            raise InputError(f"{spec}: --{given[0].replace('_', '-')} is for built-in schemes, not for files")
        scheme = read_scheme(spec, mcm_version=mcm_version, species_table=species_table)
    scheme = with_vapour_choice(scheme, vapour_pressures)
    if mixture:
        scheme = scheme.noted([n for n in mixture.notes if n not in scheme.provenance.notes], mixture.inputs)
    if vocs:
        scheme = _for_vocs(scheme, vocs, others, bool(built_in))
    return scheme if built_in or own_inorganic else with_lent_chemistry(scheme, others)


def built_in_parts(spec: str | PathLike[str]) -> tuple[str, list[str]] | None:
    """The protocol and the VOCs of a built-in scheme; None for a file."""
    protocol, colon, listed = str(spec).partition(":")
    if not colon or protocol.lower() not in PROTOCOLS:
        return None
    names = [name for part in _JOINER.split(listed) for name in split_list(part) or [""]] if listed else []
    if not all(names):
        raise InputError(f"{spec}: name each VOC, as in {protocol}:butane+isoprene")
    return protocol.lower(), names


def _for_vocs(scheme: Scheme, vocs: Sequence[str], others: Sequence[str], built_in: bool) -> Scheme:
    names = {voc: find_voc(scheme, voc) for voc in vocs}
    found = tuple(dict.fromkeys(names.values()))
    if built_in and set(found) == set(scheme.precursors):
        return replace(scheme, precursors=found)
    smaller = restrict(scheme, found, others)
    if not smaller.n_reactions:
        raise InputError(f"{scheme.name}: has no reaction that {listing(found)} can start")
    return smaller.noted(voc_notes(scheme, names))


def with_vapour_choice(scheme: Scheme, choice: str | PathLike[str] | None) -> Scheme:
    if not choice:
        return scheme
    from scheme.volatility import with_vapour_pressures  # RDKit is slow to import

    return with_vapour_pressures(scheme, choice)


def voc_notes(scheme: Scheme, own_names: Mapping[str, str]) -> list[str]:
    """Which species were taken for VOCs of other names, and which VOCs are emitted as lumps."""
    lumps = scheme.emission_map
    respelt = {voc: own for voc, own in own_names.items() if own != scheme.spelt(voc)}
    taken = [f"{own} for {voc}" for voc, own in respelt.items() if own != voc_name(voc)]
    lumped = [
        f"{v} as {' and '.join(lumps[v])}" for v in own_names.values() if list(lumps.get(v, [v])) != [v]
    ]
    remarks = {"took": taken, "emitted as lumps": lumped}
    return [f"{scheme.name}: {remark}: {listing(items)}" for remark, items in remarks.items() if items]


def generate_scheme(
    vocs: Sequence[str] | Mapping[str, float],
    protocol: str = "explicit",
    *,
    others: Iterable[str] = (),
    **options: Any,
) -> Scheme:
    """Generate a built-in scheme that is ready to run, with its inorganic chemistry.

    Parameters
    ----------
    vocs, others, options
        As in ``generate``.
    protocol : {"explicit", "modern", "mcm-like", "saprc-like"}

    Returns
    -------
    Scheme

    Examples
    --------
    >>> generate_scheme(["CCO"], "mcm-like").precursors
    ('C2H5OH',)
    """
    from generator import generate
    from reference_mechs.inorganic import with_inorganic
    from reference_mechs.saprc import saprc_like

    if protocol not in PROTOCOLS:
        raise InputError(f"no protocol named {protocol}; the protocols are {', '.join(PROTOCOLS)}")
    others = list(others)
    options = {name: value for name, value in options.items() if value is not None}
    vocs = [vocs] if isinstance(vocs, str) else vocs
    if protocol == "saprc-like":
        return with_inorganic(saprc_like(list(vocs), others=others, **options), others)
    return with_inorganic(generate(vocs, protocol, others=others, **options), others)


def voc_name(voc: str) -> str:
    """Give the name that a VOC has in the built-in schemes.

    Parameters
    ----------
    voc : str
        A common name, an MCM name or a SMILES string. Any other text is returned as it is.

    Returns
    -------
    str

    Examples
    --------
    >>> voc_name("isoprene")
    'C5H8'
    """
    from generator.names import read_voc, species_name

    try:
        return species_name(read_voc(voc))
    except InputError:
        return voc


def find_voc(scheme: Scheme, voc: str) -> str:
    """Find a scheme's own name for a VOC.

    Parameters
    ----------
    scheme : Scheme
    voc : str
        A common name, an MCM name or a SMILES string.

    Returns
    -------
    str

    Raises
    ------
    InputError
        If no species is that VOC, or several could be.

    Examples
    --------
    >>> find_voc(scheme, "acetaldehyde")
    'CH3CHO'
    """
    if scheme.holds(scheme.spelt(voc)):
        return scheme.spelt(voc)
    from generator.molecules.smiles import write_smiles
    from generator.names import named, read_voc, species_name
    from scheme.structure import canonical

    try:
        mol = read_voc(voc)
    except InputError:
        mol = None
    if mol is not None and scheme.holds(species_name(mol)):
        return species_name(mol)
    smiles = write_smiles(mol) if mol else voc.removeprefix("smiles=")
    matches = with_structure(scheme, smiles)
    if not matches and mol:
        matches = [name for name, own in presumed_structures(scheme).items() if own == canonical(smiles)]
    if len(matches) > 1:
        raise InputError(
            f"{scheme.name}: {voc} could be any of {', '.join(matches[:6])}; give one of those names"
        )
    if not matches:
        hint = (
            f" (the MCM's {species_name(mol)})"
            if mol and named(voc)
            else did_you_mean(voc, scheme.species.names)
        )
        raise InputError(f"{scheme.name}: no species is {voc}{hint}")
    return matches[0]


def with_structure(scheme: Scheme, smiles: str) -> list[str]:
    from scheme.structure import atom_counts, canonical

    try:
        rows = (scheme.species.atoms == atom_counts(smiles)).all(axis=1).nonzero()[0]
    except InputError:
        return []
    species, wanted = scheme.species, canonical(smiles)
    found = [species.names[i] for i in rows if species.smiles[i] and canonical(species.smiles[i]) == wanted]
    return [name for name in found if name not in scheme.species.representatives] or found


def presumed_structures(scheme: Scheme, dossier: Dossier | None = None) -> dict[str, str]:
    """Canonical SMILES for species with no structure whose names give one that their reactions bear out."""
    from generator.molecules.molecule import Molecule
    from generator.molecules.smiles import write_smiles
    from generator.names import named
    from scheme.structure import canonical

    dossier = dossier or Dossier(scheme)
    found: dict[str, str] = {}
    usual = {} if scheme.provenance.host else mcm_structures()  # a host means other things by such names
    for name, smiles in zip(scheme.species.names, scheme.species.smiles, strict=True):
        if smiles or name in dossier.lumps:
            continue
        alias = meaning(name, dossier[name]) if name.upper() in built_in_aliases() else None
        beside = alias and alias.name != name and alias.name in scheme.species  # as the MCM's ACO3 and CH3CO3
        if name.upper() in built_in_aliases() and not (beside and name in usual):
            smiles = alias.structure if alias else ""
        else:
            smiles = write_smiles(mol) if isinstance(mol := named(name), Molecule) else usual.get(name, "")
            smiles = "" if dossier[name].conflict(Evidence.of_structure(smiles)) else smiles
        found |= {name: canonical(smiles)} if smiles else {}
    return found
