"""As much MATLAB as mechanisms are written in: statements, formulas and straight-line functions.

Nothing is run. A formula becomes an expression tree, and what cannot be one is an error once a rate needs it.
"""

import math
import re
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from scheme.expression import TEMP, Expr, M, call, number
from scheme.formats.drafts.draft import Place, excerpt, undefined
from scheme.formats.rates.caltech import CALTECH
from scheme.formats.rates.parser import INTRINSICS, NUMBER, parse_rate
from scheme.support.errors import InputError, did_you_mean

Function = Callable[..., Expr]
Value = Expr | InputError | Function
Variables = MutableMapping[str, Value]

MOST_CALLS, DEEPEST_CALL = 200_000, 8
_OPENS = re.compile(r"(if|for|parfor|while|switch|try)\b")
_BUILT_IN: Mapping[str, Function] = {
    **{name: INTRINSICS[name.upper()] for name in ("exp", "log", "log10", "sqrt", "abs", "min", "max")},
    "power": lambda x, y: call("**", x, y),
}
_CALTECH = re.compile(rf"F0AM_isop_({'|'.join(CALTECH)})2?")  # as AMORE's files name them
# After a name or a bracket, ' transposes.
_PIECE = re.compile(r"""(?<![\w)\]}.'])'(?:[^']|'')*+'|"[^"]*+"|%.*|\.\.\..*|[(\[{]|[)\]}]|[;,]""")
_WORD = re.compile(rf"(?i:{NUMBER})|([A-Za-z]\w*(?:\.[A-Za-z]\w*)?)(\s*\()?", re.ASCII)
_ASSIGNMENT = re.compile(r"([A-Za-z]\w*(?:\.\w+)?)\s*([({][^=]*?)?\s*=(?!=)\s*(.*)", re.DOTALL | re.ASCII)
_HEAD = re.compile(r"function\s*\[?([\w\s,]+)\]?\s*=\s*\w+\s*(?:\(([^()]*)\))?", re.ASCII)
_SEVERAL = re.compile(r"\[([\w\s,~]+)\]\s*=\s*((\w+)\s*\(.*)", re.DOTALL | re.ASCII)
_DEFAULT = re.compile(r"if\s*(?:~exist\('(\w+)', ?'var'\)|nargin\s*<\s*(\d))")  # for an argument left out
_SAME_EVERYWHERE = re.compile(r"\b(ones|zeros)\((?:size\(\w+\)|(?:length\(\w+\)|nIc), ?1)\)")


class Statement(NamedTuple):
    text: str
    place: Place
    comment: bool = False


def statements(path: Path, text: str) -> Iterator[Statement]:
    """In order, with the comments, each at the line where it starts."""
    pending, first, depth, in_block = "", 0, 0, 0
    for row, line in enumerate(text.split("\n"), 1):
        if not (bare := line.strip()) and not pending:
            continue
        if in_block or bare == "%{":
            in_block += (bare == "%{") - (bare == "%}")
            yield Statement(bare, Place(path, row), True)
            continue
        position, continued = 0, False
        for piece in _PIECE.finditer(line + "%" * ("%" not in line and "..." not in line)):
            mark = piece[0][0]
            depth += (mark in "([{") - (mark in ")]}")
            if mark in "%." or (mark in ";," and depth <= 0):
                first = first if pending.strip() else row
                pending, position, continued = (
                    pending + line[position : piece.start()],
                    piece.end(),
                    mark == ".",
                )
                if not continued and depth <= 0:
                    yield from [Statement(pending.strip(), Place(path, first))] * bool(pending.strip())
                    pending, depth = "", 0
                if mark == "%" and (remark := piece[0].lstrip("%").strip()):
                    yield Statement(remark, Place(path, row), True)
        if position < len(line):  # its only % or ... was within quotes
            first, pending = first if pending.strip() else row, pending + line[position:]
            if depth <= 0:
                yield from [Statement(pending.strip(), Place(path, first))] * bool(pending.strip())
                pending = ""
        pending += " " * bool(pending)
    if pending.strip():
        raise InputError(
            f"{path}:{first}: a bracket is not closed, or the file is cut off: {excerpt(pending)}"
        )


def assignment(text: str) -> tuple[str, str, str]:
    """The name, its index without blanks, and the value; or three empty strings."""
    found = _ASSIGNMENT.fullmatch(text)
    return (found[1], "".join((found[2] or "").split()), found[3]) if found else ("", "", "")


def strings(text: str) -> list[str]:
    return [single or double for single, double in re.findall(r"""'([^']*)'|"([^"]*)\"""", text)]


def nesting(text: str) -> int:
    """1 for a statement that opens a branch or a loop, and -1 for one that closes it."""
    return 1 if _OPENS.match(text) else -(text == "end")


