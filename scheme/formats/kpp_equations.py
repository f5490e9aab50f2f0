"""The parts that all KPP dialects share: declarations, equations and Fortran statements."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from scheme.formats.printer import side_text, wrapped_sum
from scheme.formats.rewrite import Reactions, within_width
from scheme.model import Reaction, Scheme
from scheme.rates import Term
from scheme.species import ELEMENTS

RESERVED = ("RR", "SUN", "CFACTOR", "IGNORE", "ALL_SPEC", "VAR_SPEC", "FIX_SPEC")
NAME_LENGTH = 27  # KPP holds 29, but ind_ and the name must fit its 31-character buffers
_SIDE_CHARACTERS = 280  # KPP crashes on a side that prints in 300


def declarations(scheme: Scheme, formulae: bool = True) -> Iterator[str]:
    lines: dict[bool, list[str]] = {False: ["#DEFVAR"], True: ["", "#DEFFIX"]}
    for name, atoms in zip(scheme.species.names, scheme.species.atoms.tolist(), strict=True):
        whole = formulae and all(count % 1 == 0 and 0 <= count < 256 for count in atoms)
        parts = [f"{count:.0f}" * (count != 1) + e for e, count in zip(ELEMENTS, atoms, strict=True) if count]
        lines[name in scheme.fixed].append(f"{name} = {' + '.join(parts) if whole and parts else 'IGNORE'} ;")
    yield from lines[False] + lines[True] * bool(scheme.fixed)


def pool_statements(pools: Mapping[str, Sequence[str]], concentration: str = "C(ind_{})") -> Iterator[str]:
    for pool, members in pools.items():
        terms = [concentration.format(name) for name in members] or ["0.0"]
        for start in range(0, len(terms), 500):  # Fortran allows 255 continuation lines
            yield from wrapped_sum(f"  {pool} =", [pool] * bool(start) + terms[start : start + 500], " &")


def real_declarations(names: Iterable[str], kind: str = "REAL(dp)") -> Iterator[str]:
    names = list(names)
    for start in range(0, len(names), 4):
        yield f"  {kind} :: {', '.join(names[start : start + 4])}"


def merged(reactions: Reactions) -> Iterator[Reaction]:
    """One reaction per equation, as KPP demands, with photolysis apart."""
    groups: dict[tuple, tuple[Reaction, list[Term]]] = {}
    for reaction in within_width(reactions, _SIDE_CHARACTERS, lambda name: len(name) + 16):
        products = frozenset((name, f"{count:.10g}") for name, count in reaction.products.items())
        for term in reaction.terms:
            key = (tuple(sorted(reaction.reactants)), products, term.light is None)
            groups.setdefault(key, (reaction, []))[1].append(term)
    return (reaction._replace(terms=tuple(terms)) for reaction, terms in groups.values())


class EquationWriter:
    """Numbers equations, and keeps each distinct from those before it by adding KPP's dummy product."""

    def __init__(self, rate_characters: int, dummy: str = "PROD") -> None:
        self.rate_characters, self.dummy = rate_characters, dummy
        self.count = 0
        self._seen: set[tuple] = set()

    def reactions(self, reactions: Reactions, rate: Callable[[Sequence[Term]], str]) -> Iterator[str]:
        for reaction in merged(reactions):
            reactants = [*reaction.reactants, *["hv"] * (reaction.terms[0].light is not None)]
            for text in self._rates(reaction.terms, rate):
                yield self.equation(reactants, reaction.products, text)

    def _rates(self, terms: Sequence[Term], rate: Callable[[Sequence[Term]], str]) -> list[str]:
        text, half = rate(terms), len(terms) // 2
        if len(text) <= self.rate_characters or not half:
            return [text]
        return self._rates(terms[:half], rate) + self._rates(terms[half:], rate)

    def equation(self, reactants: Sequence[str], products: Mapping[str, float], rate: str) -> str:
        left, right = Counter(reactants or ["hv"]), dict(products)
        dummies = int(side_text(right)[:1] in ("", "-"))
        while (key := _proportions(left, {**right, self.dummy: dummies})) in self._seen:
            dummies += 1
        self._seen.add(key)
        self.count += 1
        sides = f"{' + '.join(reactants or ['hv'])} = {side_text({**right, self.dummy: dummies})}"
        return f"<{self.count}> {sides} : {rate} ;"


def _proportions(left: Mapping[str, int], right: Mapping[str, float]) -> tuple:
    """Equal for two equations that KPP calls duplicates or linearly dependent."""
    size = sum(left.values())
    return tuple(
        frozenset((name, f"{np.float32(count) / size:.5g}") for name, count in side.items() if count)
        for side in (left, right)
    )
