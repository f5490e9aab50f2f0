"""What the readers of other models' files share: their names, their frequencies, and what is left out."""

import math
from collections.abc import Iterable, Mapping, Sequence

from scheme.expression import Expr
from scheme.formats.drafts.draft import Draft, Equation, Side
from scheme.formats.rates.terms import driver
from scheme.identity import Alias, Evidence, built_in_aliases
from scheme.rates import Photolysis
from scheme.support.notes import listing

# Reactant: its channels, each as (a product that tells it from the next, the MCM's frequencies).
_CHANNELS: Mapping[str, Sequence[tuple[str, str]]] = {
    "O3": [("O1D", "J1"), ("O", "J2")],
    "H2O2": [("OH", "J3")],
    "NO2": [("NO", "J4")],
    "NO3": [("NO2", "J6"), ("NO", "J5")],
    "HONO": [("OH", "J7")],
    "HNO3": [("OH", "J8")],
    "HCHO": [("HO2", "J11"), ("H", "J11"), ("CO", "J12")],
    "CH3OOH": [("OH", "J41")],
}
# For a file that comes with no spectra. The MCM gives J41 to every hydroperoxide.
_ORGANICS: Mapping[str, Sequence[tuple[str, str]]] = {
    "CH3CHO": [("CO", "J13")],
    "CH3COCH3": [("CH3CO3", "J21")],
    "MEK": [("CH3CO3", "J22")],
    "MVK": [("CO", "J23 J24")],
    "GLYOXAL": [("CO", "J31 J32 J33")],
    "CH3COCHO": [("CO", "J34")],
    "NOA": [("NO2", "J56")],
}


_OXIDANTS = ("OH", "HO", "HO2", "O3", "NO3", "NO", "NO2", "O", "O3P", "O1D", "CL", "M")


def note_left_out(
    draft: Draft, reactions: Iterable[tuple[Side, str]], cause: str, on_surfaces: bool = False
) -> None:
    """Name each reaction, given by its reactants and its tag. Those of the gas phase matter most."""
    groups: dict[bool, list[str]] = {True: [], False: []}
    for reactants, tag in reactions:
        names = sorted((name for _, name in reactants), key=lambda name: name.upper() in _OXIDANTS)
        gas_phase = len(names) > 1 and names[-1].upper() in _OXIDANTS and not on_surfaces
        groups[gas_phase].append(f"{' + '.join(names) or 'a source'} ({tag})")
    for gas_phase, listed in groups.items():
        count = f"{len(listed)} {'gas-phase ' * gas_phase}reaction{'s are' if listed[1:] else ' is'}"
        if listed:
            draft.notes.append(note := f"{draft.path}: {count} LEFT OUT, {cause}: {listing(listed)}")
            if gas_phase:
                draft.incomplete.append(note)


def evidence_of(draft: Draft) -> dict[str, Evidence]:
    """By upper-case name: what the file shows of each species."""
    partners: dict[str, set[str]] = {}
    for equation in draft.equations:
        reactants = {name.upper() for _, name in equation.reactants}
        for _, name in (*equation.reactants, *equation.products):
            partners.setdefault(name.upper(), set()).update(reactants if name.upper() in reactants else ())
    found = {}
    for name in {*partners, *map(str.upper, draft.declared)}:
        met, (smiles, atoms) = partners.get(name, set()), draft.structures.get(name, ("", [math.nan]))
        radical = True if "NO" in met else False if met & {"OH", "HO"} else None
        found[name] = Evidence(smiles, radical, atoms[0], draft.molar_masses.get(name, math.nan))
    return found


def use_mcm_names(draft: Draft, own: Mapping[str, str] | None = None) -> None:
    """Rename small species as the MCM names them, where the file bears the alias out.

    ``own`` holds a host's names for them, beside the usual aliases.
    """
    aliases = {
        name: found[0]
        for name, found in built_in_aliases().items()
        if found[0].renamed in ("reading", "both")
    }
    aliases = {name: Alias(ours) for name, ours in (own or {}).items()} | aliases
    evidence = evidence_of(draft)
    changes: dict[str, str] = {}
    named = dict.fromkeys(name for e in draft.equations for _, name in (*e.reactants, *e.products))
    for name in sorted(dict.fromkeys([*draft.declared, *named]), key=lambda name: name not in named):
        alias = aliases.get(name.upper())
        if alias is None or alias.name in evidence or alias.name in changes.values():
            continue
        if conflict := evidence[name.upper()].conflict(Evidence.of_structure(alias.structure)):
            if not (draft.host and evidence[name.upper()].smiles):  # else it is known to be another
                draft.note(f"{name} is not taken for {alias.name}, since {conflict}")
        else:
            changes[name] = alias.name

    new_names = {old.upper(): new for old, new in changes.items()}

    def side(items: Side) -> Side:
        return [(count, new_names.get(name.upper(), name)) for count, name in items]

    draft.equations = [
        e._replace(reactants=side(e.reactants), products=side(e.products)) for e in draft.equations
    ]
    for listed in (draft.declared, draft.fixed, draft.precursors, draft.representatives, draft.presumed):
        listed[:] = [new_names.get(name.upper(), name) for name in listed]
    tables: list[dict] = [draft.structures, draft.initial_ppb, draft.molar_masses, draft.henry]
    for table in (*tables, draft.volatility, *draft.emission_map.values(), *draft.class_weights.values()):
        table |= {new: table.pop(old.upper()) for old, new in changes.items() if old.upper() in table}
    draft.pools = {pool: [new_names.get(name, name) for name in names] for pool, names in draft.pools.items()}
    draft.mcm_names = {ours: name for ours, name in draft.mcm_names.items() if name not in new_names}
    if changes:
        draft.renamed = new_names
        draft.note(f"renamed: {listing(f'{a} to {b}' for a, b in changes.items())}")


def mcm_equivalent(equation: Equation, organics: bool = False) -> list[str]:
    """The MCM's frequencies that add up to that of a well-known photolysis, or none."""
    if len(equation.reactants) != 1:
        return []
    name, products = equation.reactants[0][1].upper(), {name.upper() for _, name in equation.products}
    channels = _CHANNELS.get(name, ())
    if organics and not channels:
        channels = _ORGANICS.get(name, _CHANNELS["CH3OOH"] if name.endswith("OOH") else ())
    return next((numbers.split() for product, numbers in channels if product in products), [])


def frequency_sum(names: Sequence[str]) -> Expr:
    first, *rest = (driver("light", name) for name in names)
    return sum(rest, first)


def drive(draft: Draft, photolyses: Mapping[int, str], frequencies: Mapping[str, Expr]) -> None:
    """Multiply the rates of these rows by the frequencies that they name."""
    for row, name in photolyses.items():
        equation = draft.equations[row]
        assert isinstance(equation.rate, Expr)
        draft.equations[row] = equation._replace(
            rate=equation.rate * (frequencies.get(name) or dark_frequency(draft, name))
        )


def dark_frequency(draft: Draft, name: str) -> Expr:
    """A frequency that stays zero until a scenario's [[photolysis]] gives it."""
    draft.lights[f"dark {name}"] = Photolysis(name, 0.0, 0.0, 0.0)
    return driver("light", f"dark {name}")
