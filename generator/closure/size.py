"""The size limit, and a forecast that refuses a hopeless request before it starts."""

import math

from generator.molecules.molecule import Molecule
from scheme import InputError

MAX_SPECIES = 5_000_000  # complete n-octane fits, and complete n-nonane does not

# How many stable forms a carbon can take, by its number of neighbours in the skeleton: CH3, CHO, CH2OH,
# CH2OOH, CH2ONO2, acid, peracid and PAN at an end. After Aumont et al. 2005, equation 1.
_FORMS = (8, 8, 5, 4, 1)
_PER_RING = 3  # an opened ring has two more ends


def forecast(mol: Molecule, min_branch: float) -> float:
    """Roughly how many species the complete explicit scheme has; on the low side for rings."""
    skeleton = mol.skeleton
    stable = math.prod(
        1 if mol.groups[atom] else _FORMS[len(skeleton.links[atom])] for atom in skeleton.carbons
    )
    with_radicals = stable / (1 + len(skeleton.symmetries)) * mol.carbons / 2
    pruned = math.exp(-min_branch * 4 * max(0, mol.carbons - 2))  # from the small n-alkanes, on the low side
    return with_radicals * _PER_RING ** (len(skeleton.bonds) - len(skeleton.atoms) + 1) * pruned


def too_large(state: str, limit: int, min_yield: float) -> InputError:
    option = f"a --min-yield above {min_yield:g}" if min_yield else "--min-yield 1e-6"
    return InputError(
        f"the scheme {state}, over the limit of {limit:,}; use {option}, --generations or "
        "--protocol mcm-like, or raise --max-species"
    )
