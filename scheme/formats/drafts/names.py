"""What each name in a file's rates stands for: a coefficient, a frequency, a pool or a species."""

import re
from collections import Counter
from collections.abc import Mapping
from difflib import get_close_matches
from functools import partial

from scheme.expression import H2O, N2, O2, SCENARIO_VARIABLES, TEMP, Expr, M, call, named
from scheme.formats.drafts import fortran
from scheme.formats.drafts.draft import Assignment, Draft, located, undefined
from scheme.formats.drafts.host import uptake
from scheme.formats.rates.mcm import mcm_coefficients
from scheme.formats.rates.parser import NUMBER, UnknownFunction, parse_rate, to_float
from scheme.formats.rates.terms import Parts, Splitter, driver
from scheme.photolysis import KPP_NAMES, following, mcm_photolysis
from scheme.rates import BOLTZMANN, SUN, Photolysis, saturation_pressure
from scheme.support import limits
from scheme.support.errors import InputError, did_you_mean
from scheme.support.notes import listing

# Molecule cm-3, with the equilibrium constant in atm-1 of Scribano et al. 2006 as GECKO-A's box model has it.
WATER_DIMER = (
    4.7856e-4 * call("EXP", 1851 / TEMP - 5.10485e-3 * TEMP) * (TEMP * (BOLTZMANN * 1e6 / 101325)) * H2O**2
)
BATH_GASES = {"M": M, "AIR": M, "O2": O2, "N2": N2, "H2O": H2O, "H2OD": WATER_DIMER}
_CONDITIONS = {"TEMP": TEMP, **BATH_GASES}
# AtChem2's variables, for a file that does not define them.
_ENVIRONMENT = {
    "PRESS": named("PRESS", M * TEMP * (BOLTZMANN * 1e4)),  # mbar
    "RH": named("RH", H2O * TEMP * (BOLTZMANN * 1e8) / saturation_pressure(TEMP)),  # %
    **{name: Expr("variable", name=name) for name in SCENARIO_VARIABLES},
}
_SOLAR_ANGLE = ("ZENITH", "COSX", "SECX")  # the scenario gives it
_CONCENTRATION = re.compile(r"(?:C|Y|VAR)\(IND_(\w+)\)")
_FREQUENCY = re.compile(r"J[<(](\w+)[>)]")
# As MCM box models and the MCM's Fortran module define a frequency, once brackets are dropped.
_COSINE = r"(?:COSX|COSZENITH)"
_FREQUENCY_FORMULA = re.compile(
    rf"({NUMBER})\*{_COSINE}(?:@|\*\*)(-?{NUMBER})\*EXP-(-?{NUMBER})(?:\*SECX|(?:\*1\.?0?)?/{_COSINE})"
)


