"""From a reader's draft to a Scheme."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from scheme.expression import Expr
from scheme.formats.drafts.draft import Draft, Equation, located, with_comments
from scheme.formats.drafts.host import is_export
from scheme.formats.drafts.names import BATH_GASES, Names
from scheme.formats.drafts.species_table import Structures, read_species_table
from scheme.formats.exports.export import tag_key
from scheme.formats.rates.mcm import inferred_version, stated_version
from scheme.formats.rates.terms import Part, Parts
from scheme.model import MAX_REACTANTS, Reaction, Scheme
from scheme.photolysis import LATEST_MCM
from scheme.provenance import LeftOut, Provenance
from scheme.rates import Law, Term
from scheme.species import SMALL_SPECIES, Species, formula_atoms
from scheme.support.errors import InputError, did_you_mean
from scheme.support.notes import listing
from scheme.support.text import sha256

_PLACEHOLDERS = ("HV", "PROD")
_Terms = dict[tuple[str, ...], tuple[Term, ...]]  # by the species that a rate is multiplied by

_ATOM_COUNTERS = {"XN": "N", "XC": "C"}  # of SAPRC, which gives them no formula


def build_scheme(draft: Draft, mcm_version: str | None = None, species_table: Path | None = None) -> Scheme:
    if not draft.equations:
        raise InputError(f"{draft.path}: holds no reactions")
    spelling = _species_names(draft)
    version, guessed = _version(draft, mcm_version)
    names = Names(draft, spelling, version)
    reactions: list[Reaction] = []
    known: dict[tuple, _Terms] = {}
    tags: dict[str, list[str]] = {}
    comments: dict[str, str] = {}
    untracked: dict[str, dict[str, float]] = {}
    written = {(equation.place, equation.tag): equation for equation in draft.written}
    unlit = []
    for equation in draft.equations if draft.host else with_comments(draft, draft.equations):
        with located(equation.place):
            own = list(_reactions(equation, names, known))
        reactions += own
        if own and equation.tag:
            tags.setdefault(tag_key(own[0], "".join(own[0].reactants[:1])), []).append(equation.tag)
        as_written = written.get((equation.place, equation.tag), equation) if written else equation
        if own and (net := _untracked(as_written, draft.renamed, spelling)):
            untracked[tag_key(own[0], "".join(own[0].reactants[:1]))] = net
        if own and equation.comment:
            comments[own[0].source()] = equation.comment
        if _is_unlit_photolysis(equation, own):
            unlit.append(f"{' + '.join(name for _, name in equation.reactants)} ({equation.place})")
    used = {term.pool for reaction in reactions for term in reaction.terms} | {"RO2", *draft.pools}
    scheme = Scheme.from_reactions(
        draft.path.stem,
        reactions,
        _species(draft, spelling),
        {pool: [spelling[name] for name in members] for pool, members in names.pools.items() if pool in used},
        precursors=tuple(spelling[name.upper()] for name in draft.precursors if name.upper() in spelling),
        fixed=tuple(
            dict.fromkeys(spelling[name.upper()] for name in draft.fixed if name.upper() in spelling)
        ),
    )
    _check_rates(scheme)
    numbered = {light for light in scheme.photolyses if re.fullmatch(r"J\d+", light.name)}
    uses_mcm = names.built_in or numbered
    if guessed and (names.built_in or numbered - set(draft.lights.values())):  # else the file gives them all
        draft.note(f"names no MCM version, so v{version} is {guessed}; --mcm-version sets another")
    draft.note_all(
        "photolysis whose rate does not follow the light, and so runs at night too",
        [*unlit, *names.constant_lights],
    )
    draft.note_all(
        "photolysis frequencies that are not known, and are ZERO until the scenario's [[photolysis]] "
        "names them",
        [light.name for light in scheme.photolyses if light.unknown],
    )
    draft.note_all(f"coefficients taken from MCM v{version}", sorted(names.built_in))
    draft.note_all(
        "its Fortran for these functions cannot be read, so the built-in laws stand in", names.replaced
    )
    draft.note_all("defined, but used by no rate", names.unused_routines())
    draft.note_all("taken as concentrations in rates", sorted(names.bare_species))
    draft.note_all("taken as 1 unless the scenario's [variables] give it", {"JFAC"} & set(scheme.variables))
    draft.note_all("not readable, but used by no rate", names.unread())
    provenance = Provenance(
        notes=tuple(draft.notes),
        inputs={file.name: sha256(file) for file in (draft.path, *draft.files)},
        mcm_version=version if uses_mcm else "",
        renamed=draft.renamed,
        incomplete=tuple(draft.incomplete),
        stray_members=tuple(draft.stray_members),
        tags=tags,
        comments=comments,
        host=draft.host,
        left_out=tuple(_left_out(equation) for equation in draft.written if equation.left_out),
        host_frequencies=draft.host_frequencies,
        made_for=draft.made_for,
        vapour_pressures=draft.vapour_pressures,
        untracked=untracked,
        formulae=draft.formulae,
    )
    scheme = _with_records(replace(scheme, provenance=provenance), draft, spelling)
    return with_species_table(scheme, species_table) if species_table else scheme


def _untracked(
    written: Equation, renamed: Mapping[str, str], spelling: Mapping[str, str]
) -> dict[str, float]:
    """The net yields of what is no species of the scheme but counts in a balance, such as H2O or DELTA_N."""
    net: dict[str, float] = {}
    for sign, side in ((-1, written.reactants), (1, written.products)):
        for count, name in side:
            key = name.upper()
            if key not in spelling and key not in renamed and key not in ("HV", "M", "O2"):
                net[key] = net.get(key, 0.0) + sign * count
    return net


def _is_unlit_photolysis(equation: Equation, reactions: list[Reaction]) -> bool:
    """``hv = A`` alone is how KPP writes a source."""
    if len(equation.reactants) < 2 or all(name.upper() != "HV" for _, name in equation.reactants):
        return False
    terms = [term for reaction in reactions for term in reaction.terms]
    return any(term.scale for term in terms) and not any(term.light for term in terms)


def _with_records(scheme: Scheme, draft: Draft, spelling: Mapping[str, str]) -> Scheme:
    """With what the draft knows of each species, under the names that are kept."""

    def respelt(table: Mapping[str, float]) -> dict[str, float]:
        if absent := [name for name in table if name.upper() not in spelling]:
            raise InputError(f"{draft.path}: a comment names {listing(absent, 8)}, which is no species")
        return {spelling[name.upper()]: value for name, value in table.items()}

    columns: dict[str, Mapping] = {
        "molar_mass": draft.molar_masses,
        "henry": draft.henry,
        "volatility": draft.volatility,
        "representative": dict.fromkeys(draft.representatives, True),
        "presumed": dict.fromkeys(draft.presumed, True),
        "mcm_name": {name: usual for usual, name in draft.mcm_names.items() if spelling.get(name) != usual},
    }
    columns = {c: {spelling.get(n.upper()): x for n, x in values.items()} for c, values in columns.items()}
    initial = respelt(draft.initial_ppb)
    return replace(
        scheme,
        species=scheme.species.updated(initial_ppb=initial, **columns),
        emission_map={voc: respelt(moles) for voc, moles in draft.emission_map.items()},
        class_weights={total: respelt(weights) for total, weights in draft.class_weights.items()},
        metadata=draft.metadata | ({"initial_ppb": initial} if initial else {}),
    )


def _left_out(equation: Equation) -> LeftOut:
    sides = (
        " + ".join(f"{count:g} " * (count != 1) + name for count, name in side)
        for side in (equation.reactants, equation.products)
    )
    rate = "".join(str(equation.rate).split()) or equation.tag  # a host may find its Fortran by the tag
    return {
        "source": equation.place.source,
        "tag": equation.tag,
        "equation": " = ".join(sides),
        "rate": rate,
        "cause": equation.left_out,
    }


def _version(draft: Draft, chosen: str | None) -> tuple[str, str]:
    """The MCM version, and how it was guessed if it was."""
    cites = draft.host and not is_export(draft)  # a host's comments name the MCM as a source
    stated = None if cites else stated_version("\n".join(text for text, _ in draft.comments[:1000]))
    if chosen:
        if stated not in (None, chosen):
            draft.note(f"names MCM v{stated}, but is read as v{chosen} as asked")
        return chosen, ""
    if stated or draft.host:
        return stated or LATEST_MCM, ""
    rates = [
        *(a.text for a in draft.assignments),
        *{e.rate for e in draft.equations if isinstance(e.rate, str)},
    ]
    inferred = inferred_version("".join(";".join(rates).upper().split()))
    return (inferred, "inferred from its rates") if inferred else (LATEST_MCM, "assumed")


def _species_names(draft: Draft) -> dict[str, str]:
    """Upper-case name: the spelling to keep, in order of appearance."""
    spellings = dict.fromkeys(draft.declared)
    declared = {name.upper() for name in spellings} | {*BATH_GASES, *_PLACEHOLDERS}
    undeclared = []
    for equation in draft.equations:
        for _, name in (*equation.reactants, *equation.products):
            if name in spellings:
                continue
            spellings[name] = None
            if draft.declared and name.upper() not in declared:
                if draft.only_declared:
                    hint = did_you_mean(name, draft.declared)
                    raise InputError(f"{equation.place}: the species {name[:60]} is not declared{hint}")
                undeclared.append(name)
    draft.note_all("in reactions but not declared", undeclared)
    kept: dict[str, str] = {}
    merged = []
    for name in spellings:
        key = name.upper()
        if key in kept:
            merged += [f"{name} as {kept[key]}"] * (name != kept[key])
        elif key not in BATH_GASES and key not in _PLACEHOLDERS:
            kept[key] = key if name.islower() or key in SMALL_SPECIES else name
    draft.note_all("letter case is ignored in names, which reads", merged)
    return kept


def _species(draft: Draft, spelling: Mapping[str, str]) -> Species:
    structures: Structures = {name: ("", formula_atoms(f)) for name, f in _ATOM_COUNTERS.items()}
    structures |= {name: row for name, row in draft.structures.items() if row[0] or _known(row[1])}
    return Species.from_names(
        spelling.values(), {spelling[n]: structures[n] for n in spelling if n in structures}
    )


def _known(atoms: Sequence[float]) -> bool:
    return not all(map(math.isnan, atoms))


def with_species_table(scheme: Scheme, table: Path) -> Scheme:
    """The scheme with the table's structures in place of any that it had."""
    listed, species = read_species_table(table), scheme.species
    smiles, atoms, missing = list(species.smiles), species.atoms.tolist(), []
    for row, name in enumerate(species.names):
        if entry := listed.get(name.upper()):
            smiles[row] = entry[0] or smiles[row]
            atoms[row] = entry[1] if _known(entry[1]) else atoms[row]
        if not _known(atoms[row]):
            missing.append(name)
    notes = [f"{table}: gives no composition for: {listing(missing)}"] if missing else []
    species = replace(species, smiles=smiles, atoms=np.array(atoms).reshape(species.atoms.shape))
    return replace(scheme, species=species).noted(notes, {table.name: sha256(table)})


