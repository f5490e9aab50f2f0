import re

import pandas as pd
import pytest
from rdkit import Chem

from generator import generate
from generator.molecules.smiles import read_smiles, write_smiles
from generator.names import derived_name, emitted, known_names, read_voc, species_name
from scheme import InputError
from scheme.structure import atom_counts, canonical


@pytest.mark.parametrize("seed", range(60))
def test_every_spelling_is_one_molecule_and_is_written_back(random_smiles, seed):
    smiles = random_smiles(seed, steps=7)
    mol = read_smiles(smiles)
    assert {read_smiles(s) for s in Chem.MolToRandomSmilesVect(Chem.MolFromSmiles(smiles), 8, seed)} == {mol}
    assert canonical(write_smiles(mol)) == canonical(smiles)
    assert list(mol.formula()) == atom_counts(smiles)


def test_different_structures_are_different_molecules(random_smiles):
    structures = {canonical(random_smiles(seed)) for seed in range(150)}
    assert len(set(map(read_smiles, structures))) == len(structures) > 100


@pytest.mark.parametrize("text", ["heptane", "n-Heptane", "NC7H16", "nc7h16", "CCCCCCC", "smiles=C(CCC)CCC"])
def test_a_voc_by_any_name(text):
    assert species_name(read_voc(text)) == "NC7H16"


def test_names_win_over_smiles():
    assert species_name(read_voc("smiles=CO")) == "CH3OH"
    with pytest.raises(InputError, match="carbon monoxide"):
        read_voc("CO")


def test_cis_and_trans_are_two_precursors_with_their_own_rates():
    scheme = generate(["cis-2-butene", "C/C=C/C"], generations=1)
    assert scheme.precursors == ("CBUT2ENE", "TBUT2ENE")
    ozone = {r.reactants[0]: r.terms[0].law.b for r in scheme.reactions() if "O3" in r.reactants}
    assert (ozone["CBUT2ENE"], ozone["TBUT2ENE"]) == (968, 1059)


@pytest.mark.parametrize(
    ("smiles", "cause"),
    [
        ("CCN", "amines"),
        ("CI", "element I"),
        ("CC(=O)[O-]", "ions"),
        ("CC#N", "nitriles"),
        ("C.CC", "mixture"),
        ("c1ccc2ccccc2c1", "fused aromatic"),
        ("C=C=C", "cumulated"),
        ("[13CH4]", "isotopes"),
        ("CCOON(=O)=O", "other than PANs"),
        ("C[CH]C", "radical"),
        ("ClC(Cl)(Cl)Cl", "no rule gives it a reaction"),
        ("O", "carbon atoms"),
        ("heptanne", "did you mean heptane"),
    ],
)
def test_what_is_not_covered_is_refused_by_name(smiles, cause):
    with pytest.raises(InputError, match=cause):
        generate(smiles)


def test_derived_names_are_stable_and_fit_every_format():
    mol = read_smiles("CCCCCCCCCC(O[O])CC(=O)OON(=O)=O")
    assert species_name(mol) == "C12O2_RZ2GKYK90"
    longest = read_smiles("CCCCCCCCCCCC(=O)O[O]")
    assert re.fullmatch(r"C12CO3_[A-Z0-9]{9}", derived_name(longest, write_smiles(longest)))


def test_names_have_the_structures_that_the_mcm_gives_them(shared):
    lines = (shared / "mechanisms" / "mcm_3.3.1_species.tsv").read_text().splitlines()
    theirs = dict(line.split("\t")[:2] for line in lines if "\t" in line)
    shared_names = {name: mol for mol, name in known_names().items() if name in theirs}
    assert len(shared_names) > 240
    for name, mol in shared_names.items():
        assert name.endswith("OO") or canonical(write_smiles(mol)) == canonical(theirs[name]), name


def test_the_vocs_of_the_mcm_are_known_by_both_names(shared):

    table = pd.read_csv(shared / "expected" / "pocp_mcm3.csv")
    assert [species_name(read_voc(name)) for name in table["name"]] == list(table.mcm)
    assert set(map(species_name, emitted())) == set(table.mcm)
