"""The files that go with a reaction script: where they lie, its coefficients, and its frequencies."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np

from scheme.expression import H2O, TEMP, Expr, M, evaluate, named, walk
from scheme.formats.drafts.draft import Draft
from scheme.formats.drafts.foreign import frequency_sum
from scheme.formats.f0am.matlab import (
    Formulas,
    Statement,
    Variables,
    assignment,
    nesting,
    statements,
    strings,
)
from scheme.formats.rates.mcm import adduct, arrhenius, falloff
from scheme.formats.rates.parser import NUMBER, to_float
from scheme.formats.rates.terms import driver
from scheme.photolysis import built_in_relations, mcm_photolysis
from scheme.rates import BOLTZMANN, SUN, Photolysis, saturation_pressure
from scheme.support.errors import InputError
from scheme.support.text import read_table, read_text

_PASCAL = TEMP * (BOLTZMANN * 1e6)  # of each molecule cm-3
MET: Variables = {
    "T": TEMP,
    "M": M,
    "H2O": H2O,
    "P": M * _PASCAL / 100,
    "RH": 100 * H2O * _PASCAL / saturation_pressure(TEMP),
}
MOST_FILES = 5000  # that are looked through
_SIGNED = rf"-?(?i:{NUMBER})"
_EXPORTED = re.compile(rf"day\.\*({_SIGNED})\.\*cosx\.\^\(({_SIGNED})\)\.\*exp\(({_SIGNED})\./cosx\)")
_RELATIONS = Path(__file__).with_name("photolysis.csv")
_COSINE = Expr("variable", name="cosine")  # of the zenith angle
_OF_ANGLE = re.compile(r"\bcosd\((?:Met\.)?SZA\)|\bcos\((?:Met\.)?SZA ?\.?\* ?pi ?\.?/ ?180\)")
_COSINES = np.cos(np.radians(np.arange(0.0, 81.0, 5.0)))  # at which a frequency is fitted
_WORST_FIT = 0.05  # of its value under an overhead sun
_R = 0.0019872  # kcal mol-1 K-1


class Files:
    """Stands in for MATLAB's path: the file's folder, then the one above, then F0AM's own Chem."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.folder = draft, draft.path.absolute().parent
        self._read: dict[str, list[Statement] | None] = {}

    def path(self, name: str) -> Path | None:
        def places() -> Iterator[Path]:
            yield from (self.folder / f"{name}.m", self.folder.parent / f"{name}.m")
            for above in [self.folder, *self.folder.parents][:5]:
                if (above / "Chem").is_dir() and (above / "Core").is_dir():
                    yield from (
                        p
                        for p in sorted(islice(above.glob("Chem/**/*.m"), MOST_FILES))
                        if p.stem.upper() == name.upper()
                    )

        return next((path for path in places() if path.is_file()), None)

    def read(self, path: Path) -> list[Statement]:
        self.draft.files += [path] * (path not in self.draft.files)
        return list(statements(path, read_text(path)))

    def code(self, name: str) -> list[Statement] | None:
        if name not in self._read:
            path = self.path(name)
            self._read[name] = [own for own in self.read(path) if not own.comment] if path else None
        return self._read[name]

    def companion(self, pattern: str) -> Path | None:
        """``MCMv331_K.m`` goes with every script whose name starts with ``MCMv331``."""
        stem, ending = self.draft.path.stem.upper(), re.compile(rf"(.+)_(?:{pattern})", re.IGNORECASE)
        for folder in (self.folder, self.folder.parent):
            others = (path for path in folder.glob("*_*.m") if path.name != self.draft.path.name)
            found = [p for p in others if (m := ending.fullmatch(p.stem)) and stem.startswith(m[1].upper())]
            if found:
                return max(found, key=lambda path: (len(path.stem), path))
        return None


def coefficients(code: list[Statement], formulas: Formulas) -> Variables:
    """Those that a K function returns: as ``Knames{i}`` with ``krx(:,i)``, or as ``K.name``."""
    variables, depth = dict(MET), 0
    found: Variables = {}
    label, value = "", None  # of the present i
    for statement in code:
        depth += nesting(statement.text)
        name, index, text = assignment(statement.text)
        if name == "i":
            variables["krx.before"] = value or InputError("no coefficient comes before it")
            label, value = "", None
        elif index == "{i}" and strings(text):
            label = strings(text)[0]
        elif index == "(:,i)":
            text = re.sub(r"krx\(:, ?i ?- ?1\)", "krx.before", text)
            formulas.assign(statement._replace(text=f"coefficient = {text}"), variables, depth > 0)
            value = variables.pop("coefficient")
        elif formulas.assign(statement, variables, depth > 0) and "." in name:
            found[name.partition(".")[2]] = variables[name]
        if label and value is not None:
            found[label] = value
    return {
        name: named(name.upper(), value) if isinstance(value, Expr) and name.isidentifier() else value
        for name, value in found.items()
    }


