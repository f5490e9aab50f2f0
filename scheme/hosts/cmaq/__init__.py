"""CMAQ: its mechanism definition, with its namelists and spectra."""

from pathlib import Path

from scheme.hosts.cmaq.edits import Cmaq
from scheme.hosts.cmaq.install import install
from scheme.hosts.cmaq.output import CmaqOutput
from scheme.hosts.cmaq.reader import SIGNATURE, read_cmaq
from scheme.hosts.cmaq.side_files import deposited, side_files
from scheme.hosts.common.model import Model

MODEL = Model(
    "cmaq",
    Path(__file__).parent,
    SIGNATURE,
    read_cmaq,
    Cmaq,
    install=install,
    splits=True,
    families=["racm2", "carbon-bond", "saprc"],
    side_files=side_files,
    deposited=deposited,
    output=CmaqOutput(),
)
