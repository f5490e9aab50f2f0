"""An expression tree as a sum of terms: Arrhenius parameters, what is left over, and what drives it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scheme.expression import OPERATIONS, TEMP, Expr
from scheme.rates import SUN
from scheme.support import limits
from scheme.support.errors import InputError


def driver(kind: str, name: str) -> Expr:
    """A leaf for a "light", "pool" or "species". It exists only while a file is being read."""
    return Expr(kind, name=name)


class Part(NamedTuple):
    """scale (T/300)^n exp(-b/T) x factor x the product of the drivers."""

    scale: float = 1.0
    n: float = 0.0
    b: float = 0.0
    factor: Expr | None = None
    drivers: tuple[Expr, ...] = ()

    @property
    def arrhenius(self) -> bool:
        return self.factor is None and not self.drivers

    @property
    def constant(self) -> bool:
        return self.arrhenius and self.n == 0 and self.b == 0


Parts = tuple[Part, ...]


class Splitter:
    """Remembers each node, since a file's rates share most of theirs."""

    def __init__(self) -> None:
        self._parts: dict[Expr, Parts] = {}
        self._depth: dict[Expr, int] = {}

    def split(self, root: Expr) -> Parts:
        """Terms that add up to ``root``. A thermal difference stays whole, so no term turns negative."""
        stack = [root]
        while stack:
            node = stack[-1]
            if waiting := [arg for arg in node.args if arg not in self._parts]:
                stack += waiting
            elif stack.pop() not in self._parts:
                self._visit(node)
        return self._parts[root]

    def _visit(self, node: Expr) -> None:
        self._depth[node] = 1 + max((self._depth[arg] for arg in node.args), default=0)
        if self._depth[node] > limits.EXPRESSION_DEPTH:
            raise InputError(f"the rate stacks more than the limit of {limits.EXPRESSION_DEPTH} operations")
        try:
            parts = _expand(node, [self._parts[arg] for arg in node.args])
        except (OverflowError, ZeroDivisionError):
            raise InputError("the rate overflows or divides by zero") from None
        if not all(math.isfinite(part.scale + part.n + part.b) for part in parts):
            raise InputError("the rate is not a finite number")
        self._parts[node] = parts


def _expand(node: Expr, args: Sequence[Parts]) -> Parts:
    if node.op == "number":
        return (Part(node.value),)
    if node.op == "variable":
        return (Part(300.0, n=1.0) if node is TEMP else Part(factor=node),)
    if not args:
        return (Part(drivers=(node,)),)
    if node.op == "named":
        plain = len(args[0]) == 1 and args[0][0].arrhenius
        return args[0] if plain or _driven(args[0]) else (Part(factor=node),)
    if all(len(arg) == 1 and arg[0].constant for arg in args):
        with np.errstate(all="ignore"):
            return (Part(float(OPERATIONS[node.op](*(arg[0].scale for arg in args)))),)
    parts = _RULES[node.op](node, *args) if node.op in _RULES else None
    if parts is not None:
        return parts
    if culprit := next((d.name for arg in args for part in arg for d in part.drivers), None):
        raise InputError(f"the rate is not linear in {culprit}, so it is no sum of mass-action terms")
    return (Part(factor=node),)


def _driven(parts: Parts) -> bool:
    return any(part.drivers for part in parts)


def _whole(node: Expr, parts: Parts) -> Parts:
    """A thermal sum inside a product is not multiplied out."""
    return parts if len(parts) == 1 or _driven(parts) else (Part(factor=node),)


def _check_count(count: int) -> None:
    if count > limits.RATE_TERMS:
        raise InputError(f"the rate has more than the limit of {limits.RATE_TERMS} terms")


def _add(node: Expr, left: Parts, right: Parts) -> Parts | None:
    parts = left + (_negate(node, right) if node.op == "-" else right)
    _check_count(len(parts))
    return parts if _driven(parts) or all(part.scale >= 0 for part in parts) else None


def _negate(node: Expr, parts: Parts) -> Parts:
    return tuple(part._replace(scale=-part.scale) for part in parts)


def _sun_power(node: Expr) -> float:
    return SUN._replace(name=node.name).sun_power if node.op == "light" else 0.0


def _sun(power: float) -> Expr:
    return driver("light", SUN.name + f"{power:g}" * (power != 1))


def _times(a: Part, b: Part) -> Part:
    drivers = a.drivers + b.drivers
    if power := sum(map(_sun_power, drivers)):  # SUN*SUN is a daylight of its own
        drivers = (*(node for node in drivers if not _sun_power(node)), _sun(power))
    if len(drivers) > 3:
        raise InputError("the rate multiplies more than three concentrations or frequencies")
    factor = a.factor * b.factor if a.factor and b.factor else a.factor or b.factor
    return Part(a.scale * b.scale, a.n + b.n, a.b + b.b, factor, drivers)


def _multiply(node: Expr, left: Parts, right: Parts) -> Parts:
    left, right = _whole(node.args[0], left), _whole(node.args[1], right)
    _check_count(len(left) * len(right))
    return tuple(_times(a, b) for a in left for b in right)


def _divide(node: Expr, left: Parts, right: Parts) -> Parts | None:
    if _driven(right):
        return None
    (b,) = _whole(node.args[1], right)
    return tuple(
        Part(
            a.scale / b.scale,
            a.n - b.n,
            a.b - b.b,
            (a.factor or 1.0) / b.factor if b.factor else a.factor,
            a.drivers,
        )
        for a in _whole(node.args[0], left)
    )


def _raise(base: Parts, power: float) -> Parts | None:
    part = base[0]
    if len(base) == 1 and part.arrhenius and part.scale > 0:
        return (Part(part.scale**power, part.n * power, part.b * power),)
    alone = len(base) == len(part.drivers) == 1 and part == Part(drivers=part.drivers)
    if alone and 1e-3 < power < 1e3 and (own := _sun_power(part.drivers[0])):
        return (Part(drivers=(_sun(own * power),)),)
    if len(base) == 1 and part.drivers and power in (1, 2):
        return (part if power == 1 else _times(part, part),)
    return None


def _power(node: Expr, base: Parts, exponent: Parts) -> Parts | None:
    return _raise(base, exponent[0].scale) if len(exponent) == 1 and exponent[0].constant else None


def _exponential(node: Expr, parts: Parts) -> Parts | None:
    part = parts[0]
    if len(parts) == 1 and part.arrhenius and part.n == -1 and part.b == 0:
        return (Part(b=float(f"{-300 * part.scale:.14g}")),)  # undoes the rounding of dividing by 300
    return None


_RULES: dict = {
    "+": _add,
    "-": _add,
    "neg": _negate,
    "*": _multiply,
    "/": _divide,
    "**": _power,
    "SQRT": lambda node, parts: _raise(parts, 0.5),
    "EXP": _exponential,
}
