"""WRF-Chem: a mechanism's KPP files, altered in place under its own chem_opt, and the Registry."""

import re
import shlex
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from pathlib import Path

from scheme.formats.rates.forms import Form
from scheme.hosts.common.document import Document
from scheme.hosts.common.host import Change, Edit, NewSpecies, first_file
from scheme.hosts.common.kpp import KppHost, double, equation_lines
from scheme.hosts.wrf_chem.side_files import REGISTRY, equivalents_beside, registry_near
from scheme.support.errors import InputError
from scheme.support.notes import listing

SCRIPT = "registry.sed"
PREFIX = "G_"  # the Registry has one set of names for all of WRF, and CRI's are much like the MCM's


class WrfChem(KppHost):
    TITLE, NAME_LENGTH = "WRF-Chem", 16
    PLACE = "`WRF` to the model's source"
    # module_emissions_anthropogenics.F, module_add_emiss_burn.F and module_data_mgn2mech.F of WRF 4.7.1
    EMITTED = """
        AACD ACET ALD ALD2 ALDX BALD BIGALD CCHO CH3CHO CH3CO2H CH3COCH3 CH3COCHO CH3COOH C2H5CHO C2H5OH
        CRES CRESOL CSL ETOH GLY GLYALD GLYOXAL HC[358] HCOOH HYAC IOLE ISPD KET MACR MBO MEK MGLY MVK
        OL[2EIT] ORA[12] PAR RCHO
    """
    # The last gas of an option, in module_chem_share.F
    NAMED = "IC3H7NO3 ISOPO2 MEKO2 XYLOLO2"
    # The vapours of its aerosol schemes
    AEROSOL = r"CV[AB]SOA\w* SOAG\w*"

    def companions(self) -> list[Path | None]:
        others = (self.path.with_suffix(suffix) for suffix in (".def", ".kpp", ".tuv.jmap"))
        return [*map(first_file, others), self._equivalents, self._registry]

    @cached_property
    def _equivalents(self) -> Path | None:
        return equivalents_beside(self.path)

    @cached_property
    def _registry(self) -> Path | None:
        return registry_near(self.path)

    @cached_property
    def _in_wrf(self) -> dict[str, str]:
        """The Registry's name for each species."""
        lines = Document(self._equivalents).lines if self._equivalents else ()
        pairs = [line.partition("!")[0].split() for line in lines]
        own = {pair[1].upper(): pair[0] for pair in pairs if len(pair) == 2}
        return {name: own.get(upper, name).lower() for upper, name in self.spelling.items()}

    @property
    def _package(self) -> str:
        return rf"package\s+{re.escape(self.path.stem)}_kpp\s"

    def _package_row(self, registry: Document) -> int:
        if not (rows := registry.rows(rf"\s*{self._package}.*chem:\S*,ho,")):
            raise InputError(f"{registry.path}: has no package {self.path.stem}_kpp that lists ho")
        return rows[0]

    def wanted_names(self, species: Sequence[NewSpecies], removed: Collection[str]) -> dict[str, str]:
        return {new.name: PREFIX + new.name.removeprefix("L_") for new in species}

    def transported(self) -> set[str] | None:
        if not self._registry:
            return None
        registry = Document(self._registry)
        package = registry.lines[self._package_row(registry)].lower()
        listed = set(re.findall(r"\w+", package.partition("chem:")[2]))
        return {name for name, own in self._in_wrf.items() if own in listed}

    def _edit(self, edit: Edit, change: Change) -> None:
        self._declare(edit, change)
        lines = [f"{{ {change.title} }}"]
        equations = self._equations(edit, change, _rate, "j({})".format)
        for number, (equation, rate, remark) in enumerate(equations, 1):
            lines += equation_lines(f"{{G:{number:03d}}} {equation}", rate, remark)
        self._append(edit, lines)
        if self._equivalents and change.removed:
            document = edit.open(self._equivalents)
            document.delete(document.rows(rf"\s*\w+\s+({'|'.join(change.removed)})\s*(!|$)"))
        own = [path.name for path in edit.documents if path != self._registry]
        edit.commands.append(f'cp {shlex.join(own)} "$WRF/chem/KPP/mechanisms/{self.path.stem}/"')
        self._edit_registry(edit, change)
        edit.commands.append('cd "$WRF" && ./clean -a && ./configure && ./compile em_real  # with WRF_KPP=1')
        if soluble := [new.name for new in change.species if new.henry and new.transported]:
            edit.notes.append(
                "WRF-Chem deposits only the species that its Fortran names, so it does NOT deposit these, "
                f"though the scenarios do: {listing(soluble)}"
            )
        edit.notes.append(
            "with phot_opt = 2 (Fast-J), WRF-Chem sets the frequencies of ketones, dicarbonyls and organic "
            "nitrates to zero, for the graft as for the stock mechanism"
        )

    def _edit_registry(self, edit: Edit, change: Change) -> None:
        """New gases go before ho, since the code expects each option's last gases where they are."""
        gone = "|".join(self._in_wrf[name] for name in change.removed)
        added = "".join(f",{new.name.lower()}" for new in change.species if new.transported)
        states = list(_states(change.species))
        if self._registry:
            registry = edit.open(self._registry)
            line = registry.lines[row := self._package_row(registry)]
            line = re.sub(rf"(?i)(?<=[:,])({gone}),", "", line) if gone else line
            registry.replace(row, re.sub(r"(?i)(?=,ho,)", added, line, count=1))
            known = {words[2].lower() for words in map(str.split, registry.lines) if words[2:]}
            last = registry.rows(r"\s*state\s+real\s+\w+\s+ikjftb\s+chem\s")
            registry.insert(last[-1] + 1 if last else row, [s for s in states if s.split()[2] not in known])
            edit.commands.append(f'cp {REGISTRY} "$WRF/Registry/"')
            return
        package = f"/^{self._package}/"
        edit.extras[SCRIPT] = [
            f"# The graft's changes to {REGISTRY}. Apply them once.",
            *(f"{package}s/([:,]){name},/\\1/" for name in gone.split("|") if name),
            f"{package}s/,ho,/{added},ho,/",
            *(rf"/^state\s+real\s+ho2\s+ikjftb\s+chem\s/a {state}" for state in states),
        ]
        edit.commands.append(f'sed -E -i -f {SCRIPT} "$WRF/Registry/{REGISTRY}"')


def _states(species: Sequence[NewSpecies]) -> Iterator[str]:
    """The coupler knows a species that is not transported by the description "Radicals"."""
    for new in species:
        name = new.name.lower()
        if new.transported:
            kind = f'ikjftb chem 1 - i0{{12}}rhusdf=(bdy_interp:dt) "{name}" "{new.name} mixing ratio" "ppmv"'
        else:
            kind = f'ikj misc 1 - r "{name}" "Radicals" "ppm"'
        yield f"state real {name} {kind}"


def _rate(form: Form) -> str:
    """With the functions that all of WRF's mechanisms share. ARR2 is a exp(-b/T)."""
    form = form.rounded()
    if high := form.falloff:
        numbers = (form.a, form.b, form.n, high.a, high.b, high.n, high.centre, high.width)
        return f"F2({','.join(map(double, numbers))},TEMP,C_M)" + "*C_H2O" * form.water
    text = f"ARR2({double(form.a)},{double(form.b)},TEMP)" if form.b else double(form.a)
    if form.n:
        text += f"*(TEMP/300.0D0)**({double(form.n)})"
    return text + "*C_M" * form.air + "*C_H2O" * form.water
