import numpy as np
import pytest

from scheme import Reaction, Scheme, Term
from scheme.edit import reachable


@pytest.mark.parametrize("seed", range(20))
def test_reachable_reactions_are_those_of_a_plain_search(seed):
    random = np.random.default_rng(seed)
    names = [f"S{i}" for i in range(30)]

    def some(low, high):
        return [str(name) for name in random.choice(names, random.integers(low, high + 1))]

    reactions = [
        Reaction(tuple(some(int(i > 0), 3)), dict.fromkeys(some(0, 2), 1.0), (Term(1.0),)) for i in range(60)
    ]
    present = some(1, 4)
    found = set(present)
    for _ in reactions:
        found |= {name for r in reactions if found >= set(r.reactants) for name in r.products}
    expected = [found >= set(r.reactants) for r in reactions]
    assert reachable(Scheme.from_reactions("random", reactions), present).tolist() == expected
