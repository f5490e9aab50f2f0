"""CAM-chem: the input of its MOZART preprocessor."""

from pathlib import Path

from scheme.hosts.cam_chem.edits import CamChem
from scheme.hosts.cam_chem.install import install
from scheme.hosts.cam_chem.laws import tagged_rates
from scheme.hosts.cam_chem.output import CamChemOutput
from scheme.hosts.cam_chem.reader import SIGNATURE, read_cam
from scheme.hosts.cam_chem.side_files import deposited, side_files
from scheme.hosts.common.model import Model

MODEL = Model(
    "cam-chem",
    Path(__file__).parent,
    SIGNATURE,
    read_cam,
    CamChem,
    install,
    families=["mozart"],
    coded_rates=tagged_rates,
    side_files=side_files,
    deposited=deposited,
    output=CamChemOutput(),
)