def _reactions(equation: Equation, names: Names, known: dict[tuple, _Terms]) -> Iterator[Reaction]:
    """One reaction, and one more for each species that the rate is linear in."""
    spelling = names.species
    reactants: list[str] = []
    bath = []
    for count, name in equation.reactants:
        key = name.upper()
        if key in _PLACEHOLDERS:
            continue
        if count not in (1, 2, 3):
            raise InputError(f"the reactant {name} has the coefficient {count:g}; it must be 1, 2 or 3")
        if key in BATH_GASES:
            bath += [BATH_GASES[key]] * int(count)
        else:
            reactants += [spelling[key]] * int(count)
    if len(bath) > MAX_REACTANTS:
        raise InputError(f"the reaction has more than {MAX_REACTANTS} of M, O2, N2 and H2O as reactants")
    products: dict[str, float] = {}
    for count, name in equation.products:
        if kept := spelling.get(name.upper()):
            products[kept] = products.get(kept, 0.0) + count
    if not reactants and not equation.products:
        raise InputError("the equation names no species")
    if not reactants and not products and bath:  # among the gases of the air alone
        return
    rate = (equation.rate, *bath)
    if rate not in known:
        known[rate] = _terms_by_catalyst(names.rate(equation.rate), bath, names)
    if 0.0 in products.values():
        products = {name: count for name, count in products.items() if count}
    origin, line = equation.place.path.name + equation.place.entry, equation.place.line
    for catalysts, terms in known[rate].items():
        made = products | {name: products.get(name, 0.0) + catalysts.count(name) for name in catalysts}
        yield Reaction((*reactants, *catalysts), made, terms, origin, line)


