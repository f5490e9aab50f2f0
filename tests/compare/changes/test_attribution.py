from dataclasses import replace

import numpy as np
import pytest

from compare import compare_schemes
from compare.changes.attribution import REMAINDER
from scheme import Scheme, read_scheme
from scheme.edit import rename


def scaled(reaction, factor):
    return reaction._replace(terms=tuple(t._replace(scale=t.scale * factor) for t in reaction.terms))


def test_one_tripled_rate_among_ten_harmless_edits_heads_the_attribution(isoprene):
    culprit = ("MACR", "OH")
    reactions = [scaled(r, 3) if set(r.reactants) == set(culprit) else r for r in isoprene.reactions()]
    # Six real but slight changes, to reactions that carry far more flux than the culprit or far less.
    for slight in [{"C5H8", "OH"}, {"CH3O2NO2"}, {"TISOPA"}, {"HCHO", "OH"}, {"CH3OH", "OH"}, {"NOA", "OH"}]:
        assert any(set(r.reactants) == slight for r in reactions)
        reactions = [scaled(r, 1.002) if set(r.reactants) == slight else r for r in reactions]
    for row in (500, 900):  # two splits, a reordering and a renaming
        reactions += [scaled(reactions[row], 0.25)]
        reactions[row] = scaled(reactions[row], 0.75)
    edited = Scheme.from_reactions("edited", reactions[::-1], pools=isoprene.pool_members())
    found = compare_schemes(isoprene, rename(edited, {"MVK": "BUTENONE"}))
    assert len(found.changes) == 7
    assert found.attribution.target.nunique() >= 4
    for _, rows in found.attribution.groupby("target"):
        assert rows.what.iloc[0] == " + ".join(culprit)
        assert rows.share.iloc[0] > 0.8
        assert rows.share.sum() == pytest.approx(1)


def test_a_change_of_little_flux_is_found_among_many_larger_ones(toy):
    reference = replace(read_scheme(toy()), precursors=("A",))
    factors = {("ANO3", "OH"): 1.6}
    reactions = [scaled(r, factors.get(tuple(sorted(r.reactants)), 1.001)) for r in reference.reactions()]
    edited = Scheme.from_reactions("edited", reactions, pools=reference.pool_members())
    found = compare_schemes(reference, edited, targets=["ANO3"], own_inorganic=True)
    assert list(found.changes.what).index("ANO3 + OH") > 1
    assert found.attribution.what[0] == "ANO3 + OH"
    assert found.attribution.share[0] > 0.9


def test_two_changes_that_interact_leave_no_remainder(toy):
    edited = toy("edited", ("4.0D-4", "1.0D-4"), ("1.5D-11 : ALD", "4.5D-11 : ALD"))
    found = compare_schemes(toy(), edited, vocs=["A"], targets=["PAN"]).attribution.set_index("what").share
    assert abs(found[REMAINDER]) < 0.01
    assert found["PAN (first order)"] > found["ALD + OH"] > 0


def test_new_species_count_towards_the_change_that_makes_them(toy):
    route = "AO2 + NO = ANO3 ;\n% 0.3 : AO2 = Q ;\n% 1.0 : Q = HCHO + HCHO + OH"
    found = compare_schemes(toy(), toy("edited", ("AO2 + NO = ANO3", route)), vocs=["A"], targets=["HCHO"])
    assert list(found.attribution.what) == ["AO2 (first order)", REMAINDER]
    assert found.attribution.share.to_numpy() == pytest.approx([1, 0], abs=0.01)


def test_frequencies_and_pool_members_are_attributed_too(toy):
    reference = read_scheme(toy("toy", ("2.0D-13*RO2", "5.0D-10*RO2")))
    lights = tuple(j._replace(l=2 * j.l) if j.name == "J12" else j for j in reference.photolyses)
    pools = {"RO2": np.setdiff1d(reference.pools["RO2"], reference.species.index("AO2"))}
    edited = replace(reference, photolyses=lights, pools=pools)
    found = compare_schemes(reference, edited, vocs=["A"], targets=["HCHO", "AOOH"], own_inorganic=True)
    shares = found.attribution.set_index(["target", "what"]).share
    assert shares["HCHO", "J12"] > 0.9
    assert abs(shares["AOOH", "AO2 in RO2"]) > 0.05
    assert abs(shares["AOOH", REMAINDER]) < 0.02
