"""Rates and equations as text, in the dialect of a target language."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from scheme.expression import Expr, call, number, walk
from scheme.formats.rates.mcm import law_expression
from scheme.naming import Namer
from scheme.rates import Law, Photolysis, Term
from scheme.support.errors import InputError

_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly a text binds
_BINDING = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "**": _POWER}


def fortran_number(value: float) -> str:
    """Twelve digits, in double precision, and never an integer that a division would round."""
    if value == round(value) and abs(value) < 1e5:
        return f"{value:.1f}"
    mantissa, _, exponent = f"{value:.12g}".partition("e")
    if not exponent and abs(value) >= 1e5:
        mantissa, _, exponent = np.format_float_scientific(value, 11, trim="0").partition("e")
    return f"{mantissa}{'.0' * ('.' not in mantissa)}D{exponent or '0'}"


def plain_decimal(value: float) -> str:
    """A yield: no target reads an exponent there."""
    text = f"{value:.10g}"
    return text if "e" not in text else np.format_float_positional(round(float(text), 30), trim="-")


def side_text(counts: Mapping[str, float]) -> str:
    """``NO2 + NO2 + 0.5 CO - 0.1 PAR``: small whole numbers are spelt out, as the MCM does."""
    items = []
    for name, count in counts.items():
        size = plain_decimal(abs(count))
        sign = "- " if count < 0 else "+ "
        items += [sign + name] * int(size) if size in ("0", "1", "2") else [f"{sign}{size} {name}"]
    return " ".join(sorted(items, key=lambda item: item[0] == "-")).removeprefix("+ ")


def signed_yield(name: str, count: float) -> str:
    """``+ NO2`` or ``- 0.1*PAR``."""
    return f"{'+-'[count < 0]} " + f"{plain_decimal(abs(count))}*{name}".removeprefix("1*")


def wrapped_sum(start: str, items: Sequence[str], carry_on: str = "", width: int = 72) -> list[str]:
    """``start`` and the sum of ``items``, on lines that end in + and ``carry_on``."""
    lines = [start]
    for index, item in enumerate(items):
        if index and len(lines[-1]) + len(item) > width:
            lines[-1] += " +" + carry_on
            lines.append(f"      {item}")
        else:
            lines[-1] += f"{' +' * bool(index)} {item}"
    return lines


def sign_by_root(x: Expr) -> Expr:
    return x / call("SQRT", x * x + 1e-300)


def _choice(a: Expr, b: Expr, sign: Expr) -> Expr:
    return a * (1 + sign) / 2 + b * (1 - sign) / 2


BY_POWERS: Mapping[str, Callable[..., Expr]] = {
    "SQRT": lambda x: x**0.5,
    "LOG": lambda x: call("LOG10", x) * float(np.log(10)),
    "ABS": lambda x: (x * x) ** 0.5,
    "SIGN": sign_by_root,
    "MIN": lambda a, b: _choice(a, b, sign_by_root(b - a)),
    "MAX": lambda a, b: _choice(a, b, sign_by_root(a - b)),
}
"""Functions in terms of EXP, LOG10 and powers, for a target that has no others."""


@dataclass(frozen=True)
class Dialect:
    """``spelling`` replaces operators, functions and variables; ``lacks`` rewrites functions."""

    number: Callable[[float], str] = fortran_number
    spelling: Mapping[str, str] = field(default_factory=dict)
    lacks: Mapping[str, Callable[..., Expr]] = field(default_factory=dict)
    longest: int = 100  # characters; a longer expression is broken into named coefficients


class _Text(NamedTuple):
    text: str
    binding: int


class Printer:
    """Collects in ``definitions``, in the order of use, the coefficients that its rates refer to."""

    def __init__(
        self,
        dialect: Dialect,
        taken: Iterable[str],
        lights: Mapping[Photolysis, str],
        pools: Mapping[str, str],
    ) -> None:
        self.dialect, self.lights, self.pools = dialect, lights, pools
        self.definitions: dict[str, str] = {}
        self._namer = Namer(24, [*taken, *pools.values()], forbidden=r"[\W_]")
        self._texts: dict[Expr, _Text] = {}
        self._laws: dict[Law, str] = {}

    def law(self, law: Law) -> str:
        """What follows a term's scale: nothing, or factors that each start with a multiplication."""
        if law not in self._laws:
            times = self._spell("*")
            factors = [law_expression(1, part) for part in (Law(n=law.n), Law(b=law.b)) if part != Law()]
            factors += [law.factor] if law.factor else []
            self._laws[law] = "".join(times + _within(self._text(tree), _PRODUCT) for tree in factors)
        return self._laws[law]

    def term(self, term: Term) -> str:
        times = self._spell("*")
        driver = self.lights[term.light] if term.light else self.pools.get(term.pool or "")
        factors = self.law(term.law) + (times + driver if driver else "")
        return (
            factors[len(times) :]
            if factors and term.scale == 1
            else self.dialect.number(term.scale) + factors
        )

    def rate(self, terms: Iterable[Term]) -> str:
        return "+".join(map(self.term, terms)).replace("+-", "-") or self.dialect.number(0.0)

    def define(self, wanted: str, text: str) -> str:
        """Make ``text`` a coefficient and return its name, whose K keeps it off a host's variables."""
        name = self._namer(wanted if wanted[:1] == "K" and len(wanted) > 1 else f"K{wanted}")
        self.definitions[name] = text
        return name

    def _spell(self, word: str) -> str:
        return self.dialect.spelling.get(word, word)

    def _text(self, root: Expr) -> _Text:
        if root not in self._texts:
            for node in walk(root):
                if node not in self._texts:
                    self._texts[node] = self._print(node)
        return self._texts[root]

    def _print(self, node: Expr) -> _Text:
        if node.op == "number":
            if not np.isfinite(node.value):
                raise InputError("a rate holds a number that is not finite")
            return _Text(self.dialect.number(node.value), _SUM if np.signbit(node.value) else _ATOM)
        if node.op == "variable":
            return _Text(self._spell(node.name), _ATOM)
        if node.op == "named":
            return _Text(self.define(node.name, self._texts[node.args[0]].text), _ATOM)
        if node.op in self.dialect.lacks:
            return self._text(self.dialect.lacks[node.op](*node.args))
        for arg in sorted(node.args, key=lambda arg: -len(self._texts[arg].text)):
            if len(self._operation(node).text) > self.dialect.longest and len(self._texts[arg].text) > 24:
                self._texts[arg] = _Text(self.define("KPART", self._texts[arg].text), _ATOM)
        return self._operation(node)

    def _operation(self, node: Expr) -> _Text:
        args = [self._texts[arg] for arg in node.args]
        if node.op == "neg":
            return _Text(f"-{_within(args[0], _PRODUCT)}", _SUM)
        if node.op not in _BINDING:
            return _Text(f"{self._spell(node.op)}({','.join(arg.text for arg in args)})", _ATOM)
        op, binding = self._spell(node.op), _BINDING[node.op]
        if node.op == "**":
            exponent = (
                "2" if node.args[1] is number(2) else args[1].text
            )  # a whole power allows a negative base
            return _Text(f"{_within(args[0], _ATOM)}{op}({exponent})", binding)
        if node.args[0].op == "number" and binding == _PRODUCT:  # -360.0/TEMP needs no brackets inside
            return _Text(f"{args[0].text}{op}{_within(args[1], _POWER)}", min(binding, args[0].binding))
        return _Text(f"{_within(args[0], binding)}{op}{_within(args[1], binding + 1)}", binding)


def _within(text: _Text, binding: int) -> str:
    return text.text if text.binding >= binding else f"({text.text})"
