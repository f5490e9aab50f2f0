"""Random single edits to the text of GEOS-Chem's and CB6r5's files, each with what a report must say of it.

It finds what to edit by its own patterns, so that it shares no mistake with the readers.
"""

import random
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

GEOS_CHEM, CB6 = "fullchem.eqn", "mech_cb6r5_ae7_aq.def"
SPECTRA, GASES = "CSQY_DATA_cb6r5_ae7_aq", "GC_cb6r5_ae7_aq.nml"
FACTORS = (0.1, 0.5, 0.9, 1.001, 1.02, 1.5, 2, 10)
_NUMBER = r"(?<![\w.])(?:\d+\.\d*|\.\d+|\d+(?=[de][+-]?\d))(?:[deDE][+-]?\d+)?"
_UPTAKE = re.compile(r"(?i)state_het|k_mt|k_cld|k_dst|\bSR(O3|HOCl|HOBr)\b|~|%H")


class Edit(NamedTuple):
    mechanism: str  # the file to compare
    file: str
    kind: str  # rate, yield, removal or side file
    gas_phase: bool  # it is to a reaction that a box model can hold
    line: int  # at which the edited statement starts
    start: int  # the characters that ``text`` replaces
    end: int
    text: str
    words: tuple[str, ...]  # that the line of its change must hold

    def named_by(self, lines: list[str]) -> bool:
        """``lines`` has one for each change, which ends in its file:line."""
        where = f"{self.file}:{self.line}"
        return len(lines) == 1 and lines[0].endswith(where) and all(word in lines[0] for word in self.words)


def copy_stock(hosts: Path, folder: Path) -> None:
    folder.mkdir(parents=True)
    for path in [
        *hosts.glob("geos-chem/*.yml"),
        hosts / "geos-chem" / GEOS_CHEM,
        *hosts.glob("cmaq/*cb6r5*"),
    ]:
        shutil.copyfile(path, folder / path.name)
    families = (hosts / "geos-chem/families.txt").read_text()
    (folder / "fullchem.kpp").write_text(f"#INCLUDE {GEOS_CHEM}\n{families}")


@contextmanager
def applied(edit: Edit, folder: Path) -> Iterator[Path]:
    """The edited mechanism. The file is put back afterwards."""
    path = folder / edit.file
    text = path.read_text()
    path.write_text(text[: edit.start] + edit.text + text[edit.end :])
    try:
        yield folder / edit.mechanism
    finally:
        path.write_text(text)


def random_edits(folder: Path, count: int, seed: int, mechanisms=(GEOS_CHEM, CB6)) -> list[Edit]:
    """The mechanisms take turns, and so do the kinds of edit."""
    maker = _Maker(folder, random.Random(seed))
    kinds = (
        maker.rate,
        maker.product,
        maker.side_file,
        maker.rate,
        maker.product,
        maker.side_file,
        maker.removal,
    )
    edits: list[Edit] = []
    while len(edits) < count:
        turn, which = divmod(len(edits), len(mechanisms))
        if edit := kinds[turn % len(kinds)](mechanisms[which]):
            edits.append(edit)
    return edits


