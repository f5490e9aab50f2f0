"""CMAQ: its mechanism definition and gas namelist. The mechanism keeps its name, on which code branches."""

import shlex
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import NamedTuple

from scheme.formats.exports.rewrite import one_per_term, within_width
from scheme.hosts.cmaq.namelist import MODES, cells, mechanism_name, values_span
from scheme.hosts.cmaq.writer import MOST_PRODUCTS, cmaq_rate, equation_lines, limit_notes
from scheme.hosts.common.document import Document
from scheme.hosts.common.host import Change, Edit, Host, NewSpecies, first_file
from scheme.support.errors import InputError

# Columns of the GC namelist.
DRY, WET, TO_AEROSOL, TO_CLOUD, TRANSPORTED, COLUMNS = 6, 8, 10, 11, 12, 16
BALANCE = "DELTA_"  # of the dummies by which CRACMM notes the atoms that a reaction loses
_NOT_DEPOSITED = ("''", "-1", "''", "-1")


class Row(NamedTuple):
    """A species in the GC namelist."""

    cells: list[str]
    lines: list[int]


class Cmaq(Host):
    TITLE, NAME_LENGTH, COMMENT = "CMAQ", 16, r"\s*(!|$)"
    PLACE = "`CMAQ_REPO` to the model's source and `CMAQ_HOME` to your project"
    # The CMAQ_Control_DESID namelists of CB6r5 and CRACMM2 in CMAQ 5.5; the user's adds to these
    EMITTED = r"""
        AACD ACD ACET ACRO ACROLEIN ACT ALD ALD2 ALDX BALD CSL DCB1 EOH ETEG ETOH FACD FORM FURAN GLY
        HC10 HCHO HKET IOLE KET MACR MCT MEK MEOH MGLY MOH MVK NAPH OLE ONIT ORA[12] PAR PHEN PROG ROH
        SLOWROC SOAALK TERP UALD VROCIOXY \w+_PRIMARY
    """
    COUNTERS = (BALANCE,)

    def companions(self) -> list[Path | None]:
        return [self._emission_rules]

    @cached_property
    def _emission_rules(self) -> Path | None:
        return first_file(self.path.with_name(f"CMAQ_Control_DESID_{mechanism_name(self.path)}.nml"))

    @cached_property
    def _namelist(self) -> Document:
        if not (path := next((file for file in self.mechanism.files[1:] if file.name[:2] == "GC"), None)):
            raise InputError(
                f"{self.path}: put GC_{mechanism_name(self.path)}.nml beside it; CMAQ needs each new "
                "species there"
            )
        return Document(path)

    @cached_property
    def _gases(self) -> dict[str, Row]:
        """Each gas's row in the namelist, by the mechanism's spelling. A row may run over several lines."""
        found, values, rows = {}, list[str](), list[int]()
        for row, line in enumerate(self._namelist.lines):
            if more := cells(line):
                values, rows = [*values, *more], [*rows, row]
            if len(values) == COLUMNS:
                found[self.spelt(values[0])] = Row(values, rows)
                values, rows = [], []
            elif len(values) > COLUMNS or values_span(line)[1] == line.find("/"):
                break
        if values:
            raise InputError(
                f"{self._namelist.path}:{rows[0] + 1}: a graft needs each species on lines of its own, with "
                f"the {COLUMNS} columns of CMAQ 5.3 and later"
            )
        return found

    def _filled(self, column: int) -> set[str]:
        return {name for name, gas in self._gases.items() if gas.cells[column]}

    def needed(self) -> set[str]:
        """A species of another namelist is the aerosol code's."""
        rules = map(cells, Document(self._emission_rules).lines if self._emission_rules else ())
        emitted = {self.spelt(rule[3]) for rule in rules if rule[4:] and rule[4].upper() == "GAS"}
        return super().needed() | emitted | (set(self.spelling.values()) - set(self._gases))

    def aerosol_links(self) -> set[str]:
        return self._filled(TO_AEROSOL) | self._filled(TO_CLOUD)

    def taken_names(self) -> set[str]:
        namelists = (Document(path) for path in self.mechanism.files if path.suffix == ".nml")
        listed = [name for document in namelists for line in document.lines for name in cells(line)[:1]]
        return super().taken_names() | {name + mode for name in listed for mode in MODES}

    def takes_uptake(self, name: str, model: str) -> bool:
        return True

    def transported(self) -> set[str]:
        return {name for name in self._filled(TRANSPORTED) if self._gases[name].cells[TRANSPORTED][0] in "Yy"}

    def _edit(self, edit: Edit, change: Change) -> None:
        definition = edit.open(self.path)
        if not (block := definition.section(r"\s*REAC[A-Z\s]*\[\s*CM", r"\s*END[A-Z\s]*(!|\{|$)")):
            raise InputError(
                f"{self.path}: its rates are in ppm and minutes, and a graft needs REACTIONS[CM]"
            )
        gone = set(map(id, change.cut))
        kept = [e for e in self.mechanism.reactions if id(e) not in gone]
        rates: list[tuple[Sequence[str], str]] = [([n for _, n in e.reactants], str(e.rate)) for e in kept]
        used = {equation.tag.upper() for equation in kept}
        tags = (tag for number in count(1) if (tag := f"G{number:03d}") not in used)
        lines = [f"! {change.title}"[:78], *(f"! {text}" for text in change.annotations())]
        remark = change.remarks()
        for reaction in within_width(one_per_term(change.reactions), MOST_PRODUCTS, lambda name: 1):
            lines.append(f"! {remark(reaction)}")
            for form in edit.fits.forms(reaction):
                rates.append(cmaq_rate(reaction, form, change.frequencies, edit.fits))
                lines += equation_lines(next(tags), rates[-1][0], reaction.products, rates[-1][1])
        for name, uptake in change.uptake.items():
            made = {own: moles for moles, own in uptake.products if not own.upper().startswith(self.COUNTERS)}
            lines += equation_lines(next(tags), [name], made, str(uptake.rate))
        definition.insert(block.stop, [*lines, ""])
        self._edit_namelist(edit.open(self._namelist.path), change)
        edit.notes += limit_notes(rates, len(self.spelling) - len(change.removed) + len(change.species))
        edit.commands += self._commands(edit)

    def _edit_namelist(self, namelist: Document, change: Change) -> None:
        """A species may share its line with the opening of the list, or with the slash that closes it."""
        last = max(gas.lines[-1] for gas in self._gases.values())
        line, end = namelist.lines[last], values_span(namelist.lines[last])[1]
        namelist.insert(last + 1, map(self._row, change.species))
        if line[end:].startswith("/"):
            namelist.replace(last, line[:end] + line[end + 1 :])
            namelist.insert(last + 1, ["/"])
        for row in (row for name in change.removed if name in self._gases for row in self._gases[name].lines):
            if opening := namelist.lines[row][: values_span(namelist.lines[row])[0]]:
                namelist.replace(row, opening)
            else:
                namelist.delete([row])

    def _row(self, new: NewSpecies) -> str:
        """Deposition is by surrogate, so a species takes those of the most like stock one."""
        deposited = self._filled(DRY) & self._filled(WET)
        like = next((name for name in new.like if name in deposited), None) if new.henry else None
        surrogates = _NOT_DEPOSITED
        if like and new.transported:
            dry, dry_factor, wet, wet_factor = self._gases[like].cells[DRY:TO_AEROSOL]
            surrogates = (f"'{dry}'", dry_factor, f"'{wet}'", wet_factor)
        moved, lost = (repr("Yes" * flag) for flag in (new.transported, surrogates is not _NOT_DEPOSITED))
        values = [f"{new.name!r:16}", f"{new.mass:.2f}", "''", "-1", "''", "-1", *surrogates, "''", "''"]
        row = " ,".join([*values, moved, lost, lost, "'Yes',"])
        if any("SMILES" in line.upper() for line in self._namelist.lines[:20]):  # CHEMMECH counts atoms by it
            row += f"!{new.description},{'EL'[len(new.members) > 1]},NA,{new.smiles or 'NA'}"
        return row

    def _commands(self, edit: Edit) -> Iterator[str]:
        name = shlex.quote(mechanism_name(self.path))
        yield f'export MECH={name} CHEMMECH_INPUT="$CMAQ_REPO"/CCTM/src/MECHS/{name}'
        yield 'export OUTDIR="$PWD"/chemmech'
        yield 'export TRAC_NML="$CMAQ_REPO"/CCTM/src/MECHS/trac0/Species_Table_TR_0.nml'
        yield f'cp {shlex.quote(self.path.name)} "$CHEMMECH_INPUT"/mech_{name}.def'
        yield f'cp {shlex.quote(self._namelist.path.name)} "$CHEMMECH_INPUT"/GC_{name}.nml'
        yield 'cd "$CMAQ_HOME"/UTIL/chemmech/scripts && ./bldit_chemmech.csh gcc && ./run_chemmech.csh gcc'
        yield 'cp "$OUTDIR"/RXNS_*_MODULE.F90 "$CHEMMECH_INPUT" && cd "$CMAQ_HOME"/CCTM/scripts'
        yield "sed -i 's/^\\( *setenv ChemSolver\\) ebi/\\1 ros3/' bldit_cctm.csh && ./bldit_cctm.csh gcc"
        edit.notes.append(
            "the stock EBI solver no longer matches: build with ros3, or make one with create_ebi"
        )
