"""CMAQ: the mechanism definition for CHEMMECH, the gas species namelist and the emission rules."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence

from scheme.expression import N2_FRACTION, O2_FRACTION
from scheme.formats import annotations
from scheme.formats.exports import hosts
from scheme.formats.exports.export import Export, Files, Tags
from scheme.formats.exports.rewrite import hold_fixed, with_counters, within_width
from scheme.formats.exports.tables import emissions, molar_masses
from scheme.formats.rates.forms import FitLog, Form
from scheme.formats.rates.printer import plain_decimal
from scheme.model import MAX_REACTANTS, Reaction, Scheme
from scheme.naming import identifier
from scheme.rates import Photolysis

CONSTANTS = {"H2": 0.56, "CH4": 1.85}  # ppm; CHEMMECH takes these two names for constants
MOST_PRODUCTS = 40
# CHEMMECH's defaults, in its MECHANISM_PARMS.f.
_STOCK = {"MAXRXNUM": 2000, "MAXSPEC": 700, "MAXFALLOFF": 150, "MAX3BODIES": 150, "MAXPHOTRXNS": 600}
# Species: (dry deposition, wet scavenging) surrogates, as in CB6r5.
_SURROGATES = {
    **{
        name: (f"VD_{name}", name)
        for name in ("NO", "NO2", "O3", "NO3", "H2O2", "N2O5", "HNO3", "CO", "SO2", "PAN")
    },
    "HONO": ("VD_HONO", "HNO2"),
    "PNA": ("VD_PNA", "HNO4"),
    "SULF": ("VD_SULF", "H2SO4"),
    "FORM": ("VD_HCHO", "FORMALDEHYDE"),
}


def cmaq_files(scheme: Scheme) -> tuple[Export, Files]:
    export = Export.prepare(scheme, 16, ("END",), hosts.species_names(hosts.CMAQ))
    if constants := [f"{name} at {ppm} ppm" for name, ppm in CONSTANTS.items() if name in scheme.species]:
        export.notes.append(f"CMAQ holds {' and '.join(constants)}")
    export.notes.append(hosts.WHOLE_NOTE)
    export.steps += [
        "Run CHEMMECH on `mech.def` with `GC.nml` and your aerosol, non-reactive and tracer namelists. "
        "Use the Rosenbrock or Gear solver, or make an EBI solver with create_ebi.",
        "Make the CSQY_DATA table with inline_phot_preproc; every frequency is one of CB6r5's.",
        "`GC.nml` deposits only the small species. Choose surrogates for the organics from the species "
        "table, "
        "and add the species and surrogates that your aerosol and cloud modules expect.",
        "In `DESID.nml`, give each emitted VOC the name that it has in your inventory.",
    ]
    written: dict[str, None] = {}
    return export, {
        "mech.def": _definition(export, written),
        "GC.nml": _namelist(export, written),
        "DESID.nml": _rules(export, written),
    }


def _definition(export: Export, written: dict[str, None]) -> Iterator[str]:
    scheme, fits = export.scheme, FitLog("CMAQ")
    lights = hosts.host_frequencies(export, hosts.CMAQ, "{}")
    yield from (f"! {line}" for text in export.header()[1:] for line in textwrap.wrap(text, 77))
    yield from (identifier(scheme.name).upper(), "", "REACTIONS[CM] =")
    rates: list[tuple[Sequence[str], str]] = []
    tags = Tags(export, 16, "R")
    reactions = hold_fixed(with_counters(export, scheme.pools), scheme.fixed)
    for reaction in within_width(reactions, MOST_PRODUCTS, lambda name: 1):
        products = {n: count for n, count in reaction.products.items() if n not in CONSTANTS and count}
        if reaction.terms[0].light and len(reaction.reactants) > 1:
            export.notes.append(
                f"{reaction.source()}: {reaction.equation()} is LEFT OUT, as CMAQ has no photolysis of two "
                "reactants; check its rate"
            )
            continue
        for form in export.counted(fits.forms(reaction)):
            reactants, rate = cmaq_rate(reaction, form, lights, fits)
            rates.append((reactants, rate))
            written |= {name: None for name in (*reaction.reactants, *products) if name not in CONSTANTS}
            yield from equation_lines(tags(reaction), reactants, products, rate)
    yield from ("END MECH", "", "CONSTANTS")
    ppm = {"AIR": 1e6, "N2": N2_FRACTION * 1e6, "O2": O2_FRACTION * 1e6, **CONSTANTS}
    yield from (f"<C{i}> ATM_{name} = {value:.4E}" for i, (name, value) in enumerate(ppm.items(), 1))
    yield "END CONSTANTS"
    yield from (f"! {text}" for text in annotations.write_usage(export))
    export.notes += [*limit_notes(rates, len(written)), *fits.notes()]


def limit_notes(rates: Sequence[tuple[Sequence[str], str]], species: int) -> list[str]:
    """The limits that CHEMMECH must have raised, for reactions given as (reactants, rate)."""
    sizes = {
        "MAXRXNUM": len(rates),
        "MAXSPEC": species,
        "MAXFALLOFF": sum("&" in rate for _, rate in rates),
        "MAX3BODIES": sum(bool({*CONSTANTS, "M", "H2O"} & {*reactants}) for reactants, _ in rates),
        "MAXPHOTRXNS": sum("/" in rate for _, rate in rates),
    }
    exceeded = [f"{limit} to {size + 1}" for limit, size in sizes.items() if size >= _STOCK[limit]]
    return [f"in CHEMMECH's MECHANISM_PARMS.f, raise {', '.join(exceeded)}"] * bool(exceeded)


def equation_lines(tag: str, reactants: Sequence[str], products: Mapping[str, float], rate: str) -> list[str]:
    text = f"<{tag}> {' + '.join(reactants)} = {_products(products)} {rate};"
    return textwrap.wrap(text, 78, subsequent_indent=" " * 8, break_on_hyphens=False)


def _products(products: Mapping[str, float]) -> str:
    items = (
        f"{'+-'[count < 0]} " + f"{plain_decimal(abs(count))}*{name}".removeprefix("1*")
        for name, count in products.items()
    )
    return " ".join(items).removeprefix("+ ")


def _arrhenius(a: float, n: float, b: float) -> str:
    return f"{a:.7E}" + f"^{n:.8g}".upper() * (n != 0) + f"@{b:.8g}".upper() * (b != 0)


def cmaq_rate(
    reaction: Reaction, form: Form, lights: Mapping[Photolysis, tuple[str, float]], fits: FitLog
) -> tuple[list[str], str]:
    """The reactants, among which constant gases count, and the rate."""
    reactants = [*reaction.reactants, *["H2O"] * form.water]
    free = MAX_REACTANTS - len(reactants)
    if not reaction.reactants or free < 0:
        raise fits.refusal(reaction, "a reaction needs one to three reactants, water and the pool among them")
    if not all(1e-98 < abs(limit.a) < 1e98 for limit in (form, form.falloff or form)):
        raise fits.refusal(
            reaction, "CHEMMECH writes broken Fortran for a number with a three-digit exponent"
        )
    if light := reaction.terms[0].light:
        if len(reactants) != 1 or form[1:] != Form()[1:]:
            raise fits.refusal(reaction, "a photolysis must have one reactant and a constant factor")
        return reactants, f"# {form.a * lights[light][1]:.7E}/<{lights[light][0]}>"
    if high := form.falloff:
        return (
            reactants,
            f"# {_arrhenius(*form[:3])} & {_arrhenius(*high[:3])} & {high.centre:.7f} & {high.width:.7f}",
        )
    if form.air <= min(free, 2):
        gases = ["O2", "M"][2 - form.air :]
        return reactants + gases, f"# {_arrhenius(form.a / O2_FRACTION ** ('O2' in gases), form.n, form.b)}"
    if form.air == 1 and form.n == 0:
        return reactants, f"%3 # 0.0@0.0 & {form.a:.7E}@{form.b:.8g}"
    raise fits.refusal(reaction, "with its factors of air it has more than three reactants")


def _namelist(export: Export, written: Mapping[str, None]) -> Iterator[str]:
    masses = molar_masses(export)
    yield from ("&GC_nml", "", "GC_SPECIES_DATA =", "")
    yield "!SPECIES,MOLWT,IC,FAC,BC,FAC,DRYDEP,FAC,WET-SCAV,FAC,GC2AE,GC2AQ,TRNS,DDEP,WDEP,CONC"
    for name in written:
        dry, wet = _SURROGATES.get(name, ("", ""))
        factor, deposited = (1, "Yes") if dry else (-1, "")
        cells = [name, round(masses.get(name, 1.0), 2), "", -1, "", -1, dry, factor, wet, factor, "", ""]
        cells += ["Yes" * (name not in hosts.NOT_TRANSPORTED), deposited, deposited, "Yes"]
        yield f"{name!r:18}," + "".join(f"{cell!r}," for cell in cells[1:])
    yield "/"
    export.note_unknown_masses([name for name in written if name not in masses], "GC.nml")


def _rules(export: Export, written: Mapping[str, None]) -> Iterator[str]:
    names = hosts.species_names(hosts.CMAQ)
    rules = [(name, name, 1.0) for name in ("NO", "NO2", "HONO", "CO", "SO2", "FORM") if name in written]
    rules += [
        (names.get(voc, identifier(voc)), name, moles)
        for voc, name, moles in emissions(export)
        if name != "FORM"
    ]
    yield from (
        "&Desid_ScalingVars",
        f" Desid_Max_Rules = {len(rules) + 100}",
        "/",
        "&Desid_Scaling",
        " Desid_Rules_nml =",
    )
    for emitted, name, moles in rules:
        yield f"   'EVERYWHERE', 'ALL', {emitted!r}, {name!r}, 'GAS', {moles:.6f}, 'UNIT', 'a',"
    yield "/"
