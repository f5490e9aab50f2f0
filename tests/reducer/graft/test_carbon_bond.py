from boxmodel import Scenario, simulate
from reducer import graft_scheme
from scheme import Reaction, Scheme, Term
from scheme.species import Species
from scheme.structure import atom_counts


def test_a_product_that_is_a_group_in_carbon_bond_brings_its_paraffin(hosts):
    smiles = {"VOC": "CCC(C)(O)CC=C", "PROPENE": "C=CC", "BUTANONE": "CCC(C)=O"}
    species = Species.from_names(
        [*smiles, "OH"], {n: (text, atom_counts(text)) for n, text in smiles.items()}
    )
    split = Reaction(("VOC", "OH"), {"PROPENE": 1.0, "BUTANONE": 1.0, "OH": 1.0}, (Term(5e-11),))
    graft = graft_scheme(Scheme.from_reactions("split", [split], species, precursors=("VOC",)), hosts["cb6"])
    (written,) = graft.change.reactions
    assert written.products == {"OLE": 1, "KET": 1, "PAR": 4, "OH": 1}  # 2 + 1 + 4 carbon atoms
    air = {"temperature": 298.0, "pressure": 1e5, "water": 0.01, "zenith": 30.0, "duration_hours": 12}
    paraffin = simulate(graft.scheme, Scenario(**air, initial={"O3": 40, "NO2": 1, "VOC": 5}), ["PAR"]).PAR
    assert paraffin.min() >= 0 and paraffin.max() > 5
