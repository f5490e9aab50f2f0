"""Rate laws. A rate is a sum of terms; a term is a thermal factor times at most one driver.

Units are molecule, cm and s throughout.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from scheme.expression import AREA, HUMIDITY, Expr, call, evaluate, walk

BOLTZMANN = 1.380649e-23  # J K-1, exact in the SI


def air_density(temperature: Any, pressure: Any) -> Any:
    """M in molecule cm-3, from K and Pa."""
    return pressure / (BOLTZMANN * temperature) * 1e-6


def saturation_pressure(temperature: Any) -> Any:
    """Pa over liquid water: the Magnus form of Alduchov and Eskridge 1996 (J. Appl. Meteor. 35, 601).

    ``temperature`` is in K: a number, an array or an expression.
    """
    exponent = 17.625 * (temperature - 273.15) / (temperature - 273.15 + 243.04)
    return 610.94 * (call("EXP", exponent) if isinstance(exponent, Expr) else np.exp(exponent))


def relative_humidity(temperature: Any, water: Any) -> Any:
    """%, from K and molecule cm-3."""
    return 1e8 * BOLTZMANN * temperature * water / saturation_pressure(temperature)


class Law(NamedTuple):
    """The shape of a thermal rate constant: (T/300)^n exp(-b/T) factor(T, M, H2O).

    Parameters
    ----------
    n : float
        The exponent of the temperature.
    b : float
        The activation energy over the gas constant, in K.
    factor : expression, optional
        Any other dependence, such as a falloff. It comes from reading a file.

    Examples
    --------
    >>> faster_in_the_cold = Law(b=-390)
    """

    n: float = 0.0
    b: float = 0.0
    factor: Expr | None = None

    @property
    def uptake(self) -> str:
        """The host's name for it, if it is a law of uptake on aerosol."""
        return _uptake_name(self.factor) if self.factor else ""


@lru_cache(10_000)
def _uptake_name(factor: Expr) -> str:
    nodes = list(walk(factor))
    return next((n.name for n in nodes[::-1] if n.op == "named"), AREA.name) if AREA in nodes else ""


class Photolysis(NamedTuple):
    """A frequency J = l cos(z)^m exp(-n / cos z) at the solar zenith angle z (Saunders et al. 2003).

    It is zero at night.

    Parameters
    ----------
    name : str
        Its identity in every scheme: ``J4`` is that of NO2. The numbers belong to one version of the MCM.
    l : float
        In s-1.
    m, n : float
        Without unit.

    Examples
    --------
    >>> f"{Photolysis('J4', 1.165e-2, 0.244, 0.267).by_day(1.0):.2g}"
    '0.0089'
    """

    name: str
    l: float  # noqa: E741 (the paper's symbol)
    m: float
    n: float

    def by_day(self, cos_zenith: Any) -> Any:
        """J in s-1, for a positive cosine or an array of them."""
        return self.l * cos_zenith**self.m * np.exp(-self.n / cos_zenith)

    @property
    def unknown(self) -> bool:
        """Whether it is zero for want of a value. One that is zero at the ground keeps its m and n."""
        return not (self.l or self.m or self.n)

    @property
    def sun_power(self) -> float:
        """1 for KPP's SUN, 2 for its square, which is named SUN2, and 0 for a frequency by angle."""
        match = re.fullmatch(r"SUN(\d+(?:\.\d+)?)?", self.name)
        return float(match[1] or 1) if match else 0.0


SUN = Photolysis("SUN", 1.0, 0.0, 0.0)
"""KPP's dimensionless daylight, which follows the clock and ignores latitude and season."""


class Term(NamedTuple):
    """One term of a rate constant: ``scale`` times ``law``, times a frequency or a pool if it has one.

    Parameters
    ----------
    scale : float
        In molecule, cm and s. With ``light`` it is a plain factor.
    law : Law
        The dependence on temperature, pressure and water.
    light : Photolysis, optional
    pool : str, optional
        The name of a sum of species, such as ``RO2``, whose concentration is in molecule cm-3.

    Examples
    --------
    >>> methane_with_oh = Term(1.85e-12, Law(b=1690))  # 1.85e-12 exp(-1690/T) cm3 molecule-1 s-1
    """

    scale: float
    law: Law = Law()
    light: Photolysis | None = None
    pool: str | None = None


def evaluate_laws(
    laws: Sequence[Law],
    temperature: Any,
    air: Any,
    water: Any,
    area: Any = None,
    given: Mapping[str, Any] | None = None,
) -> np.ndarray:
    """One row per law, shaped like the conditions (K, molecule cm-3, molecule cm-3, µm2 cm-3).

    With no ``area``, uptake is that on a typical wet aerosol, however dry the air.
    """
    temperature, air, water = np.broadcast_arrays(*(np.asarray(x, float) for x in (temperature, air, water)))
    if area is not None:
        given = {AREA.name: area, HUMIDITY.name: relative_humidity(temperature, water), **(given or {})}
    n = np.array([law.n for law in laws], float)
    b = np.array([law.b for law in laws], float)
    factors = {row: law.factor for row, law in enumerate(laws) if law.factor is not None}
    with np.errstate(all="ignore"):
        values = np.exp(
            np.multiply.outer(n, np.log(temperature / 300)) - np.multiply.outer(b, 1 / temperature)
        )
        for row, value in zip(
            factors, evaluate(list(factors.values()), temperature, air, water, given), strict=True
        ):
            values[row] *= value
    return values


def added(terms: Iterable[Term]) -> tuple[Term, ...]:
    """The same sum, with like terms joined."""
    scales: dict[Term, float] = defaultdict(float)
    for term in terms:
        scales[term._replace(scale=1.0)] += term.scale
    return tuple(term._replace(scale=float(scale)) for term, scale in scales.items())
