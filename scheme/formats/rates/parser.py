"""The text of a FACSIMILE or Fortran rate expression, as an expression tree."""

import math
import re
from collections.abc import Callable, Mapping
from inspect import signature

from scheme.expression import Expr, call, number
from scheme.support import limits
from scheme.support.errors import InputError, did_you_mean

Functions = Mapping[str, Callable[..., Expr]]

NUMBER = r"(?:\d++\.?\d*+|\.\d++)(?:[DE][+-]?\d++)?"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<number>{NUMBER})(?P<kind>_[DS]P|_8)?
      | (?P<name>J\s*<\s*\d+\s*> | J\s*\(\s*\w+\s*\) | (?:C|Y|VAR)\s*\(\s*IND_\w+\s*\) | [A-Z_]\w*)
      | (?P<sign>\*\*|\S)
    )""",
    re.VERBOSE | re.ASCII,
)
_POWER = ("**", "@", "^")


class UnknownFunction(InputError):
    """For the caller to say how one can be defined."""


def _unary(op: str) -> Callable[[Expr], Expr]:
    return lambda x: call(op, x)


INTRINSICS: Functions = {
    **{name: _unary(name) for name in ("EXP", "LOG", "LOG10", "SQRT", "ABS")},
    **{f"D{name}": _unary(name) for name in ("EXP", "LOG", "LOG10", "SQRT", "ABS")},
    "ALOG": _unary("LOG"),
    "ALOG10": _unary("LOG10"),
    **dict.fromkeys(("DBLE", "REAL"), lambda x: x),
    "MIN": lambda x, y: call("MIN", x, y),
    "MAX": lambda x, y: call("MAX", x, y),
}


def to_float(text: str) -> float:
    """A literal that matches ``NUMBER``, in either case."""
    value = float(text.upper().replace("D", "E"))
    if not math.isfinite(value):
        raise InputError(f"the number {text[:40]} is too large")
    return value


def parse_rate(text: str, lookup: Callable[[str], Expr], functions: Functions, fortran: bool = False) -> Expr:
    """``lookup`` resolves upper-case names, among them ``J<4>``, ``J(4)`` and ``C(IND_NO)``.

    With ``fortran``, a division of whole numbers that Fortran would round down is refused.
    """
    if len(text) > limits.RATE_CHARACTERS:
        raise InputError(f"the rate is longer than the limit of {limits.RATE_CHARACTERS} characters")
    parser = _Parser(text, lookup, functions, fortran)
    tree, _ = parser.sum()
    if parser.tokens[-1][0] != "end":
        raise parser.unexpected()
    return tree


_Value = tuple[Expr, int | None]  # with its value, if Fortran would hold it as an integer


class _Parser:
    """Recursive descent. A sign after a power belongs to the exponent alone: ``T@-2.6*O2``."""

    def __init__(self, text: str, lookup: Callable[[str], Expr], functions: Functions, fortran: bool) -> None:
        self.text, self.lookup, self.functions, self.fortran = text, lookup, functions, fortran
        found = [_token(match) for match in _TOKEN.finditer(text.strip().upper())]
        self.tokens = [("end", ""), *reversed(found)]
        self.nesting = 0

    def accept(self, *signs: str) -> str:
        kind, text = self.tokens[-1]
        return self.tokens.pop()[1] if kind == "sign" and text in signs else ""

    def unexpected(self) -> InputError:
        kind, text = self.tokens[-1]
        found = "it ends too soon" if kind == "end" else f"{text[:30]!r} is not expected"
        hint = " (write decimals with a point)" * bool(text == "," and re.search(r"\d,\d", self.text))
        return InputError(f"cannot read the rate {' '.join(self.text.split())[:80]!r}: {found}{hint}")

    def sum(self) -> _Value:
        left = self.product()
        while op := self.accept("+", "-"):
            left = self.combine(op, left, self.product())
        return left

    def product(self) -> _Value:
        left = self.signed()
        while op := self.accept("*", "/"):
            left = self.combine(op, left, self.signed())
        return left

    def signed(self) -> _Value:
        self.nesting += 1
        if self.nesting > limits.NESTING:
            raise InputError(f"the rate is nested deeper than the limit of {limits.NESTING}")
        if sign := self.accept("+", "-"):
            tree, whole = value = self.signed()
            if sign == "-":
                value = (number(-tree.value) if tree.op == "number" else -tree), whole and -whole
        else:
            value = self.primary()
            if self.accept(*_POWER):
                value = self.combine("**", value, self.signed())
        self.nesting -= 1
        return value

    def combine(self, op: str, left: _Value, right: _Value) -> _Value:
        tree, a, b = call(op, left[0], right[0]), left[1], right[1]
        if not self.fortran or a is None or b is None:
            return tree, None
        if (op == "/" and (b == 0 or a % b)) or (op == "**" and b < 0):
            raise InputError(f"Fortran rounds {a}{op}{b} down to a whole number; write {a}.0{op}{b}")
        if op == "**":
            return tree, a**b if b < 32 and abs(a) < 2**31 else None
        return tree, {"+": a + b, "-": a - b, "*": a * b, "/": a // (b or 1)}[op]

    def primary(self) -> _Value:
        if self.accept("("):
            value = self.sum()
            if not self.accept(")"):
                raise self.unexpected()
            return value
        kind, text = self.tokens[-1]
        if kind not in ("number", "name"):
            raise self.unexpected()
        self.tokens.pop()
        if kind == "number":
            real = to_float(text)
            return number(real), int(real) if text.isdigit() else None
        return (self.function(text) if self.accept("(") else self.lookup(text)), None

    def function(self, name: str) -> Expr:
        if name not in self.functions:
            raise UnknownFunction(
                f"the rate function {name} is not known{did_you_mean(name, self.functions)}"
            )
        arguments = [] if self.tokens[-1] == ("sign", ")") else [self.sum()[0]]
        while self.accept(","):
            arguments.append(self.sum()[0])
        if not self.accept(")"):
            raise self.unexpected()
        try:
            return self.functions[name](*arguments)
        except TypeError:
            count = len(signature(self.functions[name]).parameters)
            raise InputError(f"{name} takes {count} argument(s), not {len(arguments)}") from None


def _token(match: re.Match[str]) -> tuple[str, str]:
    if match["number"]:
        return "number", match["number"]
    return ("name", "".join(match["name"].split())) if match["name"] else ("sign", match["sign"])
