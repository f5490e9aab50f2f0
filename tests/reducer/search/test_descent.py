"""The search's samples, and its choice of sizes on a landscape whose answer is known."""

from types import SimpleNamespace

import numpy as np
import pytest

from boxmodel import Envelope
from reducer.reference.sampling import Purpose, Sampler
from reducer.search.descent import Rung, Search
from reducer.settings import ALOFT, SURFACE

FIXED = 26  # species that are no lumps


def rung(size, typical):
    traits = SimpleNamespace(free=np.ones(size - FIXED, bool))
    model = SimpleNamespace(scheme=SimpleNamespace(n_species=size - 2), traits=traits)
    return Rung(model, "merged", typical, 2.2 * typical, 2.2 * typical, {})


class Landscape(Search):
    """Schemes of at least ``least`` species can pass. Each move removes ``per_move`` of them."""

    def __init__(self, least, per_move):
        self.least, self.per_move, self.blame, self.polished = least, per_move, {}, []
        self.allowed = SURFACE
        self.problem = SimpleNamespace(tree=SimpleNamespace(count=0))

    def _shrink(self, start, count):
        size = start.size - max(count, self.per_move)
        return rung(size, 0.27 if size >= self.least else 0.42)

    def _polish(self, start):
        self.polished.append(start.size)
        assert len(self.polished) < 30
        return start._replace(passed=start.typical < 0.355)


@pytest.mark.parametrize("per_move", [1, 2])
@pytest.mark.parametrize("least", [50, 57, 75])
def test_one_harmful_merge_on_the_way_down_does_not_set_the_size(least, per_move):
    search = Landscape(least, per_move)
    ladder = [rung(95, 0.25), rung(82, 0.26), rung(68, 0.36), rung(53, 0.42)]
    best = search._refine(*search._climb(ladder))
    assert search.polished[:3] == [53, 68, 82]
    assert best.passed
    assert least <= best.size <= least + 4


def test_rungs_that_the_climb_leapt_over_are_tried():
    search = Landscape(200, 1)
    levels = {250: 0.27, 186: 0.35, 160: 0.34, 143: 0.35, 130: 0.35, 116: 0.36, 105: 0.37}
    best, failed = search._climb([rung(*level) for level in levels.items()])
    assert search.polished[:2] == [105, 250]
    assert (best.size, failed.size) == (130, 116)


def test_an_error_that_no_size_mends_ends_the_climb():
    search = Landscape(200, 1)
    search.problem.tree.count = 300
    best, _ = search._climb([rung(98, 0.38), rung(50, 0.41), rung(42, 0.5)])
    assert search.polished == [42, 50, 98]
    assert (best.size, best.passed) == (98, False)


def test_the_descent_goes_on_past_a_jump_in_error_that_still_promises_a_pass():
    search = Landscape(0, 1)
    search.problem.max_species = None
    search._shrink = lambda start, count, most: rung(
        size := start.size - count, 0.27 if size >= 120 else 0.4 if size >= 100 else 0.9
    )
    assert 100 <= search._descend(rung(120, 0.27))[-1].size <= 102


@pytest.mark.parametrize(
    ("allowed", "tuning", "samples"), [(SURFACE, True, 1), (ALOFT, True, 3), (ALOFT, False, 1)]
)
def test_aloft_a_scheme_learns_from_fresh_scenarios_before_its_pass_counts(allowed, tuning, samples):
    search, steps = Landscape(0, 1), []
    search.allowed, search._trim = allowed, lambda start: start
    search.problem = SimpleNamespace(max_species=None, tuning=tuning, sampler=SimpleNamespace(endless=True))
    search._validate = lambda start: steps.append("fresh") or start._replace(passed=True)
    search._improve = lambda stage, start, *_: steps.append(stage) or start._replace(passed=False)
    assert Search._polish(search, rung(60, 0.3)).passed
    assert steps == ["fresh", *["polished", "fresh"] * (samples - 1)]


@pytest.mark.parametrize(("typical", "odd", "promising"), [(0.2, SURFACE.odd, 0.43), (0.49, ALOFT.odd, 0.64)])
def test_lumped_precursors_that_err_at_any_size_are_allowed_more_odd_runs(typical, odd, promising):
    search = Landscape(0, 1)
    search._allow_for_groups(typical)
    assert (search.allowed.odd, search.allowed.promising) == (odd, pytest.approx(promising))


@pytest.mark.parametrize("purpose", [Purpose.TRAINING, Purpose.VALIDATION, Purpose.TEST])
def test_the_search_meets_closed_boxes_and_the_score_is_on_the_plain_envelope(purpose):
    scenarios = Sampler(Envelope(), {"C3H8": 1.0}, 0).draw(purpose, 400)
    dilution = np.array([scenario.dilution_per_day for scenario in scenarios])
    assert 0 <= dilution.min() <= dilution.max() <= 0.5
    if purpose is Purpose.TEST:
        assert np.histogram(dilution, 10, (0, 0.5))[0].tolist() == [40] * 10
    else:
        assert 0.04 < (dilution == 0).mean() < 0.1
        assert 0.04 < (dilution == 0.5).mean() < 0.1