class _Maker:
    def __init__(self, folder: Path, chance: random.Random) -> None:
        self.folder, self.chance = folder, chance

    def code(self, file: str) -> str:
        """The text with blanks for its comments."""
        comment = {".eqn": r"\{[^}]*\}|//.*", ".kpp": r"\{[^}]*\}", ".yml": r"#.*"}.get(
            Path(file).suffix, "!.*"
        )
        return re.sub(comment, lambda m: re.sub(r".", " ", m[0]), (self.folder / file).read_text())

    def pick(self, pattern: str, code: str, start: int = 0, end: int = 10**9) -> re.Match | None:
        found = list(re.compile(pattern, re.MULTILINE).finditer(code, start, end))
        return self.chance.choice(found) if found else None

    def scaled(self, number: str) -> str:
        value = float(number.lower().replace("d", "e")) * self.chance.choice(FACTORS)
        return f"{value:.6E}" if re.search("[deDE]", number) else f"{value:.9f}".rstrip("0") + "0"

    def reaction(self, mechanism: str) -> re.Match:
        code = self.code(mechanism)
        if mechanism == GEOS_CHEM:
            pattern = r"(?P<first>\w+)[^=;]*=(?P<products>[^:;]*):(?P<rate>[^;]*);"
            return self.pick(pattern, code, code.index("#EQUATIONS") + len("#EQUATIONS"))
        return self.pick(r"<\w+>\s*(?P<first>\w+)[^=;<]*=(?P<products>[^#%;]*)(?P<rate>[#%][^;]*);", code)

    def of_reaction(
        self, mechanism: str, kind: str, found: re.Match, span: tuple, text: str, *words: str
    ) -> Edit:
        line = found.string.count("\n", 0, found.start()) + 1
        gas_phase = not _UPTAKE.search(found["rate"])
        return Edit(mechanism, mechanism, kind, gas_phase, line, *span, text, (found["first"], *words))

    def rate(self, mechanism: str) -> Edit | None:
        found = self.reaction(mechanism)
        number = self.pick(_NUMBER, found.string, *found.span("rate"))
        if not number:
            factor = str(self.chance.choice(FACTORS))
            if mechanism != GEOS_CHEM:
                return None
            return self.of_reaction(
                mechanism, "rate", found, (found.start("rate"),) * 2, f" {factor}*", factor
            )
        if not re.match(r"[0.]*[1-9]", number[0]):
            return None
        text = self.scaled(number[0])
        return self.of_reaction(mechanism, "rate", found, number.span(), text, text)

    def product(self, mechanism: str) -> Edit | None:
        found = self.reaction(mechanism)
        term = self.pick(r"([\d.]*)[ *]*([A-Za-z]\w*)", found.string, *found.span("products"))
        if not term or not float(term[1] or 1):
            return None
        text = self.scaled(term[1] or "1") + (" " if mechanism == GEOS_CHEM else "*") + term[2]
        return self.of_reaction(mechanism, "yield", found, term.span(), text, "yields", term[2])

    def removal(self, mechanism: str) -> Edit | None:
        found = self.reaction(mechanism)
        if (label := re.match(r"<\w+>", found[0])) and found.string.count(label[0]) > 1:
            return None  # another rate refers to it
        return self.of_reaction(mechanism, "removal", found, found.span(), "", "removed")

    def side_file(self, mechanism: str) -> Edit | None:
        kinds = (
            (self.database, self.family, self.transported)
            if mechanism == GEOS_CHEM
            else (self.gas, self.spectrum)
        )
        file, found, span, text, words = self.chance.choice(kinds)()
        if found.string[slice(*span)] == text or re.fullmatch(r"0\.0*(E\+00)?", text):
            return None
        line = found.string.count("\n", 0, found.start()) + 1
        return Edit(mechanism, file, "side file", False, line, *span, text, words)

    def database(self) -> tuple:
        file = "species_database.yml"
        found = self.pick(rf"^  (\w+): +({_NUMBER}|true) *$", self.code(file))
        name = re.findall(r"^'?([^\s:']+)'?:", found.string[: found.start()], re.MULTILINE)[-1]
        text = "false" if found[2] == "true" else self.scaled(found[2])
        return file, found, found.span(2), text, (name, found[1], found[2], text)

    def family(self) -> tuple:
        found = self.pick(r"^(\w+) :.*\+.*;", self.code("fullchem.kpp"))
        member = self.pick(r" \+ \d*(\w+)", found.string, *found.span())
        return "fullchem.kpp", found, member.span(), "", (found[1], "loses", member[1])

    def transported(self) -> tuple:
        code = self.code("geoschem_config.yml")
        listed = re.search(r"transported_species:\n( +- \w+\n)+", code)
        found = self.pick(r"- (\w+)", code, *listed.span())
        return "geoschem_config.yml", found, found.span(1), "MO2", ("gains MO2", f"loses {found[1]}")

    def gas(self) -> tuple:
        found = self.pick(r"^'(\w+) *'.*", self.code(GASES))
        cell = self.pick(rf"(?<=,) *({_NUMBER}|'Yes'|'VD_\w+')", found.string, *found.span())
        text = self.scaled(cell[1]) if cell[1][0] != "'" else "''"
        return GASES, found, cell.span(1), text, (found[1], cell[1].strip("'"))

    def spectrum(self) -> tuple:
        found = self.pick(r"^(\w+) +(CS|EQY) +[\d.]+(.*)", self.code(SPECTRA))
        cell = self.pick(_NUMBER, found.string, *found.span(3))
        return SPECTRA, found, cell.span(), self.scaled(cell[0]), (found[1], found[2])
