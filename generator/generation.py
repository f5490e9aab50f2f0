"""The organic chemistry of some VOCs, as a Scheme."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from generator.cautions import cautions
from generator.chemistry import first_step
from generator.closure.columns import Cut, build_scheme
from generator.closure.loop import Limits, close
from generator.closure.size import MAX_SPECIES, forecast, too_large
from generator.molecules.compound import Organic
from generator.molecules.molecule import UNPAIRED, Molecule
from generator.molecules.smiles import NotCovered, write_smiles
from generator.names import known_names, named, read_voc, species_name
from generator.options import File, blaming_overrides, make_protocol
from generator.protocol import Protocol
from scheme import InputError, Scheme
from scheme.provenance import Provenance
from scheme.support.jobs import no_garbage_collection
from scheme.support.progress import Progress, silent

NAMED_SHARE = 0.01  # of a mixture's carbon; the cautions on lesser VOCs are summed up


def generate(
    vocs: str | Sequence[str] | Mapping[str, float],
    protocol: str = "explicit",
    *,
    others: Iterable[str] = (),
    min_branch: float = 0.0,
    min_yield: float = 0.0,
    generations: int | None = None,
    max_species: int = MAX_SPECIES,
    parameters: File = None,
    measured: File = None,
    estimates_only: bool = False,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Scheme:
    """Generate the organic chemistry of VOCs and of methane. ``generate_scheme`` adds the inorganic part.

    Parameters
    ----------
    vocs : str, list of str or dict
        Common names, MCM names or SMILES. A dict gives each VOC's share by moles. Yields are then those
        of the whole mixture's carbon, so that a minor VOC gets a small scheme.
    protocol : {"explicit", "modern", "mcm-like"}
        The set of rules.
    others : list of str
        Species names, such as a scenario's. Known VOCs among them get their chemistry too, without being
        precursors.
    min_branch : float
        Channels below this fraction are dropped.
    min_yield : float
        Species whose yield is below this fraction are not expanded. 0 stands for the protocol's own
        value, which only ``modern`` has.
    generations : int, optional
        Stop after this many generations of products.
    max_species : int
        A larger scheme is refused.
    parameters, measured : path, optional
        A TOML file of the rules' numbers and a CSV file of rate constants, which override the built-in ones.
    estimates_only : bool
        Use none of the built-in measured rate constants.
    jobs : int, optional
        The local cores to use.

    Returns
    -------
    Scheme

    Examples
    --------
    >>> "CH3CHO" in generate("ethane", "mcm-like").species
    True
    """
    shares = vocs if isinstance(vocs, Mapping) else {}
    vocs = [vocs] if isinstance(vocs, str) else list(vocs)
    chosen = make_protocol(protocol, min_branch, parameters, measured, estimates_only)
    min_yield = min_yield or chosen.numbers["cut_off"]["min_yield"]
    limits = _limits(min_yield, generations, max_species)
    precursors = read_precursors(vocs, chosen)
    moles = _moles(shares) or dict.fromkeys(precursors, 1.0)
    weights = _carbon_shares(moles) if shares else moles
    cut_off = chosen.numbers["cut_off"]
    least = min(min_yield / cut_off["largest_in_mixture"], cut_off["minor_vocs"] / len(weights))
    seeds = {mol: max(weight, least) for mol, weight in weights.items()}
    seeds |= dict.fromkeys([*known_vocs(others, chosen), *known_vocs(["CH4"], chosen)], 1.0)
    if not (chosen.simplified or min_yield or generations is not None):
        molecules = (mol for mol in seeds if isinstance(mol, Molecule))
        largest = max(molecules, key=lambda mol: forecast(mol, min_branch))
        if (size := forecast(largest, min_branch)) > max_species:
            raise too_large(
                f"of {species_name(largest)} would have about {size:.0e} species or more", max_species, 0
            )
    with no_garbage_collection(), blaming_overrides(chosen):
        name = scheme_name(protocol, vocs)
        scheme, cut = build_scheme(close(seeds, chosen, limits, jobs, progress), chosen, name, moles)
    options = {"min_yield": min_yield, "generations": generations, "estimates_only": estimates_only}
    return described(scheme, protocol, chosen, weights, **options).noted(_notes(cut, min_yield))


def _moles(shares: Mapping[str, float]) -> dict[Organic, float]:
    """Fractions by structure."""
    if not all(0 < share < math.inf for share in shares.values()):
        raise InputError("the share of each VOC must be a number above zero")
    found: dict[Organic, float] = defaultdict(float)
    for voc, share in shares.items():
        found[read_voc(voc)] += share / sum(shares.values())
    return found


def _carbon_shares(moles: Mapping[Organic, float]) -> dict[Organic, float]:
    total = sum(mol.carbons * share for mol, share in moles.items())
    return {mol: mol.carbons * share / total for mol, share in moles.items()}


def scheme_name(protocol: str, vocs: Sequence[str]) -> str:
    """The same for every spelling of a SMILES string."""
    return f"{protocol}:{'+'.join(voc if named(voc) else _label(read_voc(voc)) for voc in vocs)}"


def _label(mol: Organic) -> str:
    return known_names().get(mol) or write_smiles(mol)


def described(
    scheme: Scheme, name: str, protocol: Protocol, precursors: Mapping[Organic, float], **options: Any
) -> Scheme:
    """A built-in scheme with the record of how it was made. ``precursors`` have their shares of carbon."""
    doubted = {mol: texts for mol in precursors if (texts := list(cautions(mol, _label(mol), protocol)))}
    doubts = [text for mol, texts in doubted.items() if precursors[mol] >= NAMED_SHARE for text in texts]
    if minor := [precursors[mol] for mol in doubted if precursors[mol] < NAMED_SHARE]:
        doubts.append(
            f"{len(minor)} minor VOCs, with {100 * sum(minor):.2g}% of the carbon, have short schemes or lie "
            "outside what the rules were fitted to; explain says which."
        )
    provenance = Provenance(
        notes=(*protocol.notes, *doubts),
        inputs=dict(protocol.inputs),
        protocol=name,
        photolysis_version=protocol.numbers["photolysis"]["mcm_version"],
    )
    metadata = {"options": {"min_branch": protocol.min_branch, **options}, **scheme.metadata}
    return replace(scheme, provenance=provenance, metadata=metadata)


def read_precursors(vocs: Sequence[str], protocol: Protocol) -> list[Organic]:
    if not vocs:
        raise InputError("name at least one VOC")
    found = {read_voc(voc): voc for voc in vocs}
    for mol, voc in found.items():
        if mol.bearing(UNPAIRED):
            raise NotCovered(f"{voc} is a radical, not a VOC; check the brackets in its SMILES")
        with blaming_overrides(protocol):
            first_step(mol, voc, protocol)
    return list(found)


def known_vocs(names: Iterable[str], protocol: Protocol) -> list[Organic]:
    """The structures of those that are exactly the names of organic species that the protocol knows."""
    found = [mol for name in sorted(names) if (mol := named(name)) and species_name(mol) == name]
    return [mol for mol in found if protocol.modern or isinstance(mol, Molecule)]


def _limits(min_yield: float, generations: int | None, max_species: int) -> Limits:
    if not 0 <= min_yield < 1:
        raise InputError(f"--min-yield is a fraction from 0 to below 1, such as 1e-6, not {min_yield:g}")
    if generations is not None and generations < 1:
        raise InputError(f"--generations must be at least 1, not {generations}")
    if max_species < 1:
        raise InputError(f"--max-species must be at least 1, not {max_species}")
    return Limits(min_yield, generations, max_species)


def _notes(cut: Cut, min_yield: float) -> list[str]:
    def shares(by_air: Mapping[str, float]) -> str:
        return " and ".join(f"{100 * share:.3g}% in {air} air" for air, share in by_air.items())

    if not (count := cut.cut_species):
        return []
    if cut.cut_carbon:
        return [
            f"{count:,} products were cut; those below a yield of {min_yield:g} went to the nearest species "
            f"that is kept. Of the precursors' carbon, {shares(cut.cut_carbon)} passes such a cut before "
            f"oxidation is complete, and {shares(cut.lost_carbon)} ends as lost carbon (LOSTC)."
        ]
    return [
        f"{count:,} products have no chemistry here and count as lost carbon (LOSTC) and nitrogen (LOSTN). "
        f"Once oxidation is complete, that is {shares(cut.lost_carbon)} of the precursors' carbon."
    ]
