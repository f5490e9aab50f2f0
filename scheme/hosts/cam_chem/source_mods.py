"""The case's own copies of those files of CAM's Fortran that name tags or species."""

import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

from scheme.hosts.cam_chem.uptake import Uptake
from scheme.hosts.common.document import Document
from scheme.hosts.common.host import NewSpecies
from scheme.hosts.common.installation import Installation
from scheme.species import ELEMENTS
from scheme.support.errors import InputError

NITROGEN = ELEMENTS.index("N")


def edit_code(plan: Installation, case: Path) -> None:
    graft = plan.graft
    if uptake := [Uptake(*law) for law in graft.facts["uptake"]]:
        _add_uptake(_own_copy(plan, case, "mo_usrrxt.F90"), uptake)
    if nitrates := [new for new in graft.species if new.atoms[NITROGEN] > 0]:
        _count_nitrogen(_own_copy(plan, case, "mo_chm_diags.F90"), nitrates)


def _own_copy(plan: Installation, case: Path, name: str) -> Document:
    if not plan.exists(own := case / "SourceMods/src.cam" / name):
        place = f"src/chemistry/mozart/{name}"
        plan.create(own, plan.open(plan.find(plan.source, place, f"components/cam/{place}")).lines)
    return plan.open(own)


def _row(code: Document, pattern: str, what: str) -> int:
    if not (rows := code.rows(pattern)):
        raise InputError(f"{code.path.name}: has no {what}, which the graft needs; is it CAM's own file?")
    return rows[0]


def _add_uptake(code: Document, uptake: Sequence[Uptake]) -> None:
    """Each tag is declared, looked up and computed beside the stock one that it follows."""
    end = _row(code, r"\s*end\s*do\s+long_loop", "loop long_loop")
    for tag, factor, stock in uptake:
        index, theirs = f"graft_{tag.removeprefix('usr_')}_ndx", f"{stock}_ndx"
        code.delete(code.rows(rf".*\b{index}\b"))  # from an earlier graft
        declaration = _row(code, rf"\s*integer\s*::.*\b{theirs}\s*(!.*)?$", f"declaration of {theirs}")
        lookup = _row(code, rf"\s*{theirs}\s*=\s*get_rxt_ndx", f"look-up of the tag {stock}")
        rate = _row(code, rf"\s*rxt\(i,k,{theirs}\)\s*=[^&]*$", f"one line for the rate of {stock}")
        law = code.lines[rate].partition("=")[2].partition("!")[0].strip()
        code.insert(declaration + 1, [f"  integer :: {index}"])
        code.insert(lookup + 1, [f"    {index} = get_rxt_ndx( '{tag}' )"])
        code.insert(end, [f"{'':13}if( {index} > 0 ) &"])
        code.insert(end, [f"{'':16}rxt(i,k,{index}) = {factor:.2e}_r8*({law})"])


def _count_nitrogen(code: Document, nitrates: Sequence[NewSpecies]) -> None:
    """NOY, and the nitrogen that CAM hands to land and ocean, are sums over a list, with weights."""
    sizes = _row(code, r".*\bnoy_species\(\d+\)", "declaration of noy_species")
    start = _row(code, r"\s*noy_species\s*=\s*\(/", "list noy_species")
    size = re.compile(r"(?<=noy_species\()\d+")
    code.replace(sizes, size.sub(lambda old: str(int(old[0]) + len(nitrates)), code.lines[sizes]))
    head, _, rest = code.lines[start].partition("(/")
    calls = textwrap.wrap(" ".join(f"get_spc_ndx('{new.name}')," for new in nitrates), 100)
    code.insert(start, [f"{head}(/ &", *(f"{'':21}{line} &" for line in calls)])
    if rest.strip() == "&":  # from an earlier graft
        code.delete([start])
    else:
        code.replace(start, f"{'':20}{rest}")
    for new in (new for new in nitrates if new.atoms[NITROGEN] != 1):
        first_sum = _row(code, r"\s*if\s*\(\s*any\s*\(\s*nox_species\s*==\s*m\b", "sum over nox_species")
        code.insert(first_sum, [f"{'':7}if ( solsym(m) == '{new.name}' ) wgt = {new.atoms[NITROGEN]:.2f}_r8"])
