"""What the MICM and CMAQ readers share. Neither format holds photolysis frequencies, only their names."""

from collections.abc import Collection, Mapping, Sequence

from scheme.expression import Expr
from scheme.formats.draft import Draft, Equation, Side, listing
from scheme.formats.hosts import mcm_names
from scheme.formats.rate_terms import driver
from scheme.rates import Photolysis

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


def use_mcm_names(draft: Draft, names: Collection[str]) -> None:
    """Rename the draft's small species as the MCM names them."""
    taken, changes = {name.upper() for name in names}, {}
    for name in names:
        if (ours := mcm_names().get(name.upper())) and ours not in taken:
            changes[name] = ours
            taken.add(ours)

    def side(items: Side) -> Side:
        return [(count, changes.get(name, name)) for count, name in items]

    draft.equations = [
        e._replace(reactants=side(e.reactants), products=side(e.products)) for e in draft.equations
    ]
    for listed in (draft.declared, draft.fixed, draft.precursors):
        listed[:] = [changes.get(name, name) for name in listed]
    for old, new in changes.items():
        for table in (draft.structures, draft.metadata.get("initial_ppb", {})):
            if old.upper() in table:
                table[new] = table.pop(old.upper())
    if changes:
        draft.notes.append(
            f"{draft.path}: renamed {listing((f'{a} to {b}' for a, b in changes.items()), 20)}"
        )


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
    unknown = [name for name in dict.fromkeys(photolyses.values()) if name not in frequencies]
    frequencies = {**frequencies, **_dark_frequencies(draft, unknown)}
    for row, name in photolyses.items():
        equation = draft.equations[row]
        assert isinstance(equation.rate, Expr)
        draft.equations[row] = equation._replace(rate=equation.rate * frequencies[name])


def _dark_frequencies(draft: Draft, names: Collection[str]) -> dict[str, Expr]:
    """Frequencies that stay zero until a scenario's [[photolysis]] gives them."""
    draft.lights |= {f"dark {name}": Photolysis(name, 0.0, 0.0, 0.0) for name in names}
    if names:
        draft.notes.append(
            f"{draft.path}: {len(names)} photolysis frequencies are not known and are ZERO until "
            f"the scenario's [[photolysis]] names them: {listing(names)}"
        )
    return {name: driver("light", f"dark {name}") for name in names}
