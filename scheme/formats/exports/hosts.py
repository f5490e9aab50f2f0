"""What the 3-D models call the MCM's species and photolysis frequencies.

Read in CMAQ 5.5 (CB6r5), WRF's Registry/registry.chem and GEOS-Chem 14.7's custom.eqn.
Only plain equivalents are listed.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from scheme.formats.exports.export import Export
from scheme.photolysis import mcm_photolysis, relations
from scheme.rates import Photolysis
from scheme.support.notes import listing

CMAQ, WRF_CHEM, GEOS_CHEM = range(3)
NAMES = ("cmaq", "wrf-chem", "geos-chem")

_SPECIES = {
    "OH": ("", "ho", ""),
    "HONO": ("", "", "HNO2"),
    "HO2NO2": ("PNA", "hno4", "HNO4"),
    "SA": ("SULF", "sulf", "SO4"),
    "HCHO": ("FORM", "", "CH2O"),
    "CH3O2": ("MEO2", "", "MO2"),
    "CH3OOH": ("MEPX", "", "MP"),
    "CH3OH": ("MEOH", "", "MOH"),
    "CH3NO3": ("", "", "MENO3"),
    "CH3O2NO2": ("", "", "MPN"),
    "HCOOH": ("FACD", "", ""),
    "CH3CHO": ("ALD2", "", "ALD2"),
    "CH3CO3": ("C2O3", "aco3", "MCO3"),
    "CH3COCH3": ("ACET", "", "ACET"),
    "C5H8": ("ISOP", "", "ISOP"),
}

WHOLE_NOTE = (
    "this replaces the model's whole mechanism, whose species its code needs; to keep that and swap one "
    "VOC's chemistry, give --host in place of --format"
)
NOT_TRANSPORTED = ("O", "O1D", "OH", "HO2")
COSINES = np.cos(np.radians(np.arange(0, 81, 5)))


def species_names(host: int) -> dict[str, str]:
    """MCM name: the host's, where they differ."""
    return {name: row[host] for name, row in _SPECIES.items() if row[host]}


def frequency_names(host: int) -> dict[str, str]:
    """MCM name: the host's, without its PHOTOL or Pj_."""
    same = [row for row in relations(NAMES[host]).values() if row.basis == "same"]
    same.sort(key=lambda row: int(row.frequencies[0][1:]))
    return {row.frequencies[0]: row.name.removeprefix("PHOTOL").removeprefix("Pj_") for row in same}


def by_angle(light: Photolysis) -> Photolysis:
    """For a host without KPP's clock-driven SUN: J(NO2) as a fraction of its overhead value."""
    no2, power = mcm_photolysis()["J4"], light.sun_power
    return (
        Photolysis(light.name, float(np.exp(power * no2.n)), power * no2.m, power * no2.n) if power else light
    )


SUN_NOTE = "KPP's SUN, which follows the clock, is replaced by J(NO2) over its overhead value"


@lru_cache(1000)
def clear_sky(light: Photolysis) -> np.ndarray:
    """s-1 at ``COSINES``."""
    return by_angle(light).by_day(COSINES)


def host_frequencies(export: Export, host: int, spelling: str) -> dict[Photolysis, tuple[str, float]]:
    """For each frequency, the host's and a factor on it. ``spelling`` wraps a name, as in "j(Pj_{})".

    Where the host has no equivalent, it is the frequency that follows the sun most nearly alike.
    """
    mcm, names = mcm_photolysis(export.mcm_version), frequency_names(host)
    mapping, errors = {}, {}
    for light in export.numbers:
        if light.name in names and light == mcm[light.name]:
            name, factor = light.name, 1.0
        else:
            errors[light.name], name, factor = nearest_frequency(
                clear_sky(light), {n: clear_sky(mcm[n]) for n in names}
            )
        mapping[light] = (spelling.format(names[name]), factor)
        export.photolysis.append((mapping[light][0], light, factor))
    if errors:
        export.notes.append(
            "scaled from other frequencies of the host, with a worst error under a clear sky, up to 80 "
            f"degrees, of {max(errors.values()):.1%} of the overhead value: {listing(errors)}"
        )
    export.notes += [SUN_NOTE] * any(light.sun_power for light in mapping)
    return mapping


def nearest_frequency(wanted: np.ndarray, offered: Mapping[str, np.ndarray]) -> tuple[float, str, float]:
    """(worst error as a fraction of the peak, name, factor) of the best single stand-in."""
    factors = {name: float(f"{wanted @ j / (j @ j):.4g}") for name, j in offered.items()}
    peak = wanted.max() or 1.0
    return min((float(abs(f * offered[name] - wanted).max() / peak), name, f) for name, f in factors.items())