class Formulas:
    """``find`` gives the statements of the file of a function, if there is one."""

    def __init__(self, find: Callable[[str], list[Statement] | None]) -> None:
        self.find, self.calls, self.depth = find, 0, 0
        self.built_in: dict[str, None] = {}  # Caltech's laws that had no file

    def value(self, text: str, variables: Mapping[str, Value]) -> Expr:
        """MATLAB tells K0 from k0, and the parser of rates does not, so names are numbered for it."""
        values: dict[str, Expr] = {}
        functions: dict[str, Function] = {}

        def numbered(word: re.Match[str]) -> str:
            if not word[1]:
                return word[0]
            key, found = f"V{len(values) + len(functions)}", self._named(word[1], bool(word[2]), variables)
            if isinstance(found, Expr):
                values[key] = found
            else:
                functions[key] = found
            return key + (word[2] or "")

        plain = _SAME_EVERYWHERE.sub(lambda m: str(int(m[1] == "ones")), re.sub(r"\.(?=[*/^])", "", text))
        _refuse_chained_powers(plain)
        plain = _WORD.sub(numbered, plain)
        try:
            return parse_rate(plain, lambda key: values[key], functions)
        except (InputError, KeyError) as error:
            if isinstance(error, KeyError) or re.match(
                r"cannot read the rate|V\d+ takes|the rate function", str(error)
            ):
                raise InputError(f"cannot read the formula {excerpt(text)}") from None
            raise

    def _named(self, name: str, called: bool, variables: Mapping[str, Value]) -> Expr | Function:
        found = variables.get(name.removeprefix("Met."))
        if isinstance(found, InputError):
            raise InputError(str(found))
        if found is None and name == "pi":
            found = number(math.pi)
        if found is None and called:
            found = _BUILT_IN.get(name) or partial(self._output, name, 0)
        if found is None:
            known = did_you_mean(name, variables)
            advice = f"if the set-up gives it, add {name[:60]} = value;"
            if name.startswith("J"):  # a plain value would photolyse in the dark
                advice = f"give it as a multiple of a known frequency, as in {name[:60]} = 0.1.*J4;"
            raise InputError(f"{name[:60]} is not defined{known}; {advice}")
        if isinstance(found, Expr) == called:
            raise InputError(f"{name} is {'no' if called else 'a'} function")
        return found

    def assign(self, statement: Statement, variables: Variables, unsure: bool = False) -> bool:
        """Whether it was an assignment. One in a branch or a loop is ``unsure``."""
        if several := _SEVERAL.fullmatch(statement.text):
            before = dict(variables)
            for output, name in enumerate(several[1].replace(",", " ").split()):
                own = before | {several[3]: partial(self._output, several[3], output)}
                self.assign(statement._replace(text=f"{name} = {several[2]}"), own, unsure)
                variables.update({name: own[name]} if name in own else {})
            return True
        name, index, text = assignment(statement.text)
        if not name:
            return False
        try:
            if unsure:
                raise InputError("branches and loops are not read")
            if limit := re.fullmatch(rf"\({re.escape(name)}([<>])=?([^()]+)\)", index):  # x(x < 0) = 0
                if limit[2] != "".join(text.split()):
                    raise InputError("its index is not read")
                text = f"{'max' if limit[1] == '<' else 'min'}({name}, {text})"
            elif index:
                raise InputError("its index is not read")
            if short := re.fullmatch(r"@\s*\(([^()]*)\)(.*)", text, re.DOTALL):
                body = [Statement(f"ans = {short[2]}", statement.place)]
                variables[name] = self._function(short[1], body, "ans", dict(variables))
            else:
                variables[name] = self.value(text, variables)
        except InputError as error:
            variables[name] = undefined(name, statement.place, error)
        return True

    def _output(self, name: str, output: int, *arguments: Expr) -> Expr:
        """One of those of a function in a file."""
        code = self.find(name)
        if not code and (law := _CALTECH.fullmatch(name)):
            self.built_in[name] = None
            air = (TEMP,) if law[1].startswith("ISO") else (TEMP, M)
            if arguments[: len(air)] == air:
                return CALTECH[law[1]](*arguments[len(air) :])
        if not code or not (found := _HEAD.match(code[0].text)):
            raise InputError(f"the function {name[:60]} is not known: put {name[:60]}.m beside the mechanism")
        if output >= len(outputs := found[1].replace(",", " ").split()):
            raise InputError(f"{name} has only {len(outputs)} output(s)")
        return self._function(found[2] or "", code[1:], outputs[output], {})(*arguments)

    def _function(self, inputs: str, body: list[Statement], output: str, outer: Variables) -> Function:
        names = inputs.replace(",", " ").split()

        def apply(*arguments: Expr) -> Expr:
            self.calls += 1
            if self.calls > MOST_CALLS or self.depth >= DEEPEST_CALL:
                raise InputError("functions call one another too often")
            if len(arguments) > len(names):
                raise InputError(f"a function of {', '.join(names)} is given {len(arguments)} arguments")
            variables: Variables = ChainMap(dict(zip(names, arguments, strict=False)), outer)
            branches: list[bool | None] = []  # whether each open one is taken, if that is known
            self.depth, returned = self.depth + 1, False
            for statement in takewhile(lambda own: not own.text.startswith("function"), body):
                if default := _DEFAULT.fullmatch(statement.text):
                    branches.append(
                        default[1] not in variables if default[1] else len(arguments) < int(default[2])
                    )
                elif step := nesting(statement.text):
                    branches = [*branches, None] if step > 0 else branches[:-1]
                elif re.match(r"else(if)?\b", statement.text):
                    branches[-1:] = [None]
                elif False not in branches:
                    returned |= statement.text == "return"
                    self.assign(statement, variables, returned or None in branches)
            self.depth -= 1
            return self.value(output, variables)

        return apply


def _refuse_chained_powers(text: str) -> None:
    """MATLAB works a^b^c out from the left, and other languages from the right."""
    raised, before = [False], ""
    for token in re.findall(rf"(?i:{NUMBER})|\w+|\S", text) if text.count("^") > 1 else ():
        if token == "^" and raised[-1]:
            raise InputError(f"a power of a power needs brackets in {excerpt(text)}")
        if token == "(":
            raised.append(False)
        elif token == ")" and len(raised) > 1:
            raised.pop()
        elif token in ("^", "*", "/", ",") or (token in "+-" and before != "^"):
            raised[-1] = token == "^"
        before = token
