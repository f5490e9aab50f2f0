"""The parts that all KPP dialects share: declarations, equations and Fortran statements."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from scheme.formats.exports.export import Export, Tags
from scheme.formats.exports.rewrite import Reactions, within_width
from scheme.formats.rates.printer import side_text, wrapped_sum
from scheme.model import Reaction, Scheme
from scheme.rates import Term
from scheme.species import ELEMENTS

RESERVED = ("RR", "SUN", "CFACTOR", "IGNORE", "ALL_SPEC", "VAR_SPEC", "FIX_SPEC")
NAME_LENGTH = 24  # KPP holds 29, and makes longer names from them
_SIDE_CHARACTERS = 280  # KPP crashes on a side that prints in 300
_RATE_CHARACTERS = 900  # KPP holds 1000
_TAG_LENGTH = 31


def declarations(scheme: Scheme) -> Iterator[str]:
    lines: dict[bool, list[str]] = {False: ["#DEFVAR"], True: ["", "#DEFFIX"]}
    for name, atoms in zip(scheme.species.names, scheme.species.atoms.tolist(), strict=True):
        whole = all(count % 1 == 0 and 0 <= count < 256 for count in atoms)
        parts = [f"{count:.0f}" * (count != 1) + e for e, count in zip(ELEMENTS, atoms, strict=True) if count]
        lines[name in scheme.fixed].append(f"{name} = {' + '.join(parts) if whole and parts else 'IGNORE'} ;")
    yield from lines[False] + lines[True] * bool(scheme.fixed)


def pool_statements(pools: Mapping[str, Sequence[str]]) -> Iterator[str]:
    for pool, members in pools.items():
        terms = [f"C(ind_{name})" for name in members] or ["0.0"]
        for start in range(0, len(terms), 500):  # Fortran allows 255 continuation lines
            yield from wrapped_sum(f"  {pool} =", [pool] * bool(start) + terms[start : start + 500], " &")


def real_declarations(names: Iterable[str]) -> Iterator[str]:
    names = list(names)
    for start in range(0, len(names), 4):
        yield f"  REAL(dp) :: {', '.join(names[start : start + 4])}"


def merged(reactions: Reactions) -> Iterator[Reaction]:
    """One reaction per equation, as KPP demands, with photolysis apart."""
    groups: dict[tuple, tuple[Reaction, list[Term]]] = {}
    for reaction in within_width(reactions, _SIDE_CHARACTERS, lambda name: len(name) + 16):
        products = frozenset((name, f"{count:.10g}") for name, count in reaction.products.items())
        for term in reaction.terms:
            key = (tuple(sorted(reaction.reactants)), products, term.light is None)
            groups.setdefault(key, (reaction, []))[1].append(term)
    return (reaction._replace(terms=tuple(terms)) for reaction, terms in groups.values())


class DistinctEquations:
    """KPP and Cantera refuse an equation that repeats another, or is a multiple of it."""

    def __init__(self) -> None:
        self._seen: set[tuple] = set()

    def dummies(self, left: Mapping[str, int], right: Mapping[str, float], at_least: int) -> int:
        """How much of a dummy product makes this equation differ from all before it."""
        size = sum(left.values()) or 1
        sides = tuple(  # KPP compares in single precision
            frozenset((name, f"{count / size:.5g}") for name, count in side.items() if count)
            for side in (left, right)
        )
        count = next(count for count in itertools.count(at_least) if (sides, count / size) not in self._seen)
        self._seen.add((sides, count / size))
        return count

    def equation(self, reactants: Sequence[str], products: Mapping[str, float]) -> str:
        """In KPP's syntax, with the dummy PROD where it is needed."""
        reactants, bare = reactants or ["hv"], side_text(products)[:1] in ("", "-")
        dummies = self.dummies(Counter(reactants), products, at_least=int(bare))
        return f"{' + '.join(reactants)} = {side_text({**products, 'PROD': dummies})}"


class EquationWriter:
    """Tags equations, and keeps them distinct."""

    def __init__(self, export: Export) -> None:
        self.export = export
        self._tags, self._distinct = Tags(export, _TAG_LENGTH), DistinctEquations()

    def reactions(self, reactions: Reactions, rate: Callable[[Sequence[Term]], str]) -> Iterator[str]:
        for reaction in merged(reactions):
            reactants = [*reaction.reactants, *["hv"] * (reaction.terms[0].light is not None)]
            for text in self.export.counted(self._rates(reaction.terms, rate)):
                yield self.equation(reactants, reaction.products, text, self._tags(reaction))

    def _rates(self, terms: Sequence[Term], rate: Callable[[Sequence[Term]], str]) -> list[str]:
        text, half = rate(terms), len(terms) // 2
        if len(text) <= _RATE_CHARACTERS or not half:
            return [text]
        return self._rates(terms[:half], rate) + self._rates(terms[half:], rate)

    def equation(
        self, reactants: Sequence[str], products: Mapping[str, float], rate: str, tag: str = ""
    ) -> str:
        return f"<{tag or self._tags()}> {self._distinct.equation(reactants, products)} : {rate} ;"
