import numpy as np
import pytest
from rdkit import Chem

from scheme import InputError, properties
from scheme.properties import henry_constant
from scheme.structure import atom_counts, canonical, group_counts, molar_mass
from scheme.support.text import read_table
from scheme.vapour_pressures import vapour_pressure


@pytest.fixture(scope="module")
def mcm_table(shared):
    return [row for row in read_table(shared / "mechanisms/mcm_3.3.1_species.tsv", ["name"]) if row["smiles"]]


@pytest.mark.parametrize(
    ("smiles", "groups"),
    [
        ("C=O", {"aldehyde": 1}),
        ("OC=O", {"acid": 1}),
        ("COC=O", {"ester": 1}),
        ("CC(=O)OON(=O)=O", {"pan": 1}),
        ("CC(=O)OO[N+](=O)[O-]", {"pan": 1}),
        ("COON(=O)=O", {"peroxynitrate": 1}),
        ("CC(=O)OO", {"peracid": 1}),
        ("CC(=O)O[O]", {"acyl_peroxy": 1}),
        ("OCC(O[O])C(C)=O", {"alcohol": 1, "peroxy": 1, "ketone": 1}),
        ("OOC(C=C)CON(=O)=O", {"hydroperoxide": 1, "alkene": 1, "nitrate": 1}),
        ("COC[O]", {"ether": 1, "oxy": 1}),
        ("[O-][O+]=C", {"criegee": 1}),
        ("C[CH]O[O]", {"criegee": 1}),
        ("OC1=CC=CC=C1N(=O)=O", {"phenol": 1, "nitro": 1, "aromatic_ring": 1}),
        ("CC1OC1", {"ring_ether": 1, "other_ring": 1}),
        ("O=C1CCC=C1", {"ketone": 1, "alkene": 1, "ring_enone": 1, "other_ring": 1}),
        ("C1CC2CC1OO2", {"peroxide": 1, "other_ring": 2}),
    ],
)
def test_groups(smiles, groups):
    counts = group_counts([smiles]).iloc[0]
    assert counts[counts > 0].to_dict() == groups


def test_peroxy_radicals_and_masses_are_those_that_the_mcm_lists(mcm_table):
    organic = [row for row in mcm_table if "C" in row["formula"] and "S" not in row["formula"]]
    counts = group_counts([row["smiles"] for row in organic])
    flags = zip(organic, counts.peroxy + counts.acyl_peroxy > 0, strict=True)
    differing = [row["name"] for row, found in flags if found != (row["peroxyradical"] == "true")]
    assert differing == [
        "IPGLOO",
        "IPGLOOB",
        "IPRCHOO",
        "IPRCHOOA",
    ]  # Criegee intermediates that the MCM flags
    masses = molar_mass([atom_counts(row["smiles"]) for row in mcm_table[::10]])
    np.testing.assert_allclose(masses, [row.number("mass") for row in mcm_table[::10]], rtol=1e-3)


def test_counts_do_not_depend_on_the_spelling(mcm_table):
    smiles = [row["smiles"] for row in mcm_table[::2]]
    with_hydrogens = [Chem.MolToSmiles(Chem.MolFromSmiles(text), allHsExplicit=True) for text in smiles]
    assert group_counts(smiles).equals(group_counts(with_hydrogens))


def test_unknown_and_invalid_structures():
    assert group_counts(["", "CC"]).isna().all(axis=1).tolist() == [True, False]
    assert canonical("OCC") == canonical("C(C)O")
    for bad in ("C(C", "CC CO", "C" * 5000):
        with pytest.raises(InputError):
            group_counts(["CC", bad])


# Rounded handbook values at 298 K: vapour pressures in Pa, and Henry's law constants in M atm-1.
@pytest.mark.parametrize(
    ("smiles", "measured"), [("CCCCCCC", 6100), ("CCCCO", 900), ("Cc1ccccc1", 3800), ("CCC(C)=O", 12000)]
)
def test_vapour_pressures_are_near_measured_ones(smiles, measured):
    assert abs(np.log10(vapour_pressure([smiles])[0] / measured)) < 0.5
    assert vapour_pressure([smiles], 310) > vapour_pressure([smiles], 290)


@pytest.mark.parametrize(
    ("smiles", "measured"),
    [
        ("CCO", 190),
        ("CC(C)=O", 30),
        ("CC(=O)O", 4000),
        ("COO", 300),
        ("CC(=O)OON(=O)=O", 3),
        ("CCCC", 1.2e-3),
        ("CCOC(C)=O", 6),
        ("OCCO", 6e5),
    ],
)
def test_henry_constants_are_near_measured_ones(smiles, measured):
    assert abs(np.log10(henry_constant([smiles])[0] / measured)) < 0.6


def test_henry_corrections_by_hand():
    # Hydroxyacetone: both inductions at d = 0, one alpha carbonyl and one five-membered hydrogen bond.
    expected = -1.518 + 3 * 0.4998 - 6 * 0.3101 + 4.566 + 3.165 - 0.1376 * (0.62 + 1.81) - 1.767 - 0.597
    hydrate = 10 ** (0.0818 + 1.2663 * 0.62 - 2.5039)
    assert henry_constant(["CC(=O)CO"])[0] == pytest.approx(10**expected * (1 + hydrate))


def test_a_peroxide_counts_as_two_ethers():
    expected = -1.518 + 2 * 0.4998 - 6 * 0.3101 + 2 * 2.401 - 0.1376 * 2 * 1.81 / 0.4**2
    dimethyl, bicyclic = henry_constant(["COOC", "OOC1C=CC2(C)OOC1C2O"])  # the second is TLBIPEROOH
    assert dimethyl == pytest.approx(10**expected) and bicyclic > 1e6


def test_no_estimate_outside_the_methods():
    outside = ["", "CO[O]", "O=NO", "[C-]#[O+]", "O=C=O", "c1ccsc1", "[O-][O+]=C"]
    assert np.isnan([vapour_pressure(outside), henry_constant(outside)]).all()


@pytest.mark.parametrize("smiles", ["O=CC=O", "CC(=O)C=O", "O=CCO"])
def test_hydration_brings_the_estimate_near_the_effective_constant(smiles):
    assert abs(properties._log_henry(smiles) - np.log10(henry_constant([smiles])[0])) < 1.1
