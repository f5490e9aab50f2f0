"""The short schemes, against measurements and the conservation of atoms."""

import numpy as np
import pandas as pd
import pytest
from rdkit.Chem.Descriptors import MolWt

from generator import explain, rate_constants
from generator.chemistry import reactions
from generator.measured import atom_count, read_measured
from generator.molecules.compound import Compound
from generator.molecules.smiles import NotCovered, read_organic
from generator.options import make_protocol
from generator.parameters import DATA
from generator.rules.short import site_rates, sites
from reference_mechs import load_scheme
from scheme import InputError, read_scheme, write_scheme
from scheme.structure import molecule
from scheme.volatility import volatility

FAMILIES = ["HCN", "acrylonitrile", "trimethylamine", "NMP", "pyrrole", "DMS", "D5", "HFC-134a", "PCBTF"]


@pytest.fixture(scope="module")
def scheme():
    return load_scheme(f"modern:{'+'.join([*FAMILIES, 'naphthalene'])}", min_yield=0.02)


def test_every_reaction_balances_carbon_and_nitrogen(scheme):
    for element in "CN":
        assert np.abs(scheme.stoichiometry() @ scheme.species.count(element)).max() < 1e-9


def test_sulfur_ends_as_so2_which_is_oxidised(scheme):
    so2 = scheme.species.mask(["SO2"])
    assert scheme.making(so2).any() and scheme.using(so2).any()
    assert np.abs(scheme.stoichiometry() @ scheme.species.count("S")).max() < 1e-9


def test_a_molar_mass_includes_fluorine_and_silicon(scheme, tmp_path):
    write_scheme(scheme, tmp_path / "short.fac")
    for own in (scheme, read_scheme(tmp_path / "short.fac")):
        masses = dict(zip(own.species.names, volatility(own).mass, strict=True))
        assert masses["SILOXD5"] == pytest.approx(370.77, abs=0.02)
        assert masses["HFC134A"] == pytest.approx(MolWt(molecule("FCC(F)(F)F")), abs=0.02)


def test_a_slow_compound_has_few_species():
    assert load_scheme("modern:D5").n_species < load_scheme("modern:methane").n_species + 40


@pytest.mark.parametrize("seed", range(3))
def test_any_emitted_compound_gets_balanced_reactions_or_a_refusal(shared, seed):
    table = pd.read_csv(shared / "inventories" / "speciate_species.csv").dropna(subset="smiles")
    protocol, seen = make_protocol("modern"), 0
    for smiles in table.smiles[table.smiles.str.contains("[NSF]")].sample(15, random_state=seed):
        try:
            mol = read_organic(smiles)
        except NotCovered:
            continue
        for channel in reactions(mol, protocol):
            seen += 1
            lost = sum(count for made, count in channel.products if made == "LOSTN")
            for element, extra in (("C", 0), ("N", lost)):
                after = extra + sum(atom_count(made, element) * count for made, count in channel.products)
                assert after == pytest.approx(
                    sum(atom_count(x, element) for x in (mol, channel.rate.partner))
                )
    assert seen > 10


def test_every_measured_row_is_used_and_changes_no_other_scheme():
    protocol = make_protocol("modern")
    for mol, rows in read_measured(DATA / "short.csv", protocol.lights).items():
        assert isinstance(mol, Compound)
        assert set(rows) <= {channel.rate.partner for channel in reactions(mol, protocol)}, mol


@pytest.mark.parametrize(
    ("voc", "k_oh"),  # McGillen et al. 2020
    [("naphthalene", 2.3e-11), ("ethanolamine", 7.94e-11), ("D5", 1.82e-12), ("HFC-152a", 3.6e-14)],
)
def test_the_measured_rate_goes_first_and_the_estimate_is_near_it(voc, k_oh):
    assert rate_constants(voc, "modern").k_oh[0] == pytest.approx(k_oh, rel=1e-3, abs=0)
    assert 0.5 < rate_constants(voc, "modern", estimates_only=True).k_oh[0] / k_oh < 2


def test_methylamine_reacts_mostly_at_its_carbon():
    """Onel et al. 2014 measured 0.76 +- 0.08, which the rules were not fitted to."""
    table = explain("methylamine", "modern", estimates_only=True)
    assert set(table.products) == {"HO2 + C=N"}
    protocol = make_protocol("modern")
    rates = {site.entries[0]: k for site, k in site_rates(sites(Compound("CN"), protocol), protocol)}
    assert rates["CH3"] / sum(rates.values()) == pytest.approx(0.76, abs=0.08)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("explicit:naphthalene", "only the modern protocol"),
        ("saprc-like:DMS", "only the modern protocol"),
        ("modern:CCON=O", "nitrites"),
        ("modern:C[SiH](C)C", "hydrogen on silicon"),
        ("modern:CI", "the element I"),
        ("modern:FC(F)(F)F", "no rule gives it a reaction"),
    ],
)
def test_what_has_no_rules_is_refused(spec, cause):
    with pytest.raises(InputError, match=cause):
        load_scheme(spec)
