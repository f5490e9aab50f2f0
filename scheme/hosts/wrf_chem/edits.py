"""WRF-Chem: a mechanism's KPP files, altered in place under its own chem_opt."""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property
from pathlib import Path

from scheme.formats.drafts.draft import parse_side
from scheme.formats.rates.forms import Form
from scheme.hosts.common.document import Document
from scheme.hosts.common.host import Change, Edit, NewSpecies, first_file
from scheme.hosts.common.kpp import KppHost, double, equation_lines
from scheme.hosts.wrf_chem.positions import Positions, include_files, named_species, reactant_key
from scheme.hosts.wrf_chem.registry import Package
from scheme.hosts.wrf_chem.side_files import equivalents_beside, registry_near
from scheme.hosts.wrf_chem.uptake import uptake_equations

PREFIX = "G_"  # the Registry has one set of names for all of WRF, and CRI's are much like the MCM's


class WrfChem(KppHost):
    TITLE, NAME_LENGTH = "WRF-Chem", 16
    PLACE = "`SOURCE` to the model's source and `RUN` to the folder with your `namelist.input`"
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

    def needed(self) -> set[str]:
        """With those that the option's include files name, where the mechanism lies in WRF's source."""
        includes = include_files(self.path.absolute().parent.parent.parent, self.path.stem)
        return super().needed() | {self.spelt(n) for path in includes for n in named_species(Document(path))}

    def wanted_names(self, species: Sequence[NewSpecies], removed: Collection[str]) -> dict[str, str]:
        return {new.name: PREFIX + new.name.removeprefix("L_") for new in species}

    def transported(self) -> set[str] | None:
        if not self._registry:
            return None
        listed = {name.lower() for name in Package.of(Document(self._registry), self.path.stem).names}
        return {name for name, own in self._in_wrf.items() if own in listed}

    def _edit(self, edit: Edit, change: Change) -> None:
        self._declare(edit, change)
        # The channels of one pair of reactants stay together, so that the aerosol code can sum them.
        channels: dict[str, list[tuple[str, str, str]]] = {}
        for parts in (*self._equations(edit, change, _rate, "j({})".format), *uptake_equations(self, change)):
            channels.setdefault(reactant_key(*map(parse_side, parts[0].split("="))), []).append(parts)
        equations = [parts for group in channels.values() for parts in group]
        written = [
            equation_lines(f"{{G:{number:03d}}} {equation}", rate, remark)
            for number, (equation, rate, remark) in enumerate(equations, 1)
        ]
        title = f"{{ {change.title} }}"
        self._append(edit, [title, *(line for lines in written for line in lines)])
        if self._equivalents and change.removed:
            document = edit.open(self._equivalents)
            document.delete(document.rows(rf"\s*\w+\s+({'|'.join(change.removed)})\s*(!|$)"))

        stock, cut = self.mechanism.reactions, set(map(id, change.cut))
        positions = Positions(
            [reactant_key(equation.reactants, equation.products) for equation in stock],
            [position for position, equation in enumerate(stock, 1) if id(equation) in cut],
            [key for key, group in channels.items() for _ in group],
        )
        sides = [[name for _, name in e.reactants] for e in stock if id(e) not in cut]
        sides += [equation.split(" = ")[0].split(" + ") for equation, *_ in equations]
        edit.facts |= {
            "positions": positions._asdict(),
            "in_wrf": {name: self._in_wrf[name] for name in change.removed},
            "sizes": {
                "reactions": len(sides),
                "channels": max(Counter("+".join(names).upper() for names in sides).values()),
                "characters": len(title) + max((len("".join(lines)) for lines in written), default=0),
            },
        }
        edit.commands.append(
            'cd "$SOURCE" && ./clean -a && ./configure && ./compile em_real  # with WRF_KPP=1'
        )
        edit.notes.append(
            "with phot_opt = 2 (Fast-J), WRF-Chem sets the frequencies of ketones, dicarbonyls and organic "
            "nitrates to zero, for the graft as for the stock mechanism"
        )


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
