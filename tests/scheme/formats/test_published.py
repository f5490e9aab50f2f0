"""The readers and writers against mechanisms as their authors publish them."""

import csv

import numpy as np
import pytest

from scheme import read_scheme, restrict, write_scheme
from scheme.expression import evaluate
from scheme.formats.drafts.names import Names
from scheme.formats.facsimile.reader import read_facsimile
from scheme.formats.rates.mcm import mcm_coefficients
from scheme.photolysis import mcm_photolysis
from scheme.rates import SUN
from scheme.support.text import read_text


@pytest.mark.parametrize(
    ("name", "species", "reactions", "version"),
    [
        ("mcm_3.3.1.fac", 5832, 17224, "3.3.1"),
        ("mcm_3.3.1.eqn", 5832, 16698, "3.3.1"),
        ("mcm_3.3.1_isoprene.eqn", 610, 1944, "3.3.1"),
        ("mcm_3.2.fac", 5733, 16940, "3.2"),  # its own count includes a species with no name
        ("mcm_3.2.kpp", 5733, 16404, "3.2"),
        ("mcm_3.1_subset.fac", 1011, 3016, "3.1"),
        ("cri_2.2.fac", 442, 1261 + 6, "3.3.1"),  # two rates are linear in NO, HO2 and NO3
        ("saprc99.def", 76, 211, None),
    ],
)
def test_sizes_and_versions(published, name, species, reactions, version):
    scheme = published(name)
    assert (scheme.n_species, scheme.n_reactions) == (species, reactions)
    assert (scheme.provenance.mcm_version or None) == version


@pytest.mark.parametrize("pair", [("mcm_3.3.1.fac", "mcm_3.3.1.eqn"), ("mcm_3.2.fac", "mcm_3.2.kpp")])
def test_both_exports_of_the_mcm_have_the_same_tendencies(published, tendency_error, pair):
    assert tendency_error(*map(published, pair)) < 1e-12


def test_the_comparison_sees_another_version(published, tendency_error):
    assert tendency_error(published("mcm_3.3.1.fac"), published("mcm_3.2.fac")) > 0.5


@pytest.mark.parametrize("suffix", [".fac", ".eqn", ".mech"])
@pytest.mark.parametrize("name", ["mcm_3.3.1.fac", "mcm_3.1_subset.fac", "cri_2.2.fac", "saprc99.def"])
def test_writing_then_reading_keeps_the_scheme(published, tendency_error, tmp_path, name, suffix):
    scheme = published(name)
    write_scheme(scheme, tmp_path / f"copy{suffix}")
    copy = read_scheme(tmp_path / f"copy{suffix}")
    assert tendency_error(scheme, copy) < 1e-9
    assert set(copy.photolyses) == set(scheme.photolyses)
    assert copy.fixed == scheme.fixed
    rows = [copy.species.index(name) for name in scheme.species.names]
    assert [copy.species.smiles[row] for row in rows] == list(scheme.species.smiles)
    np.testing.assert_array_equal(copy.species.atoms[rows], scheme.species.atoms)
    assert suffix == ".mech" or copy.provenance.notes == ()


@pytest.mark.parametrize("suffix", [".fac", ".eqn", ".mech"])
def test_a_subset_keeps_its_precursors_and_version(published, tmp_path, suffix):
    write_scheme(restrict(published("mcm_3.1_subset.fac"), ["NC4H10"]), tmp_path / f"butane{suffix}")
    copy = read_scheme(tmp_path / f"butane{suffix}")
    assert (copy.precursors, copy.provenance.mcm_version) == (("NC4H10",), "3.1")


@pytest.mark.parametrize(
    ("version", "name"), [("3.3.1", "mcm_3.3.1.fac"), ("3.2", "mcm_3.2.fac"), ("3.1", "mcm_3.1_subset.fac")]
)
def test_built_in_coefficients_are_the_published_ones(shared, version, name):
    path = shared / "mechanisms" / name
    draft = read_facsimile(path, read_text(path))
    defined = Names(draft, {n: n for e in draft.equations for _, n in e.reactants}, version).values
    conditions = (
        np.array([230.0, 298.0, 320.0]),
        np.array([5e17, 2.5e19, 2e19]),
        np.array([1e14, 3e17, 9e17]),
    )
    for coefficient, tree in mcm_coefficients(version).items():
        ours, theirs = evaluate([tree, defined[coefficient]], *conditions)
        np.testing.assert_allclose(ours, theirs, rtol=1e-12, err_msg=coefficient)


@pytest.mark.parametrize(("version", "stem"), [("3.3.1", "mcm"), ("3.2", "mcm_3.2"), ("3.1", "mcm_3.1")])
def test_built_in_photolysis_is_the_published_one(shared, version, stem):
    with open(shared / "mechanisms" / f"{stem}_photolysis.csv") as file:
        table = {f"J{row['j']}": tuple(float(row[p]) for p in "lmn") for row in csv.DictReader(file)}
    assert {name: light[1:] for name, light in mcm_photolysis(version).items()} == table


def test_structures_come_from_the_table_or_the_declarations(published):
    with_table, with_formulae = published("mcm_3.3.1.fac"), published("mcm_3.3.1.eqn")
    assert with_table.species.smiles[with_table.species.index("MVK")] == "CC(=O)C=C"
    assert not np.isnan(with_formulae.species.atoms).any()
    isoprene = published("mcm_3.3.1_isoprene.eqn").species
    assert np.isnan(isoprene.count("C")[isoprene.index("C5H8")])
    assert isoprene.inorganic[isoprene.index("HO2NO2")]


def test_saprc99_brings_its_own_run(published):
    scheme = published("saprc99.def")
    metadata, species = scheme.metadata, scheme.species
    assert scheme.fixed == ("H2", "CH4")
    assert scheme.photolyses == (SUN,)
    assert [metadata[key] for key in ("temperature", "start_hour", "end_hour", "water")] == [
        300,
        12,
        132,
        0.02,
    ]
    assert metadata["air_density"] == pytest.approx(2.4476e19)
    assert metadata["initial_ppb"]["NO"] == pytest.approx(100)
    assert species.inorganic[[species.index(name) for name in ("O3P", "HNO4", "H2SO4", "XN")]].all()
    assert species.count("N")[species.index("PAN2")] == 1
    assert np.isnan(species.count("C")[species.index("PAN2")])
