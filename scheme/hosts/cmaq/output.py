"""CMAQ's and MCIP's files, in the layout of the I/O API."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any, ClassVar

from scheme.hosts.common.output import Output


class CmaqOutput(Output):
    VARIABLES: ClassVar = {"ta": "temperature", "qv": "water"}
    GRID = ("XORIG", "YORIG", "XCELL", "YCELL")
    LAYERS: ClassVar = {"LAY": "VGLVLS"}
    STEPS = ("TSTEP",)

    def times(self, variables: Mapping[str, Any]) -> tuple[str, list[datetime]] | None:
        """TFLAG holds YYYYDDD and HHMMSS, or no date in a file that holds for all times."""
        if (flags := variables.get("TFLAG")) is None or flags.ndim != 3:
            return None
        stamps = flags.values[:, 0].astype(int).tolist()
        if any(date <= 1000 for date, _ in stamps):
            return None
        return flags.dims[0], [
            datetime.strptime(f"{date:07}{time:06}", "%Y%j%H%M%S") for date, time in stamps
        ]
