"""CAM's history files."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from scheme.hosts.common.output import Output, Weather


class CamChemOutput(Output):
    VARIABLES: ClassVar = {
        "pmid": "pressure",
        "q": "water",
        "relhum": "relative_humidity",
        "lat_.*|lon_.*|.*vmr": "ignore",
        "jo3_a": "J1",
        "jo3_b": "J2",
        "jh2o2": "J3",
        "jhono": "J7",
        "jhno3": "J8",
        "jch2o_a": "J11",
        "jch2o_b": "J12",
        "jmgly": "J34",
        "jch3ooh": "J41",
    }

    def weather(self, has: Callable[..., bool], value: Callable[[str], np.ndarray]) -> Weather:
        """Pressure from the hybrid levels."""
        if not has("hyam", "hybm", "PS") or has("PMID"):
            return {}
        top = value("P0") if has("P0") else 1e5
        return {"pressure": ("hyam P0 + hybm PS", value("hyam") * top + value("hybm") * value("PS"))}
