"""A MUSICA mechanism configuration, version 1, for the MICM solver. Its units are mol, m and s."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

from scheme.formats import annotations
from scheme.formats.exports.export import Export, Files, Tags
from scheme.formats.exports.rewrite import hold_fixed, with_catalysts, with_counters
from scheme.formats.exports.tables import molar_masses
from scheme.formats.rates.forms import FitLog, Form
from scheme.model import Reaction, Scheme
from scheme.rates import Photolysis
from scheme.species import formula_text

PER_MOLE = 6.02214076e17  # molecule cm-3 in 1 mol m-3
ANNOTATIONS = "__tropomech"  # a key that MICM passes over
_TOLERANCE = 1e-18  # mol m-3; MICM's default of 1e-3 is above most concentrations


def micm_files(scheme: Scheme, name: str) -> tuple[Export, Files]:
    export = Export.prepare(scheme, 100)
    scheme, fits = export.scheme, FitLog("MICM")
    reactions, tags = hold_fixed(with_counters(export, scheme.pools), scheme.fixed), Tags(export, 100)
    entries = list(export.counted(entry for r in reactions for entry in _entries(export, r, fits, tags)))
    export.added_species |= {"M": "air, which MICM sets", "H2O": "water vapour, for the host to set"}
    species = list(_species(export))
    export.notes += fits.notes()
    export.steps += [
        f'Load it with `musica.MICM(config_path="{name}")`. Concentrations are in mol m-3.',
        "Set the concentration of `H2O`: it is zero until you do.",
        "Before each `solve`, set every rate parameter that the photolysis table names: an unset one is "
        "zero. "
        "Frequencies are constant within a call, so keep calls to a minute or two when OH matters.",
    ]
    export.steps += [
        "`SUN` is KPP's daylight: 1 at noon and 0 from 19:30 to 04:30; `SUN2` is its square."
    ] * any(light.sun_power for light in scheme.photolyses)
    configuration: dict[str, Any] = {
        "version": "1.0.0",
        "name": scheme.name,
        ANNOTATIONS: [export.header()[1], *annotations.write_usage(export)],
        "species": species,
        "phases": [{"name": "gas", "species": [{"name": entry["name"]} for entry in species]}],
        "reactions": entries,
    }
    return export, {name: [json.dumps(configuration, indent=1)]}


def _species(export: Export) -> Iterator[dict[str, Any]]:
    scheme, masses = export.scheme, molar_masses(export)
    for name, smiles, atoms in zip(
        scheme.species.names, scheme.species.smiles, scheme.species.atoms.tolist(), strict=True
    ):
        known = {
            "molecular weight [kg mol-1]": _rounded(masses.get(name, 0) / 1000),
            "__formula": formula_text(atoms),
            "__smiles": smiles,
        }
        yield {"name": name, "__absolute tolerance": _TOLERANCE} | {key: v for key, v in known.items() if v}
    for name in export.added_species:
        yield {"name": name} | (
            {"is third body": True} if name == "M" else {"__absolute tolerance": _TOLERANCE}
        )


def _rounded(value: float) -> float:
    return float(f"{value:.12g}")


def _entries(export: Export, reaction: Reaction, fits: FitLog, tags: Tags) -> Iterator[dict[str, Any]]:
    light = reaction.terms[0].light
    for form in fits.forms(reaction, activation=True):
        gases = ["H2O"] * form.water + ["M"] * (0 if form.falloff else form.air)
        whole = with_catalysts(reaction, gases)
        if light and (form.n or form.b or form.falloff):
            raise fits.refusal(reaction, "the factor on a photolysis frequency cannot follow the temperature")
        tag = tags.own_tag(reaction)
        rate = _photolysis(export, whole, light, form, tag) if light else _thermal(form, len(whole.reactants))
        rate = ({"name": tag} if tag else {}) | rate
        yield rate | {
            "gas phase": "gas",
            "reactants": [{"species name": n, "coefficient": c} for n, c in Counter(whole.reactants).items()],
            "products": [{"species name": n, "coefficient": _rounded(c)} for n, c in whole.products.items()],
        }


def _photolysis(
    export: Export, reaction: Reaction, light: Photolysis, form: Form, tag: str
) -> dict[str, Any]:
    """MICM's own type takes one reactant. With any other number, the host sets the rate in the same way."""
    order = len(reaction.reactants)
    name = export.namer(tag or f"j{''.join(reaction.reactants[:1])}_J{export.numbers[light]}")  # one each
    parameter = f"{'PHOTO' if order == 1 else 'USER'}.{name}"
    export.photolysis.append((parameter, light, 1.0))
    if order != 1:
        export.notes.append(
            f"{reaction.source()}: {reaction.equation()} is driven by {light.name} but has {order} "
            f"reactants, so it is kept as written in a USER_DEFINED reaction; set {parameter} to {light.name}"
        )
    return {
        "type": "PHOTOLYSIS" if order == 1 else "USER_DEFINED",
        "name": name,
        "scaling factor": _rounded(form.a * PER_MOLE ** (order - 1)),
        "__frequency": light._asdict(),
    }


def _thermal(form: Form, order: int) -> dict[str, Any]:
    def limit(prefix: str, a: float, n: float, b: float, power: int) -> dict[str, float]:
        return {
            f"{prefix}A": _rounded(a * PER_MOLE**power),
            f"{prefix}B": _rounded(n),
            f"{prefix}C": _rounded(0 - b),
        }

    if form.falloff is None:
        return {"type": "ARRHENIUS", **limit("", *form[:3], order - 1)}
    high, power = form.falloff, order - 1 + form.air
    return {
        "type": "TROE" if form.air else "TERNARY_CHEMICAL_ACTIVATION",
        **limit("k0_", *form[:3], power),
        **limit("kinf_", *high[:3], power - 1),
        "Fc": _rounded(high.centre),
        "N": _rounded(high.width**2),  # MICM's exponent is N / (N + log10(x)^2)
    }
