"""Other products, or a factor on its rate, for a reaction of a host's file. All else keeps its text."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from scheme.formats.drafts.draft import Equation, Side
from scheme.formats.kpp.equations import DistinctEquations
from scheme.formats.rates.printer import plain_decimal
from scheme.hosts.common.document import Document

Reworded = Sequence[tuple[Equation, Mapping[str, float]]]
"""Equations that stay, each with all of its products from now on."""
_COMMENTS = re.compile(r"\{[^}]*\}|//.*|!.*")
_REAL = re.compile(r"(?<![\w.])(\d+\.\d*|\.\d+|\d+(?=[DE][+-]?\d))", re.IGNORECASE)  # before its exponent


class Syntax(NamedTuple):
    arrow: str
    end: str  # the characters that can start the rate
    times: str  # between a yield and its species
    width: int  # of a line of products
    indent: int  # of the lines that carry on
    rate_first: bool = False  # the rate ends the first line, and the products carry on below it
    dummy: str = ""  # a product that stands for none, where two equations may not be the same


def reword(
    document: Document, equation: Equation, products: Mapping[str, float], syntax: Syntax, factor: float = 1.0
) -> None:
    """``factor`` multiplies the first real number of the rate, if it has one."""
    rows = range(equation.place.line - 1, max(equation.place.line, equation.last_line))
    text = "\n".join(document.lines[row] for row in rows)
    code = _COMMENTS.sub(lambda comment: re.sub(".", " ", comment[0]), text)
    start = code.index(syntax.arrow, code.find("]") + 1 if syntax.rate_first else 0) + len(syntax.arrow)
    end = next((i for i in range(start, len(code)) if code[i] in syntax.end), len(text))
    if factor != 1 and (number := _REAL.search(code, end)):
        text = f"{text[: number.start()]}{float(f'{float(number[0]) * factor:.4g}')}{text[number.end() :]}"
    *before, head = text[:start].split("\n")
    rate, *after = text[end:].split("\n")
    # A sign stays with its yield, and a yield with its species.
    terms = " ".join(term.replace(" ", "\0") for term in _terms(products, syntax.times)).removeprefix("+\0")
    wrapped = textwrap.wrap(
        terms,
        max(syntax.width, len(head) + 24),
        initial_indent=head + " " * text[start].isspace(),
        subsequent_indent=" " * syntax.indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
    lines = [line.replace("\0", " ") for line in wrapped] or [head]
    if syntax.rate_first:
        lines[0], after = f"{lines[0]} {rate}".rstrip(), []
    elif rate[:1] == ":":  # the rate keeps its column
        column = end - text.rfind("\n", 0, end) - 1 + len(rate) - len(rate[1:].lstrip())
        lines[-1] = f"{lines[-1]} : ".ljust(column) + rate[1:].lstrip()
    elif len(lines[-1]) + len(rate.rstrip()) < syntax.width:
        lines[-1] += f" {rate.rstrip()}"
    else:
        lines.append(" " * min(syntax.indent, max(syntax.width - len(rate.rstrip()), 0)) + rate.rstrip())
    document.delete(rows)
    document.insert(rows.start, [*before, *lines, *after])


def made_distinct(reworded: Reworded, others: Sequence[Equation], dummy: str) -> Reworded:
    """With as much of the dummy as keeps each from repeating an equation, or from having no product."""
    distinct = DistinctEquations()

    def dummies(equation: Equation, products: Mapping[str, float], at_least: int) -> int:
        left = {name.upper(): round(count) for name, count in totals(equation.reactants).items()}
        right = {name.upper(): count for name, count in products.items() if name != dummy}
        return distinct.dummies(left, right, at_least)

    for equation in others:
        own = totals(equation.products)
        dummies(equation, own, round(own.get(dummy, 0)))
    return [(e, {**own, dummy: dummies(e, own, not own.keys() - {dummy})}) for e, own in reworded]


def totals(side: Side) -> dict[str, float]:
    """In the order of the file."""
    found: Counter[str] = Counter()
    for count, name in side:
        found[name] += count  # type: ignore[assignment]
    return dict(found)


def _terms(products: Mapping[str, float], times: str) -> Iterator[str]:
    for name, count in sorted(products.items(), key=lambda item: item[1] < 0):
        if count:
            yield f"{'+-'[count < 0]} " + f"{plain_decimal(abs(count))}{times}{name}".removeprefix(
                f"1{times}"
            )
