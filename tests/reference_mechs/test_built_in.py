import numpy as np
import pytest
from pytest import approx

import boxmodel
from compare import compare_schemes
from generator.names import emitted, species_name
from reference_mechs import find_voc, load_scheme, voc_name
from scheme import InputError, restrict, write_scheme

PROTOCOLS = ["explicit", "modern", "mcm-like", "saprc-like"]


@pytest.fixture(scope="module")
def mcm(shared):
    return load_scheme(shared / "mechanisms" / "mcm_3.3.1.fac")


def inorganic_rates(scheme):
    """{(reactants, products but CO2): k at 285 K, or the product of its J's parameters}"""
    found, k = {}, scheme.thermal_factors(285, 2.3e19, 2e17)
    for row in np.flatnonzero(scheme.inorganic_reactions()):
        reaction = scheme.reaction(row)
        key = (
            tuple(sorted(reaction.reactants)),
            tuple(sorted(i for i in reaction.products.items() if i[0] != "CO2")),
        )
        total = k[scheme.term_starts[row] : scheme.term_starts[row + 1]].sum()
        light = reaction.terms[0].light
        found[key] = found.get(key, 0) + total * (light.l * light.m * light.n if light else 1)
    return found


def test_the_inorganic_set_is_the_mcm_s_without_aerosol_losses(shared):
    theirs = inorganic_rates(load_scheme(shared / "mechanisms" / "mcm_3.3.1_isoprene.eqn"))
    ours = inorganic_rates(load_scheme("explicit:methane", others=["SO2"]))
    assert {key[0] for key in theirs.keys() - ours.keys()} == {("HNO3",), ("N2O5",)}
    assert ours == approx({key: theirs[key] for key in ours}, rel=1e-9, abs=0)


def test_methane_chemistry_runs_like_the_mcm_s(shared):
    real = load_scheme(shared / "mechanisms" / "mcm_3.3.1_isoprene.eqn", ["CH4"])
    scenario = boxmodel.load_scenarios("aumont2005")[0]
    scenario = scenario.model_copy(
        update={"initial": {k: v for k, v in scenario.initial.items() if k != "CH4"} | {"precursor": 1800}}
    )
    result = compare_schemes(real, load_scheme("explicit:methane"), scenarios=[scenario], attribute=False)
    assert result.summary.worst[0] < 0.05


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_carbon_and_nitrogen_balance_in_each_reaction_and_in_a_run(protocol):
    scheme = load_scheme(f"{protocol}:propene+trichloroethene")
    run = boxmodel.simulate(scheme, boxmodel.load_scenarios("aumont2005")[0], list(scheme.species.names))
    for element in ("C", "N"):
        counts = scheme.species.count(element)
        assert np.abs(scheme.stoichiometry() @ counts).max() < 1e-8
        if protocol != "saprc-like" or element == "N":  # a run reports a negative XC as zero
            total = run[list(scheme.species.names)].to_numpy() @ counts
            assert total == approx(total[0], rel=1e-4)
    assert scheme.precursors == ("C3H6", "TRICLETH") and run.O3.max() > 60


def test_sulphur_chlorine_and_other_vocs_come_only_when_needed():
    plain = load_scheme("mcm-like:propene")
    assert not {"SO2", "CL", "LOSTC", "C3H8"} & set(plain.species.names)
    more = load_scheme("mcm-like:propene+chloroform", others=["SO2", "C3H8", "NO"])
    assert {"SA", "HCL", "IC3H7O2"} <= set(more.species.names)
    assert more.precursors == ("C3H6", "CHCL3")


def test_a_plus_sign_within_a_smiles_string_joins_nothing():
    assert load_scheme("mcm-like:CCO[N+](=O)[O-]+ethane").precursors == ("C2H5NO3", "C2H6")


def test_vocs_restrict_a_file_by_any_name(tmp_path):
    write_scheme(load_scheme("mcm-like:ethane+isoprene"), tmp_path / "two.mech")
    for voc in ("C2H6", "ethane", "CC"):
        scheme = load_scheme(tmp_path / "two.mech", [voc])
        assert scheme.precursors == ("C2H6",) and "MVK" not in scheme.species
    with pytest.raises(InputError, match=r"no species is toluene \(the MCM's TOLUENE\)"):
        load_scheme(tmp_path / "two.mech", ["toluene"])
    with pytest.raises(InputError, match="--min-yield is for built-in schemes"):
        load_scheme(tmp_path / "two.mech", min_yield=1e-3)


