"""What the readers of 3-D models' mechanisms share: structures, frequencies and the reactions set aside."""

import math
from collections.abc import Callable, Mapping

from scheme.expression import H2O, N2, O2, TEMP, Expr, call
from scheme.formats.drafts.draft import Draft, Equation, with_comments
from scheme.formats.drafts.foreign import dark_frequency, evidence_of, frequency_sum, note_left_out
from scheme.formats.rates.mcm import arrhenius
from scheme.formats.rates.terms import driver
from scheme.identity import LIKE_MASSES, Evidence, Families, closest_family
from scheme.photolysis import Relation, Relations, mcm_photolysis, read_relations
from scheme.rates import BOLTZMANN
from scheme.species import ELEMENTS
from scheme.support.errors import InputError

UPTAKE = "as cloud, or the make-up of the aerosol, sets such rates"
_KIN = 10  # of a family's names must be in a file before its table is trusted
_DALTON = 1.66053907e-27  # kg
# The losses of O1D in s-1, as hosts code them for mechanisms that do not solve for it.
O1D_WITH_WATER = arrhenius(1.63e-10, b=-60) * H2O
O1D_WITH_AIR = arrhenius(2.15e-11, b=-110) * N2 + arrhenius(3.3e-11, b=-55) * O2


def uptake(gamma: Expr, molar_mass: Expr, area: Expr) -> Expr:
    """s-1 on a surface area (cm2 cm-3), for particles too small for diffusion to limit it."""
    speed = 100 * call("SQRT", 8 * BOLTZMANN / (math.pi * _DALTON) * TEMP / molar_mass)  # cm s-1
    return gamma * speed / 4 * area


def set_aside(draft: Draft, cause_of: Callable[[Equation], str]) -> None:
    """Record every reaction as the file has it, and leave out those for which there is a cause."""
    draft.written = [e._replace(left_out=cause_of(e)) for e in with_comments(draft, draft.equations)]
    draft.spellings = list(draft.declared)
    draft.equations = [e for e in draft.written if not e.left_out]
    for cause in dict.fromkeys(e.left_out for e in draft.written if e.left_out):
        named = [(e.reactants, e.tag or f"line {e.place.line}") for e in draft.written if e.left_out == cause]
        note_left_out(draft, named, cause, on_surfaces="aerosol" in cause)


def is_export(draft: Draft) -> bool:
    """Whether tropomech wrote the whole file, whose names are then not the host's."""
    return any("written by tropomech" in text for text, _ in draft.comments[:20])


def use_host_structures(draft: Draft, families: Families, family: str = "") -> dict[str, str]:
    """Give the family's common species their structures, where the file bears them out.

    A molar mass alone refuses none: hosts round masses, borrow them from other species, and edit them.
    Returns the MCM's names for the inorganic ones.
    """
    from scheme.structure import atom_counts  # RDKit is slow to import

    evidence = evidence_of(draft)
    table = families[family or closest_family(families, evidence)]
    if is_export(draft) or (not family and len(table.keys() & evidence.keys()) < _KIN):
        return {}
    inorganic, refused = {}, []
    for name, (ours, smiles, lump) in ((name, table[name]) for name in table if name in evidence):
        seen, expected = evidence[name], Evidence.of_structure(smiles)
        if not smiles or not expected.carbon:
            inorganic[name] = ours
            continue
        weighs_right = abs(seen.mass - expected.molar_mass()) <= LIKE_MASSES  # so a formula may be a slip
        carbon = math.nan if lump or weighs_right else seen.carbon
        if conflict := Evidence(seen.smiles, seen.radical, carbon).conflict(expected):
            if not seen.smiles:
                refused.append(f"{name} ({conflict})")
        else:
            if not seen.smiles:
                draft.structures[name] = (smiles, atom_counts(smiles))
                (draft.representatives if lump else draft.presumed).append(name)
            if ours and not lump:
                draft.mcm_names.setdefault(ours, name)
    draft.note_all("not given the structures that their names suggest", refused)
    return inorganic


class Frequencies:
    """A host's frequencies by name: from the user's table, else from ``own``, else from ``built_in``."""

    def __init__(self, draft: Draft, built_in: Relations, own: Mapping[str, Relation] | None = None) -> None:
        self.draft, self.own = draft, {name.upper(): row for name, row in (own or {}).items()}
        self.path = draft.path.with_name(f"{draft.path.stem}_frequencies.csv")
        self.users = read_relations(self.path, draft.host) if self.path.is_file() else {}
        self.table = {**built_in, **self.own, **self.users}
        self.used: dict[str, Relation] = {}
        self.unknown: dict[str, None] = {}

    def __call__(self, name: str) -> Expr:
        """One that is not plainly the MCM's keeps its name, under which a scenario can give it."""
        if not (row := self.table.get(name.upper())):
            self.unknown[name] = None
            return dark_frequency(self.draft, name)
        self.used[name] = row
        if self.draft.tied_lights:
            if row.frequencies[1:]:
                raise InputError(f"{self.path}: {name} must be a multiple of one frequency, not of a sum")
        elif row.factor == 1:
            return frequency_sum(row.frequencies)
        elif row.frequencies[1:] or row is self.own.get(name.upper()):
            return row.factor * frequency_sum(row.frequencies)
        like = mcm_photolysis()[row.frequencies[0]]
        self.draft.lights[f"host {name}"] = like._replace(name=name, l=row.factor * like.l)
        return driver("light", f"host {name}")

    def record(self) -> None:
        draft, used = self.draft, {name.upper() for name in self.used}
        draft.host_frequencies = {
            name: dict.fromkeys(row.frequencies, row.factor) for name, row in self.used.items()
        }
        draft.files += [self.path] * bool(self.users)
        draft.note_all(
            f"the MCM's frequencies stand in for the host's, and {self.path.name} can change them",
            [f"{row} for {name}" for name, row in self.used.items() if name.upper() not in self.users],
        )
        taken = [f"{row} for {row.name}" for name, row in self.users.items() if name in used]
        draft.note_all(f"taken from {self.path.name}", taken)
        unused = [row.name for name, row in self.users.items() if name not in used]
        draft.note_all(f"in {self.path.name}, but used by no reaction", unused)


def use_formula(draft: Draft, name: str, counts: Mapping[str, float]) -> None:
    """With an element that a Scheme has no column for, the carbon is known and the rest is a record."""
    rest = 0.0 if counts.keys() <= set(ELEMENTS) else math.nan
    atoms = [counts.get("C", 0.0), *(counts.get(element, 0.0) + rest for element in ELEMENTS[1:])]
    if counts.keys() - set(ELEMENTS):
        draft.formulae.setdefault(name.upper(), dict(counts))
    if counts and math.isnan(draft.structures.get(name.upper(), ("", [math.nan]))[1][0]):
        draft.structures[name.upper()] = ("", atoms)
