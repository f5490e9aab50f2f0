"""Inventories: reading them, the fate of each row, and the scheme that they give."""

from dataclasses import replace

import pandas as pd
import pytest

from generator import generate
from reference_mechs import load_scheme
from reference_mechs.mixtures import load_mixture
from scheme import InputError
from scheme.structure import canonical

# 46.069 g of ethanol and 58.080 g of acetone are a mole each.
CLEAN = "name,smiles,mass\nethanol,CCO,46.069\nacetone,CC(C)=O,174.24\n"
SHARES = {"CH3COCH3": 0.75, "C2H5OH": 0.25}


@pytest.fixture
def read(tmp_path):
    def read(text, scheme="modern:"):
        (path := tmp_path / "inventory.csv").write_text(text)
        return load_mixture(path, scheme)

    return read


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "smiles,mass\nOCC,40\nCC(C)=O,174.24\nCCO,6.069\n",
        "Emissions of 2017\n\nCompound;Mass (Gg/yr)\nEthanol;46,069\nAcetone;174,24\nTotal;220,309\n",
        "name,mass_kg\nethanol,46.069\nacetone,174.24\ntoluene,n.d.\n,220.31\n",
        "name,mass,unit\nethanol,46069,kg/yr\nacetone,174.24,t/yr\n",
        "name,mass\n,g/kg\nethanol,46.069\nacetone,174.24\n",
        "name;Weight %\nethanol;20,911%\nacetone;79,089%\n",
        "name,smiles,mass\nethanol,N/A,46.069\nacetone,-,174.24\nmethane,C,900\nNH3,,5\nCO,,70\n",
        "CAS No,mass\n64-17-5,46.069\n67641,174.24\n",
        "name,mass\nEthyl alcohol,46.069\nDimethyl ketone (solvent),174.24\n",
    ],
)
def test_an_inventory_as_people_have_it(read, text):
    assert read(text).shares == pytest.approx(SHARES, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,mass\nethanol,1\nacetone,-2\n", r"csv:3: the mass is negative"),
        ("name,mass\nethanol,lots\nacetone,2\n", r"csv:2: mass must be a number"),
        ("name,smiles,mass\nethanol,CC(O,1\n", r"csv:2: 'CC\(O' is not a valid SMILES"),
        ("name,emissions (mol/s)\nethanol,1\n", "by mass, and not in mol/s"),
        ("name,mass,unit\nethanol,1,kg/yr\nacetone,2,kg/day\n", "csv:3: .* give all in one unit"),
        ("name,mass (kg),mass (t)\nethanol,1,2\n", "only one of the columns"),
        ("name,mass\nethanol,1\nUNK,2\n", "most of the mass .* UNK"),
        ("name,mass\nmethane,1\n", "no VOC has a mass"),
        ("name,amount\nethanol,1\n", "no header line"),
    ],
)
def test_a_doubtful_inventory_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_row_with_no_mass_is_named(read):
    assert read(f"{CLEAN}toluene,,NaN\n").notes[-1].endswith("rows with no mass: toluene (line 4)")


def test_no_mass_vanishes(read):
    mixture = read(
        "name,smiles,formula,mass\npropene,,,30\ndecane,,,30\nallene,C=C=C,,10\n?,,C10H22,10\n"
        "C11 alkanes,,,5\nUNK,,,10\nCO2,,,5\n"
    )
    assert "60.00% is treated by its own structure, 35.00% by a stand-in, and 5.00% not" in mixture.notes[0]
    rows = mixture.rows.groupby("line")
    assert rows.voc.agg(set).tolist()[:4] == [{"C3H6"}, {"NC10H22"}] * 2
    carbons = mixture.rows.voc.map({"C3H6": 3, "NC10H22": 10, "NC11H24": 11, "": 0})
    per_gram = (carbons * mixture.rows.moles_per_gram).groupby(mixture.rows.line).sum().tolist()
    assert per_gram[:5] == pytest.approx(
        [3 / 42.081, 10 / 142.286, 3 / 40.065, 10 / 142.286, 11 / 156.313], 1e-4
    )
    assert min(per_gram[:5]) < per_gram[5] < max(per_gram[:5]) and per_gram[6] == 0


def test_a_file_lends_the_species_that_it_has(read):
    scheme = load_scheme("mcm-like:butane+propene")
    mixture = read("name,mass\npentane,72.151\n1-butene,56.108\n", scheme)
    assert mixture.shares == pytest.approx({"C3H6": 16 / 31, "NC4H10": 15 / 31}, rel=1e-4)  # by carbon


def test_rows_follow_their_vocs_into_lumps(read):
    mixture = read(CLEAN)
    scheme = load_scheme("mcm-like:", mixture=mixture)
    lumped = replace(scheme, emission_map={"C2H5OH": {"CH3COCH3": 0.5}})
    table = mixture.emission_map(lumped)
    assert table.species.tolist() == ["CH3COCH3"] * 2
    assert table.moles_per_gram.tolist() == pytest.approx([0.5 / 46.069, 1 / 58.08], rel=1e-4)


def test_a_minor_voc_gets_a_smaller_scheme_and_all_its_first_step(read):
    def generated(mass):
        return load_scheme(
            "modern:", mixture=read(f"name,mass\nethane,100\npentane,{mass}\n"), min_yield=1e-3
        )

    major, minor = generated(1e4), generated(1e-4)
    assert minor.n_species < major.n_species / 3
    structures = set(map(canonical, filter(None, minor.species.smiles)))
    assert set(map(canonical, ["CCCCCO[O]", "CCCC(C)O[O]", "CCC(CC)O[O]"])) <= structures
    assert abs(minor.stoichiometry() @ minor.species.count("C")).max() < 1e-9


@pytest.mark.parametrize(("name", "least"), [("us_solvents_2017", 0.99), ("temperate_forest_fire", 0.98)])
def test_the_rules_cover_real_inventories(shared, read, name, least):
    table = pd.read_csv(shared / "inventories" / f"{name}.csv")
    rows = read(table[["smiles", "mass"]].dropna().to_csv(index=False)).rows
    total = table.mass.sum() if "solvents" in name else rows.mass.sum()
    assert rows.mass[rows.treated == "own structure"].sum() / total > least


def test_no_cut_product_becomes_a_compound_that_is_only_emitted(read):
    mixture = read("name,mass\noctane,10\nheptane,1\nhexane,1\n")
    scheme = load_scheme("modern:", mixture=mixture, min_yield=1e-2)
    assert scheme.metadata["cut_species"] > 0
    assert not (scheme.products @ scheme.species.mask(scheme.precursors).astype(float)).any()


def test_many_minor_vocs_together_count_for_a_bounded_share(tmp_path):
    """Trace VOCs keep fewer products each, the more of them there are."""
    (path := tmp_path / "numbers.toml").write_text("[cut_off]\nminor_vocs = 0.02\n")
    shares = {"ethane": 1.0, "pentane": 1e-9}
    few, usual = (generate(shares, "modern", min_yield=1e-3, parameters=own) for own in (path, None))
    assert set(few.species.names) < set(usual.species.names)
