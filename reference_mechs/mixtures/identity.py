"""What a row of an inventory is: a structure, or failing that a formula."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from rdkit import Chem

from boxmodel.conditions.inventory import Emission
from generator.molecules.smiles import write_smiles
from generator.names import named
from scheme import InputError
from scheme.species import COMMON_NAMES, SMALL_SPECIES, condensed_formula
from scheme.structure import molecule

_CAS = re.compile(r"0*(\d{2,7})-?(\d\d)-?(\d)")
_SHORTEST_NAME = 4  # letters; PubChem's shorter synonyms, such as OC and PM, mean other things in inventories
# For names such as "C12 branched alkanes": the H atoms beyond two for each carbon.
_CLASSES = {"cycloalkane": 0, "alkane": 2, "paraffin": 2, "alkene": 0, "olefin": 0, "aromatic": -6}
_INORGANIC = {"NOX": "NO2", "SOX": "SO2", "NH3": "NH3", "N2O": "N2O", "H2O": "H2O"}


class Identity(NamedTuple):
    smiles: str  # empty if it is not known
    atoms: Mapping[str, float]  # likewise
    molar_mass: float  # g mol-1, or 0

    @classmethod
    def of_formula(cls, atoms: Mapping[str, float], smiles: str = "") -> "Identity":
        weight = Chem.GetPeriodicTable().GetAtomicWeight
        return cls(smiles, atoms, sum(weight(element) * count for element, count in atoms.items()))


@cache
def of_structure(smiles: str) -> Identity:
    atoms = Counter(atom.GetSymbol() for atom in Chem.AddHs(molecule(smiles)).GetAtoms())
    return Identity.of_formula(atoms, smiles)


def identify(row: Emission, path: Path, structures: Mapping[str, str]) -> Identity:
    """By its SMILES, else its CAS number, else its name. ``structures`` are those of a scheme's names."""
    if row.smiles:
        try:
            return of_structure(row.smiles)
        except InputError as cause:
            raise InputError(f"{path}:{row.line}: {cause}; correct it, or leave it blank") from None
    formula = condensed_formula(row.formula)
    if smiles := _by_cas(row.cas) or _by_cas(row.name) or structures.get(row.name) or _by_name(row.name):
        found = of_structure(smiles)
        if not formula or dict(found.atoms) == formula:  # else the name has misled
            return found
    if formula := formula or _formula_in(row.name):
        return Identity.of_formula(formula)
    return Identity("", {}, row.molar_mass)


def _by_cas(text: str) -> str:
    if not (match := _CAS.fullmatch(text.strip("'=\" "))):
        return ""
    from chemicals.identifiers import check_CAS, get_pubchem_db  # slow to load

    number = "-".join(match.groups())
    return (
        _valid(found.smiles) if check_CAS(number) and (found := get_pubchem_db().search_CAS(number)) else ""
    )


def _by_name(text: str) -> str:
    """Without a remark in brackets, if the whole is not known."""
    for name in filter(None, dict.fromkeys([text, text.partition(" (")[0]])):
        if mol := named(name):
            return write_smiles(mol)
        if _small_formula(name):
            return ""
        if len(name) >= _SHORTEST_NAME:
            from chemicals.identifiers import get_pubchem_db

            if found := get_pubchem_db().search_name(name.lower()):
                return _valid(found.smiles)
    return _valid(text.removeprefix("smiles=")) if re.match(r"smiles=|.*[=#(]|C{3}", text) else ""


def _valid(smiles: str) -> str:
    try:
        return smiles if molecule(smiles).GetNumAtoms() else ""
    except InputError:
        return ""


def _small_formula(name: str) -> str:
    key = name.upper().replace(" ", "")
    return _INORGANIC.get(key) or SMALL_SPECIES.get(COMMON_NAMES.get(key, key), ("",))[0]


def _formula_in(name: str) -> dict[str, float]:
    """As in ``CO2``, ``C7H10 isomers`` or ``C12 alkanes``."""
    if small := _small_formula(name):
        return condensed_formula(small)
    if written := re.search(r"\bC\d{0,2}H\d{1,2}(?:[A-Z][lri]?\d{0,2})*\b", name):
        return condensed_formula(written[0])
    sizes = re.search(r"\bC-?([1-9]\d?)(?:\s?-\s?C?([1-9]\d?))?\b", name)
    kind = next((kind for kind in _CLASSES if kind in name.lower()), None)
    if not (sizes and kind):
        return {}
    carbons = (int(sizes[1]) + int(sizes[2] or sizes[1])) / 2
    return {"C": carbons, "H": max(2 * carbons + _CLASSES[kind], 0)}
