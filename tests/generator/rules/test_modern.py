"""The modern protocol's rules, each on a number from its source or from a measurement."""

from collections import Counter
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from generator import explain, generate, rate_constants
from generator.chemistry import reactions
from generator.molecules.molecule import OXY, PEROXY
from generator.names import read_voc
from generator.options import make_protocol
from scheme import InputError

ESTIMATED = {"protocol": "modern", "estimates_only": True}


@cache
def yields(mol, partner, protocol):
    """When every peroxy radical reacts with NO. With ozone, the prompt products."""
    channels = [c for c in reactions(mol, make_protocol(protocol)) if c.rate.partner == partner]
    total, found = sum(c.k298 for c in channels), Counter()
    for channel in (c for c in channels if c.k298 > 1e-4 * total):
        for made, count in channel.products:
            onward = {made: 1.0}
            if partner != "O3" and not isinstance(made, str) and made.bearing(PEROXY | OXY):
                onward = yields(made, "NO" if made.bearing(PEROXY) else "", protocol)
            found.update({name: y * count * channel.k298 / total for name, y in onward.items()})
    return found


@pytest.mark.parametrize(
    ("voc", "column", "expected"),
    [
        ("CC", "k_oh", 2 * 2.90e-12 * np.exp(-925 / 298)),  # Jenkin et al. 2018
        ("benzene", "k_oh", 1.2e-12),
        ("CC=C(C)C", "k_o3", 7.61e-15 * np.exp(-830 / 298)),  # Jenkin et al. 2020
        ("alpha-pinene", "k_o3", 7.61e-15 * np.exp(-830 / 298) * 0.52**2 * 0.54),
        ("CC(C)=C(C)C", "k_no3", 4.5e-11),  # Kerdouci et al. 2014
    ],
)
def test_published_relations(voc, column, expected):
    assert rate_constants(voc, **ESTIMATED)[column][0] == approx(expected, rel=0.01, abs=0)


@pytest.mark.parametrize(("oxidant", "share"), [("OH", 0.87), ("O3", 0.8), ("NO3", 0.8)])
def test_estimates_against_measured_rate_constants(shared, oxidant, share):
    """Fitted compounds included; benchmarks/sar_accuracy.py scores the held-out ones apart."""
    table = pd.read_csv(shared / "chemistry" / "measured_rate_constants.csv")
    table = table[(table.oxidant == oxidant) & ~table.smiles.str.contains("[Nn]")]
    found = rate_constants(list("smiles=" + table.smiles), **ESTIMATED)[f"k_{oxidant.lower()}"]
    ratios = (found / table.k298.to_numpy()).dropna()
    assert len(ratios) >= 0.93 * len(table) and ratios.between(0.5, 2).mean() >= share


def test_every_site_has_its_entries_and_no_rate_passes_the_collision_limit(random_smiles):
    protocol = make_protocol("modern", estimates_only=True)
    for smiles in ["OC(OC)=C(O)OC", "Oc1c(O)c(O)c(C)c(OC)c1C", *(random_smiles(i, 6) for i in range(60))]:
        mol = read_voc(f"smiles={smiles}")
        assert all(
            0 <= c.k298 < 1e-9 for c in reactions(mol, protocol) if c.rate.partner in ("OH", "O3", "NO3")
        )


def test_benzene_gives_phenol_as_in_the_mcm(first_step):
    channels = first_step("benzene", "OH", **ESTIMATED)
    assert channels["HO2 + PHENOL"] / sum(channels.values()) == approx(0.53, abs=0.01)


@pytest.mark.parametrize(("alkene", "measured"), [("propene", 0.34), ("isobutene", 0.72)])
def test_oh_from_ozonolysis(alkene, measured):
    """Neeb and Moortgat 1999; Paulson et al. 1999."""
    assert yields(read_voc(alkene), "O3", "modern")["OH"] == approx(measured, abs=0.1)


def test_acetyl_peroxy_with_ho2_gives_oh(first_step):
    channels = first_step("CC(=O)O[O]", "HO2", **ESTIMATED)
    total = sum(channels.values())
    assert total == approx(3.5e-12 * np.exp(730 / 298) * (1 - np.exp(-0.23 * 3)), rel=1e-3, abs=0)
    assert channels["CH3O2 + CO2 + OH"] / total == approx(0.5)


def test_h_shifts_have_their_measured_rates_and_only_under_the_modern_rules(first_step):
    radical = "CC(O)CCC(C)O[O]"  # Praske et al. 2018
    assert first_step(radical, "none", **ESTIMATED) == approx({"CC(=O)CCC(C)OO + HO2": 0.1})
    assert first_step("MACRO2", "none", **ESTIMATED) == approx({"ACETOL + CO + OH": 0.57})
    assert not first_step(radical, "none") and not first_step("CCO[O]", "none", **ESTIMATED)


