"""GEOS-Chem: its equations, families, species database and transported list."""

import re
import shlex
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path

from scheme.expression import N2_FRACTION, O2_FRACTION
from scheme.formats.drafts.draft import Equation
from scheme.formats.rates.printer import Dialect, Printer, sign_by_root
from scheme.hosts.common.document import Document
from scheme.hosts.common.host import Change, Edit, NewSpecies
from scheme.hosts.common.kpp import KppHost, double, equation_lines
from scheme.hosts.geos_chem.reader import CONFIG, DATABASE, config_near, number_in, read_database
from scheme.hosts.geos_chem.writer import geos_chem_rate
from scheme.rates import Term
from scheme.support.errors import InputError
from scheme.support.notes import listing

REACTIVITY = 1.0  # DD_F0, as the database has it for oxygenated VOCs (Karl et al. 2010, Science 330, 816)
RETENTION = 2e-2  # WD_RetFactor, likewise
LONGEST_RATE = 400  # characters
_ITEM = r"""(\s*-\s*)['"]?(\w+)"""


class GeosChem(KppHost):
    TITLE, NAME_LENGTH = "GEOS-Chem", 14
    PLACE = "`CODE` to GEOS-Chem's source (`src/GEOS-Chem` in GCClassic) and `RUN` to your run directory"
    # HEMCO_Config.rc.fullchem of GEOS-Chem 14.7.0
    EMITTED = """
        ACR ACET ACTA ALD2 ALK[46] CH2O EOH ETNO3 FURA GLYC GLYX HAC HCOOH MACR MEK MENO3 MGLY MOH
        MTP[AO] MVK NAP PHEN RCHO ROH
    """
    # drydep_mod.F90 takes IHN1's molar mass, and scales from PAN
    NAMED = "IHN1 PAN"
    # carbon_mod.F90, aerosol_mod.F90 and sulfate_mod.F90
    AEROSOL = "LISOP(OH|NO3) L[BTXN]RO2[HN] SOAIE SOAGX LVOCOA INDIOL MSA"

    def companions(self) -> list[Path | None]:
        return [self._families, self._config]

    @cached_property
    def _database(self) -> Document:
        if not (path := next((file for file in self.mechanism.files if file.name == DATABASE), None)):
            raise InputError(f"{self.path}: put {DATABASE} beside it; GEOS-Chem needs each new species there")
        return Document(path)

    @cached_property
    def _families(self) -> Path | None:
        places = [*self.mechanism.files, self.path.with_suffix(".kpp"), self.path.with_name("families.txt")]
        found = (path for path in places if path.is_file() and path.name != DATABASE)
        return next((path for path in found if Document(path).rows(r"\s*#FAMILIES")), None)

    @cached_property
    def _config(self) -> Path | None:
        return config_near(self.path, "fullchem")

    @cached_property
    def _entries(self) -> Mapping[str, dict]:
        return read_database(self._database.path)

    def rate_words(self, equation: Equation) -> list[str]:
        return re.findall(r"\w+", re.sub(r"PHOTOL *\( *", "PHOTOL", str(equation.rate).upper()))

    def full_names(self) -> dict[str, str]:
        entries = {name: self._entries.get(upper, {}) for upper, name in self.spelling.items()}
        return {name: str(entry["FullName"]) for name, entry in entries.items() if "FullName" in entry}

    def taken_names(self) -> set[str]:
        return {*super().taken_names(), *self._entries}

    def takes_uptake(self, name: str, model: str) -> bool:
        return True

    def transported(self) -> set[str] | None:
        if not self._config:
            return None
        return {self.spelt(name) for name in _transported(Document(self._config))}

    def _edit(self, edit: Edit, change: Change) -> None:
        if not any("GCARR_AC" in str(equation.rate).upper() for equation in self.mechanism.reactions):
            raise InputError(f"{self.path}: lacks the rate functions of GEOS-Chem 13.2, which a graft uses")
        self._declare(edit, change)
        lines = ["//", f"// {change.title}", "//"]
        for equation, rate, remark in self._equations(edit, change, geos_chem_rate, _frequency):
            lines += equation_lines(equation, rate, remark)
        for name, uptake in change.uptake.items():
            made = " + ".join(f"{count:g} " * (count != 1) + own for count, own in uptake.products)
            rate = re.sub(rf"(?i)\bind_{uptake.reactants[0][1]}\b", f"ind_{name}", str(uptake.rate))
            lines += equation_lines(f"{name} = {made}", " ".join(rate.split()))
        self._append(edit, lines)
        database = edit.open(self._database.path)
        database.insert(len(database.lines), [line for new in change.species for line in self._entry(new)])
        self._edit_families(edit, change)
        self._edit_transport(edit, change)
        edit.commands += self._commands(edit)

    def _written_out(self, term: Term) -> str:
        gases = {"M": "NUMDEN", "O2": f"({O2_FRACTION}D0*NUMDEN)", "N2": f"({N2_FRACTION}D0*NUMDEN)"}
        dialect = Dialect(double, gases, {"SIGN": sign_by_root}, LONGEST_RATE)
        text = (printer := Printer(dialect, [], {}, {})).term(term)
        return "" if printer.definitions or len(text) > LONGEST_RATE else text

    def _entry(self, new: NewSpecies) -> Iterator[str]:
        keys: dict[str, object] = {"Formula": new.formula, "FullName": f"'{new.description}'"}
        keys |= {"Is_Gas": "true", "MW_g": f"{new.mass:.2f}"}
        keys |= {"Is_Photolysis": "true"} if new.photolysed else {}
        if new.henry and new.transported:
            henry = f"{new.henry:.2e}"
            keys |= {"DD_F0": REACTIVITY, "DD_Hstar": henry, "Is_DryDep": "true", "Is_WetDep": "true"}
            keys |= {"Henry_K0": henry, "Henry_CR": self._warming(new), "WD_RetFactor": RETENTION}
        yield (
            f"'{new.name}':"
            if re.fullmatch(r"(?i)y|n|yes|no|on|off|true|false|null", new.name)
            else f"{new.name}:"
        )
        yield from (f"  {key}: {value}" for key, value in sorted(keys.items()))

    def _warming(self, new: NewSpecies) -> float:
        """Henry_CR in K: that of the most like stock species that has one."""
        constants = (number_in(self._entries.get(name.upper(), {}), "Henry_CR") for name in new.like)
        return next((constant for constant in constants if constant > 0), 0.0)

    def _edit_families(self, edit: Edit, change: Change) -> None:
        """New species with nitrogen join the families that hold PAN, as the stock nitrates do."""
        if not self._families:
            edit.notes.append(
                f"{self.path}: no {self.path.stem}.kpp is beside it, so its #FAMILIES are NOT edited, and "
                "KPP stops at a removed species there; put it beside and graft again"
            )
            return
        document = edit.open(self._families)
        names = "|".join(map(re.escape, change.removed)) or "(?!)"
        member = rf"(?<![\w.])[\d.]*\s*(?:{names})\b"
        nitrogen = [(new.count("N"), new.name) for new in change.species if new.count("N")]
        joining = "".join(f" + {count if count > 1 else ''}{name}" for count, name in nitrogen)
        family = ""
        for row in document.section(r"\s*#FAMILIES", r"\s*#") or ():
            code, comment = re.split(r"(?=\{|//|$)", document.lines[row], maxsplit=1)
            family += f" {code}"
            code = re.sub(rf"(?i)\s*\+\s*{member}", "", code)
            code = re.sub(rf"(?i){member}\s*\+\s*", " ", code)
            if re.search(member, code.partition(":")[2] or code, re.IGNORECASE):
                raise InputError(
                    f"{document.path}:{row + 1}: the graft would leave this family or line empty; "
                    "delete it, or name a member with --keep"
                )
            if ";" in code:
                code = re.sub(r"\s*;", f"{joining};", code) if re.search(r"(?i)\+\s*PAN\b", family) else code
                family = ""
            document.replace(row, code + comment)

    def _edit_transport(self, edit: Edit, change: Change) -> None:
        added = sorted(new.name for new in change.species if new.transported)
        if not self._config:
            edit.notes.append(
                f"{self.path}: no {CONFIG} is beside it, so put yours there and graft again; or add to its "
                f"transported_species {listing(added)}, and take out the removed species"
            )
            return
        document = edit.open(self._config)
        rows = _transported(document)
        document.delete(rows[name] for name in map(str.upper, change.removed) if name in rows)
        start = re.split(r"""['"\w]""", document.lines[last := max(rows.values())])[0]
        for name in (name for name in added if name.upper() not in rows):
            later = (row for other, row in rows.items() if other > name.upper())
            document.insert(min(later, default=last + 1), [f"{start}{name}"])

    def _commands(self, edit: Edit) -> Iterator[str]:
        folder = "custom" if self.path.stem == "custom" else "fullchem"
        sources = [path.name for path in edit.documents if path.suffix in (".eqn", ".kpp", ".spc", ".def")]
        yield f'cp {shlex.join(sources)} "$CODE/KPP/{folder}/"'
        if self._families and self._families.name not in sources:
            yield (
                f"sed -i -e '/^#FAMILIES/,/^#INLINE/{{/^#INLINE/!d}}' "
                f"-e '/^#INCLUDE/r {self._families.name}' "
                f'"$CODE/KPP/{folder}/{folder}.kpp"'
            )
        yield f'(cd "$CODE/KPP" && ./build_mechanism.sh {folder})'
        yield f'cp {DATABASE} "$RUN/"'
        if self._config:
            template = any("${RUNDIR_" in line for line in edit.open(self._config).lines)
            if template:
                yield f'cp {self._config.name} "$CODE/run/GCClassic/{CONFIG}.templates/{CONFIG}.fullchem"'
                yield f'cp {DATABASE} "$CODE/run/shared/"  # then make the run directory anew from these'
            else:
                yield f'cp {self._config.name} "$RUN/{CONFIG}"'
        yield """sed -i '/ SPC_ /s/EFYO/CYS/' "$RUN/HEMCO_Config.rc"  # the restart file lacks new species"""
        yield f'cd "$RUN/build" && cmake ../CodeDir -DRUNDIR=.. -DMECH={folder} && make install'


def _frequency(name: str) -> str:
    return f"PHOTOL({name.removeprefix('PHOTOL')})"


def _transported(config: Document) -> dict[str, int]:
    """The row of each transported species, by its name in upper case."""
    rows = config.section(r"\s*transported_species\s*:\s*(#.*)?$", r"\s*\w") or ()
    found = {match[2].upper(): row for row in rows if (match := re.match(_ITEM, config.lines[row]))}
    if not found:
        raise InputError(f"{config.path}: has no transported_species with a line for each")
    return found