def _terms_by_catalyst(parts: Parts, bath: list[Expr], names: Names) -> _Terms:
    grouped: _Terms = {}
    for part in parts:
        for gas in bath:
            part = part._replace(factor=part.factor * gas if part.factor else gas)
        catalysts = tuple(sorted(names.catalyst(d.name) for d in part.drivers if d.op == "species"))
        grouped[catalysts] = (*grouped.get(catalysts, ()), _term(part, names))
    return grouped


def _term(part: Part, names: Names) -> Term:
    law = Law(part.n + 0.0, part.b + 0.0, part.factor)  # adding zero turns -0.0 into 0.0
    drivers = [d for d in part.drivers if d.op != "species"]
    if not drivers:
        return Term(part.scale, law)
    if len(drivers) > 1:
        raise InputError(
            f"the rate multiplies {drivers[0].name} by {drivers[1].name}; a term may hold only one of them"
        )
    if drivers[0].op == "light":
        return Term(part.scale, law, light=names.light(drivers[0].name))
    return Term(part.scale, law, pool=drivers[0].name)


def _check_rates(scheme: Scheme) -> None:
    """Refuse a rate that is no number in ordinary air."""
    with np.errstate(all="ignore"):
        bad = ~np.isfinite(scheme.room_factors())
    if bad.any():
        reaction = scheme.reaction(scheme.terms.reaction[bad.argmax()])
        raise InputError(
            f"{reaction.source()}: the rate of {reaction.equation()} is not finite at 298 K and 1 atm"
        )
    if not np.isfinite(scheme.products.data).all():
        raise InputError(f"{scheme.name}: a yield is not finite")
