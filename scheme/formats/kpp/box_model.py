"""A folder that KPP 3 turns into a working box model."""

from collections.abc import Iterator
from importlib.resources import files

from scheme.formats.exports.export import Export, Files
from scheme.formats.kpp.equations import NAME_LENGTH, RESERVED, EquationWriter
from scheme.formats.kpp.writer import mechanism_lines
from scheme.model import Scheme

# ppb, as in Aumont et al. 2005 (Atmos. Chem. Phys. 5, 2497), section 4; CO and CH4 are typical values.
_EXAMPLE = {"O3": 40.0, "NO": 2.0, "NO2": 8.0, "CO": 120.0, "CH4": 1800.0}
_EXAMPLE_VOC = 20.0

_OPTIONS = """\
#LANGUAGE Fortran90
#INTEGRATOR rosenbrock
#DRIVER ./driver
#HESSIAN OFF
#STOICMAT OFF
#MEX OFF

#INLINE F90_GLOBAL
  REAL(dp) :: sun_mean, sun_swing
  REAL(dp) :: BOX_SOURCE(NSPEC), BOX_LOSS(NSPEC)
#ENDINLINE

#INLINE F90_RCONST
  zenith = ACOS(MAX(-1.0D0, MIN(1.0D0, sun_mean - sun_swing*COS(TIME*7.27220521664304D-5))))
#ENDINLINE

#INCLUDE mechanism.eqn

// Emission, dilution and deposition, which the driver sets
#EQUATIONS"""


def box_model_files(scheme: Scheme) -> tuple[Export, Files]:
    export = Export.prepare(scheme, NAME_LENGTH, RESERVED)
    export.name_single_pool_ro2()
    export.steps += [
        "Build the box model: `kpp box_model.kpp && make -f Makefile_box_model COMPILER=GFORTRAN`.",
        "Edit `scenario.nml`, and run `./box_model.exe`, which writes `results.csv` in ppb.",
        "For another model, include `mechanism.eqn` alone, and set TEMP, M, O2, N2, H2O and zenith.",
    ]
    writer = EquationWriter(export)
    return export, {
        "mechanism.eqn": mechanism_lines(export, export.scheme.reactions(), export.pools(), writer),
        "box_model.kpp": _main_lines(export, writer),
        "driver.f90": files(__package__).joinpath("data/driver.f90").read_text().splitlines(),
        "scenario.nml": _scenario_lines(export.scheme),
    }


def _main_lines(export: Export, writer: EquationWriter) -> Iterator[str]:
    yield _OPTIONS
    for name in export.scheme.species.names:
        if name not in export.scheme.fixed:
            yield writer.equation([], {name: 1}, f"BOX_SOURCE(ind_{name})")
            yield writer.equation([name], {}, f"BOX_LOSS(ind_{name})")


def _scenario_lines(scheme: Scheme) -> Iterator[str]:
    initial = _EXAMPLE | {name: _EXAMPLE_VOC / len(scheme.precursors) for name in scheme.precursors}
    stated = scheme.species.by_name(scheme.species.initial_ppb)
    initial = initial | stated if set(stated) <= set(scheme.fixed) else stated
    yield "&scenario"
    yield "  temperature = 298.0, pressure = 101325.0, water = 0.02  ! K, Pa, mole fraction"
    yield "  latitude = 40.0, declination = 0.0, start_hour = 6.0    ! degrees, degrees, local solar time"
    yield "  duration_hours = 72, dilution_per_day = 0.0"
    yield "  ! name, initial (ppb), background (ppb), emission (ppb per hour), deposition (per day)"
    present = (name for name in initial if name in scheme.species)
    yield from (f"  species({i}) = '{name}', {initial[name]:g}, 0, 0, 0" for i, name in enumerate(present, 1))
    yield "/"
