"""A graft takes no loss from a VOC, adds no twin of a host's species, and writes laws that the host holds."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from reducer import graft_scheme
from reference_mechs import load_scheme
from scheme import read_scheme
from scheme.properties import henry_constant
from scheme.rates import air_density
from scheme.reading import open_host

HOSTS = {
    "geos-chem": "geos-chem/fullchem.eqn",
    "cracmm2": "cmaq/mech_cracmm2.def",
    "cb6": "cmaq/mech_cb6r5_ae7_aq.def",
    "racm": "wrf-chem/racm_mim.eqn",
    "t1": "wrf-chem/t1_mozcart.eqn",
    "ts1": "cam-chem/chem_mech.in",
}
opened = cache(open_host)


@pytest.fixture
def host(shared):
    return lambda name: opened(shared / "hosts" / HOSTS[name])


@pytest.fixture
def converted(run, host):
    """The mechanism that the command writes, and what it said."""

    def convert(line, name):
        outcome = run(f"convert {line} --host {host(name).path} -o out")
        assert outcome.status == 0, outcome.err
        return Path("out/host", host(name).path.name), outcome.out + outcome.err

    return convert


def toy(voc, *reactions):
    Path("toy.fac").write_text("".join(f"% {reaction} ;\n" for reaction in reactions))
    return load_scheme("toy.fac", [voc], own_inorganic=True)


def reactions_of(scheme, *names):
    wanted = scheme.species.mask(map(scheme.spelt, names))
    return list(scheme.reactions(np.flatnonzero(scheme.using(wanted)).tolist()))


def test_b2_a_sub_mechanism_keeps_its_reaction_with_no3(converted, simulated):
    path, said = converted("organics.fac --voc C5H8", "racm")
    assert simulated(f"{path} --scenario dusk.toml --species C5H8").iloc[-1] < 1e-7
    assert re.search("NO REACTION.*: G_MVK", said)


def test_b4_the_voc_keeps_the_losses_that_the_scheme_lacks(converted, host):
    path, said = converted("two_vocs.fac --voc C3H6", "geos-chem")
    before, after = (
        {r.equation(): r.terms for r in reactions_of(scheme, "PRPE", "PRN1") if "OH" not in r.reactants}
        for scheme in (host("geos-chem").scheme, read_scheme(path))
    )
    assert before.keys() == after.keys() and "PRPE + O3, PRPE + NO3" in said


@pytest.mark.parametrize("name", HOSTS)
@pytest.mark.parametrize(("voc", "oxidant"), [("C5H8", "NO3"), ("MACR", "OH")])
def test_b4_in_every_host_and_for_every_loss(host, name, voc, oxidant):
    graft = graft_scheme(toy(voc, f"1D-11 : {voc} + {oxidant} = HCHO"), host(name))
    (spelt,) = graft.change.vocs
    before, after = (
        {
            frozenset(name.upper() for _, name in equation.reactants)
            for equation in mechanism.reactions
            if any(name == spelt for _, name in equation.reactants)
        }
        for mechanism in (host(name).mechanism, graft.mechanism)
    )
    assert before == after and len(before) > 2 and not graft.new_species
    ours = [
        r for r in reactions_of(graft.scheme, spelt) if oxidant in r.reactants and spelt not in r.products
    ]
    assert [r.terms[0].scale for r in ours if "HCHO" in r.products] == [pytest.approx(1e-11)]


def test_b5_products_in_the_hosts_names_are_the_hosts(converted, simulated):
    path, said = converted("hostnames.fac", "geos-chem")
    last = simulated(f"{path} --scenario day.toml --species O3,PAN")
    assert list(last.iloc[-2:]) == pytest.approx([72.0, 1.44], rel=0.01) and "NO REACTION" not in said


@pytest.mark.parametrize(
    ("name", "products", "expected"),
    [
        ("geos-chem", "ALK4O2 + HNO2 + RIPA", None),
        ("cracmm2", "XO2 + HO + KET", None),
        ("cb6", "PAR + XO2H + C2O3", None),
        ("racm", "ACO3 + HO + DCB", None),
        ("t1", "MCO3 + ALKO2 + HYAC", None),
        ("ts1", "MCO3 + ALKO2 + HYAC", None),
        ("ts1", "MCO3 + GLYC + HAC", "CH3CO3 + GLYALD + HYAC"),  # GEOS-Chem's names
    ],
)
def test_b5_in_every_host(host, name, products, expected):
    graft = graft_scheme(toy("MYVOC", f"1D-11 : MYVOC + OH = {products}"), host(name))
    (reaction,) = graft.change.reactions
    assert set(reaction.products) == set((expected or products).split(" + ")) and len(graft.new_species) == 1


def test_b5_a_product_with_no_reactions_keeps_the_hosts_chemistry_of_it(host):
    graft = graft_scheme(toy("ISOP", "1D-10 : ISOP + OH = RIPA"), host("geos-chem"))
    assert "RIPA" not in graft.removed_species and not graft.new_species
    assert len(reactions_of(graft.scheme, "RIPA")) == len(reactions_of(host("geos-chem").scheme, "RIPA"))


def test_b5_a_radical_that_only_shares_a_name_keeps_its_own_reactions(host):
    scheme = toy("MYVOC", "1D-11 : MYVOC + OH = RO2", "9D-12 : RO2 + NO = NO2 + CH3CHO")
    graft = graft_scheme(scheme, host("ts1"))
    assert [set(r.products) for r in graft.change.reactions] == [{"RO2X2"}, {"NO2", "CH3CHO"}]
    assert any("do not react like" in note for note in graft.notes)


def test_b6_furan_replaces_the_hosts(converted):
    _, said = converted("mcm-like:furan", "geos-chem")
    assert "FURA grafted" in said and "give it emissions" not in said


@pytest.mark.parametrize(
    ("name", "smiles", "expected"),
    [
        ("geos-chem", "CC(=O)C1CC(CC=O)C1(C)C", "PINAL"),  # by its full name
        ("geos-chem", "BrC(Br)Br", "CHBr3"),  # by a formula that has no isomers
        ("ts1", "CCl", "CH3CL"),
        ("cb6", "c1ccc2ccccc2c1", "NAPH"),
        ("geos-chem", "CC(=O)C=C=O", "MYVOC"),
    ],
)
def test_b6_full_names_and_formulae_are_evidence(host, name, smiles, expected):
    Path("toy_species.tsv").write_text(f"Name\tSmiles\nMYVOC\t{smiles}\n")
    graft = graft_scheme(toy("MYVOC", "1D-11 : MYVOC + OH = HCHO"), host(name))
    assert graft.change.vocs == [expected]


@pytest.mark.parametrize("name", ["geos-chem", "cb6"])
def test_b7_msa_stays_the_hosts_and_sulfur_species_deposit(converted, name):
    structures = {"CH3S": "C[S]", "DMSO": "CS(C)=O", "MSA": "CS(=O)(=O)O", "DMS": "CSC"}
    Path("toy_species.tsv").write_text(
        "Name\tSmiles\n" + "".join(f"{n}\t{s}\n" for n, s in structures.items())
    )
    steps = ("DMS + OH = CH3S + DMSO", "CH3S + O3 = SO2", "DMSO + OH = MSA", "MSA + OH = SO2")
    toy("DMS", *(f"1D-11 : {step}" for step in steps))
    path, said = converted("toy.fac --voc DMS", name)
    assert "2 new species in place of 0" in said
    assert [r.products for r in reactions_of(read_scheme(path), "DMSO")] == [{"MSA": 1}]
    table = path.with_name("README.md").read_text()
    assert re.search(r"`CH3S` .* \| no \|", table) and re.search(r"`DMSO` .* 5e\+04 \| yes \|", table)


def test_b7_oxidised_sulfur_is_soluble():
    sulfide, *oxidised = henry_constant(["CSC", "CS(C)(=O)=O", "CS(=O)O", "CS(=O)(=O)O", "OOCSC=O"])
    assert sulfide == pytest.approx(0.48) and min(oxidised) > 1e4


def test_a_hydroperoxide_with_no_structure_deposits_like_the_hosts(host):
    steps = ("1D-11 : MYVOC + OH = MYO2", "1D-11 : MYO2 + HO2 = MYOOH", "J<41> : MYOOH = OH + HCHO")
    graft = graft_scheme(toy("MYVOC", *steps, "9D-12 : MYO2 + NO = NO2 + HCHO"), host("geos-chem"))
    assert [new.name for new in graft.change.species if new.henry > 100] == ["MYOOH"]


@pytest.mark.parametrize(("name", "voc"), [("geos-chem", "ISOP"), ("ts1", "TOLUENE"), ("racm", "API")])
def test_b11_a_host_grafted_into_itself_has_its_own_species(converted, host, name, voc):
    path, said = converted(f"{host(name).path} --voc {voc}", name)
    assert "0 new species in place of 0" in said
    stock, graft = host(name).scheme, read_scheme(path)
    assert len(graft.provenance.left_out) == len(stock.provenance.left_out)
    air = air_density(250.0, 5e4)
    before, after = (
        (scheme.consumed()[scheme.terms.reaction].T @ scheme.thermal_factors(250.0, air, 1e-3 * air))[
            [scheme.species.index(name) for name in stock.species.names]
        ]
        for scheme in (stock, graft)
    )
    thermal = ~stock.reacting(stock.with_term(stock.terms.light >= 0))
    assert after[thermal] == pytest.approx(before[thermal], rel=0.02, abs=0)


CUT_OFF = """#EQUATIONS
MYVOC + OH = MYO2 : 3.0D-11;
MYO2 + NO = NO2 + HO2 + HCHO + CH3CHO : 9.0D-12;
MYO2 + HO2 = OH + HCHO + CH3CHO : 2.0D-13*EXP(1300.0/TEMP);
MYO2 + HO2 = MYOOH : 2.0D-13*EXP(1300.0/TEMP)*MAX(0.0, 1.0D-3*TEMP - 0.24);
MYOOH + OH = MYO2 : 2.0D-11;
"""


@pytest.mark.parametrize("name", ["geos-chem", "cb6", "racm", "ts1"])
def test_b10_a_law_that_is_cut_off_at_zero_is_written(host, name):
    Path("cut.eqn").write_text(CUT_OFF)
    scheme = graft_scheme(load_scheme("cut.eqn", ["MYVOC"], own_inorganic=True), host(name)).scheme
    making = scheme.making(scheme.species.mask(["MYOOH", "G_MYOOH"]))[scheme.terms.reaction]
    for kelvin in (225.0, 260.0, 300.0):
        k = scheme.thermal_factors(kelvin, air_density(kelvin, 1e5), 0.0)[making].sum()
        assert k / (2e-13 * np.exp(1300 / kelvin)) == pytest.approx(max(0, kelvin / 1e3 - 0.24), abs=0.011)


def test_b10_an_addition_that_saturates_goes_into_cam(host):
    addition = "9.5D-39*O2*EXP(5270/TEMP)/(1+7.5D-29*O2*EXP(5610/TEMP)) : DMS + OH = SO2 + HO2"
    source = toy("DMS", addition, "1.12D-11*EXP(-250/TEMP) : DMS + OH = SO2")
    graft = graft_scheme(source, host("ts1")).scheme
    with_oh = graft.using(graft.species.mask(["DMS"])) & graft.using(graft.species.mask(["OH"]))
    for kelvin, pascal in ((298.0, 1e5), (270.0, 8e4), (240.0, 4e4)):
        air = (kelvin, air_density(kelvin, pascal), 0.0)
        found = graft.thermal_factors(*air)[with_oh[graft.terms.reaction]].sum()
        assert found == pytest.approx(source.thermal_factors(*air).sum(), rel=0.1, abs=0)


def test_b10_a_reduction_with_such_a_law_ends_in_a_graft(run, host):
    Path("cut.eqn").write_text(CUT_OFF)
    options = f"--voc MYVOC --keep MYO2 --host {host('racm').path} --scenarios day.toml --no-tune"
    outcome = run(f"reduce cut.eqn {options} -o out")
    assert outcome.status == 0 and "a simpler law stands for it" in outcome.err, outcome.err
    assert "G_MYO2 + HO2" in Path("out/host/racm_mim.eqn").read_text()
