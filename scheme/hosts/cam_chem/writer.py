"""Reactions for CAM's preprocessor. Its rates are a exp(c/T), and a Troe form with no activation energy."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np

from scheme.formats.rates.forms import Falloff, Form, relative_error
from scheme.formats.rates.printer import signed_yield
from scheme.rates import air_density

FIT_RANGE = "the troposphere"
# From 150 to 1030 hPa, and within 30 K of a lapse of 6.5 K a km from 288 K.
_P, _WEATHER = (g.ravel() for g in np.meshgrid(np.geomspace(1.5e4, 1.03e5, 11), np.linspace(-30, 30, 7)))
_T = np.maximum((288 + _WEATHER) * (_P / 101325) ** 0.19, 205)
_AIR = air_density(_T, _P)
_GOOD_FIT = 0.01


def cam_forms(form: Form, room: int) -> tuple[list[Form], float]:
    """Forms that CAM has and that add up to ``form``, and their worst error. M may fill ``room`` places."""
    form, high = form.rounded(), form.rounded().falloff
    exact = form.b == high.b == 0 and abs(high.width - 1) < 1e-4 if high else form.n == 0
    if exact and form.air <= room:
        return [form], 0.0
    shape = form.times(Form(1 / form.a, 0, -form.b))._replace(water=0).rounded()
    forms, error = _fitted(shape, room)
    return [own.times(Form(form.a, 0, form.b, water=form.water)).rounded() for own in forms], error


@lru_cache(1000)
def _fitted(shape: Form, room: int) -> tuple[list[Form], float]:
    """One Arrhenius form, or else the best sum of two."""
    from scipy.optimize import least_squares  # slow to import

    exact = shape.values(_T, _AIR)
    basis = np.column_stack([np.ones_like(_T), -300 / _T])

    def forms(x: np.ndarray, powers: Sequence[int]) -> list[Form]:
        pairs = zip(x.reshape(-1, 2).tolist(), powers, strict=True)
        return [Form(float(np.exp(size)), 0, 300 * slope, power) for (size, slope), power in pairs]

    def misfit(powers: Sequence[int]) -> Callable[[np.ndarray], np.ndarray]:
        def of(x: np.ndarray) -> np.ndarray:
            logs = basis @ x.reshape(-1, 2).T + np.outer(np.log(_AIR), powers)
            return np.logaddexp.reduce(logs, axis=1) - np.log(exact)

        return of

    single = [(power,) for power in range(min(room, 2) + 1)]
    fits: list[tuple[list[Form], float]] = []
    for powers in (*single, (0, 0), *[(0, 1), (1, 1)] * (room > 0)):
        if len(powers) > 1 and min(error for _, error in fits) < _GOOD_FIT:
            break
        starts = [np.linalg.lstsq(basis, np.log(exact / len(powers) / _AIR**p))[0] for p in powers]
        start = np.concatenate([own + apart for own, apart in zip(starts, (0.5, -0.5), strict=False)])
        found = forms(least_squares(misfit(powers), start, max_nfev=200).x, powers)
        fits.append((found, relative_error(sum(form.values(_T, _AIR) for form in found), exact)))
    return min(fits, key=lambda fit: fit[1])


def cam_rate(form: Form) -> str:
    high: Falloff | None = form.falloff
    numbers = (form.a, -form.n, high.a, -high.n, high.centre) if high else (form.a, *[-form.b] * bool(form.b))
    return ", ".join(f"{number + 0.0:.6g}" for number in numbers)


def equation_lines(tag: str, reactants: Sequence[str], products: Mapping[str, float], rate: str) -> list[str]:
    """Products that do not fit go on lines that start with their sign. A photolysis has no ``rate``."""
    ordered = sorted(products.items(), key=lambda item: item[1] < 0)
    items = (signed_yield(*product).replace(" ", "~") for product in ordered)  # a sign stays with its yield
    wrapped = textwrap.wrap(" ".join(items).removeprefix("+~"), 100, break_on_hyphens=False) or [""]
    first, *rest = (line.replace("~", " ") for line in wrapped)
    head = f"{f'[{tag}]':<22} {' + '.join(reactants)} -> {first}" + f" ; {rate}" * bool(rate)
    return [head, *(" " * 26 + line for line in rest)]
