"""What holds for every scheme, and the limits on a scheme's size."""

import random
import re

import numpy as np
import pytest
from pytest import approx
from rdkit import Chem
from scipy.sparse.csgraph import breadth_first_order

from generator import generate
from generator.chemistry import reactions
from generator.closure import loop
from generator.measured import atom_count
from generator.molecules.molecule import UNPAIRED
from generator.molecules.smiles import read_smiles, write_smiles
from generator.options import make_protocol
from generator.simplify import Standing
from scheme import InputError, lint, write_scheme
from scheme.structure import atom_counts


def check(scheme):
    species = scheme.species
    for element in ("C", "N"):
        assert np.abs(scheme.stoichiometry() @ species.count(element)).max() < 1e-9
    assert (scheme.products.data > 0).all()
    for temperature in (250, 310):
        assert (scheme.thermal_factors(temperature, 2.5e19, 4e17) > 0).all()
    assert all(re.fullmatch(r"[A-Z][A-Z0-9_]{0,15}", name) for name in species.names)
    assert len(set(species.names)) == len(species)
    # Every organic species has a way to an end product, which a closed cycle would not have.
    ends = species.mask(["CO", "CO2", "LOSTC", "COCL2"])
    steps = (scheme.consumed().multiply(species.count("C") > 0).T @ scheme.products).T.tocsr()
    leads = np.zeros(len(species), bool)
    for end in np.flatnonzero(ends):
        leads[breadth_first_order(steps, end, return_predecessors=False)] = True
    assert leads[species.count("C") > 0].all()


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("protocol", "min_yield"), [("explicit", 0.01), ("modern", 0.02), ("mcm-like", 0)])
def test_schemes_of_random_molecules_balance_and_end(random_smiles, protocol, min_yield, seed):
    check(generate(random_smiles(seed, steps=4), protocol, min_yield=min_yield))


@pytest.mark.parametrize("voc", ["butane", "CC=CC=O", "COC(C)=O", "ClC=CCl", "C1CC1"])
def test_complete_schemes_lose_nothing(voc):
    scheme = generate(voc)
    check(scheme)
    assert scheme.metadata["cut_species"] == 0 and not scheme.involves(scheme.species.mask(["LOSTC"])).any()
    organic = np.flatnonzero(~scheme.species.inorganic)[2::7]
    assert [atom_counts(scheme.species.smiles[row]) for row in organic] == scheme.species.atoms[
        organic
    ].tolist()


@pytest.mark.parametrize("seed", range(100, 250))
def test_a_random_walk_far_down_a_large_scheme(random_smiles, seed):
    chance = random.Random(seed)
    protocol, mol = (
        make_protocol(chance.choice(["explicit", "modern", "mcm-like"])),
        read_smiles(random_smiles(seed, 8)),
    )
    for _ in range(25):
        channels = reactions(mol, protocol, Standing(chance.choice([1, 0.1, 1e-3]), chance.randrange(3)))
        assert min(map(mol.hydrogens, mol.skeleton.atoms)) >= 0, write_smiles(mol)
        assert channels or not mol.bearing(UNPAIRED), write_smiles(mol)
        for channel, element in ((channel, element) for channel in channels for element in "CN"):
            before = atom_count(mol, element) + atom_count(channel.rate.partner, element)
            assert sum(atom_count(made, element) * y for made, y in channel.products) == approx(before)
        onward = [
            made for c in channels for made, _ in c.products if not isinstance(made, str) and made.carbons > 1
        ]
        mol = chance.choice(onward or [mol])


@pytest.mark.parametrize("seed", range(20, 26))
def test_any_spelling_gives_the_same_scheme(random_smiles, seed):
    spellings = Chem.MolToRandomSmilesVect(Chem.MolFromSmiles(random_smiles(seed, steps=4)), 3, seed)
    schemes = [generate(f"smiles={smiles}", min_yield=0.03) for smiles in spellings]
    assert len({(scheme.name, scheme.fingerprint, tuple(scheme.species.smiles)) for scheme in schemes}) == 1


def test_one_worker_and_two_write_identical_files(random_smiles, tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "PARALLEL_FROM", 100)
    monkeypatch.setattr(loop, "BATCH", 40)
    for jobs in (1, 2):
        scheme = generate(["butane", random_smiles(4), random_smiles(7)], min_yield=0.005, jobs=jobs)
        write_scheme(scheme, tmp_path / f"{jobs}.mech")
    assert scheme.n_species > 1000
    assert (tmp_path / "1.mech").read_bytes() == (tmp_path / "2.mech").read_bytes()


