"""FACSIMILE as the MCM exports it and AtChem2's converter reads it."""

import textwrap
from collections.abc import Iterator

from scheme.formats import annotations
from scheme.formats.exports.export import Export, Files
from scheme.formats.exports.rewrite import hold_fixed, one_per_term, with_ro2_only, without_negative_yields
from scheme.formats.rates.printer import BY_POWERS, Dialect, Printer, fortran_number, side_text, wrapped_sum
from scheme.model import Scheme
from scheme.support.notes import listing

_DIALECT = Dialect(lambda value: fortran_number(value).removesuffix("D0"), {"**": "@"}, BY_POWERS)
_ATCHEM_VARIABLES = ("RH", "BLHEIGHT", "DEC", "JFAC", "DILUTE", "ROOF", "ASA", "PRESS", "EXP", "LOG10", "J")


def facsimile_files(scheme: Scheme, name: str) -> tuple[Export, Files]:
    export = Export.prepare(scheme, 50, _ATCHEM_VARIABLES, variables=True)
    return export, {name: _lines(export)}


def _lines(export: Export) -> Iterator[str]:
    reactions, pools = with_ro2_only(export)
    scheme = export.scheme
    lights = {light: f"J<{number}>" for light, number in export.numbers.items()}
    printer = Printer(
        _DIALECT, scheme.species.names, lights, {pool: export.pool_name(pool) for pool in pools}
    )
    for law in scheme.laws:
        printer.law(law)
    _advise(export)
    export.photolysis += [(name, light, 1.0) for light, name in lights.items()]
    yield from (f"* {line} ;" for line in export.header())
    yield "* Variable definitions. All species are listed here. ;"
    yield "VARIABLE"
    yield from textwrap.wrap(
        " ".join([*scheme.species.names, ";"]), 72, initial_indent=" ", subsequent_indent=" "
    )
    # AtChem2 finds its four sections by these comments.
    yield from ("*;", "* Generic Rate Coefficients ;", "* Complex reactions ;")
    yield from (f"{name} = {text} ;" for name, text in printer.definitions.items())
    for pool in sorted(pools, key=lambda pool: pool == "RO2"):
        yield from ("*;", "* Peroxy radicals. ;") * (pool == "RO2")
        *lines, last = wrapped_sum(f"{printer.pools[pool]} =", pools[pool])
        yield from (*lines, f"{last} ;")
    yield from ("*;", "* Reaction definitions. ;")
    for reaction in export.counted(
        one_per_term(without_negative_yields(hold_fixed(reactions, scheme.fixed)))
    ):
        equation = f"{' + '.join(reaction.reactants)} = {side_text(reaction.products)}"
        yield f"% {printer.rate(reaction.terms)} : {equation} ;"
    yield "*;"
    yield from (f"* {text} ;" for text in annotations.write(export, export.own_lights))


def _advise(export: Export) -> None:
    export.steps += [
        f"Build AtChem2 with this file and MCM v{export.mcm_version}, for its photolysis parameters.",
        "Its converter rewrites the file. Its warning about pool members that the MCM lacks is harmless.",
    ]
    if export.own_lights:
        own = (f"J<{number[1:]}> ({light.name})" for number, light in export.own_lights.items())
        export.notes.append(
            f"other programs must be given what MCM v{export.mcm_version} does not define so: {listing(own)}"
        )
    if (export.scheme.products.data < 0).any():
        export.notes.append("negative yields are written as twin reactions with negative rates")
