"""GEOS-Chem: its equations, families, species database and transported list."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path

from scheme.expression import N2_FRACTION, O2_FRACTION
from scheme.formats.drafts.draft import Equation
from scheme.formats.rates.printer import Dialect, Printer, sign_by_root
from scheme.hosts.common.document import Document
from scheme.hosts.common.host import Change, Edit, NewSpecies
from scheme.hosts.common.kpp import KppHost, double, equation_lines
from scheme.hosts.geos_chem.install import kpp_folder
from scheme.hosts.geos_chem.lists import edit_families, edit_transport, transported_rows, yaml_name
from scheme.hosts.geos_chem.reader import DATABASE, config_near, number_in, read_database
from scheme.hosts.geos_chem.uptake import uptake_rate
from scheme.hosts.geos_chem.writer import geos_chem_rate
from scheme.rates import Term
from scheme.support.errors import InputError

REACTIVITY = 1.0  # DD_F0, as the database has it for oxygenated VOCs (Karl et al. 2010, Science 330, 816)
RETENTION = 2e-2  # WD_RetFactor, likewise


class GeosChem(KppHost):
    TITLE, NAME_LENGTH = "GEOS-Chem", 14
    LONGEST_RATE = 400  # characters
    PLACE = "`SOURCE` to GEOS-Chem's source (`src/GEOS-Chem` in GCClassic) and `RUN` to your run directory"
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

    def stock_henry(self) -> dict[str, float]:
        found = {}
        for name, entry in self._entries.items():
            deposits = entry.get("Is_WetDep") is True or entry.get("Is_DryDep") is True
            found[name] = (
                number_in(entry, "Henry_K0" if "Henry_K0" in entry else "DD_Hstar") if deposits else 0.0
            )
        return {name: henry for name, henry in found.items() if henry >= 0}  # an aerosol has none

    def transported(self) -> set[str] | None:
        if not self._config:
            return None
        return {self.spelt(name) for name in transported_rows(Document(self._config))}

    def _edit(self, edit: Edit, change: Change) -> None:
        if not any("GCARR_AC" in str(equation.rate).upper() for equation in self.mechanism.reactions):
            raise InputError(f"{self.path}: lacks the rate functions of GEOS-Chem 13.2, which a graft uses")
        self._declare(edit, change)
        lines = ["//", f"// {change.title}", "//"]
        photolyses: dict[str, list[str]] = {}
        for equation, rate, remark in self._equations(edit, change, geos_chem_rate, _frequency):
            lines += equation_lines(equation, rate, remark)
            if " hv " in equation:
                photolyses.setdefault(equation.split()[0], []).append(rate)
        masses, remark_on = {new.name: new.mass for new in change.species}, change.remarks()
        for uptake in change.uptake:
            name = uptake.reactants[0]
            mass = masses.get(name) or number_in(self._entries[name.upper()], "MW_g")
            lines += equation_lines(uptake.equation(), uptake_rate(uptake, mass), remark_on(uptake))
        self._append(edit, lines)
        entries = {new.name: list(self._entry(new, new.name in photolyses)) for new in change.species}
        database = edit.open(self._database.path)
        database.insert(len(database.lines), [line for entry in entries.values() for line in entry])
        idle = self._left_idle(change)
        if self._families:
            edit.notes += edit_families(edit.open(self._families), [*change.removed, *idle], change.species)
        if self._config:
            edit_transport(edit.open(self._config), change.removed, change.species)
        gone = set(map(id, change.cut))
        cut = [number for number, equation in enumerate(self.mechanism.reactions, 1) if id(equation) in gone]
        edit.facts |= {"entries": entries, "cut": cut, "photolyses": photolyses, "idle": idle}
        folder = kpp_folder(self.path.name)
        edit.commands += [
            f'(cd "$SOURCE/KPP" && ./build_mechanism.sh {folder})  # KPP 3.4.0: with 3.5.0, 14.7.0 gives NaN',
            f'cd "$RUN/build" && cmake ../CodeDir -DRUNDIR=.. -DMECH={folder} && make install',
        ]

    def _left_idle(self, change: Change) -> list[str]:
        """Species that stay declared for the model's code, in no reaction. KPP crashes on one in a family."""
        gone, reworded = set(map(id, change.cut)), {id(e): products for e, products in change.reworded}
        before, after = (
            set[str](),
            {name for r in (*change.reactions, *change.uptake) for name in r.reactants},
        )
        after |= {name for reaction in (*change.reactions, *change.uptake) for name in reaction.products}
        for equation in self.mechanism.reactions:
            taken, made = ([name for _, name in side] for side in (equation.reactants, equation.products))
            before |= {*taken, *made}
            after |= set() if id(equation) in gone else {*taken, *reworded.get(id(equation), made)}
        used = set(map(str.upper, [*after, *change.removed]))
        return sorted({self.spelt(name) for name in before if name.upper() not in used})

    def _written_out(self, term: Term) -> str:
        gases = {"M": "NUMDEN", "O2": f"({O2_FRACTION}D0*NUMDEN)", "N2": f"({N2_FRACTION}D0*NUMDEN)"}
        dialect = Dialect(double, gases, {"SIGN": sign_by_root}, self.LONGEST_RATE)
        text = (printer := Printer(dialect, [], {}, {})).term(term)
        return "" if printer.definitions or len(text) > self.LONGEST_RATE else text

    def _entry(self, new: NewSpecies, photolyses: bool) -> Iterator[str]:
        keys: dict[str, object] = {"Formula": new.formula, "FullName": f"'{new.description}'"}
        keys |= {"Is_Gas": "true", "MW_g": f"{new.mass:.2f}"}
        if photolyses:
            keys["Is_Photolysis"] = "true"
        if new.henry and new.transported:
            henry = f"{new.henry:.2e}"
            keys |= {"DD_F0": REACTIVITY, "DD_Hstar": henry, "Is_DryDep": "true", "Is_WetDep": "true"}
            keys |= {"Henry_K0": henry, "Henry_CR": self._warming(new), "WD_RetFactor": RETENTION}
        yield f"{yaml_name(new.name)}:"
        yield from (f"  {key}: {value}" for key, value in sorted(keys.items()))

    def _warming(self, new: NewSpecies) -> float:
        """Henry_CR in K: that of the most like stock species that has one."""
        constants = (number_in(self._entries.get(name.upper(), {}), "Henry_CR") for name in new.like)
        return next((constant for constant in constants if constant > 0), 0.0)


def _frequency(name: str) -> str:
    return f"PHOTOL({name.removeprefix('PHOTOL')})"
