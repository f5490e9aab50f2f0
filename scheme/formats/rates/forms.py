"""Rate laws as sums of Arrhenius and Troe forms, for targets that take no free expression."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scheme.expression import H2O, N2, N2_FRACTION, O2, O2_FRACTION, Expr, M, evaluate, walk
from scheme.formats.rates.terms import Splitter
from scheme.model import Reaction
from scheme.rates import Law, air_density, evaluate_laws
from scheme.support.errors import InputError
from scheme.support.notes import listing

FIT_RANGE = "210-320 K and 100-1100 hPa"
_T, _P = (grid.ravel() for grid in np.meshgrid(np.linspace(210, 320, 12), np.geomspace(1e4, 1.1e5, 11)))
_AIR = air_density(_T, _P)
_BASIS = np.column_stack([np.ones_like(_T), np.log(_T / 300), -300 / _T])
EXACT = 1e-6  # a relative error below this is not worth a word
_GOOD_FIT = 0.01
WORST_FIT = 0.1  # beyond this the export is refused
_MOST_PIECES = 32
# The largest sizes in a Troe fit: ln a, n and b / 300 of each limit, ln Fc, and the width.
_TROE_BOUNDS = np.array([150, 40, 100, 150, 40, 100, 3, 10])


class Falloff(NamedTuple):
    """What turns a low-pressure limit k0 into k0 / (1 + x) Fc^(1 / (1 + (log10 x / N)^2)), x = k0 / kinf.

    ``a``, ``n`` and ``b`` give kinf, and k0 holds one factor M.
    """

    a: float
    n: float
    b: float
    centre: float
    width: float


class Form(NamedTuple):
    """a (T/300)^n exp(-b/T) M^air H2O^water, times ``rest`` until that has been fitted.

    With ``falloff``, ``air`` is 1 for Troe's form and 0 for chemical activation, which is Troe's over M.
    """

    a: float = 1.0
    n: float = 0.0
    b: float = 0.0
    air: int = 0
    water: int = 0
    rest: Expr | None = None
    falloff: Falloff | None = None

    def times(self, other: "Form") -> "Form":
        """``other`` has no falloff. Its Arrhenius part multiplies both limits of one here."""
        rest = self.rest * other.rest if self.rest and other.rest else self.rest or other.rest
        high = self.falloff
        high = high and high._replace(a=high.a * other.a, n=high.n + other.n, b=high.b + other.b)
        powers = (self.n + other.n, self.b + other.b, self.air + other.air, self.water + other.water)
        return Form(self.a * other.a, *powers, rest, high)

    def rounded(self) -> "Form":
        """To six digits, and without the traces of a power or an activation that a fit leaves."""

        def short(a: float, n: float, b: float, *others: float) -> list[float]:
            return [float(f"{x:.6g}") + 0.0 for x in (a, round(n, 5), round(b, 3), *others)]

        a, n, b = short(self.a, self.n, self.b)
        return self._replace(a=a, n=n, b=b, falloff=self.falloff and Falloff(*short(*self.falloff)))

    def values(self, temperature: np.ndarray, air: np.ndarray) -> np.ndarray:
        """Without the factor of water."""
        low = self.a * (temperature / 300) ** self.n * np.exp(-self.b / temperature)
        k = low * air**self.air * (evaluate([self.rest], temperature, air, np.nan)[0] if self.rest else 1)
        if high := self.falloff:
            x = low * air / Form(*high[:3]).values(temperature, air)
            k = k / (1 + x) * high.centre ** (1 / (1 + (np.log10(x) / high.width) ** 2))
        return k


_GASES = {M: Form(air=1), O2: Form(O2_FRACTION, air=1), N2: Form(N2_FRACTION, air=1), H2O: Form(water=1)}


@lru_cache(10_000)
def pieces(law: Law) -> tuple[Form, ...]:
    """The law multiplied out, exactly. What is no product of powers stays in ``rest``."""
    found: dict[Expr, Sequence[Form]] = {}
    splitter = Splitter()
    for node in walk(law.factor) if law.factor else ():
        part, *others = splitter.split(node)
        if part.arrhenius and not others:
            found[node] = [Form(*part[:3])]
        else:
            terms = [_GASES[node]] if node in _GASES else _multiplied_out(node, [found[a] for a in node.args])
            found[node] = terms if 0 < len(terms) <= _MOST_PIECES else [Form(rest=node)]
    forms = found[law.factor] if law.factor else [Form()]
    if any(form.water < 0 or (form.rest and H2O in walk(form.rest)) for form in forms):
        raise InputError("its rate is no polynomial in H2O")
    return tuple(form.times(Form(1, law.n, law.b)) for form in forms if form.a)


def _multiplied_out(node: Expr, args: list[Sequence[Form]]) -> list[Form]:
    first, last = args[0], args[-1]
    if node.op in ("-", "neg"):
        last = [form._replace(a=-form.a) for form in last]
    if node.op == "/":
        only = last[0]
        simple = len(last) == 1 and only.rest is None and only.a
        last = [
            Form(1 / only.a, -only.n, -only.b, -only.air, -only.water)
            if simple
            else Form(rest=1 / node.args[1])
        ]
    if node.op == "**" and node.args[1].op == "number" and node.args[1].value == 2 and len(first) == 1:
        return [first[0].times(first[0])]
    if node.op in ("*", "/"):
        return [left.times(right) for left in first for right in last]
    return [*first, *last] if node.op in ("+", "-") else list(last) if node.op in ("named", "neg") else []


@lru_cache(10_000)
def fitted_forms(law: Law, activation: bool) -> tuple[tuple[Form, ...], float]:
    """Forms without ``rest`` that add up to the law, and their worst relative error over ``FIT_RANGE``."""
    ways = [pieces(law)]
    if law.factor and H2O not in walk(law.factor):
        ways.append((Form(1, law.n, law.b, rest=law.factor),))  # the whole may be smoother than its pieces
    fits = []
    for way in ways:
        fits.append(_fit(law, way, activation))
        if fits[-1][1] < _GOOD_FIT:
            break
    return min(fits, key=lambda fit: fit[1])


def _fit(law: Law, parts: Sequence[Form], activation: bool) -> tuple[tuple[Form, ...], float]:
    forms = []
    for part in parts:
        if part.rest is None and part.air >= 0:
            forms.append(part)
        elif shapes := _best_forms(part.rest, part.air, activation):
            forms += [shape.times(part._replace(air=0, rest=None)) for shape in shapes]
        else:
            return (), np.inf
    errors = []
    for water in (1e-4 * _AIR, 0.03 * _AIR):
        ours = sum(form.values(_T, _AIR) * water**form.water for form in forms)
        errors.append(relative_error(ours, evaluate_laws([law], _T, _AIR, water)[0]))
    return tuple(forms), float(np.max(errors))


def relative_error(ours: np.ndarray | int, exact: np.ndarray) -> float:
    return float(np.max(np.abs(ours - exact) / np.maximum(np.abs(exact), 1e-300)))


@lru_cache(10_000)
def _best_forms(rest: Expr | None, air: int, activation: bool) -> list[Form]:
    """Forms that add up to the shape; none if it changes sign or is not finite."""
    shape = Form(air=air, rest=rest)
    with np.errstate(all="ignore"):
        exact = shape.values(_T, _AIR)
        sign = float(np.sign(exact[0]))
        if not (np.isfinite(exact) & (exact * sign > 0)).all():
            return []
        shape, exact = shape._replace(a=sign), exact * sign

        def error(forms: list[Form]) -> float:
            return float(
                np.nan_to_num(relative_error(sum(f.values(_T, _AIR) for f in forms), exact), nan=np.inf)
            )

        best = min(([_from_logs(_log_fit(exact / _AIR**p))._replace(air=p)] for p in (0, 1, 2)), key=error)
        # Troe's form is tried only where pressure bends the rate: fitted to anything else, it runs wild.
        if np.ptp(np.log(shape.values(_T, 2 * _AIR) / exact)) > EXACT:
            for power in (1, 0)[: 1 + activation]:
                if error(best) > EXACT:
                    fits = _troe_fits(shape._replace(air=shape.air + 1 - power), power)
                    best = min([best, *([form] for form in fits)], key=error)
        elif error(best) > _GOOD_FIT:
            power = best[0].air
            best = min(
                best, [form._replace(air=power) for form in _two_slopes(exact / _AIR**power)], key=error
            )
    return [form.times(Form(sign)) for form in best]


def _two_slopes(values: np.ndarray) -> list[Form]:
    """A sum of two Arrhenius forms, for a rate that flattens in the cold as one with tunnelling does."""
    from scipy.optimize import least_squares

    target, cold = np.log(values), np.less(_T, _T.mean())
    halves = (np.linalg.lstsq(_BASIS[half][:, ::2], target[half] - np.log(2))[0] for half in (cold, ~cold))
    start = np.concatenate([[size, 0.0, slope] for size, slope in halves])

    def misfit(x: np.ndarray) -> np.ndarray:  # the last entries keep the powers of T moderate
        return np.append(np.logaddexp(_BASIS @ x[:3], _BASIS @ x[3:]) - target, 1e-3 * x[1::3])

    return [_from_logs(x) for x in least_squares(misfit, start, max_nfev=200).x.reshape(2, 3)]


def _log_fit(values: np.ndarray) -> np.ndarray:
    """(ln a, n, b / 300) of the Arrhenius form nearest to ``values``."""
    return np.linalg.lstsq(_BASIS, np.log(values))[0]


def _from_logs(x: Sequence[float] | np.ndarray) -> Form:
    return Form(float(np.exp(x[0])), round(float(x[1]), 9) + 0.0, round(300 * float(x[2]), 7) + 0.0)


def _troe_fits(shape: Form, power: int) -> list[Form]:
    """Starts from the limits at extreme pressures, so that a true Troe form is recovered exactly."""
    from scipy.optimize import least_squares  # slow to import, and only exports need it

    def misfit(x: np.ndarray) -> np.ndarray:
        low, high = _BASIS @ x[:3] + np.log(_AIR), _BASIS @ x[3:6]
        broadening = x[6] / (1 + ((low - high) / np.log(10) / x[7]) ** 2)
        return low - np.logaddexp(0, low - high) + broadening - target

    target, fits = np.log(shape.values(_T, _AIR)), []
    for reach in (1e60, 1e2):
        low, high = shape.values(_T, _AIR / reach) / (_AIR / reach), shape.values(_T, _AIR * reach)
        if np.isfinite(np.log([low, high])).all():
            start = [*_log_fit(low), *_log_fit(high), np.log(0.6), 1.0]
            x = least_squares(misfit, start, xtol=1e-15, ftol=1e-15, gtol=1e-15, max_nfev=200).x
            if (np.abs(x) > _TROE_BOUNDS).any():  # it ran off to numbers that no host can hold
                inside = np.clip(start, -0.99 * _TROE_BOUNDS, 0.99 * _TROE_BOUNDS)
                x = least_squares(misfit, inside, bounds=(-_TROE_BOUNDS, _TROE_BOUNDS), max_nfev=200).x
            centre = round(float(np.exp(x[6])), 9)
            falloff = Falloff(*_from_logs(x[3:6])[:3], centre, 1.0 if centre == 1 else abs(float(x[7])))
            fits.append(_from_logs(x[:3])._replace(air=power, falloff=falloff))
            if np.abs(misfit(x)).max() < EXACT / 10:
                break
    return fits


class FitLog:
    """The reactions whose rates were fitted, for the export's notes."""

    def __init__(self, target: str, fit_range: str = FIT_RANGE) -> None:
        self.target, self.fit_range = target, fit_range
        self.errors: dict[str, float] = {}

    def refusal(self, reaction: Reaction, cause: object) -> InputError:
        where = f"{reaction.source()}: " * bool(reaction.source())
        return InputError(f"{where}{self.target} cannot hold {reaction.equation()[:100]}: {cause}")

    def record(self, reaction: Reaction, error: float) -> None:
        if not np.isfinite(error):
            raise self.refusal(reaction, f"its rate changes sign or is not finite within {self.fit_range}")
        if error > WORST_FIT:
            raise self.refusal(
                reaction, f"the best fit of its rate is {error:.0%} out within {self.fit_range}"
            )
        if error > EXACT:
            reactants = " + ".join(reaction.reactants)
            self.errors[reactants] = max(error, self.errors.get(reactants, 0.0))

    def forms(self, reaction: Reaction, activation: bool = False) -> list[Form]:
        """The forms of a reaction that has one term, with that term's scale."""
        (term,) = reaction.terms
        try:
            forms, error = fitted_forms(term.law, activation)
        except InputError as cause:
            raise self.refusal(reaction, cause) from None
        self.record(reaction, error)
        return [form.times(Form(term.scale)) for form in forms if term.scale]

    def positive_forms(self, reaction: Reaction) -> list[Form]:
        """The same, for a target in which each becomes a reaction and none may run backward."""
        forms = self.forms(reaction)
        if any(form.a < 0 for form in forms):
            raise self.refusal(reaction, "it would need a negative rate constant")
        return forms

    def notes(self) -> list[str]:
        worst = sorted(self.errors.items(), key=lambda item: -item[1])
        named = listing((f"{100 * error:.2g}% for {reactants}" for reactants, error in worst))
        return [f"rates are fitted over {self.fit_range}, with these worst errors: {named}"] * bool(worst)