def test_a_peroxy_radical_closes_onto_a_double_bond_and_an_allylic_one_moves_its_o2():
    table = explain(["CC(C)=CCCO[O]", "C=CC(C)O[O]"], **ESTIMATED).query("partner == 'none'")
    closed, moved = (table[table.rule.str.contains(rule)].products for rule in ("closes", "moves"))
    assert read_voc("CC(C)(O[O])C1CCOO1") in map(read_voc, closed)
    assert list(map(read_voc, moved)) == [read_voc("CC=CCO[O]")]


def test_a_hydroperoxide_gives_an_epoxide(first_step):
    """MechGen has 63% for this one, and MCM v3.3.1 92%. The channel's yield is 0.85."""
    channels = first_step("C=CC(C)(CO)OO", "OH", **ESTIMATED)
    epoxide = sum(k for products, k in channels.items() if "IEPOXB" in products)
    assert 0.85 * epoxide / sum(channels.values()) == approx(0.63, abs=0.1)


def test_a_hydroperoxy_enal_photolyses_fast_and_gives_oh(first_step):
    enal, plain = (first_step(voc, "hv", **ESTIMATED) for voc in ("C5HPALD1", "CC(C)=CCOO"))
    assert "OH" in max(enal, key=enal.get).split(" + ") and sum(enal.values()) > 50 * sum(plain.values())


def test_isoprene_s_first_products_at_high_nox():
    """Jenkin et al. 2015, within the spread of the studies."""
    found = yields(read_voc("isoprene"), "OH", "modern")
    assert [found[read_voc(name)] for name in ("MVK", "MACR")] == approx([0.351, 0.236], abs=0.052)


def test_a_furan_opens_to_its_measured_dicarbonyl(first_step):
    channels = first_step("2-methylfuran", "OH", protocol="modern")
    assert channels["C5DICARB + HO2"] / sum(channels.values()) == approx(0.31)


@pytest.mark.parametrize("protocol", ["explicit", "modern"])
@pytest.mark.parametrize(
    ("voc", "column", "measured"),
    [
        ("furan", "k_oh", 3.8e-11),
        ("furan", "k_o3", 2.4e-18),
        ("Cc1ccoc1", "k_o3", 2e-17),
        ("beta-caryophyllene", "k_o3", 1.2e-14),
        ("camphene", "k_o3", 5e-19),
        ("C=COCC", "k_o3", 1.78e-16),
        ("C=COCC", "k_no3", 1.5e-12),
        ("C1=COCC1", "k_o3", 4.43e-15),
        ("Oc1ccccc1O", "k_oh", 1e-10),
        ("Oc1ccccc1O", "k_o3", 9.2e-18),
        ("gamma-terpinene", "k_o3", 1.79e-16),
    ],
)
def test_awkward_structures_are_measured_and_their_estimates_near_or_doubted(protocol, voc, column, measured):
    assert rate_constants(voc, protocol)[column][0] == approx(measured, rel=0.02, abs=0)
    estimate = rate_constants(voc, protocol, estimates_only=True).iloc[0]
    assert 1 / 3 < estimate[column] / measured < 3 or column[2:].upper() in estimate.note


@pytest.mark.parametrize("protocol", ["explicit", "modern"])
def test_the_pinenes_give_their_carbonyls(protocol):
    """The overall yields are recalled ones."""
    assert yields(read_voc("beta-pinene"), "OH", protocol)[read_voc("NOPINONE")] == approx(0.27, abs=0.05)
    assert yields(read_voc("alpha-pinene"), "NO3", protocol)[read_voc("PINAL")] == approx(0.6, abs=0.05)


@pytest.mark.parametrize("protocol", ["explicit", "modern"])
def test_no_product_has_a_double_bond_at_a_bridgehead(protocol):
    for channel in reactions(read_voc("camphene"), make_protocol(protocol)):
        skeletons = [made.skeleton for made, _ in channel.products if not isinstance(made, str)]
        assert all(skeleton.bridgeheads.isdisjoint(skeleton.doubled) for skeleton in skeletons)


def test_both_commands_say_where_the_rules_do_not_fit(tropomech, tmp_path):
    generating = ["generate", "--generations", "1", "-o", str(tmp_path / "scheme.mech")]
    for command in (["explain"], ["explain", "--json"], generating):
        assert "not fitted to a furan ring" in tropomech(*command, "CCCc1ccco1").err
        outcome = tropomech(*command, "CCCc1ccco1", "--protocol", "modern")
        assert outcome.status == 0 and "not fitted" not in outcome.err


def test_a_parameter_that_the_modern_rules_do_not_use_is_refused(tmp_path):
    (path := tmp_path / "own.toml").write_text("[abstraction]\nCH3 = { k298 = 1e-13 }")
    with pytest.raises(InputError, match=r"unknown key abstraction\.CH3"):
        generate("ethane", "modern", parameters=path)
    path.write_text("[oh_hydrogens.published]\nCH3 = { k298 = 1e-13 }")
    assert rate_constants("ethane", parameters=path, **ESTIMATED).k_oh[0] == approx(2e-13, abs=1e-18)
