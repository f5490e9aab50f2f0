import numpy as np
from scipy.sparse import csr_array

from boxmodel import sample_envelope
from boxmodel.solver.sparse_lu import markowitz_order
from boxmodel.solver.system import System
from reference_mechs import load_scheme


def test_the_hub_of_an_arrow_is_not_eliminated_before_its_spokes():
    arrow = np.eye(6)
    arrow[0] = arrow[:, 0] = 1
    assert markowitz_order(csr_array(arrow)).tolist().index(0) >= 4


def test_a_long_alkane_is_no_hub_however_many_channels_it_has():
    """As a hub it would be a column in the factors' row of each of its products."""
    scheme = load_scheme("modern:CCCCCCCCCCCCCCCCCCC(C)CCCC(C)CCCCCCCCCCC", min_yield=1.2e-3)
    system, (voc,) = System(scheme, sample_envelope(1)), scheme.precursors
    channels = scheme.using(scheme.species.mask([voc])).sum()
    assert scheme.n_species > 700 and channels > 30
    rows = (system.pattern.lu_columns == system.position[scheme.species.index(voc)]).sum()
    assert rows < 2 * channels
