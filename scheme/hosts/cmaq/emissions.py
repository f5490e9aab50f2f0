"""The emissions of an added VOC: its rules and its diagnostic in DESID, and its stream in a run script."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from scheme.formats.rates.parser import to_float
from scheme.hosts.cmaq.namelist import append_rows, cells
from scheme.hosts.common.document import Document
from scheme.hosts.common.host import NewSpecies
from scheme.hosts.common.installation import Emission
from scheme.support.errors import InputError, did_you_mean


class Rule(NamedTuple):
    """It adds a stream's variable to a species ("a"), or multiplies or overwrites what others added."""

    region: str
    stream: str
    variable: str
    species: str
    phase: str = "GAS"
    factor: str = "1."
    basis: str = "UNIT"
    operation: str = "a"

    def line(self) -> str:
        quoted = [f"'{cell}'".ljust(width) for cell, width in zip(self, (12, 13, 10, 14, 7), strict=False)]
        return f"   {','.join(quoted)},{self.factor:5},'{self.basis}','{self.operation}',"


def rules_file_names(mechanism: str) -> list[str]:
    """In CMAQ 5.4 and later, and in 5.3."""
    return [f"CMAQ_Control_DESID_{mechanism}.nml", f"EmissCtrl_{mechanism}.nml"]


def read_rules(document: Document) -> dict[int, Rule]:
    """By row."""
    rows = {row: cells(line) for row, line in enumerate(document.lines) if re.search("['\"]", line)}
    return {
        row: Rule(*values)
        for row, values in rows.items()
        if len(values) == len(Rule._fields) and values[-1].lower() in ("a", "m", "o")
    }


def add_rules(
    document: Document,
    added: Sequence[NewSpecies],
    emissions: Mapping[str, Emission],
    masses: Mapping[str, float],
) -> None:
    """With no source, a VOC takes the variable of its name from any stream. ``masses`` are in g mol-1."""
    if added and not (rules := read_rules(document)):
        raise InputError(
            f"{document.path}: has no emission rules of eight columns, each on a line of its own"
        )
    for new in added:
        source = emissions.get(new.name, Emission())
        if source.stock:
            for row, rule in twin_rules(document.path, rules, new.name, new.mass, source, masses):
                append_rows(document, row, [rule.line()])
        elif source.file:  # other rules would emit the file's other variables
            silenced = Rule("EVERYWHERE", stream_label(new.name), "ALL", "ALL", "ALL", "0.", "UNIT", "m")
            own = Rule("EVERYWHERE", stream_label(new.name), new.name, new.name)
            append_rows(document, max(rules), [silenced.line(), own.line()])
        else:  # ahead of any rule that scales all species
            append_rows(document, min(rules), [Rule("EVERYWHERE", "ALL", new.name, new.name).line()])


def twin_rules(
    path: Path,
    rules: Mapping[int, Rule],
    name: str,
    mass: float,
    source: Emission,
    masses: Mapping[str, float],
) -> Iterator[tuple[int, Rule]]:
    """A twin for each rule of the stock species, so that the share holds in every stream and region."""
    stock = source.stock.upper()
    emitted = {r.species.upper() for r in rules.values() if r.phase.upper() == "GAS" and r.operation in "aA"}
    if stock not in emitted:
        raise InputError(f"{path}: has no rule that emits the gas {stock}{did_you_mean(stock, emitted)}")
    for row, rule in rules.items():
        if rule.species.upper() == stock:
            factor = to_float(rule.factor)
            if rule.operation.lower() != "m":
                by_mass = rule.basis.upper() == "MASS"
                factor *= source.share * (mass / masses[stock] if by_mass else 1)
            yield row, rule._replace(species=name, factor=f"{factor:.6g}")


def stream_label(voc: str) -> str:
    return f"GR_{voc.upper()}"


def add_streams(script: Document, files: Mapping[str, Path]) -> None:
    """A gridded stream for each VOC's file."""
    setting = r"(\s*)setenv\s+N_EMIS_GR\s+(\d+)"
    rows = script.rows(setting)
    if len(rows) != 1 or not (found := re.match(setting, script.lines[rows[0]], re.IGNORECASE)):
        raise InputError(f"{script.path}: must set N_EMIS_GR to a number, once, for a stream to be added")
    indent, count, line = found[1], int(found[2]), script.lines[rows[0]]
    script.replace(rows[0], f"{line[: found.start(2)]}{count + len(files)}{line[found.end(2) :]}")
    for number, (voc, path) in enumerate(files.items(), count + 1):
        if re.search(r"['!\r\n]", str(path)):
            raise InputError(f"{path}: a run script cannot name a file with a quote or a ! in its path")
        settings = {
            "GR_EMIS": f"'{os.fsencode(path).decode('latin-1')}'",
            "GR_EMIS_LAB": stream_label(voc),
            "GR_EM_SYM_DATE": "F",
        }
        script.insert(rows[0] + 1, [f"{indent}setenv {k}_{number:03} {v}" for k, v in settings.items()])


def add_diagnostic(control: Document, vocs: Sequence[str]) -> bool:
    """A file with the VOCs' emissions from all streams, summed over each column. False before CMAQ 5.4."""
    setting = r"\s*Desid_N_Diag_Rules\s*=\s*(\d+)"
    rows, group = control.rows(setting), control.rows(r"\s*&Desid_Diag\s*(!|$)")
    if not (rows and group and (found := re.match(setting, line := control.lines[rows[0]], re.IGNORECASE))):
        return False
    number = int(found[1]) + 1
    control.replace(rows[0], f"{line[: found.start(1)]}{number}{line[found.end(1) :]}")
    control.insert(
        group[0] + 1,
        [
            f"   Desid_Diag_Streams_Nml({number},:)= 'TOTAL'",
            f"   Desid_Diag_Fmt_Nml({number})      = 'COLSUM'",
            f"   Desid_Diag_Spec_Nml({number},:)   = {','.join(map(repr, vocs))}",
        ],
    )
    return True
