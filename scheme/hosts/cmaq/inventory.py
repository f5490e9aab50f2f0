"""The rules of DESID that share one source out among the species of an inventory."""

from collections.abc import Mapping

from scheme.hosts.cmaq.emissions import Rule, read_rules, stream_label, twin_rules
from scheme.hosts.cmaq.namelist import append_rows
from scheme.hosts.common.document import Document
from scheme.hosts.common.installation import Split
from scheme.support.errors import InputError


def add_split(document: Document, split: Split, masses: Mapping[str, float]) -> None:
    """A file's variable is in moles of the mixture per second. ``masses`` are in g mol-1, by upper case."""
    if not (rules := read_rules(document)):
        raise InputError(
            f"{document.path}: has no emission rules of eight columns, each on a line of its own"
        )
    if split.source.file:
        stream = stream_label(split.VARIABLE)
        own = [Rule("EVERYWHERE", stream, "ALL", "ALL", "ALL", "0.", "UNIT", "m")]  # its other variables
        own += [
            Rule("EVERYWHERE", stream, split.VARIABLE, name, factor=f"{fraction:.6g}")
            for name, fraction in split.fractions.items()
        ]
        append_rows(document, max(rules), [rule.line() for rule in own])
        return
    stock = split.source.stock.upper()
    for row, rule in rules.items():
        if rule.species.upper() == stock and rule.operation.lower() != "a":
            raise InputError(
                f"{document.path}:{row + 1}: scales or overwrites {stock}, and a copy of that rule would "
                "change the stock emissions of the inventory's species; give a file with --emit"
            )
    for name, source in split.shares():
        for row, rule in twin_rules(document.path, rules, name, masses[name.upper()], source, masses):
            append_rows(document, row, [rule.line()])
