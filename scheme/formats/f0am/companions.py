"""The files that go with a reaction script: where they lie, its coefficients, and its frequencies."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from scheme.expression import H2O, TEMP, Expr, M, named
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
from scheme.formats.rates.parser import NUMBER, to_float
from scheme.formats.rates.terms import driver
from scheme.photolysis import built_in_relations, mcm_photolysis
from scheme.rates import BOLTZMANN, Photolysis, saturation_pressure
from scheme.support.errors import InputError
from scheme.support.text import read_text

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

    def companion(self, suffix: str) -> Path | None:
        """``MCMv331_K.m`` goes with every script whose name starts with ``MCMv331``."""
        stem = self.draft.path.stem.upper()
        for folder in (self.folder, self.folder.parent):
            found = [p for p in folder.glob(f"*_{suffix}.m") if stem.startswith(p.stem[:-2].upper())]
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


def usual_frequencies(draft: Draft) -> Variables:
    """The MCM's, and F0AM's others. Those that nothing stands in for are zero until a scenario gives them."""
    old, new = mcm_photolysis("3.2"), mcm_photolysis()
    draft.lights |= {name: (old | new)[name] for name in old.keys() ^ new.keys()}
    found: Variables = {name: driver("light", name) for name in old | new}
    for n in range(1, 100):
        draft.lights[f"dark Jn{n}"] = Photolysis(f"Jn{n}", 0.0, 0.0, 0.0)
        found[f"Jn{n}"] = driver("light", f"dark Jn{n}")
    for row in built_in_relations(Path(__file__).with_name("photolysis.csv")).values():
        found[row.name] = named(row.name, row.factor * frequency_sum(row.frequencies))
    return found


def frequencies(code: list[Statement], formulas: Formulas, draft: Draft, usual: Variables) -> Variables:
    """Those of a J function under a clear sky: by the MCM's parameters, or as sums of other frequencies."""
    variables: Variables = {f"Jmcm.{name}": value for name, value in usual.items()}
    found: Variables = {}
    own: dict[str, str] = {}  # of the present i
    depth = 0
    for statement in code:
        depth += nesting(statement.text)
        name, index, text = assignment(statement.text)
        field, parameters = name.partition(".")[2], None
        if name == "i":
            own = {}
        elif index in ("{i}", "(i)"):
            own[name] = text
            if all(re.fullmatch(_SIGNED, own.get(key, "")) for key in "Imn") and strings(
                own.get("Jnames", "")
            ):
                field, parameters = strings(own["Jnames"])[0], [to_float(own[key]) for key in "Imn"]
        elif exported := _EXPORTED.fullmatch(text):
            parameters = [to_float(exported[1]), to_float(exported[2]), 0 - to_float(exported[3])]
        elif name != "Jmcm" and formulas.assign(statement, variables, depth > 0) and field:
            found[field] = variables[name]
        if field and parameters:
            draft.lights[field] = Photolysis(field, *parameters)
            found[field] = variables[f"J.{field}"] = driver("light", field)
    return found
