"""KPP in the dialects of WRF-Chem and GEOS-Chem.

Both fix their rate coefficients over a time step, so a pool is carried as a species, which is exact.
"""

import json
import math
from collections.abc import Callable, Iterator, Sequence

from scheme.expression import N2_FRACTION, O2_FRACTION
from scheme.formats import annotations
from scheme.formats.exports import hosts
from scheme.formats.exports.export import Export, Files
from scheme.formats.exports.rewrite import hold_fixed, with_counters
from scheme.formats.exports.tables import estimates, molar_masses
from scheme.formats.kpp.equations import RESERVED, EquationWriter, real_declarations
from scheme.formats.rates.forms import Falloff, Form
from scheme.formats.rates.printer import Dialect, Printer, fortran_number, sign_by_root
from scheme.model import Scheme
from scheme.naming import identifier
from scheme.rates import Law, Term
from scheme.species import formula_text

_RATE_CHARACTERS = 140  # the smallest limit among WRF's copies of KPP 2.1 is 150
_TAG_LENGTH = 11  # as KPP 2.1 holds
_HOST_STEPS = "Give the new species their emissions, deposition and boundary values."


def _double(value: float) -> str:
    """Function arguments must all be of one kind."""
    text = fortran_number(value)
    return text if "D" in text else f"{text}D0"


def _equations(
    export: Export, host: int, frequency: str, air: str, water: str, arrhenius: Callable[[float, Law], str]
) -> tuple[list[str], list[str], list[str]]:
    """The equations, and the declarations and the definitions of their coefficients."""
    scheme = export.scheme
    lights = hosts.host_frequencies(export, host, frequency)
    gases = {"M": air, "H2O": water, "O2": f"({O2_FRACTION}D0*{air})", "N2": f"({N2_FRACTION}D0*{air})"}
    printer = Printer(Dialect(spelling=gases, lacks={"SIGN": sign_by_root}), [], {}, {})

    def term_text(term: Term) -> str:
        name, factor = lights[term.light] if term.light else ("", 1.0)
        thermal = arrhenius(term.scale * factor, term.law) + printer.law(Law(factor=term.law.factor))
        if len(thermal) > _RATE_CHARACTERS - 30:
            thermal = printer.define("KRATE", thermal)
        return (f"{thermal}*{name}" if name else thermal).removeprefix("1.0D0*")

    def rate(terms: Sequence[Term]) -> str:
        return "+".join(map(term_text, terms)).replace("+-", "-")

    reactions = hold_fixed(with_counters(export, scheme.pools), scheme.fixed)
    equations = list(EquationWriter(export, _RATE_CHARACTERS, _TAG_LENGTH).reactions(reactions, rate))
    equations += (f"{{ {text} }}" for text in annotations.write_usage(export))
    statements = [f"  {name} = {text}" for name, text in printer.definitions.items()]
    return equations, list(real_declarations(printer.definitions)), statements


def _variables(export: Export) -> list[str]:
    return ["#DEFVAR", *(f"{name} = IGNORE ;" for name in export.reacting())]


def _wrf_arrhenius(a: float, law: Law) -> str:
    text = f"ARR2({_double(a)},{_double(law.b)},TEMP)" if law.b else _double(a)  # here a exp(-b/T)
    return text + f"*(TEMP/300.0D0)**({_double(law.n)})" * (law.n != 0)


def wrf_chem_rate(form: Form) -> str:
    """With the functions that all of WRF's mechanisms share."""
    form = form.rounded()
    if high := form.falloff:
        numbers = (form.a, form.b, form.n, high.a, high.b, high.n, high.centre, high.width)
        return f"F2({','.join(map(_double, numbers))},TEMP,C_M)" + "*C_H2O" * form.water
    return _wrf_arrhenius(form.a, Law(form.n, form.b)) + "*C_M" * form.air + "*C_H2O" * form.water


