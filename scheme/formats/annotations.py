"""What a format has no statement for, kept in comments that other programs pass over.

    tropomech precursor C5H8
    tropomech fixed CH4 1800
    tropomech species MVK C4H6O C=CC(C)=O
    tropomech photolysis J4 0.01165 0.244 0.267 J4
    tropomech emission NC7H16 L_NC8H18 1.0
    tropomech class nitrates L_ISOPBNO3 0.9
    tropomech range temperature 275 310
    tropomech henry L_ISOPBNO3 1.7e4
    tropomech volatility L_C97OOH 188.2 3.1e-4 104.5
    tropomech vapour-pressures evaporation

A fixed species may have its amount in ppb.
In a formula, ``N?`` says that the nitrogen count is not known, and ``?`` alone that none is.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from scheme.formats.drafts.draft import Draft, excerpt, located
from scheme.formats.exports.export import Export
from scheme.formats.rates.parser import NUMBER, to_float
from scheme.model import Scheme
from scheme.naming import one_word
from scheme.provenance import Provenance
from scheme.rates import Photolysis
from scheme.species import ELEMENTS, Species, formula_text, is_known
from scheme.support.errors import InputError

_MARK = "tropomech"
_KINDS = ("precursor", "fixed", "species", "photolysis", "range", "henry", "volatility", "vapour-pressures")
_COUNT = re.compile(
    rf"({'|'.join(sorted(ELEMENTS, key=len, reverse=True))})(\?|-?\d+(?:\.\d+)?)?", re.IGNORECASE
)


def atoms(text: str) -> list[float]:
    if text == "?":
        return [np.nan] * len(ELEMENTS)
    if _COUNT.sub("", text):
        raise InputError(f"cannot read the formula {excerpt(text)}")
    counts = {e.upper(): np.nan if c == "?" else float(c or 1) for e, c in _COUNT.findall(text)}
    return [counts.get(element.upper(), 0.0) for element in ELEMENTS]


def write_usage(export: Export) -> Iterator[str]:
    """The comments that say what is emitted into a scheme, its lumps' properties, and its ranges."""
    scheme = export.scheme
    yield from _weights("emission", scheme.emission_map)
    yield from _weights("class", scheme.class_weights)
    yield from (f"{_MARK} precursor {name}" for name in scheme.precursors)
    for name in scheme.fixed:
        ppb = scheme.constants.get(name)
        yield f"{_MARK} fixed {name}" if ppb is None else f"{_MARK} fixed {name} {ppb:.12g}"
    if (method := scheme.provenance.vapour_pressures) != Provenance.vapour_pressures:
        yield f"{_MARK} vapour-pressures {method}"
    species = _with_lumps_properties(scheme)
    yield from (f"{_MARK} henry {name} {value:.7g}" for name, value in species.by_name(species.henry).items())
    yield from write_volatility(species.by_name(species.volatility))
    for name, (low, high) in scheme.provenance.made_for.items():
        yield f"{_MARK} range {one_word(name)} {low:.7g} {high:.7g}"


def _with_lumps_properties(scheme: Scheme) -> Species:
    """A lump's solubility and volatility follow from its members' structures, which text does not hold."""
    if not len(rows := np.flatnonzero(is_known(scheme.species.member_smiles))):
        return scheme.species
    from scheme.properties import scheme_henry  # RDKit is slow to import
    from scheme.volatility import records, volatility

    lumps = replace(scheme, species=scheme.species.take(rows))
    return scheme.species.updated(
        henry=lumps.species.by_name(scheme_henry(lumps)),
        volatility=records(lumps.species.names, volatility(lumps)),
    )


def write_volatility(records: Mapping[str, Sequence[float]]) -> Iterator[str]:
    for name, record in records.items():
        yield f"{_MARK} volatility {name} {' '.join(f'{value:.7g}' for value in record)}"


def _weights(kind: str, table: Mapping[str, Mapping[str, float]]) -> Iterator[str]:
    for subject, weights in table.items():
        for name, weight in weights.items():
            yield f"{_MARK} {kind} {one_word(subject)} {name} {weight:.12g}"


def write(export: Export, lights: Mapping[str, Photolysis]) -> Iterator[str]:
    """The comments' texts. ``lights`` are the frequencies that the header's MCM version does not give."""
    scheme = export.scheme
    yield from write_usage(export)
    yield from (
        f"{_MARK} photolysis {name} {j.l} {j.m} {j.n} {one_word(j.name)}" for name, j in lights.items()
    )
    species = scheme.species
    for name, smiles, atoms in zip(species.names, species.smiles, species.atoms.tolist(), strict=True):
        yield from write_species(name, atoms, smiles)


def write_species(name: str, atoms: Sequence[float], smiles: str, henry: float = 0.0) -> Iterator[str]:
    if (text := f"{formula_text(atoms)} {re.sub(r'[^!-:<-z]', '', smiles)}".strip()) != "?":
        yield f"{_MARK} species {name} {text}"
    if henry > 0:
        yield f"{_MARK} henry {name} {henry:.7g}"


def read(draft: Draft) -> Draft:
    """Apply these comments, and take them out of the draft."""
    others = []
    for text, place in draft.comments:
        words = text.rstrip("; \t").split()
        if len(words) > 2 and words[0].lower() == _MARK:
            with located(place):
                _apply(draft, words[1].lower(), words[2], words[3:])
        else:
            others.append((text, place))
    draft.comments = others
    return draft


def _are_numbers(words: list[str]) -> bool:
    return all(re.fullmatch(f"-?{NUMBER}", word.upper()) for word in words)


def _apply(draft: Draft, kind: str, name: str, values: list[str]) -> None:
    weights = {"emission": draft.emission_map, "class": draft.class_weights}
    if kind in ("precursor", "fixed") and not values:
        (draft.fixed if kind == "fixed" else draft.precursors).append(name)
    elif kind == "fixed" and len(values) == 1 and re.fullmatch(NUMBER, values[0].upper()):
        draft.fixed.append(name)
        draft.initial_ppb[name] = to_float(values[0])
    elif kind == "species" and len(values) in (1, 2):
        draft.structures[name.upper()] = ("".join(values[1:]), atoms(values[0]))
    elif kind == "henry" and len(values) == 1 and re.fullmatch(NUMBER, values[0].upper()):
        draft.henry[name] = to_float(values[0])
    elif kind == "volatility" and len(values) == 3 and all(re.fullmatch(NUMBER, v.upper()) for v in values):
        draft.volatility[name] = [to_float(value) for value in values]
    elif kind == "vapour-pressures" and not values:
        from scheme.volatility import method_named  # RDKit is slow to import

        if not (method := method_named(name)):
            raise InputError(f"no method for vapour pressures is named {excerpt(name)}")
        draft.vapour_pressures = method
    elif kind == "range" and len(values) == 2 and _are_numbers(values):
        draft.made_for[name] = [to_float(value) for value in values]
    elif kind == "photolysis" and len(values) == 4 and _are_numbers(values[:3]):
        draft.lights[name.upper()] = Photolysis(values[3], *map(to_float, values[:3]))
    elif kind in weights and len(values) == 2 and re.fullmatch(NUMBER, values[1].upper()):
        weights[kind].setdefault(name, {})[values[0]] = to_float(values[1])
    elif kind in (*_KINDS, *weights):
        raise InputError(f"cannot read the comment {_MARK} {kind} {name[:60]}")
