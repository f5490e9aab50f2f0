"""WRF-Chem: the KPP files of its mechanisms, with the Registry."""

from pathlib import Path

from scheme.hosts.common.model import Model
from scheme.hosts.wrf_chem.edits import WrfChem
from scheme.hosts.wrf_chem.install import install
from scheme.hosts.wrf_chem.output import WrfChemOutput
from scheme.hosts.wrf_chem.reader import SIGNATURE, read_wrf_chem
from scheme.hosts.wrf_chem.side_files import side_files

MODEL = Model(
    "wrf-chem",
    Path(__file__).parent,
    SIGNATURE,
    read_wrf_chem,
    WrfChem,
    install,
    uses_kpp=True,
    families=["racm", "cbmz", "cri-mim"],
    frequency_prefix="PJ",
    side_files=side_files,
    output=WrfChemOutput(),
)