def wrf_chem_files(scheme: Scheme) -> tuple[Export, Files]:
    # WRF's coupler takes a species named CO2 for a constant that it never sets.
    export = Export.prepare(scheme, 16, (*RESERVED, "CO2"))
    name = identifier(scheme.name).lower()[:16]
    equations, declared, defined = _equations(
        export, hosts.WRF_CHEM, "j(Pj_{})", "C_M", "C_H2O", _wrf_arrhenius
    )
    in_wrf = {
        species: hosts.species_names(hosts.WRF_CHEM).get(species, species.lower())
        for species in export.reacting()
    }
    in_wrf = {
        s: wrf if wrf == s.lower() or wrf.upper() not in in_wrf else s.lower() for s, wrf in in_wrf.items()
    }
    export.notes.append(hosts.WHOLE_NOTE)
    export.steps += [
        f"Copy the `{name}.*` and `{name}_wrfkpp.equiv` files to `chem/KPP/mechanisms/{name}/`.",
        "Add the lines of `registry.chem` to `Registry/registry.chem`, leaving out each `state` that is "
        "there already, "
        "and choose a free `chem_opt`. Add that option to the `CASE` lists of the chemistry drivers.",
        _HOST_STEPS,
    ]
    header = [f"{{ {line} }}" for line in export.header()[1:]]
    options = ["#LANGUAGE Fortran90", "#DOUBLE ON", "#INTEGRATOR WRF_conform/rosenbrock", "#DRIVER general"]
    options += ["#JACOBIAN SPARSE_LU_ROW", "#HESSIAN OFF", "#STOICMAT OFF", "#WRFCONFORM"]
    # The coupler sets H2O and M, and KPP declares them only if they are in an equation.
    gases = ["<gases> H2O + M = H2O + M : 0.0D0 ;"]
    return export, {
        f"{name}.eqn": [*header, "#EQUATIONS", *equations, *gases],
        f"{name}.spc": [*_variables(export), "#DEFFIX", "H2O = IGNORE ;", "M = IGNORE ;"],
        f"{name}.def": [
            f"#INCLUDE ./{name}.spc",
            f"#INCLUDE ./{name}.eqn",
            "#INLINE F90_RCONST",
            *declared,
            *defined,
            "#ENDINLINE",
        ],
        f"{name}.kpp": [f"#MODEL {name}", *options],
        f"{name}_wrfkpp.equiv": [
            "! name in WRF, name in KPP",
            *(f"{wrf.upper()} {s}" for s, wrf in in_wrf.items() if wrf != s.lower()),
        ],
        "registry.chem": _registry(name, list(in_wrf.values())),
    }


def _registry(name: str, species: list[str]) -> Iterator[str]:
    for s in species:
        yield f'state real {s} ikjftb chem 1 - i0{{12}}rhusdf=(bdy_interp:dt) "{s}" "{s} mixing ratio" "ppmv"'
    yield f"package {name}_kpp chem_opt==900 - chem:{','.join(species)}"


def _geos_arrhenius(a: float, law: Law) -> str:
    """GCARR_abc(a, b, c) is a (300/T)^b exp(c/T)."""
    arguments = {
        letter: _double(value)
        for letter, value in zip("abc", (a, -law.n, -law.b), strict=True)
        if value or letter == "a"
    }
    return f"GCARR_{''.join(arguments)}({','.join(arguments.values())})" if len(arguments) > 1 else _double(a)


def geos_chem_rate(form: Form) -> str:
    """With the functions that GEOS-Chem has had since 13.2."""
    form = form.rounded()
    plain = _geos_arrhenius(form.a, Law(form.n, form.b)) + "*NUMDEN" * form.air
    return (_geos_falloff(form, form.falloff) if form.falloff else plain) + "*H2O" * form.water


