"""The diagnostics that GEOS-Chem's Fortran computes by species name: Jval_, and the plane-flight sums."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence

from scheme.hosts.common.classes import class_of
from scheme.hosts.common.document import Document
from scheme.hosts.common.host import NewSpecies
from scheme.support.errors import InputError

# By the name of a sum: its count, its list, and the classes in it. Its NOy holds no alkyl nitrates.
SUMS = {
    "RO2": ("NPRO2", "PRO2", ("peroxy", "acyl_peroxy")),
    "AN": ("NPAN", "P_AN", ("nitrate",)),
    "NOY": ("NPNOY", "PNOY", ("pan",)),
}
FREQUENCIES = ("Jval", "SatDiagnJval", "JNoon")
_END_OF_LIST = "    ! End of the grafted species"


def _rows(code: Document, pattern: str, what: str, within: range | None = None) -> list[int]:
    if not (rows := code.rows(pattern, within)):
        raise InputError(f"{code.path}: has no {what}, so the new species cannot join its diagnostics")
    return rows


def edit_plane_flight(code: Document, species: Sequence[NewSpecies]) -> None:
    from scheme.structure import GROUPS, matches, molecule  # RDKit is slow to import

    classes = {new.name: class_of(new) for new in species}
    for new in (new for new in species if classes[new.name] == "nitrate" and new.smiles):
        if not matches(molecule(new.smiles), GROUPS["nitrate"]):  # such as a nitrophenol
            del classes[new.name]
    for total, (count, members, kinds) in SUMS.items():
        ends = _rows(code, rf"\s*(END )?SUBROUTINE {total}_SETUP", f"routine {total}_Setup")
        start, end = ends[0], ends[-1]
        listed = re.findall(r"'(\w+)'", " ".join(code.lines[start:end]))  # a CASE may not repeat a name
        if names := [f"'{name}'" for name, kind in classes.items() if kind in kinds and name not in listed]:
            others = _rows(code, r"\s*CASE DEFAULT", f"list of the sum {total}", range(start, end))[0]
            for line in textwrap.wrap(", ".join(names), 64):
                case = [
                    f"CASE ( {line.rstrip(',')} )",
                    f"   {count} = {count} + 1",
                    f"   {members}({count}) = M",
                ]
                code.insert(others, [*(f"{'':7}{text}" for text in case), ""])
            limit = _rows(code, rf".*::\s*MAX{total}\s*=\s*\d+", f"limit MAX{total}")[0]
            head, size, tail = re.split(r"(?<==)\s*(\d+)", code.lines[limit], maxsplit=1)
            code.replace(limit, f"{head} {int(size) + len(names)}{tail}")


def edit_frequencies(code: Document, rates: Mapping[str, Sequence[str]]) -> None:
    """Jval_ follows the model's table of frequencies, in which a graft's species are not.

    ``rates`` has the text of each photolysis of each species, and their sum becomes its Jval_.
    """
    calls = []
    for name, channels in rates.items():
        total = f" &\n{'':18}+ ".join(channels)
        calls += f"    CALL Archive( '{name}', {total} )".split("\n")
    if earlier := code.rows(_END_OF_LIST):
        code.insert(earlier[0], calls)
        return
    kinds = [kind for kind in FREQUENCIES if code.rows(rf".*%Map_{kind}%id2slot")]
    update = _rows(code, r"\s*CALL Update_RCONST", "call of Update_RCONST")[0]
    code.insert(update + 1, ["       CALL Diag_Grafted_Jvalues( State_Diag, State_Met, I, J, L )"])
    code.insert(_rows(code, r"\s*END MODULE", "END MODULE")[-1], _routine(kinds or FREQUENCIES[:1], calls))


def _routine(kinds: Sequence[str], calls: Sequence[str]) -> Iterator[str]:
    yield from (
        "",
        "  ! The photolysis frequencies [s-1] of the species that tropomech grafted",
        "  SUBROUTINE Diag_Grafted_Jvalues( State_Diag, State_Met, I, J, L )",
        "    USE fullchem_RateLawFuncs",
        "    USE GcKpp_Global",
        "    USE State_Chm_Mod,  ONLY : Ind_",
        "    USE State_Diag_Mod, ONLY : DgnState",
        "    USE State_Met_Mod,  ONLY : MetState",
        "    TYPE(DgnState), INTENT(INOUT) :: State_Diag",
        "    TYPE(MetState), INTENT(IN)    :: State_Met",
        "    INTEGER,        INTENT(IN)    :: I, J, L",
        "",
        "    IF ( .not. ( " + " .or. ".join(f"State_Diag%Archive_{kind}" for kind in kinds) + " ) ) RETURN",
        *calls,
        _END_OF_LIST,
        "",
        "  CONTAINS",
        "    SUBROUTINE Archive( name, frequency )",
        "      CHARACTER(LEN=*), INTENT(IN) :: name",
        "      REAL(dp),         INTENT(IN) :: frequency",
        "      INTEGER                      :: P, S",
        "",
        "      P = Ind_( name, 'P' )",
        "      IF ( P <= 0 ) RETURN",
    )
    for kind in kinds:
        noon = " .and. State_Met%IsLocalNoon(I,J)" if kind == "JNoon" else ""
        yield f"      IF ( State_Diag%Archive_{kind}{noon} ) THEN"
        yield f"         S = State_Diag%Map_{kind}%id2slot(P)"
        yield f"         IF ( S > 0 ) State_Diag%{kind}(I,J,L,S) = frequency"
        yield "      ENDIF"
    yield from ("    END SUBROUTINE Archive", "  END SUBROUTINE Diag_Grafted_Jvalues", "")
