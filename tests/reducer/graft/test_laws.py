"""Rate laws that a host has no form for."""

from dataclasses import replace

import numpy as np
import pytest

from reducer import graft_scheme
from scheme import InputError, Law, Reaction, Scheme, Term
from scheme.formats.rates.mcm import nitrate_branch
from scheme.rates import air_density
from scheme.species import Species
from scheme.structure import atom_counts

SHARE = nitrate_branch(6.0) / (nitrate_branch(6.0) + 1)


def branching(alkoxy):
    smiles = {"VOC": "CCCCOC(C)=O", "PEROXY": "CCC(O[O])COC(C)=O", "NITRATE": "CCC(O[N+](=O)[O-])COC(C)=O"}
    reactions = [
        Reaction(("VOC", "OH"), {"PEROXY": 1.0}, (Term(5e-12),)),
        Reaction(("PEROXY", "NO"), {"NITRATE": 1.0}, (Term(2.7e-12, Law(b=-360.0, factor=SHARE)),)),
        Reaction(("PEROXY", "NO"), {"NO2": 1.0, "HO2": 1.0}, (alkoxy,)),
    ]
    structures = {name: (text, atom_counts(text)) for name, text in smiles.items()}
    species = Species.from_names([*smiles, "OH", "NO", "NO2", "HO2"], structures)
    return replace(Scheme.from_reactions("ester", reactions, species), precursors=("VOC",))


@pytest.mark.parametrize("name", ["geos-chem", "cb6", "racm", "ts1"])
def test_what_a_nitrate_leaves_is_written_with_no_negative_rate_constant(name, hosts):
    graft = graft_scheme(branching(Term(2.7e-12, Law(b=-360.0, factor=1 - SHARE))), hosts[name])
    scheme = graft.scheme
    rows = scheme.using(scheme.species.mask(graft.names.as_read(graft.mechanism, ["PEROXY"]).values()))
    for kelvin, pascal in ((298.0, 1e5), (265.0, 6e4), (225.0, 2.5e4)):
        terms = scheme.thermal_factors(kelvin, air_density(kelvin, pascal), 0.0)
        k = np.bincount(scheme.terms.reaction, terms)[rows]
        assert k.min() > 0 and k.sum() == pytest.approx(2.7e-12 * np.exp(360 / kelvin), rel=0.1, abs=0)


def test_a_reaction_that_runs_backward_is_refused(hosts):
    with pytest.raises(InputError, match="negative rate constant"):
        graft_scheme(branching(Term(-1e-13)), hosts["racm"])
