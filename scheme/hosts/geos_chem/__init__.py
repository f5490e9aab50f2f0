"""GEOS-Chem: its KPP files, with the species database and the run's configuration."""

from pathlib import Path

from scheme.hosts.common.model import Model
from scheme.hosts.geos_chem.edits import GeosChem
from scheme.hosts.geos_chem.install import install
from scheme.hosts.geos_chem.output import GeosChemOutput
from scheme.hosts.geos_chem.reader import SIGNATURE, read_geos_chem
from scheme.hosts.geos_chem.side_files import deposited, side_files

MODEL = Model(
    "geos-chem",
    Path(__file__).parent,
    SIGNATURE,
    read_geos_chem,
    GeosChem,
    install,
    uses_kpp=True,
    splits=True,
    families=["geos-chem"],
    frequency_prefix="PHOTOL",
    numbered_frequencies=True,
    side_files=side_files,
    deposited=deposited,
    output=GeosChemOutput(),
)
