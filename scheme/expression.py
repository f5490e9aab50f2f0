"""Expression trees for thermal rate factors k(T, M, H2O), in molecule, cm and s units."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any, ClassVar
from weakref import WeakValueDictionary

import numpy as np

O2_FRACTION = 0.2095
N2_FRACTION = 0.7809

# Where a rate is checked or quoted outside a run: remote continental air, in µm2 cm-3, at this % humidity.
TYPICAL_AREA, TYPICAL_HUMIDITY = 200.0, 60.0

# AtChem2's environment variables, which a run takes from its scenario. Name: (what it is, the typical
# value at which rates are checked and compared).
SCENARIO_VARIABLES = {
    "BLHEIGHT": ("the boundary layer's height, usually in cm", 1e5),
    "DILUTE": ("a dilution rate in s-1", 1e-5),
    "ASA": ("the aerosol's surface area, usually in cm2 cm-3", 1e-6),
    "JFAC": ("a factor on photolysis", 1.0),
    "DEC": ("the sun's declination in radians", 0.41),
}

OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "neg": np.negative,
    "EXP": np.exp,
    "LOG": np.log,
    "LOG10": np.log10,
    "SQRT": np.sqrt,
    "ABS": np.abs,
    "SIGN": np.sign,  # FACSIMILE's one-argument form
    "MIN": np.minimum,
    "MAX": np.maximum,
}


def _operator(op: str) -> tuple[Callable[[Expr, Expr | float], Expr], Callable[[Expr, float], Expr]]:
    """The methods for a tree on the left of ``op``, and for one on its right."""
    return (lambda tree, other: call(op, tree, other)), (lambda tree, other: call(op, other, tree))


class Expr:
    """An immutable node. Equal trees are one object, so comparing and hashing take constant time.

    ``op`` is ``"number"`` (with ``value``), ``"variable"`` (with ``name``), ``"named"`` (a coefficient
    such as KMT01: ``name``, and its definition as the one argument) or a key of ``OPERATIONS``.
    """

    __slots__ = ("__weakref__", "args", "name", "op", "value")
    _interned: ClassVar[WeakValueDictionary[tuple, Expr]] = WeakValueDictionary()
    op: str
    args: tuple[Expr, ...]
    value: float
    name: str

    def __new__(cls, op: str, args: tuple[Expr, ...] = (), value: float = 0.0, name: str = "") -> Expr:
        key = (op, args, float(value), name)
        node = cls._interned.get(key)
        if node is None:
            node = super().__new__(cls)
            node.op, node.args, node.value, node.name = key
            node = cls._interned.setdefault(key, node)
        return node

    def __reduce__(self) -> tuple:
        return Expr, (self.op, self.args, self.value, self.name)

    def __repr__(self) -> str:
        if self.op == "number":
            return repr(self.value)
        return self.name or f"{self.op}({', '.join(map(repr, self.args))})"

    __add__, __radd__ = _operator("+")
    __sub__, __rsub__ = _operator("-")
    __mul__, __rmul__ = _operator("*")
    __truediv__, __rtruediv__ = _operator("/")
    __pow__, __rpow__ = _operator("**")

    def __neg__(self) -> Expr:
        return call("neg", self)


def number(value: float) -> Expr:
    return Expr("number", value=value)


def call(op: str, *args: Expr | float) -> Expr:
    """Apply one of ``OPERATIONS``."""
    return Expr(op, tuple(arg if isinstance(arg, Expr) else number(arg) for arg in args))


def named(name: str, definition: Expr) -> Expr:
    """A named coefficient, which writers define once and then refer to."""
    return Expr("named", (definition,), name=name)


TEMP, M, O2, N2, H2O = (Expr("variable", name=name) for name in ("TEMP", "M", "O2", "N2", "H2O"))
# The scenario's aerosol: its surface area in µm2 cm-3, and the relative humidity around it in %.
AREA, HUMIDITY = (Expr("variable", name=name) for name in ("aerosol area", "aerosol humidity"))


def walk(*roots: Expr) -> Iterator[Expr]:
    """Each distinct node once, arguments before the nodes that use them."""
    seen: set[Expr] = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))


def scenario_variables(*roots: Expr | None) -> list[str]:
    """Those of ``SCENARIO_VARIABLES`` that the trees use."""
    nodes = walk(*filter(None, roots))
    return [node.name for node in nodes if node.op == "variable" and node.name in SCENARIO_VARIABLES]


def substituted(root: Expr, values: Mapping[str, float]) -> Expr:
    """The tree with numbers in place of the variables named in ``values``."""
    new: dict[Expr, Expr] = {}
    for node in walk(root):
        same = Expr(node.op, tuple(new[arg] for arg in node.args), node.value, node.name)
        new[node] = number(values[node.name]) if node.op == "variable" and node.name in values else same
    return new[root]


@lru_cache(maxsize=16)
def _in_order(roots: tuple[Expr, ...]) -> list[Expr]:
    """A scheme's laws are evaluated together, thousands of times."""
    return list(walk(*roots))


def evaluate(
    roots: list[Expr], temperature: Any, air: Any, water: Any, given: Mapping[str, Any] | None = None
) -> list[Any]:
    """Values at ``temperature`` (K), ``air`` and ``water`` (molecule cm-3), which may be arrays.

    ``given`` holds a scenario's own variables.
    A value outside a function's domain comes back as NaN or infinity for the caller to report.
    """
    variables: Mapping[str, Any] = {
        **{name: typical for name, (_, typical) in SCENARIO_VARIABLES.items()},
        AREA.name: TYPICAL_AREA,
        HUMIDITY.name: TYPICAL_HUMIDITY,
        **(given or {}),
        "TEMP": temperature,
        "M": air,
        "O2": O2_FRACTION * air,
        "N2": N2_FRACTION * air,
        "H2O": water,
    }
    values: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        for node in _in_order(tuple(roots)):
            if node.op == "number":
                values[node] = node.value
            elif node.op == "variable":
                values[node] = variables[node.name]
            elif node.op == "named":
                values[node] = values[node.args[0]]
            else:
                values[node] = OPERATIONS[node.op](*(values[arg] for arg in node.args))
    return [values[root] for root in roots]


def constant_value(root: Expr) -> float | None:
    """None if the tree depends on the air, the light or a concentration."""
    varies = any(not node.args and node.op != "number" for node in walk(root))
    return None if varies else float(evaluate([root], 0.0, 0.0, 0.0)[0])