class Names:
    """Runs a draft's assignments in order. One that cannot be read is an error only if a rate needs it."""

    def __init__(self, draft: Draft, species: Mapping[str, str], version: str) -> None:
        self.draft, self.species, self.version = draft, species, version
        self.lights = mcm_photolysis(version) | draft.lights
        if draft.host:
            self.lights = mcm_photolysis() | {
                key: following(j, self.lights, draft.tied_lights) for key, j in self.lights.items()
            }
        self.functions = dict(draft.functions)
        if draft.routines:
            self.functions["UPTAKE"] = lambda gamma, mass: uptake(gamma, mass, self._lookup("ASA"))
        self.functions |= {name: partial(self._call, name) for name in draft.routines}
        self.replaced: dict[str, None] = {}  # routines that gave way to the built-in function
        self._results: dict[tuple[str, tuple[Expr, ...]], Expr] = {}
        self._calling: list[str] = []
        self.pools = dict(draft.pools)
        self.values: dict[str, Expr | InputError] = dict(draft.constants)
        self.built_in: set[str] = set()
        self.bare_species: set[str] = set()  # concentrations that Fortran rates name without C(ind_...)
        self.constant_lights: list[str] = []
        self._renamed: Mapping[str, str] = draft.renamed
        self._splitter = Splitter()
        # Pools come first: CRI uses RO2 in a coefficient above the line that defines it.
        others = [a for a in draft.assignments if not self._define_pool(a)]
        self._assigned = {a.name for a in others}
        for assignment in others:
            self._assign(assignment)

    def rate(self, rate: str | Expr) -> Parts:
        return self._splitter.split(self._parse(rate) if isinstance(rate, str) else rate)

    def light(self, name: str) -> Photolysis:
        """A name that is in no table is that of a power of SUN."""
        return self.lights.get(name) or self.draft.lights.get(name) or SUN._replace(name=name)

    def catalyst(self, name: str) -> str:
        """The species that a rate is multiplied by, whatever reading has renamed it to."""
        return self.species[self._concentration(name).name]

    def unread(self) -> list[str]:
        failed = (name for name, value in self.values.items() if isinstance(value, InputError))
        return [name for name in failed if name not in _SOLAR_ANGLE]

    def unused_routines(self) -> list[str]:
        """Those of the user's: a slip in a name would leave the built-in law in force."""
        own = (name for name, r in self.draft.routines.items() if r.place.path == self.draft.own_rates)
        return sorted(set(own) - {name for name, _ in self._results})

    def _parse(self, text: str, local: Mapping[str, Expr] | None = None) -> Expr:
        lookup = (lambda name: local.get(name) or self._lookup(name)) if local else self._lookup
        try:
            return parse_rate(text, lookup, self.functions, self.draft.fortran)
        except UnknownFunction as error:
            advice = ""
            if where := self.draft.own_rates:
                advice = f"; define it in {where.name} beside the file, as in 'F(A, B) = A*EXP(-B/TEMP)'"
            raise InputError(f"{error}{advice}{self.draft.missing_function}") from None

    def _call(self, name: str, *arguments: Expr) -> Expr:
        routine = self.draft.routines[name]
        if (name, arguments) in self._results:
            return self._results[name, arguments]
        if name in self._calling or len(self._calling) >= limits.CALL_DEPTH:
            raise InputError(f"{name} calls itself, or is nested deeper than {limits.CALL_DEPTH} functions")
        if len(self._results) >= limits.CALLS:
            raise InputError(f"the rates make more than the limit of {limits.CALLS} calls")
        if len(arguments) != len(routine.arguments):
            raise InputError(f"{name} takes {len(routine.arguments)} argument(s), not {len(arguments)}")
        self._calling.append(name)
        try:
            value = fortran.run(routine, arguments, self._parse)
        except RecursionError:
            raise InputError(
                f"the brackets in {name} and the functions it calls are nested too deep"
            ) from None
        except InputError:
            if name not in self.draft.functions or routine.place.path == self.draft.own_rates:
                raise
            value, self.replaced[name] = self.draft.functions[name](*arguments), None
        finally:
            self._calling.pop()
        return self._results.setdefault((name, arguments), value)

    def _define_pool(self, assignment: Assignment) -> bool:
        name, text = assignment.name, "".join(assignment.text.upper().split())
        words = [] if re.fullmatch(r"(0\.?0*([DE]\+?0+)?(_DP)?)?", text) else text.split("+")
        words = [m[1] if (m := _CONCENTRATION.fullmatch(word)) else word for word in words]
        words = [self._renamed.get(word, word) for word in words]
        if name in _CONDITIONS or not all(word.isidentifier() for word in words):
            return False
        known = [word in self.species or word in self.pools for word in words]
        if name != "RO2" and not (words and (all(known) or sum(known) > max(1, len(words) / 2))):
            return False
        listed = Counter(member for word in words for member in self.pools.get(word, [word]))
        self.pools[name] = [member for member in listed if member in self.species]
        if absent := [member for member in listed if member not in self.species]:
            if defined := set(absent) & {a.name for a in self.draft.assignments}:
                raise InputError(
                    f"{assignment.place}: {name} adds {listing(sorted(defined), 8)}, which is no species"
                )
            self.draft.note(f"left out of {name}, being in no reaction: {listing(absent)}", assignment.place)
            self.draft.stray_members += [[member, name, assignment.place.source] for member in absent]
        twice = [member for member, count in listed.items() if count > 1]
        self.draft.note_all(f"listed twice in {name} and counted once", twice, assignment.place)
        return True

    def _assign(self, assignment: Assignment) -> None:
        name, text, place = assignment
        if name in _CONDITIONS:
            self.draft.note(f"{name} comes from the scenario; the file's value is not used", place)
        elif name in self.species and not self.draft.fortran:
            self.draft.note(f"concentrations come from the scenario; {name} is not set", place)
        elif name in self.pools:
            raise InputError(f"{place}: {name} must be a plain sum of species")
        elif _FREQUENCY.fullmatch(name) and (
            formula := _FREQUENCY_FORMULA.fullmatch(re.sub(r"[\s()]", "", text.upper()))
        ):
            light = _light_name(name)
            with located(place):
                identity = self.lights[light].name if light in self.lights else light
                self.lights[light] = Photolysis(identity, *map(to_float, formula.groups()))
            self.values.pop(light, None)
        else:
            key = _light_name(name) if _FREQUENCY.fullmatch(name) else name
            try:
                tree = named(key, self._parse(text))
                parts = self._splitter.split(tree)
                self.values[key] = tree
                if _FREQUENCY.fullmatch(name) and any(part.scale and not part.drivers for part in parts):
                    self.constant_lights.append(f"{key} ({place})")
            except InputError as error:
                self.values[key] = undefined(name, place, error)

    def _lookup(self, name: str) -> Expr:
        if match := _CONCENTRATION.fullmatch(name):
            return BATH_GASES.get(match[1]) or self._concentration(match[1])
        key = _light_name(name) if _FREQUENCY.fullmatch(name) else name
        value = self.values.get(key) or _CONDITIONS.get(key)
        if isinstance(value, InputError):
            raise InputError(str(value))
        if value:
            return value
        if name in self.draft.routines:
            return self._call(name)
        if key in self.lights and (key != name or key not in self.species):
            return driver("light", key)
        if _FREQUENCY.fullmatch(name):
            if close := get_close_matches(key[:60], KPP_NAMES, 1, 0.8):
                raise InputError(
                    f"{name[:60]} is no photolysis frequency of MCM v{self.version} "
                    f"(did you mean {close[0]}?)"
                )
            self.lights[key] = Photolysis(key, 0.0, 0.0, 0.0)
            return driver("light", key)
        if name in self.pools:
            return driver("pool", name)
        if name in self.species and not self.draft.fortran:
            return self._concentration(name)
        if name in self._assigned:
            raise InputError(f"{name} is used before it is defined")
        coefficients = mcm_coefficients(self.version)
        if name in coefficients:
            self.built_in.add(name)
            return coefficients[name]
        if self._renamed.get(name, name) in self.species:
            self.bare_species.add(self.catalyst(name))
            return self._concentration(name)
        if name in _ENVIRONMENT:
            return _ENVIRONMENT[name]
        if name == "RO2":
            raise InputError("the rate uses RO2, but no statement RO2 = ... lists the pool's members")
        hint = did_you_mean(name, [*coefficients, *_CONDITIONS, *self.values])
        if self.draft.host and self.draft.own_rates:
            hint += f"; give its value in {self.draft.own_rates.name} beside the file"
        raise InputError(f"{name[:60]} is not defined{hint}")

    def _concentration(self, name: str) -> Expr:
        name = self._renamed.get(name, name)
        if name not in self.species:
            raise InputError(f"the rate uses the concentration of {name}, which is no species")
        return driver("species", name)


def _light_name(reference: str) -> str:
    index = reference[2:-1]
    return f"J{index.lstrip('0')}" if index.isdigit() else KPP_NAMES.get(index, index)
