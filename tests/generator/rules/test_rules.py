"""Each family of rules on a number or a product from its source."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from generator import explain, generate, rate_constants


def shares(channels):
    return {products: k / sum(channels.values()) for products, k in channels.items()}


def test_abstraction_adds_up_groups_and_factors(first_step):
    expected = {"NC4H9O2": 2 * 1.36e-13 * 1.23, "SC4H9O2": 2 * 9.34e-13 * 1.23}
    assert first_step("butane", "OH", estimates_only=True) == approx(expected, rel=0.005, abs=0)


def test_substituent_factors_act_on_the_activation_energy():
    scheme = generate("butane", generations=1, estimates_only=True)
    row = next(i for i, r in enumerate(scheme.reactions()) if r.equation() == "NC4H10 + OH = SC4H9O2")
    expected = 2 * 4.5e-18 * 250**2 * np.exp(253 / 250) * 1.23 ** (298 / 250)
    assert scheme.thermal_factors(250, 2.5e19, 0)[scheme.term_starts[row]] / expected == approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("alkene", "share"), [("propene", 0.87), ("isobutene", 0.924), ("2-methyl-2-butene", 0.647)]
)
def test_oh_addition_splits_as_in_the_mcm(alkene, share):
    added = explain(alkene).query("rule.str.startswith('OH addition')").k298
    assert added.max() / added.sum() == approx(share, abs=0.001)


def test_oh_adds_mostly_away_from_a_conjugated_carbonyl(first_step):
    channels = first_step("MVK", "OH")
    assert channels["HMVKBO2"] / channels["HMVKAO2"] == approx(4)


@pytest.mark.parametrize(("protocol", "yields"), [("explicit", (0.119, 0.197)), ("mcm-like", (0.131, 0.283))])
def test_nitrate_yields_of_secondary_pentyl_and_heptyl_peroxy(protocol, yields):
    for radical, expected in zip(["CCCC(C)O[O]", "CCCCC(CC)O[O]"], yields, strict=True):
        table = explain(radical, protocol).query("rule.str.startswith('RO2 + NO to the nitrate')")
        assert table.share.item() == approx(expected, abs=0.001)


def test_nitrate_yield_rises_in_the_cold_and_falls_with_pressure():
    scheme = generate("pentane", generations=1)
    row = next(i for i, r in enumerate(scheme.reactions()) if r.origin.startswith("RO2 + NO to the nitrate"))

    def nitrate(temperature, air):
        k = scheme.thermal_factors(temperature, air, 0)[scheme.term_starts[[row - 1, row]]]
        assert k.sum() / (2.7e-12 * np.exp(360 / temperature)) == approx(1)
        return k[1] / k.sum()

    assert nitrate(260, 2.5e19) > nitrate(298, 2.5e19) > nitrate(298, 1e19)


@pytest.mark.parametrize(
    ("radical", "rule", "expected"),
    [
        ("CCCC[O]", "RO 1,5 H shift", 1.9e5),  # as printed, Table 6 would give 3.9e4
        ("CCCCC[O]", "RO 1,5 H shift", 5.0e6),
        ("CC(O)CCC[O]", "RO 1,5 H shift", 6.5e7),
        ("CCC(C)[O]", "RO decomposition", 2.0e4),
        ("OCC[O]", "RO decomposition", 4.2e5),
    ],
)
def test_alkoxy_rates(radical, rule, expected):
    table = explain(radical)
    assert table.k298[table.rule.str.startswith(rule)].max() == approx(expected, rel=0.06)


def test_acyl_peroxy_with_ho2_has_the_evaluated_rate_not_the_printed_one(first_step):
    channels = first_step("CH3CO3", "HO2")
    assert sum(channels.values()) / 1.41e-11 == approx(1, rel=0.02)
    assert shares(channels) == approx({"CH3CO3H": 0.8, "CH3CO2H + O3": 0.2})


def test_cross_reactions_of_the_pools():
    scheme = generate("butane")
    row = scheme.species.index("SC4H9O2")
    rows = scheme.reactants[scheme.terms.reaction, 0] == row
    k = scheme.thermal_factors(298, 2.46e19, 0)
    total = {name: k[rows & (scheme.terms.pool == i)].sum() for i, name in enumerate(scheme.pools)}
    expected = {"RO2_2": 2 * 6.3e-14, "RO2_ME": 2 * (6.3e-14 * 3.5e-13) ** 0.5, "RO2_ACYL": 1e-11}
    assert {name: total[name] for name in expected} == approx(expected, rel=0.02, abs=0)
    assert row in scheme.pools["RO2_2"]


def test_every_peroxy_radical_is_in_one_of_the_ten_pools():
    scheme = generate(["isopentane", "propane"], min_yield=1e-3)
    peroxy = [row for row, s in enumerate(scheme.species.smiles) if ("O[O]" in s or "[O]O" in s) and "C" in s]
    assert len(scheme.pools) == 10
    assert sorted(np.concatenate(list(scheme.pools.values()))) == peroxy


@pytest.mark.parametrize(
    ("voc", "partner", "products"),
    [
        ("2-butyl nitrate", "hv", "NO2 + SC4H9O"),  # Table 4 prints the alkyl radical
        ("2-hexanone", "hv", "C3H6 + CH3COCH3"),  # Norrish II
        ("CC(=O)CCCO", "hv", "CH3CHO + CH3COCH3"),  # and its enol
        ("pyruvic acid", "hv", "CH3CHO + CO2"),
        ("butenedial", "hv", "BZFUONE"),
        ("methylglyoxal", "OH", "CH3CO3 + CO"),
        ("CC(=O)OC(C)[O]", "none", "CH3CO2H + CH3CO3"),  # the ester rearrangement
        ("CC1([O])C(O)CC2CC1C2(C)C", "none", "HO2 + PINAL"),
        ("[O]C1CCCCC1", "none", "[O]OCCCCCC=O"),
        ("ethyne", "OH", "0.364 CO + 0.364 HCOOH + 0.364 HO2 + 0.636 GLYOX + 0.636 OH"),
        ("C6H5O", "NO2", "HOC6H4NO2"),
        ("ClC(Cl)(Cl)[O]", "none", "CL + COCL2"),
        ("alpha-pinene", "OH", "APINCO2"),  # the four-membered ring opens
        ("2,3-dimethyl-2-butene", "O3", "CH3COCH2O2 + CH3COCH3 + OH"),
        ("ethene", "O3", "0.12 HO2 + 0.12 OH + 0.13 CO2 + 0.13 H2 + 0.37 HCOOH + 0.5 CO + HCHO"),
    ],
)
def test_products(first_step, voc, partner, products):
    assert products in first_step(voc, partner)


def test_routes_of_p_xylene():
    table = explain("p-xylene").query("partner == 'OH'")
    assert sorted(table.share) == approx([0.10, 0.10, 0.16, 0.21, 0.43])
    assert table.k298.sum() / 14.3e-12 == approx(1)


def test_the_bicyclic_radical_of_p_xylene_gives_the_dicarbonyls_of_table_3(first_step):
    found = shares(first_step("CC1([O])C=CC2(C)C(O)C1OO2", "none"))
    assert found["C4DBDIKET + GLYOX + HO2"] == approx(0.64)
    assert found["C4MDIAL + HO2 + MGLYOX"] == approx(0.18)


@pytest.mark.parametrize(("terpene", "oh_yield"), [("alpha-pinene", 0.80), ("beta-pinene", 0.35)])
def test_oh_yields_of_pinene_ozonolysis_under_the_mcm_protocol(terpene, oh_yield):
    scheme = generate(terpene, "mcm-like", generations=1)
    rows = [r for r in scheme.reactions() if r.reactants == (*scheme.precursors, "O3")]
    made = sum(r.terms[0].scale * r.products.get("OH", 0) for r in rows)
    assert made / sum(r.terms[0].scale for r in rows) == approx(oh_yield, abs=0.005)


def test_mcm_protocol_keeps_one_heptyl_radical_and_simplifies_its_nitrate():
    reactions = list(generate("heptane", "mcm-like").reactions())
    assert [r.products for r in reactions if r.reactants[0] == "NC7H16"] == [{"HEPTO2": 1}]
    assert [r.products for r in reactions if r.reactants == ("HEPTNO3", "OH")] == [{"HEPT3ONE": 1, "NO2": 1}]


@pytest.mark.parametrize("protocol", ["explicit", "mcm-like"])
def test_isoprene_with_no3_gives_the_1_4_peroxy_radical(protocol):
    scheme = generate("isoprene", protocol, generations=1)
    assert [r.products for r in scheme.reactions() if r.reactants == ("C5H8", "NO3")] == [{"NISOPO2": 1}]


def test_estimates_against_measured_rate_constants(shared):
    table = pd.read_csv(shared / "chemistry" / "measured_rate_constants.csv")
    table = table[(table.oxidant == "OH") & ~table.smiles.str.contains("[Nn]")]
    ratios = (rate_constants(list(table.smiles), estimates_only=True).k_oh / table.k298.to_numpy()).dropna()
    assert len(ratios) >= 0.85 * len(table)
    assert ratios.between(0.5, 2).mean() >= 0.8


def test_the_built_in_table_agrees_with_an_independent_evaluation(shared):
    table = pd.read_csv(shared / "chemistry" / "measured_rate_constants.csv")
    smiles = ["smiles=" + text for text in table.smiles.unique()]
    covered = [text for text, k in zip(smiles, rate_constants(smiles).k_oh, strict=True) if k > 0]
    ours = (
        explain(covered)
        .query("rule.str.contains('total rate|measured')")
        .groupby(["voc", "partner"])
        .k298.sum()
    )
    theirs = (
        table.assign(voc="smiles=" + table.smiles, partner=table.oxidant).set_index(["voc", "partner"]).k298
    )
    ratios = (ours / theirs).dropna()
    assert len(ratios) > 100
    assert ratios.between(0.67, 1.5).mean() > 0.9


def test_rate_constants_tell_uncovered_from_unreactive():
    table = rate_constants(["CCN", "CCCC", "isoprene"])
    assert table.iloc[0, 1:4].isna().all() and "amines" in table.note[0]
    assert (table.smiles[1], table.k_o3[1]) == ("CCCC", 0)
    assert table.iloc[2, 1:4].tolist() == approx([1.0e-10, 1.27e-17, 7.0e-13], rel=0.01, abs=0)


def test_mcm_like_chloroethenes_release_their_chlorine_through_formyl_chloride(first_step):
    assert list(first_step("OC(Cl)C([O])Cl", "none", protocol="mcm-like")) == ["2 CHOCL + HO2"]
    assert first_step("CHOCL", "OH", protocol="mcm-like") == approx({"CL + CO": 6.12e-12}, abs=0)
