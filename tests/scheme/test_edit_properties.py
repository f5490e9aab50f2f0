"""Whatever the scheme, an edit keeps its chemistry and all that is known of its species."""

from collections import Counter
from math import exp, prod

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from scheme import Law, Photolysis, Reaction, Scheme, Term, read_scheme, restrict, write_scheme
from scheme.edit import join, rename, select
from scheme.species import PROPERTIES, Species, is_known

# Shrinking a failed example would take minutes.
quick = settings(max_examples=25, derandomize=True, database=None, deadline=None, phases=[Phase.generate])

ORGANICS = list("ABCDEF")
NAMES = [*ORGANICS, "OH", "NO"]
LIGHTS = [Photolysis("J4", 1.165e-2, 0.244, 0.267), Photolysis("J41", 7.649e-6, 0.682, 0.279)]
numbers = st.floats(0.1, 10)
texts = st.lists(st.sampled_from(["CC", "CCO", "CC=O"]), min_size=1, max_size=3).map(tuple)
shares = st.dictionaries(st.sampled_from(ORGANICS), numbers, min_size=1)
COLUMNS = {
    "molar_mass": numbers,
    "initial_ppb": numbers,
    "henry": numbers,
    "volatility": st.tuples(numbers, numbers, numbers),
    "members": texts,
    "member_smiles": texts,
    "representative": st.just(True),
    "presumed": st.just(True),
    "mcm_name": st.uuids().map(str),  # no two species share one
}
terms = st.builds(
    lambda scale, law, driver: Term(scale, law, **driver),
    numbers,
    st.sampled_from([Law(), Law(2.0, 0.0), Law(0.0, -300.0)]),
    st.sampled_from([{}, {"pool": "RO2"}, *({"light": light} for light in LIGHTS)]),
)
reactions = st.builds(
    Reaction,
    st.lists(st.sampled_from(NAMES), min_size=1, max_size=2).map(tuple),
    st.dictionaries(st.sampled_from(NAMES), numbers, max_size=3),
    st.lists(terms, min_size=1, max_size=2).map(tuple),
    st.just("made up"),
    st.just(0),
)


@st.composite
def schemes(draw):
    structures = {name: ("C" * n, [n, 2 * n + 2, 0, 0, 0, 0, 0]) for n, name in enumerate(ORGANICS, 2)}
    species = Species.from_names(draw(st.permutations(NAMES)), structures)
    columns = {
        name: draw(st.dictionaries(st.sampled_from(ORGANICS), COLUMNS[name], min_size=1, max_size=3))
        for name in PROPERTIES
    }
    emission_map = draw(st.fixed_dictionaries({"voc": shares, "other": shares}))
    return Scheme.from_reactions(
        "made up",
        draw(st.lists(reactions, min_size=1, max_size=8)),
        species.updated(**columns),
        {"RO2": ["E", "F"]},
        precursors=tuple(emission_map["voc"]),
        emission_map=emission_map,
        class_weights={"nitrates": draw(shares)},
    )


def known(scheme):
    """By species, all that is known of it."""
    species = scheme.species
    columns = {name: getattr(species, name) for name in PROPERTIES}
    return {
        name: {"smiles": species.smiles[row], "atoms": species.atoms[row].tolist()}
        | {title: np.asarray(c[row]).tolist() for title, c in columns.items() if is_known(c)[row]}
        for row, name in enumerate(species.names)
    }


AMOUNTS = {name: 1 + 0.37 * i for i, name in enumerate(NAMES)}


def tendencies(scheme, amounts=AMOUNTS, rows=None):
    """By mass action, at 270 K. A species that is not in ``amounts`` is absent."""
    pools = {pool: sum(amounts.get(n, 0) for n in names) for pool, names in scheme.pool_members().items()}
    found = Counter()
    for reaction in scheme.reactions(rows):
        rate = prod(amounts.get(name, 0) for name in reaction.reactants) * sum(
            t.scale * 0.9**t.law.n * exp(-t.law.b / 270) * (t.light.l if t.light else pools.get(t.pool, 1))
            for t in reaction.terms
        )
        found.update({name: rate * moles for name, moles in reaction.products.items()})
        found.subtract({name: rate * count for name, count in Counter(reaction.reactants).items()})
    return {name: found[name] for name in {*NAMES, *amounts}}


def same(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-9)


def amounts_in(scheme):
    return {name: AMOUNTS[name] for name in scheme.species.names}


@quick
@given(schemes(), st.lists(st.booleans(), min_size=8, max_size=8))
def test_a_selection_and_the_rest_join_to_the_whole(scheme, picks):
    mask = np.array(picks[: scheme.n_reactions])
    part = select(scheme, mask)
    assert known(part).items() <= known(scheme).items()
    amounts = amounts_in(part)
    assert tendencies(part, amounts) == same(tendencies(scheme, amounts, np.flatnonzero(mask).tolist()))
    whole = join(part, select(scheme, ~mask, NAMES))
    assert known(whole) == known(scheme) and tendencies(whole) == same(tendencies(scheme))
    assert (whole.emission_map, whole.class_weights) == (scheme.emission_map, scheme.class_weights)


@quick
@given(schemes())
def test_a_restricted_scheme_has_all_that_its_precursor_starts(scheme):
    part = restrict(scheme, ["voc"])
    amounts = amounts_in(part)
    assert known(part).items() <= known(scheme).items()
    assert tendencies(part, amounts) == same(tendencies(scheme, amounts))
    assert part.emission_map == {"voc": scheme.emission_map["voc"]}
    assert set(part.precursors) == set(scheme.emission_map["voc"])
    weights = {name: w for name, w in scheme.class_weights["nitrates"].items() if name in amounts}
    assert weights.items() <= part.class_weights["nitrates"].items()


@quick
@given(schemes(), schemes())
def test_joined_schemes_add_up_and_the_first_known_value_counts(one, other):
    both, first, second = join(one, other), tendencies(one), tendencies(other)
    assert tendencies(both) == same({name: first[name] + second[name] for name in NAMES})
    assert known(both) == {name: known(other)[name] | known(one)[name] for name in NAMES}
    assert one.emission_map.items() <= both.emission_map.items()
    assert one.class_weights["nitrates"].items() <= both.class_weights["nitrates"].items()


@quick
@given(schemes(), st.permutations([*ORGANICS, "X", "Y"]))
def test_new_names_change_nothing_else(scheme, shuffled):
    new = dict(zip(ORGANICS, shuffled, strict=False))
    renamed = rename(scheme, new)

    def respelt(table):
        return {new.get(name, name): value for name, value in table.items()}

    assert known(renamed) == respelt(known(scheme))
    found, expected = tendencies(renamed, respelt(AMOUNTS)), respelt(tendencies(scheme))
    assert {name: found[name] for name in expected} == same(expected)
    assert renamed.emission_map == {voc: respelt(row) for voc, row in scheme.emission_map.items()}
    assert renamed.class_weights == {"nitrates": respelt(scheme.class_weights["nitrates"])}
    assert renamed.precursors == tuple(new[name] for name in scheme.precursors)


@quick
@given(scheme=schemes())
def test_a_mech_file_holds_everything(tmp_path_factory, scheme):
    path = tmp_path_factory.mktemp("mech") / "scheme.mech"
    write_scheme(scheme, path)
    again = read_scheme(path)
    assert known(again) == known(scheme) and tendencies(again) == same(tendencies(scheme))
    for field in ("emission_map", "class_weights", "precursors"):
        assert getattr(again, field) == getattr(scheme, field)
