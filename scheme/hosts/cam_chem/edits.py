"""CAM-chem: chem_mech.in, and what a case must know to set its lists of species and tags."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from itertools import count
from pathlib import Path

from scheme.formats.exports.rewrite import one_per_term, with_catalysts, within_width
from scheme.formats.rates.forms import FitLog
from scheme.hosts.cam_chem.install import TABLE
from scheme.hosts.cam_chem.rate_sums import Tagged, new_terms, short_tag, successors
from scheme.hosts.cam_chem.side_files import DEPOSITION_LISTS
from scheme.hosts.cam_chem.uptake import MARK, new_uptake
from scheme.hosts.cam_chem.writer import FIT_RANGE, cam_forms, cam_rate, equation_lines
from scheme.hosts.common.document import Document
from scheme.hosts.common.host import Change, Edit, Host, NewSpecies, first_file
from scheme.hosts.common.products import Syntax
from scheme.model import MAX_REACTANTS
from scheme.support.errors import InputError

MOST_PRODUCTS = 60  # the preprocessor holds 64
_LISTS = ("Solution", "Not-Transported", "Explicit", "Implicit", "Rodas")


class CamChem(Host):
    TITLE, NAME_LENGTH, COMMENT = "CAM-chem", 12, r"\s*(\*|$)"
    SYNTAX = Syntax("->", ";", "*", 120, 26, rate_first=True)
    PLACE = "`SOURCE` to CAM's or CESM's source and `RUN` to your case, after its `./preview_namelists`"
    # bld/build-namelist and the use cases of cam_development, July 2025
    EMITTED = r"""
        BIGALD BZALD C2H5OH CH3CHO CH3CN CH3COCH3 CH3COCHO CH3COOH CRESOL GLYALD GLYOXAL HCOOH HYAC
        [IS]VOC\w* MACR MEK MVK
    """
    # The vapours of its aerosol scheme
    AEROSOL = r"SOAG\w*"

    def companions(self) -> list[Path | None]:
        return [first_file(self.path.with_name(name)) for name in DEPOSITION_LISTS]

    @cached_property
    def _deposited(self) -> set[str] | None:
        lines = [line for path in filter(None, self.companions()) for line in Document(path).lines]
        names = re.findall(r"\w+", re.sub(r"<!--.*?-->|<[^<>]*>", " ", " ".join(lines)))
        return {self.spelt(name) for name in names} if lines else None

    def _names(self, title: str) -> set[str]:
        document = Document(self.path)
        rows = _section(document, title) or ()
        code = (document.lines[row] for row in sorted(set(rows) - set(document.rows(self.COMMENT, rows))))
        names = (name for line in code for name in re.findall(r"(?:^|,)\s*(\w+)", line))
        return {self.spelt(name) for name in names}

    def needed(self) -> set[str]:
        return super().needed() | self._names("Ext Forcing") | self._names("Fixed")

    def taken_names(self) -> set[str]:
        return {*super().taken_names(), *self._names("Solution"), *(self._deposited or ())}

    def transported(self) -> set[str]:
        return self._names("Solution") - self._names("Not-Transported")

    def wanted_names(self, species: Sequence[NewSpecies], removed: Collection[str]) -> dict[str, str]:
        """A removed species' name goes to the new one with its structure, and to no other."""
        from scheme.structure import canonical  # RDKit is slow to import

        stock, spelt = self.scheme.species, self.mechanism.names
        vacant = {
            canonical(smiles): spelt[name]
            for name, smiles in zip(stock.names, stock.smiles, strict=True)
            if smiles and spelt[name] in removed and name not in stock.representatives
        }
        names = {new.name: new.name.upper().replace("_", "") for new in species}  # _a and _c mark aerosol
        for new in species:
            if new.smiles and len(new.members) == 1 and canonical(new.smiles) in vacant:
                names[new.name] = vacant.pop(canonical(new.smiles))
        return names

    def _fit_log(self) -> FitLog:
        return FitLog(self.TITLE, FIT_RANGE)

    def _edit(self, edit: Edit, change: Change) -> None:
        document = edit.open(self.path)
        sections = {title: _section(document, title) for title in (*_LISTS, "Photolysis", "Reactions")}
        for rows in filter(None, (sections[title] for title in _LISTS)):
            for row in set(rows) - set(document.rows(self.COMMENT, rows)):
                rest = _without_names(document.lines[row], change.removed)
                document.replace(row, rest) if rest.strip() else document.delete([row])
        if stale := "|".join(re.escape(equation.tag) for equation in change.cut):  # from an earlier graft
            document.delete(document.rows(rf"\*\s*{MARK} ({stale}) "))
        short_lived = [new for new in change.species if not new.transported]
        lit, dark, tagged = self._reactions(edit, change)
        heading = [f"*** {change.title}"]
        additions = {
            "Solution": [f" {new.name} -> {new.formula}" for new in change.species],
            "Not-Transported": [
                f" {new.name}" for new in short_lived if sections["Not-Transported"] is not None
            ],
            "Implicit": [f" {new.name}" for new in change.species],
            "Photolysis": heading + lit if lit else [],
            "Reactions": [*heading, *(f"* {text}" for text in change.annotations()), *dark],
        }
        for title, lines in additions.items():
            if (section := sections[title]) is not None:
                document.insert(section.stop, lines)
            elif lines:
                raise InputError(f"{self.path}: has no section {title}, which the graft needs")
        cut = set(map(id, change.cut))
        kept = {short_tag(e.tag) for e in self.mechanism.reactions if id(e) not in cut}
        edit.facts |= {
            "successors": {
                tag: new for tag, new in successors(change.cut, tagged).items() if tag not in kept
            },
            "terms": new_terms(tagged),
            "staying": sorted(self._names("Solution") - set(change.removed)),
        }
        edit.commands += [
            f'cd "$RUN" && ncgen -o {TABLE}.nc {TABLE}.cdl',
            'cd "$RUN" && ./case.setup --reset && ./case.build --clean-all && ./case.build',
        ]

    def _reactions(self, edit: Edit, change: Change) -> tuple[list[str], list[str], list[Tagged]]:
        """The lines of the photolyses and of the others, and all their reactions."""
        used = {equation.tag.lower() for equation in self.mechanism.reactions}
        numbers = (n for n in count(1) if used.isdisjoint([f"jgraft{n}", f"graft{n}"]))
        lit, dark, remark = list[str](), list[str](), change.remarks()
        tagged: list[Tagged] = []

        def lines(
            label: str, reactants: Sequence[str], products: Mapping[str, float], rate: str
        ) -> list[str]:
            made = {name.upper(): moles for name, moles in products.items()}
            tagged.append(Tagged(label.partition("->")[0], [name.upper() for name in reactants], made))
            return equation_lines(label, reactants, products, rate)

        for reaction in within_width(one_per_term(change.reactions), MOST_PRODUCTS, lambda name: 1):
            (lit if reaction.terms[0].light else dark).append(f"* {remark(reaction)}")
            for form in edit.fits.positive_forms(reaction):
                if light := reaction.terms[0].light:
                    if len(reaction.reactants) > 1 or form[1:] != type(form)()[1:]:
                        raise edit.fits.refusal(
                            reaction, "a photolysis has one reactant and a constant factor"
                        )
                    name, factor = change.frequencies[light]
                    tag = f"jgraft{next(numbers)}->,{form.a * factor:.6g}*{name}"
                    lit += lines(tag, [*reaction.reactants, "hv"], reaction.products, "")
                    continue
                wet = with_catalysts(reaction, ["H2O"] * form.water)
                if (room := MAX_REACTANTS - len(wet.reactants)) < 0:
                    raise edit.fits.refusal(reaction, "with water it has more than three reactants")
                forms, error = cam_forms(form, room)
                edit.fits.record(reaction, error)
                for own in forms:
                    full = with_catalysts(wet, ["M"] * own.air)
                    dark += lines(f"graft{next(numbers)}", full.reactants, full.products, cam_rate(own))
        laws = list(new_uptake(change.uptake, used))
        for law, uptake in zip(laws, change.uptake, strict=True):
            dark += [f"* {remark(uptake)}", f"* {law.comment()}"]
            dark += lines(law.tag, uptake.reactants, uptake.products, "")
        edit.facts["uptake"] = laws
        return lit, dark, tagged


def _section(document: Document, title: str) -> range | None:
    words = title.replace(" ", r"\s*")
    return document.section(rf"\s*{words}\s*$", rf"\s*End\s*{words}\s*$")


def _without_names(text: str, names: Collection[str]) -> str:
    """A list that commas part, without the entries that start with one of ``names``."""
    gone = {name.upper() for name in names}
    return "".join(
        entry
        for entry in re.findall(r"[^,]*,|[^,]+", text)
        if not ((name := re.match(r"\s*(\w+)", entry)) and name[1].upper() in gone)
    )
