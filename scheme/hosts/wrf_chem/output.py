"""WRF-Chem's wrfout files."""

from collections.abc import Callable, Collection, Mapping
from typing import ClassVar

import numpy as np

from scheme.hosts.common.output import Output, Weather

# WRF-Chem writes these of MOZART's species under other names (its t1_mozcart_wrfkpp.equiv).
_MOZART_IN_WRF = {
    "ISOPR": "ISOP", "HCHO": "CH2O", "ACET": "CH3COCH3", "ACETP": "ROOH", "ACETOL": "HYAC", "ACETO2": "RO2",
    "MGLY": "CH3COCHO", "ACO3": "CH3CO3", "PAA": "CH3COOOH", "GLY": "GLYOXAL", "C3H6OOH": "POOH",
    "ETOOH": "C2H5OOH", "ETO2": "C2H5O2", "ALD": "CH3CHO", "MVKO2": "MACRO2", "MVKOOH": "MACROOH",
    "PROOH": "C3H7OOH", "PRO2": "C3H7O2", "ISOOH": "ISOPOOH", "ISOPN": "ISOPNO3", "OPEN": "BIGALD",
    "CRES": "CRESOL", "TOL": "TOLUENE", "TO2": "TOLO2",
}  # fmt: skip


class WrfChemOutput(Output):
    VARIABLES: ClassVar = {
        "qvapor": "water",
        "coszen": "cos_zenith",
        "xlat_.*|xlong_.*": "ignore",
        "photr2": "J1",
        "photr3": "J2",
        "photr4": "J4",
    }
    TIMES = ("Times", "Time", "XTIME")

    def unstated_unit(self, name: str, axes: Collection[str]) -> str:
        """The Registry gives some of MOZART's gases no unit. Its weather is in capitals."""
        return "ppmv" if "bottom_top" in axes and name.islower() else ""

    def weather(self, has: Callable[..., bool], value: Callable[[str], np.ndarray]) -> Weather:
        """From perturbations of pressure, and of potential temperature from 300 K."""
        if not has("P", "PB", "T"):
            return {}
        pressure = value("P") + value("PB")
        kelvin = (value("T") + 300.0) * (pressure / 1e5) ** (2 / 7)
        return {"pressure": ("P + PB", pressure), "temperature": ("T", kelvin)}

    def species_names(self, columns: Collection[str]) -> tuple[str, Mapping[str, str]] | None:
        return ("mozart", _MOZART_IN_WRF) if "ISOPR" in columns else None
