"""What each 3-D model requires of a mechanism, and how a user's copy of its files is edited."""

from os import PathLike

from reference_mechs.hosts.cam_chem import CamChem
from reference_mechs.hosts.cmaq import Cmaq
from reference_mechs.hosts.geos_chem import GeosChem
from reference_mechs.hosts.host import Host
from reference_mechs.hosts.wrf_chem import WrfChem
from scheme.formats.reading import read_host

_HOSTS: dict[str, type[Host]] = {
    "geos-chem": GeosChem,
    "cmaq": Cmaq,
    "wrf-chem": WrfChem,
    "cam-chem": CamChem,
}


def open_host(path: str | PathLike[str]) -> Host:
    """``path`` is the mechanism. Its other files are beside it, or where the model's source has them."""
    mechanism = read_host(path)
    return _HOSTS[mechanism.host](mechanism)