def test_a_voc_is_found_in_published_mechanisms(shared):
    assert find_voc(load_scheme(shared / "mechanisms" / "saprc99.def"), "C5H8") == "ISOPRENE"
    mcm = load_scheme(shared / "mechanisms" / "mcm_3.3.1.fac")
    assert [find_voc(mcm, voc) for voc in ("CSC", "CCC(C)C=O", "trans-2-butene")] == [
        "DMS",
        "BUT2CHO",
        "TBUT2ENE",
    ]
    assert (voc_name("n-heptane"), voc_name("ALK5")) == ("NC7H16", "ALK5")


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("explicit:", "name each VOC"),
        ("explicit:butane+", "name each VOC"),
        ("explict:butane", "did you mean explicit"),
    ],
)
def test_bad_specs(spec, cause):
    with pytest.raises(InputError, match=cause):
        load_scheme(spec)


@pytest.mark.parametrize("protocol", PROTOCOLS[2:])
def test_every_voc_of_the_mcm_in_one_scheme(protocol):
    scheme = load_scheme(f"{protocol}:{'+'.join(sorted(map(species_name, emitted())))}", jobs=1)
    assert len(scheme.precursors) == 124 and "LOSTC" not in scheme.species
    assert np.abs(scheme.stoichiometry() @ scheme.species.atoms[:, [0, 2]]).max() < 1e-8


@pytest.mark.parametrize("voc", ["NC4H10", "NC7H16", "C3H6", "C5H8", "APINENE"])
def test_mcm_like_against_mcm_3_1(shared, voc):
    real, built = (
        load_scheme(shared / "mechanisms" / "mcm_3.1_subset.fac", [voc]),
        load_scheme(f"mcm-like:{voc}"),
    )
    table = compare_schemes(real, built, attribute=False).deviations
    assert 0.5 < built.n_species / real.n_species < 2
    assert table.deviation[table.target == "O3"].abs().max() < 0.10
    assert table.deviation.abs().mean() < 0.15


@pytest.mark.parametrize("voc", ["MEK", "NBUTOL", "TRICLETH", "ETHACET", "PXYL"])
def test_mcm_like_against_mcm_3_3_1(mcm, voc):
    table = compare_schemes(restrict(mcm, [voc]), f"mcm-like:{voc}", attribute=False).deviations
    assert table.deviation.abs().mean() < 0.15


def test_modern_isoprene_against_mcm_3_3_1(mcm):
    built = load_scheme("modern:isoprene", min_yield=3e-3)
    table = compare_schemes(restrict(mcm, ["C5H8"]), built, attribute=False).deviations
    assert table.deviation.abs().mean() < 0.08


@pytest.mark.parametrize("format", ["micm", "kpp"])
def test_the_modern_nitrate_yields_fit_fixed_rate_forms(tmp_path, format):
    """Those of radicals with six and seven heavy atoms bend most with pressure."""
    scheme = load_scheme("modern:pentanal+hexane", generations=1, min_yield=0.05)
    notes = write_scheme(scheme, tmp_path / "out", format)
    assert any("rates are fitted" in note for note in notes) == (format == "micm")  # KPP takes the formula


def test_saprc_like_heptane_has_carter_s_yields():
    scheme = load_scheme("saprc-like:heptane")
    (reaction,) = [r for r in scheme.reactions() if r.reactants[0] == "NC7H16"]
    published = {"RO2_R": 0.705, "RO2_N": 0.295, "R2O2": 0.799, "RCHO": 0.055, "PROD2": 0.659, "XC": 1.11}
    assert {name: reaction.products[name] for name in published} == approx(published, abs=0.05)
    assert scheme.n_species <= 80


def test_saprc_like_lumps_take_their_chemistry_from_surrogates():
    """Against reaction 138 of SAPRC-99."""
    (mek,) = [r for r in load_scheme("saprc-like:butane").reactions() if r.reactants == ("MEK", "OH")]
    published = {"RO2_R": 0.37, "RO2_N": 0.042, "R2O2": 0.616, "CH3CO3": 0.492, "CH3CHO": 0.482, "RCHO": 0.37}
    assert {name: mek.products[name] for name in published} == approx(published, abs=0.05)
