"""What holds for any reduced scheme, checked against its input alone: balances, rates and products."""

from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

from boxmodel import Envelope, sample_envelope
from reducer import reduce_scheme
from reducer.settings import SEARCH
from reference_mechs import load_scheme
from scheme.rates import air_density


def constants(scheme, kelvin, water):
    """By species and by what it meets, the sum of its rate constants or frequencies."""
    air, found = air_density(kelvin, 101325.0), defaultdict(float)
    for row, k in enumerate(scheme.thermal_factors(kelvin, air, water * air)):
        light, pool = scheme.terms.light[row], scheme.terms.pool[row]
        driver = ["hv"] if light >= 0 else ["pool"] if pool >= 0 else []
        reactants = scheme.reaction(scheme.terms.reaction[row]).reactants
        for i, name in enumerate(reactants):
            key = name, (*reactants[:i], *reactants[i + 1 :], *driver)
            found[key] += k * (scheme.photolyses[light].by_day(0.7) if light >= 0 else 1)
    return found


@settings(max_examples=4, derandomize=True, deadline=None)
@given(
    st.sampled_from(["butane", "propene", "ethanol", "MEK", "isobutene"]),
    st.integers(44, 52),
    st.integers(0, 9),
)
def test_a_reduced_scheme_is_chemistry(voc, size, seed):
    source, days = load_scheme(f"mcm-like:{voc}"), sample_envelope(4, seed, Envelope(duration_hours=12))
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {"updates": 2, "setbacks": 0}.items():
            patch.setitem(vars(SEARCH), name, value)
        reduced = reduce_scheme(source, days, max_species=size, seed=seed).scheme
    species = reduced.species
    members = species.by_name(species.members)
    assert members

    for element in "CN":
        assert np.abs(reduced.stoichiometry() @ species.count(element)).max() < 1e-8

    for kelvin, water, margin in ((298.0, 1e-2, 1.5), (230.0, 1e-4, 2.5)):
        theirs = constants(source, kelvin, water)
        for (name, met), k in constants(reduced, kelvin, water).items():
            if name in members and "pool" not in met and not members.keys() & set(met):
                known = [theirs.get((member, met), 0.0) for member in members[name]]
                lowest = min(known) if met else 0.0  # shifts between two members cancel
                assert lowest / margin * 0.999 <= k <= max(known) * margin * 1.001, (name, met, kelvin)

    organic = ~source.species.mask(load_scheme("mcm-like:methane").species.names)
    steps = (source.consumed() * organic).T @ source.products
    leads, row = np.isfinite(shortest_path(steps, unweighted=True)), source.species.index
    for reaction in reduced.reactions():
        assert reaction.products != Counter(reaction.reactants)
        if (lump := reaction.reactants[0]) in members:
            for product in set(reaction.products) - {"LOSTC", "HNO3", "H2O2", *reaction.reactants}:
                pairs = [(row(a), row(b)) for a in members[lump] for b in members.get(product, [product])]
                assert any(leads[pair] for pair in pairs), reaction.equation()


def test_lumps_have_readable_names_and_take_the_users():
    source = load_scheme("modern:CC(O)CO")
    days = sample_envelope(2, 0, Envelope(duration_hours=6))
    result = reduce_scheme(source, days, max_species=60, tune=False, rename={"ACETOL": "HYAC", "L_NO": "X"})
    members = result.scheme.species.by_name(result.scheme.species.members)
    assert "ACETOL" in members["HYAC"] and "L_LACTALD" in members
    assert any(name.startswith("L_C3O2") for name in members) and max(map(len, members)) <= 14
    assert any("not renamed" in note and "L_NO" in note for note in result.notes)