def _geos_falloff(low: Form, high: Falloff) -> str:
    def call(name: str, *numbers: float) -> str:
        return f"{name}({','.join(map(_double, (*numbers, high.centre)))})"

    def times(law: Law) -> str:
        return f"*{_geos_arrhenius(1.0, law)}" * (law != Law())

    if abs(high.width - 1) < 1e-4:
        return call("GCJPLPR_abcabc", low.a, -low.n, -low.b, high.a, -high.n, -high.b)
    if abs(high.width - (0.75 - 1.27 * math.log10(high.centre))) < 1e-4:  # IUPAC's
        if abs(low.n - high.n) < 1e-4:
            return call("GC_PAN_abab", low.a, -low.b, high.a, -high.b) + times(Law(n=low.n))
        if abs(low.b - high.b) < 1e-2:
            return call("GC_PAN_acac", low.a, low.n, high.a, high.n) + times(Law(b=low.b))
    x = f"{_geos_arrhenius(low.a / high.a, Law(low.n - high.n, low.b - high.b))}*NUMDEN"
    broadening = f"{_double(high.centre)}**(1/(1+(LOG10({x})/{_double(high.width)})**2))"
    return f"{_geos_arrhenius(low.a, Law(low.n, low.b))}*NUMDEN/(1+{x})*{broadening}"


def geos_chem_files(scheme: Scheme) -> tuple[Export, Files]:
    export = Export.prepare(scheme, 14, RESERVED, hosts.species_names(hosts.GEOS_CHEM))
    equations, declared, defined = _equations(
        export, hosts.GEOS_CHEM, "PHOTOL({})", "NUMDEN", "H2O", _geos_arrhenius
    )
    export.notes.append(hosts.WHOLE_NOTE)
    export.steps += [
        "Copy `custom.eqn` and `custom.kpp` to `KPP/custom/`, run `./build_mechanism.sh custom`, and "
        "configure with `-DMECH=custom`.",
        "Add the entries of `species_database.yml` that your run directory lacks, and the list in "
        "`geoschem_config.yml`.",
        "GEOS-Chem's aerosol, sulfur and halogen code names species of its own mechanism. Keep those "
        "species, "
        "and their reactions, from the stock `custom.eqn`; this file replaces the HOx, NOx and VOC "
        "chemistry.",
        _HOST_STEPS,
    ]
    options = [
        "#MINVERSION 3.2.0",
        "#INTEGRATOR rosenbrock_autoreduce",
        "#AUTOREDUCE on",
        "#LANGUAGE Fortran90",
    ]
    options += [
        "#UPPERCASEF90 on",
        "#DRIVER none",
        "#HESSIAN off",
        "#MEX off",
        "#STOICMAT off",
        "#INCLUDE custom.eqn",
    ]
    inline = ["#INLINE F90_GLOBAL", '#include "commonIncludeVars.H"', "#ENDINLINE"]
    inline += [
        "#INLINE F90_RCONST_USE",
        "  USE fullchem_RateLawFuncs",
        *declared,
        "#ENDINLINE",
    ]  # local, so thread-safe
    inline += ["#INLINE F90_RCONST", *defined, "#ENDINLINE"]
    header = ["{ custom.eqn", *export.header()[1:], "}"]  # the build script reads the first line
    transported = (
        f"      - {json.dumps(name)}" for name in export.reacting() if name not in hosts.NOT_TRANSPORTED
    )
    return export, {
        "custom.eqn": [*header, "#INCLUDE atoms.kpp", *_variables(export), "#EQUATIONS", *equations],
        "custom.kpp": [*options, *inline],
        "species_database.yml": _species_database(export),
        "geoschem_config.yml": ["operations:", "  transport:", "    transported_species:", *transported],
    }


def _species_database(export: Export) -> Iterator[str]:
    species, masses, estimated = export.scheme.species, molar_masses(export), estimates(export)
    photolysed = {
        name for r in export.scheme.reactions() if any(t.light for t in r.terms) for name in r.reactants
    }
    for name in export.reacting():
        entry: dict[str, object] = {
            "FullName": export.added_species.get(name, export.original(name)),
            "Is_Gas": True,
        }
        entry["MW_g"] = round(masses.get(name, 1.0), 2)
        if name in masses:
            entry["Formula"] = formula_text(species.atoms[species.index(name)].tolist())
        if name in photolysed:
            entry["Is_Photolysis"] = True
        yield f"{name}:"
        yield from (f"  {key}: {json.dumps(value)}" for key, value in sorted(entry.items()))
        if (henry := estimated.get(name, (0.0,))[0]) > 0:
            yield f"  Henry_K0: {henry:.2e}"
    export.note_unknown_masses(
        [name for name in export.reacting() if name not in masses], "species_database.yml"
    )
