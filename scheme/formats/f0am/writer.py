"""F0AM's three MATLAB files: named coefficients, photolysis frequencies and the reactions."""

import textwrap
from collections.abc import Iterable, Iterator

from scheme.expression import N2_FRACTION, O2_FRACTION
from scheme.formats import annotations
from scheme.formats.exports.export import Export, Files
from scheme.formats.exports.light import SUN_NOTE, by_angle
from scheme.formats.exports.rewrite import Reactions, hold_fixed, one_per_term, with_counters
from scheme.formats.rates.printer import Dialect, Printer
from scheme.model import Reaction, Scheme
from scheme.naming import identifier
from scheme.support.errors import InputError

_MATLAB = Dialect(
    number=lambda value: f"{value:.12g}",
    spelling={
        **{"*": ".*", "/": "./", "**": ".^", "TEMP": "T"},
        **{"O2": f"({O2_FRACTION}.*M)", "N2": f"({N2_FRACTION}.*M)"},
        **{name: name.lower() for name in ("EXP", "LOG", "LOG10", "SQRT", "ABS", "SIGN", "MIN", "MAX")},
    },
)
_PREALLOCATED_SPECIES, _PREALLOCATED_REACTIONS = 7000, 20000


def f0am_files(scheme: Scheme, name: str) -> tuple[Export, Files]:
    stem = name[:-2]
    if identifier(stem) != stem:
        raise InputError(f"{name}: MATLAB cannot run a file of this name; try {identifier(stem)}.m")
    # A species' yields are held in the variable f<name>, so none may spell one of F0AM's own.
    export = Export.prepare(scheme, 60, ("ONE", "str", "irstCall", "ind", "or", "ieldnames"))
    export.name_single_pool_ro2()
    scheme = export.scheme
    reactions = with_counters(export, [pool for pool in scheme.pools if pool != "RO2"])
    lights = {light: f"J{number}" for light, number in export.numbers.items()}
    export.photolysis += [(name, by_angle(light), 1.0) for light, name in lights.items()]
    export.notes += [SUN_NOTE] * any(light.sun_power for light in lights)
    printer = Printer(_MATLAB, [], lights, {})
    export.steps += [
        "Put the .m files on MATLAB's path, and set `ChemFiles = "
        f"{{'{stem}_K(Met)'; '{stem}_J(Met)'; '{stem}'}};`.",
        "Frequencies have the MCM's numbers, so F0AM's `MCMv331_J(Met,2)` can replace the clear-sky file.",
    ]
    return export, {
        f"{stem}.m": _script(export, reactions, printer),
        f"{stem}_K.m": _coefficients(export, f"{stem}_K", printer),
        f"{stem}_J.m": _frequencies(export, f"{stem}_J"),
    }


def _cell_array(variable: str, names: Iterable[str]) -> Iterator[str]:
    yield f"{variable} = {{..."
    yield from (f"{line} ..." for line in textwrap.wrap(" ".join(f"'{name}';" for name in names), 90))
    yield "};"


def _script(export: Export, reactions: Reactions, printer: Printer) -> Iterator[str]:
    scheme = export.scheme
    yield from (f"% {line}" for line in (*export.header(), *annotations.write(export, {})))
    yield from _cell_array("SpeciesToAdd", [*scheme.species.names, *export.added_species])
    yield from _cell_array("RO2ToAdd", scheme.pool_members().get("RO2", []))
    yield "AddSpecies"
    for reaction in export.counted(one_per_term(hold_fixed(reactions, scheme.fixed))):
        yield from _reaction(reaction, printer)
    if scheme.n_species + 2 >= _PREALLOCATED_SPECIES or export.written > _PREALLOCATED_REACTIONS:
        export.notes.append(
            "nSp and nRx in F0AM's InitializeChemistry.m must be raised for a scheme of this size"
        )


def _reaction(reaction: Reaction, printer: Printer) -> Iterator[str]:
    (term,) = reaction.terms
    factors = [*reaction.reactants, *["RO2"] * bool(term.pool)]
    label = reaction._replace(reactants=(*factors, *["hv"] * bool(term.light))).equation()
    changes = dict(reaction.products)
    for name in reaction.reactants:
        changes[name] = changes.get(name, 0.0) - 1
    yield from (
        "",
        "i=i+1;",
        f"Rnames{{i}} = '{label}';",
        f"k(:,i) = {printer.term(term._replace(pool=None))};",
    )
    yield " ".join(f"Gstr{{i,{slot}}} = '{name}';" for slot, name in enumerate(factors, 1))
    yield " ".join(f"f{name}(i)=f{name}(i){change:+.10g};" for name, change in changes.items() if change)


def _coefficients(export: Export, function: str, printer: Printer) -> Iterator[str]:
    yield from (f"function K = {function}(Met)", *(f"% {line}" for line in export.header()))
    yield from ("T = Met.T; M = Met.M; H2O = Met.H2O;", "K = struct;")
    yield from (f"{name} = {text}; K.{name} = {name};" for name, text in printer.definitions.items())


def _frequencies(export: Export, function: str) -> Iterator[str]:
    yield from (f"function J = {function}(Met)", *(f"% {line}" for line in export.header()))
    yield from ("day = Met.SZA < 90;", "cosx = max(cosd(Met.SZA), 1e-10);", "J = struct;")
    for name, (_, size, m, n), _ in export.photolysis:
        yield f"J.{name} = day.*{size:.12g}.*cosx.^({m:.12g}).*exp({-n:.12g}./cosx);"
