"""The edits that the hosts with KPP files share."""

import re
import textwrap
from collections.abc import Callable, Iterator, Sequence

from scheme.formats.exports.rewrite import one_per_term
from scheme.formats.kpp.equations import RESERVED, DistinctEquations, merged
from scheme.formats.rates.forms import Form, fitted_forms
from scheme.formats.rates.printer import fortran_number
from scheme.hosts.common.document import Document
from scheme.hosts.common.host import Change, Edit, Host
from scheme.model import Reaction
from scheme.rates import Term
from scheme.support.errors import InputError

_COMMENTS = re.compile(r"\{[^}]*\}?|//.*")
_CLOSE = 0.01  # the error of a fitted law that is not worth a longer expression
_RATE_CHARACTERS = 140  # of a sum; the smallest limit among the hosts' copies of KPP is 150


class KppHost(Host):
    COMMENT = r"\s*(//.*|(\{[^}]*\}\s*)+)?$"
    LONGEST_RATE = _RATE_CHARACTERS  # of one law

    def taken_names(self) -> set[str]:
        return {*super().taken_names(), *RESERVED}

    def _declare(self, edit: Edit, change: Change) -> None:
        """Take the removed species out of #DEFVAR, and put the new ones at its end."""
        found = [(d, rows) for path in self.mechanism.files for d, rows in _variables(edit.open(path))]
        if not found:
            raise InputError(f"{self.path}: declares no species; put {self.path.stem}.spc beside it")
        names = "|".join(map(re.escape, change.removed)) or "(?!)"
        declaration = re.compile(rf"(?<![\w{{])({names})\s*=[^;{{}}]*;", re.IGNORECASE)
        for document, rows in found:
            for row in rows:
                line = document.lines[row]
                if declaration.search(_COMMENTS.sub("", line)):
                    rest = declaration.sub("", line)
                    if _COMMENTS.sub("", rest).strip() or rest.count("{") != rest.count("}"):
                        document.replace(row, rest)
                    else:
                        document.delete([row])
        document, rows = found[-1]
        lines = [f"{new.name:<10} = IGNORE; {{{new.formula}; {new.description}}}" for new in change.species]
        document.insert(
            _after(document, rows[-1]), [*lines, *(f"{{ {text} }}" for text in change.annotations())]
        )

    def _append(self, edit: Edit, lines: Sequence[str]) -> None:
        """After the last equation."""
        last = self.mechanism.reactions[-1]
        document = edit.open(last.place.path)
        document.insert(_after(document, max(last.place.line, last.last_line) - 1), lines)

    def _written_out(self, term: Term) -> str:
        """A law that no form fits, as an expression; or nothing if the host has no room for one."""
        return ""

    def _equations(
        self, edit: Edit, change: Change, rate: Callable[[Form], str], frequency: Callable[[str], str]
    ) -> Iterator[tuple[str, str, str]]:
        """Each equation, rate and comment. KPP refuses one that repeats another, so a repeat gets a dummy."""
        distinct, remark = DistinctEquations(), change.remarks()

        def written(part: Reaction, form: Form) -> str:
            if light := part.terms[0].light:
                name, factor = change.frequencies[light]
                return f"{rate(form.times(Form(factor)))}*{frequency(name)}".removeprefix("1.0D0*")
            return rate(form)

        def rates(reaction: Reaction) -> Iterator[str]:
            for part in one_per_term([reaction]):
                if (
                    part.terms[0].scale > 0
                    and not _has_form(part.terms[0])
                    and (text := self._written_out(part.terms[0]))
                ):
                    yield text
                    continue
                # A difference stays within one rate, so that no reaction runs backward.
                signed = edit.fits.forms(part)
                whole = "+".join(written(part, form) for form in signed).replace("+-", "-")
                if (
                    part.terms[0].scale > 0
                    and len(whole) < self.LONGEST_RATE
                    and any(f.a < 0 for f in signed)
                ):
                    yield whole
                else:
                    yield from (written(part, form) for form in edit.fits.positive_forms(part))

        for reaction in merged(change.reactions):
            sums: list[str] = []
            for text in rates(reaction):
                if sums and len(sums[-1]) + len(text) < _RATE_CHARACTERS:
                    text = f"{sums.pop()}+{text}".replace("+-", "-")
                sums.append(text)
            reactants = [*reaction.reactants, *["hv"] * (reaction.terms[0].light is not None)]
            for text in sums:
                yield distinct.equation(reactants, reaction.products), text, remark(reaction)


def _has_form(term: Term) -> bool:
    try:
        return term.light is not None or fitted_forms(term.law, False)[1] < _CLOSE
    except InputError:
        return False


def equation_lines(equation: str, rate: str, remark: str = "", column: int = 44) -> list[str]:
    glued = re.sub(r"(?<= )([\d.]+) (?=[A-Za-z])", r"\1~", equation).replace(" + ", "~+ ")
    *lines, last = (text.replace("~", " ") for text in textwrap.wrap(glued, 76, subsequent_indent=" "))
    last = f"{f'{last} :':<{column}} {rate};"
    return [*lines, f"{last} {{{remark}}}" if remark else last]


def _after(document: Document, row: int) -> int:
    """The next row, or the one after a comment that opens on this one."""
    line = document.lines[row].partition("//")[0]
    if line.count("{") > line.count("}"):
        row = document.rows(r".*\}", range(row + 1, len(document.lines)))[0]
    return row + 1


def _variables(document: Document) -> Iterator[tuple[Document, list[int]]]:
    """The rows of each #DEFVAR that hold a declaration."""
    code = re.sub(r"\{[^}]*\}|//.*", lambda comment: "\n" * comment[0].count("\n"), "\n".join(document.lines))
    inside, rows = False, list[int]()
    for row, line in enumerate([*code.split("\n"), "#"]):
        if line.lstrip().startswith("#"):
            if rows:
                yield document, rows
            inside, rows = bool(re.match(r"\s*#\s*DEFVAR", line, re.IGNORECASE)), []
        rows += [row] * (inside and ";" in line)


def double(value: float) -> str:
    """A number in double precision, since a function's arguments must all be of one kind."""
    text = fortran_number(value)
    return text if "D" in text else f"{text}D0"