@cache
def saprc_coefficients() -> Variables:
    """Those of SAPRC-22, which MechGen's base mechanism uses without a K function."""
    found: Variables = {}
    for row in read_table(Path(__file__).with_name("saprc_coefficients.csv"), ["name"]):
        first, second, *third = (
            arrhenius(row.number(f"A{i}"), row.number(f"B{i}"), row.number(f"E{i}") / _R)
            for i in "123"
            if row[f"A{i}"]
        )
        if row["F"]:
            rate = falloff(first * M, second, row.number("F"), row.number("N"))
        else:
            rate = adduct(first, second, third[0] * M) if third else first + second * M
        found[row["name"]] = named(row["name"].upper(), rate)
    return found


def usual_frequencies(draft: Draft) -> Variables:
    """The MCM's, KPP's SUN, SAPRC's and F0AM's. One with no stand-in is zero until a scenario gives it."""
    old, new = mcm_photolysis("3.2"), mcm_photolysis()
    draft.lights |= {name: (old | new)[name] for name in old.keys() ^ new.keys()}
    found: Variables = {name: driver("light", name) for name in (*old, *new, SUN.name)}
    draft.lights[SUN.name] = SUN
    for n in range(1, 100):
        draft.lights[f"dark Jn{n}"] = Photolysis(f"Jn{n}", 0.0, 0.0, 0.0)
        found[f"Jn{n}"] = driver("light", f"dark Jn{n}")
    for row in built_in_relations(_RELATIONS).values():
        found[row.name] = named(row.name, row.factor * frequency_sum(row.frequencies))
    return found


def frequencies(code: list[Statement], formulas: Formulas, draft: Draft, usual: Variables) -> Variables:
    """Those of a J function under a clear sky: by parameters, by the zenith angle, or as sums of others."""
    variables: Variables = {f"Jmcm.{name}": value for name, value in usual.items()}
    variables["SZA.cosine"] = _COSINE
    found: Variables = {}
    own: dict[str, str] = {}  # of the present i
    depth = 0
    for statement in code:
        depth += nesting(statement.text)
        statement = statement._replace(text=_OF_ANGLE.sub("SZA.cosine", statement.text))
        name, index, text = assignment(statement.text)
        field, parameters = name.partition(".")[2], None
        if name == "i":
            own = {}
        elif index in ("{i}", "(i)"):
            own[name] = text
            if (labels := strings(own.get("Jnames", ""))) and (parameters := _tabulated(own)):
                field = labels[0]
        elif exported := _EXPORTED.fullmatch(text):
            parameters = [to_float(exported[1]), to_float(exported[2]), 0 - to_float(exported[3])]
        elif name != "Jmcm" and formulas.assign(statement, variables, depth > 0) and field:
            value = found[field] = variables[name]
            if isinstance(value, Expr) and _COSINE in walk(value):
                parameters = _of_angle(value)
                found[field] = InputError(
                    f"{field}, at {statement.place}, is a function of SZA unlike a clear sky's"
                )
        if field and parameters:
            same = built_in_relations(_RELATIONS).get(field.upper())  # SAPRC's JNO2_06 is the MCM's J4
            light = same.frequencies[0] if same and same.basis == "same" else field
            draft.lights[light] = Photolysis(light, *parameters)
            found[field] = variables[f"J.{field}"] = driver("light", light)
    return found


def _tabulated(row: dict[str, str]) -> list[float] | None:
    """l, m and n, once a row of a J function has all of the MCM's parameters, or all of SAPRC's."""
    numbers = {key: to_float(text) for key, text in row.items() if re.fullmatch(_SIGNED, text)}
    if numbers.keys() >= {"I", "m", "n"}:
        return [numbers[key] for key in "Imn"]
    if not numbers.keys() >= {"A", "B", "E", "F", "CZLOW"}:
        return None
    with np.errstate(all="ignore"):
        cosine = np.maximum(_COSINES, numbers["CZLOW"])  # below that, J falls as a power of the cosine
        air_mass = np.sqrt((1 + numbers["E"]) / (cosine**2 + numbers["E"]))
        per_minute = numbers["A"] * np.exp(-numbers["B"] * air_mass) * (_COSINES / cosine) ** numbers["F"]
    return _fitted(per_minute / 60)


def _of_angle(formula: Expr) -> list[float] | None:
    if any(not node.args and node.op != "number" and node is not _COSINE for node in walk(formula)):
        return None
    return _fitted(evaluate([formula], 0.0, 0.0, 0.0, {_COSINE.name: _COSINES})[0])


def _fitted(values: np.ndarray) -> list[float] | None:
    """The MCM's l, m and n for a frequency at ``_COSINES``, if that form can follow it."""
    if not (np.isfinite(values).all() and values[0] > 0):
        return None
    weights = np.maximum(values / values[0], 0)  # so that the errors in J count, not those in its logarithm
    terms = np.column_stack([np.ones_like(values), np.log(_COSINES), -1 / _COSINES])
    logs = np.log(np.maximum(values, 1e-300))
    log_l, m, n = np.linalg.lstsq(terms * weights[:, None], logs * weights)[0].round(5) + 0.0
    if n < 0:  # which would be infinite at sunset
        (log_l, m), n = np.linalg.lstsq(terms[:, :2] * weights[:, None], logs * weights)[0].round(5), 0.0
    fit = Photolysis("", float(f"{np.exp(log_l):.5g}"), float(m), float(n))
    return list(fit[1:]) if np.abs(fit.by_day(_COSINES) - values).max() < _WORST_FIT * values[0] else None
