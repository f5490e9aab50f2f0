"""CMAQ: its mechanism definition and gas namelist. The mechanism keeps its name, on which code branches."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count, repeat
from pathlib import Path
from typing import NamedTuple

from scheme.formats.drafts.draft import Draft
from scheme.formats.exports.rewrite import one_per_term, within_width
from scheme.formats.rates.parser import to_float
from scheme.hosts.cmaq.deposition import Surrogate, surrogate_of, usable_surrogates, wet_constants
from scheme.hosts.cmaq.emissions import add_rules, read_rules, rules_file_names
from scheme.hosts.cmaq.namelist import MODES, append_rows, cells, mechanism_name, structures, values_span
from scheme.hosts.cmaq.reader import read_blocks
from scheme.hosts.cmaq.sizes import Written, exceeded, needed_sizes
from scheme.hosts.cmaq.uptake import uptake_rate
from scheme.hosts.cmaq.writer import BALANCE, MOST_PRODUCTS, WIDTH, cmaq_rate, equation_lines, imbalance
from scheme.hosts.common.document import Document
from scheme.hosts.common.host import Change, Edit, Host, NewSpecies, first_file
from scheme.hosts.common.products import Syntax
from scheme.support.errors import InputError

# Columns of the GC namelist.
MASS, DRY, WET, TO_AEROSOL, TO_CLOUD, TRANSPORTED, COLUMNS = 1, 6, 8, 10, 11, 12, 16
_ATOMS = {"N": r"N(?![aAi])|(?<![MZ])n", "C": r"C(?![lLaA])|c"}  # in a SMILES string


class Row(NamedTuple):
    """A species in the GC namelist."""

    cells: list[str]
    lines: list[int]


class Cmaq(Host):
    TITLE, NAME_LENGTH, COMMENT = "CMAQ", 16, r"\s*(!|$)"
    SYNTAX = Syntax("=", "#%", "*", 78, 16)
    PLACE = (
        "`SOURCE` to the model's source (`CMAQ_REPO`), `RUN` to your project (`CMAQ_HOME`), and `COMPILER` "
        "to `intel` or `pgi` unless you use `gcc`"
    )
    # The CMAQ_Control_DESID namelists of CB6r5 and CRACMM2 in CMAQ 5.5; the user's adds to these
    EMITTED = r"""
        AACD ACD ACET ACRO ACROLEIN ACT ALD ALD2 ALDX BALD CSL DCB1 EOH ETEG ETOH FACD FORM FURAN GLY
        HC10 HCHO HKET IOLE KET MACR MCT MEK MEOH MGLY MOH MVK NAPH OLE ONIT ORA[12] PAR PHEN PROG ROH
        SLOWROC SOAALK TERP UALD VROCIOXY \w+_PRIMARY
    """

    def companions(self) -> list[Path | None]:
        return [self._emission_rules]

    @cached_property
    def _emission_rules(self) -> Path | None:
        return first_file(*map(self.path.with_name, rules_file_names(mechanism_name(self.path))))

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
        rules = read_rules(Document(self._emission_rules)).values() if self._emission_rules else ()
        emitted = {self.spelt(rule.species) for rule in rules if rule.phase.upper() == "GAS"}
        return super().needed() | emitted | (set(self.spelling.values()) - set(self._gases))

    def aerosol_links(self) -> set[str]:
        return self._filled(TO_AEROSOL) | self._filled(TO_CLOUD)

    def taken_names(self) -> set[str]:
        namelists = (Document(path) for path in self.mechanism.files if path.suffix == ".nml")
        listed = [name for document in namelists for line in document.lines for name in cells(line)[:1]]
        return super().taken_names() | {name + mode for name in listed for mode in MODES}

    def transported(self) -> set[str]:
        return {name for name in self._filled(TRANSPORTED) if self._gases[name].cells[TRANSPORTED][0] in "Yy"}

    @cached_property
    def _surrogates(self) -> list[Surrogate]:
        return usable_surrogates(
            {(gas.cells[DRY].upper(), gas.cells[WET].upper()) for gas in self._gases.values()}
        )

    def deposited_henry(self, new: NewSpecies) -> float:
        return surrogate.henry if (surrogate := surrogate_of(new, self._surrogates)) else 0.0

    def stock_henry(self) -> dict[str, float]:
        known = wet_constants() | {"": 0.0}
        wet = {name.upper(): gas.cells[WET].upper() for name, gas in self._gases.items()}
        return {name: known[surrogate] for name, surrogate in wet.items() if surrogate in known}

    @cached_property
    def _eliminated(self) -> set[str]:
        return {name.upper() for name, *_ in read_blocks(Draft(self.path)).get("ELIMINATE", [])}

    def _reword(self, edit: Edit, change: Change) -> None:
        atoms = self._atoms(change.species)
        reworded = [
            (e, _balanced([name for n, name in e.reactants for _ in range(round(n))], products, atoms))
            for e, products in change.reworded
        ]
        super()._reword(edit, change._replace(reworded=reworded))

    def _edit(self, edit: Edit, change: Change) -> None:
        definition = edit.open(self.path)
        if not (block := definition.section(r"\s*REAC[A-Z\s]*\[\s*CM", r"\s*END[A-Z\s]*(!|\{|$)")):
            raise InputError(
                f"{self.path}: its rates are in ppm and minutes, and a graft needs REACTIONS[CM]"
            )
        gone = set(map(id, change.cut))
        kept = [e for e in self.mechanism.reactions if id(e) not in gone]
        used = {equation.tag.upper() for equation in self.mechanism.reactions}
        tags = (tag for number in count(1) if (tag := f"G{number:03d}") not in used)
        lines = [f"! {change.title}"[:WIDTH], *(f"! {text}" for text in change.annotations())]
        reworded = {id(e): list(own) for e, own in change.reworded}
        made = [reworded.get(id(e), [name for _, name in e.products]) for e in kept]
        written = [
            Written(
                [name for _, name in e.reactants],
                [name for name in own if name.upper() not in self._eliminated],
                str(e.rate),
            )
            for e, own in zip(kept, made, strict=True)
        ]
        atoms = self._atoms(change.species)

        def write(reactants: Sequence[str], products: Mapping[str, float], rate: str) -> None:
            lines.extend(equation_lines(next(tags), reactants, _balanced(reactants, products, atoms), rate))
            written.append(Written(reactants, list(products), rate))

        remark, own = change.remarks(), {*change.vocs, *(new.name for new in change.species)}
        for reaction in within_width(one_per_term(change.reactions), MOST_PRODUCTS - len(atoms), lambda _: 1):
            lines.append(f"! {remark(reaction)}")
            for form in edit.fits.positive_forms(reaction):
                reactants, rate = cmaq_rate(reaction, form, change.frequencies, edit.fits)
                write(sorted(reactants, key=lambda name: name not in own), reaction.products, rate)
        for uptake in change.uptake:
            lines.append(f"! {remark(uptake)}")
            write(uptake.reactants, uptake.products, uptake_rate(uptake))
        definition.insert(block.stop, [*lines, ""])
        self._edit_namelist(edit.open(self._namelist.path), change)
        if self._emission_rules:
            added = [new for new in change.species if new.name in change.vocs]
            add_rules(edit.open(self._emission_rules), added, {}, {})
        title = next((line for line in definition.lines if not re.match(self.COMMENT, line)), "")
        edit.facts |= {
            "name": title.split()[0],
            "cut": [equation.tag for equation in change.cut],
            "masses": {name.upper(): to_float(gas.cells[MASS]) for name, gas in self._gases.items()},
            "sizes": needed_sizes(written, len(change.species)),
        }
        if raised := exceeded(edit.facts["sizes"]):
            edit.notes.append(f"CMAQ's arrays are too small for it, so apply raises {', '.join(raised)}")
        edit.notes.append("the stock EBI solver no longer matches, so apply chooses Rosenbrock (ros3)")
        edit.commands += self._commands()

    def _atoms(self, species: Sequence[NewSpecies]) -> dict[str, dict[str, float]]:
        """For each dummy of balance that the mechanism has: the atoms of each species, by its SMILES."""
        elements = [element for element in _ATOMS if BALANCE + element in self._eliminated]
        known = structures(path for path in self.mechanism.files if path.suffix == ".nml") if elements else {}
        known |= {new.name.upper(): new.smiles for new in species}
        return {
            BALANCE + element: {name: len(re.findall(_ATOMS[element], text)) for name, text in known.items()}
            | {new.name.upper(): new.count(element) for new in species if not new.smiles}
            for element in elements
        }

    def _edit_namelist(self, namelist: Document, change: Change) -> None:
        """STAGE takes a surrogate's molar mass from the last gas to name it, so new ones go ahead."""
        surrogates = [surrogate_of(new, self._surrogates) for new in change.species]
        shared = {own.dry for own in surrogates if own}
        gases = [gas for name, gas in self._gases.items() if name not in change.removed]
        first = next((i for i, gas in enumerate(gases) if gas.cells[DRY].upper() in shared), len(gases))
        if change.species:
            append_rows(
                namelist, gases[max(first, 1) - 1].lines[-1], map(self._row, change.species, surrogates)
            )
        # A species may share its line with the opening of the list, or with the slash that closes it.
        for row in (row for name in change.removed if name in self._gases for row in self._gases[name].lines):
            line = namelist.lines[row]
            start, end = values_span(line)
            if rest := line[:start] + ("/" if line[end:].startswith("/") else ""):
                namelist.replace(row, rest)
            else:
                namelist.delete([row])

    def _row(self, new: NewSpecies, surrogate: Surrogate | None) -> str:
        deposition = [f"'{surrogate.dry}'", "1", f"'{surrogate.wet}'", "1"] if surrogate else ["''", "-1"] * 2
        moved, lost = ("'Yes'" if flag else "''" for flag in (new.transported, surrogate))
        values = [f"{new.name!r}", f"{new.mass:.2f}", "''", "-1", "''", "-1", *deposition, "''", "''"]
        values += [moved, lost, lost, "'Yes'"]
        stock = self._namelist.lines[next(iter(self._gases.values())).lines[0]].split(",")
        widths = map(len, stock) if len(stock) > COLUMNS else repeat(0)  # its columns, if it is on one line
        row = "".join(f"{value.ljust(width)}," for value, width in zip(values, widths, strict=False))
        if any("SMILES" in line.upper() for line in self._namelist.lines[:20]):  # CHEMMECH counts atoms by it
            row += f"!{new.description},{'EL'[len(new.members) > 1]},NA,{_in_capitals(new.smiles) or 'NA'}"
        return row

    def _commands(self) -> Iterator[str]:
        name, compiler = shlex.quote(mechanism_name(self.path)), '"${COMPILER:-gcc}"'
        yield f'(export MECH={name} CHEMMECH_INPUT="$(realpath "$SOURCE")"/CCTM/src/MECHS/{name}'
        yield ' export TRAC_NML="$CHEMMECH_INPUT"/../trac0/Species_Table_TR_0.nml OUTDIR="$(mktemp -d)"'
        yield f' cd "$RUN"/UTIL/chemmech/scripts && ./bldit_chemmech.csh {compiler} &&'
        yield f' ./run_chemmech.csh {compiler} && cp "$OUTDIR"/RXNS_*_MODULE.F90 "$CHEMMECH_INPUT") &&'
        yield f'(cd "$RUN"/CCTM/scripts && ./bldit_cctm.csh {compiler})'


def _balanced(
    reactants: Sequence[str], products: Mapping[str, float], atoms: Mapping[str, Mapping[str, float]]
) -> dict[str, float]:
    """The products, with as much of each dummy of balance as the reaction loses."""
    real = {name: moles for name, moles in products.items() if name.upper() not in atoms}
    lost = {dummy: imbalance(reactants, real, own) for dummy, own in atoms.items()}
    return real | {dummy: moles for dummy, moles in lost.items() if moles}


def _in_capitals(smiles: str) -> str:
    """CHEMMECH does not count the atoms of an aromatic ring, which SMILES may spell in lower case."""
    from rdkit import Chem  # slow to import

    from scheme.structure import molecule

    if not re.search("[cn]", smiles):
        return smiles
    Chem.Kekulize(structure := molecule(smiles), clearAromaticFlags=True)
    return Chem.MolToSmiles(structure)