def test_alkanes_grow_as_in_the_paper():
    sizes = [generate(voc).n_species for voc in ("propane", "butane", "pentane")]
    assert all(4.5 < ratio < 7 for ratio in np.divide(sizes[1:], sizes[:-1]))


def test_generations_count_stable_products():
    first, second = (generate("butane", generations=n) for n in (1, 2))
    assert "MEK" in first.species and "CH3CHO" in first.species and "PAN" not in first.species
    assert "PAN" in second.species
    (lost,) = [r for r in first.reactions() if r.reactants == ("CH3CHO", "NO3")]
    assert lost.products == {"HNO3": 1, "LOSTC": 2, "HO2": 1}


def test_a_lower_min_yield_keeps_more_and_cuts_less():
    complete = generate("butane")
    coarse, fine, all_but = (generate("butane", min_yield=y) for y in (1e-2, 1e-4, 1e-100))
    assert set(coarse.species.names) < set(fine.species.names) < set(complete.species.names)
    assert set(all_but.species.names) == set(complete.species.names)
    assert 0.5 > coarse.metadata["cut_carbon"]["clean"] > 5 * fine.metadata["cut_carbon"]["clean"] > 0
    assert "nearest species" in coarse.provenance.notes[0]
    check(coarse)


@pytest.mark.parametrize(("voc", "protocol"), [("limonene", "explicit"), ("beta-pinene", "modern")])
def test_a_cut_off_keeps_a_terpene_s_carbon(voc, protocol):
    scheme = generate(voc, protocol, min_yield=3e-3)
    assert min(scheme.metadata["cut_carbon"].values()) > 0.3
    assert max(scheme.metadata["lost_carbon"].values()) < 0.05
    assert not lint(scheme).check.isin(["duplicate", "impossible rate"]).any()
    check(scheme)


def test_a_cut_off_keeps_the_total_rate_of_each_species():
    """Channels are merged once their products have surrogates. None may be lost or counted twice."""

    def with_oh(scheme):
        first, second = scheme.reactants[scheme.terms.reaction, :2].T
        k = scheme.room_factors() * (second == scheme.species.index("OH"))
        return dict(zip(scheme.species.names, np.bincount(first, k, scheme.n_species), strict=True))

    whole, cut = with_oh(generate("butane")), with_oh(generate("butane", min_yield=3e-3))
    assert cut == approx({name: whole[name] for name in cut}, rel=1e-9, abs=0)


def test_min_yield_cuts_at_the_yield():
    """OH takes 12.7% of butane's H from its ends."""
    assert "NC4H9O2" in generate("butane", min_yield=0.12).species
    assert "NC4H9O2" not in generate("butane", min_yield=0.13).species


def test_min_branch_keeps_the_total_rate():
    def with_oh(scheme):
        rows = scheme.reactants[scheme.terms.reaction, 0] == scheme.species.index("NC4H10")
        return scheme.thermal_factors(298, 2.46e19, 0)[rows] * 1e12

    whole, cut = with_oh(generate("butane", generations=1)), with_oh(generate("butane", min_branch=0.2))
    assert (len(whole), len(cut)) == (2, 1) and cut.sum() == approx(whole.sum())


@pytest.mark.parametrize("voc", ["nonane", "dodecane", "alpha-pinene", "1,2,4-trimethylbenzene"])
def test_a_hopeless_request_is_refused_before_it_starts(voc):
    with pytest.raises(InputError, match=r"would have about .* --min-yield 1e-6"):
        generate(voc, progress=lambda *_: pytest.fail("it started"))


def test_the_size_limit_also_holds_on_the_way():
    with pytest.raises(InputError, match=r"over the limit of 500; use a --min-yield above 1e-09"):
        generate("hexane", min_yield=1e-9, max_species=500)


@pytest.mark.parametrize(
    "option", [{"min_yield": 2}, {"min_yield": np.nan}, {"min_branch": 5}, {"generations": 0}]
)
def test_bad_options(option):
    with pytest.raises(InputError, match=next(iter(option)).replace("_", "-")):
        generate("ethane", **option)
