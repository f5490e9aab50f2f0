"""The operations of a solver step."""

import numpy as np
from scipy.sparse import csr_array

from boxmodel.solver.operations import SolverStep
from scheme import Reaction, Scheme, Term


def step(*reactions, **options):
    rows = [Reaction(reactants, products, (Term(1.0),)) for reactants, products in reactions]
    return SolverStep.of(Scheme.from_reactions("toy", rows, **options))


def test_a_cycle_is_counted_with_its_fill():
    cycle = step((("A",), {"B": 1}), (("B",), {"C": 0.5}), (("C",), {"A": 1}))
    # Three rates and six terms, one with a yield. Taking out any species links the other two.
    assert (cycle.tendency, cycle.jacobian) == (3 + 7, 7)
    assert (cycle.jacobian_entries, cycle.factor_entries) == (6, 7)
    assert cycle.operations == 3 * 10 + 7 + 6 + 4 * 11


def test_a_full_matrix_takes_the_operations_of_gaussian_elimination():
    n = 9
    full = SolverStep(csr_array(np.eye(n)), csr_array(np.full((n, n), 0.1)))
    assert full.factorisation == n * (n - 1) * (4 * n + 1) // 6
    assert full.solution == 2 * n * n - n


def test_a_fixed_species_has_no_entries():
    assert step((("A", "H2"), {"B": 1}), fixed=("H2",)).jacobian_entries == 3 + 1
