"""One KPP file that holds a whole mechanism, in the manner of the MCM's export."""

from collections.abc import Iterator, Mapping, Sequence

from scheme.formats import annotations
from scheme.formats.exports.export import Export, Files
from scheme.formats.exports.rewrite import Reactions, with_ro2_only
from scheme.formats.kpp.equations import (
    NAME_LENGTH,
    RESERVED,
    EquationWriter,
    declarations,
    pool_statements,
    real_declarations,
)
from scheme.formats.rates.printer import Dialect, Printer, fortran_number, sign_by_root
from scheme.model import Scheme
from scheme.rates import Photolysis

FORTRAN = Dialect(lacks={"SIGN": sign_by_root})
_STOCK_SPECIES, _STOCK_REACTIONS = 5997, 17999


def eqn_files(scheme: Scheme, name: str) -> tuple[Export, Files]:
    export = Export.prepare(scheme, NAME_LENGTH, RESERVED)
    export.steps.append(
        "Include the file in a KPP model. Set TEMP, M, O2, N2, H2O (molecule cm-3) and zenith (radians) "
        "before each call of Update_RCONST."
    )
    return export, {name: mechanism_lines(export, *with_ro2_only(export), EquationWriter(export))}


def mechanism_lines(
    export: Export, reactions: Reactions, pools: Mapping[str, Sequence[str]], writer: EquationWriter
) -> Iterator[str]:
    scheme = export.scheme
    numbers = {light: number for light, number in export.numbers.items() if not light.sun_power}
    lights = {light: f"SUN**({light.sun_power})".removesuffix("**(1.0)") for light in export.numbers}
    lights |= {light: f"J({number})" for light, number in numbers.items()}
    export.photolysis += [(lights[light], light, 1.0) for light in export.numbers]
    pool_names = {pool: export.pool_name(pool) for pool in pools}
    printer = Printer(FORTRAN, [], lights, pool_names)
    equations = list(writer.reactions(reactions, printer.rate))
    if scheme.n_species > _STOCK_SPECIES or len(equations) > _STOCK_REACTIONS:
        export.notes.append(
            "KPP must be rebuilt with a larger MAX_SPECIES and MAX_EQN for a scheme of this size"
        )
    yield from (f"// {line}" for line in export.header())
    yield from ("", "#INCLUDE atoms.kpp", "", *declarations(scheme), "", "#INLINE F90_GLOBAL")
    yield "  ! For the driver to set: concentrations in molecule cm-3, and the solar zenith angle in radians"
    yield "  REAL(dp) :: M, N2, O2, H2O, zenith"
    yield f"  REAL(dp) :: J({max(numbers.values(), default=1)})"
    yield from real_declarations([*pool_names.values(), *printer.definitions])
    yield from ("#ENDINLINE", "", *_photolysis_routine(numbers), "#INLINE F90_RCONST")
    yield from pool_statements({pool_names[pool]: members for pool, members in pools.items()})
    yield from (f"  {name} = {text}" for name, text in printer.definitions.items())
    yield from ["  CALL mcm_photolysis"] * bool(numbers)
    yield from ("#ENDINLINE", "", "#EQUATIONS", *equations, "")
    own = {number: light for number, light in export.own_lights.items() if not light.sun_power}
    yield from (f"// {text}" for text in annotations.write(export, own))


def _photolysis_routine(numbers: Mapping[Photolysis, int]) -> Iterator[str]:
    if not numbers:
        return
    yield from ("#INLINE F90_RATES", "SUBROUTINE mcm_photolysis", "  REAL(dp) :: COSX, SECX")
    yield from ("  COSX = MAX(COS(zenith), 1.0D-10)", "  SECX = 1.0D0/COSX")
    for light, number in numbers.items():
        size, m, n = map(fortran_number, light[1:])
        yield f"  J({number}) = {size}*COSX**({m})*EXP(-({n})*SECX)"
    yield from ("  IF (COS(zenith) <= 0.0D0) J = 0.0D0", "END SUBROUTINE mcm_photolysis", "#ENDINLINE", "")
