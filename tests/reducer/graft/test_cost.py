"""What a graft costs its host."""

import numpy as np
import pytest

from boxmodel.solver.operations import SolverStep
from reducer.graft.cost import solver_step, step_of
from reducer.graft.grafting import graft_scheme
from scheme.reading import read_host


def test_a_graft_states_its_cost_against_stock(hosts, propene, tmp_path):
    graft = graft_scheme(propene, hosts["ts1"])
    graft.write(tmp_path)
    before, after = (solver_step(read_host(p)) for p in (hosts["ts1"], tmp_path / "host/chem_mech.in"))
    cost = graft.summary()["cost"]
    assert cost["solver"] == after.operations / before.operations > 1  # the scheme is unreduced
    text = (tmp_path / "host/README.md").read_text()
    assert f"{cost['solver']:.2f} of the stock operations" in text and "whole model saves less" in text


def test_savings_follow_a_recount(hosts):
    whole = solver_step(read_host(hosts["t1"]))
    savings, consumed = whole.savings(), whole.consumed.toarray()
    assert savings.reactions.sum() == pytest.approx(whole.operations, rel=0.02)

    def without(species):
        part = np.ix_(consumed[:, species] == 0, np.arange(consumed.shape[1]) != species)
        return SolverStep(whole.consumed[part], whole.net[part]).operations

    chosen = np.flatnonzero(consumed.sum(axis=0) < 10)[::3]  # not the oxidants
    saved = np.array([whole.operations - without(species) for species in chosen])
    assert np.corrcoef(saved, savings.species[chosen])[0, 1] > 0.8
    assert savings.species[chosen].sum() == pytest.approx(saved.sum(), rel=0.25)


def test_the_count_is_that_of_kpps_own_code(hosts):
    """KPP 3.4.0's NONZERO and LU_NONZERO, and the operations in its four routines. It also solves for H2O."""
    step = solver_step(read_host(hosts["geos-chem"]))
    assert (step.jacobian_entries, step.factor_entries) == pytest.approx((4038, 5308), rel=0.03)
    assert step.operations == pytest.approx(121_492, rel=0.02)


def test_a_dummy_that_counts_atoms_costs_nothing(hosts):
    names = step_of(read_host(hosts["cracmm2"]))[1]
    assert "ISO" in names and "DELTA_C" not in names
