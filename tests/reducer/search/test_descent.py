"""The search's samples, and its choice of sizes on landscapes whose answers are known."""

from types import SimpleNamespace

import numpy as np
import pytest

from boxmodel import Envelope
from reducer.reference.sampling import Purpose, Sampler
from reducer.request import Request
from reducer.search import trials
from reducer.search.descent import Rung, Search, tail_error
from reducer.search.mixture import MixtureSearch
from reducer.search.pricing import Pricing
from reducer.settings import SEARCH

FIXED = 26  # species that are no lumps


def rung(size, error):
    traits = SimpleNamespace(free=np.ones(size - FIXED, bool), base=np.ones(FIXED, bool))
    model = SimpleNamespace(scheme=SimpleNamespace(n_species=size - 1, precursors=["VOC"]), traits=traits)
    return Rung(model, "merged", size, error, error / 2, 2 * error, {f"removed at {size}": 1.0})


class Landscape(Search):
    """``error`` gives a scheme's error from its size."""

    def __init__(self, error, **request):
        self.breadth = 1.0
        self.error, self.request, self.blame, self.tried = error, Request(**request), {}, []
        self.pricing = Pricing(self.request.max_species)
        start = rung(100, error(100)).model
        self.problem = SimpleNamespace(
            reference=start,
            tree=SimpleNamespace(count=200),
            sampler=SimpleNamespace(learns_from_verdicts=False),
        )

    def _start(self, count):
        return rung(size := max(FIXED + count, 100), self.error(size))

    def _find_hard(self, model):
        pass

    def _shrunk(self, start, pricing, saving):
        self.tried.append(smaller := rung(size := start.size - int(saving[0]), self.error(size)))
        assert len(self.tried) < 60
        return smaller


class MixtureLandscape(Landscape, MixtureSearch):
    pass


@pytest.mark.parametrize("least", [40, 57, 75])
def test_the_descent_ends_just_above_a_cliff(least):
    search = Landscape(lambda size: 0.3 if size >= least else 1.9)
    search.descend()
    assert least <= search.ladder[-1].size <= least + 2
    assert search.blame and all(int(name.split()[-1]) < least for name in search.blame)


def test_the_descent_does_not_end_on_the_refusal_of_a_long_stride():
    class Greedy(Landscape):
        def _shrunk(self, start, pricing, saving):
            return super()._shrunk(start, pricing, saving[::-1])  # as when many more removals seem free

    search = Greedy(lambda size: 0.3 if size >= 60 else 1.9)
    search.descend()
    assert 60 <= search.ladder[-1].size <= 63


def test_a_mixture_descends_along_a_plateau_above_the_aim_and_grows_to_its_best_rung():
    def error(size):
        return 1.9 if size < 50 else 1.08 if 70 < size < 95 else 1.12

    alone, mixture = Landscape(error), MixtureLandscape(error)
    alone.descend()
    mixture.descend()
    assert alone.ladder[-1].size == 100 and 50 <= mixture.ladder[-1].size <= 53
    assert mixture.grow([]) and mixture.ladder[-1].error == 1.08


@pytest.mark.parametrize("size", [None, 45])
def test_a_mixture_whose_worst_runs_are_all_far_outside_still_refuses_a_bad_step(size):
    class Saturated(MixtureLandscape):
        def _start(self, count):
            return super()._start(count)._replace(typical=2.5)

        def _shrunk(self, start, pricing, saving):
            smaller = super()._shrunk(start, pricing, saving)
            return smaller._replace(typical=9.0 if len(self.tried) == 2 or smaller.size < 40 else 2.5)

    search = Saturated(lambda size: 2.0, max_species=size)
    search.descend()
    assert {step.typical for step in search.ladder} == {2.5} and 40 <= search.ladder[-1].size <= 45


def test_each_accepted_scheme_leaves_room_below_the_aim():
    search = Landscape(lambda size: 20 / (size - FIXED))
    search.descend()
    room = SEARCH.aim - np.array([step.error for step in search.ladder])
    assert (room[1:-1] >= room[:-2] / 8).all() and 0 < room[-1] < 0.2 * SEARCH.aim
    assert (room[1:4] >= room[:3] / 2).all()  # before any refusal


def test_in_the_end_a_scheme_that_was_refused_for_want_of_room_is_taken():
    search = Landscape(lambda size: 0.3 if size >= 70 else 0.95 if size >= 55 else 1.9)
    search.descend()
    assert search.ladder[-2].size >= 70 and search.ladder[-1].size == min(
        step.size for step in search.tried if step.size >= 55
    )
    assert search.ladder[-1].size < 70


def test_a_set_size_is_reached_whatever_its_error():
    search = Landscape(lambda size: 0.3 if size >= 60 else 1.9, max_species=45)
    search.descend()
    assert search.ladder[-1].size == 45 and not search.grow([])


def test_a_failed_verdict_climbs_to_a_clearly_better_rung_and_then_starts_larger():
    search = Landscape(lambda size: 0.3)
    search.ladder = [rung(100, 0.3), rung(80, 0.6), rung(70, 0.88), rung(65, 0.9)]
    sizes = [search.grow([]) and search.ladder[-1].size for _ in range(5)]
    assert sizes == [80, 100, 175, 325, False]
    search.ladder = [rung(100, 0.3), rung(80, 0.6), rung(70, 0.88), rung(68, 0.95), rung(65, 0.9)]
    assert [search.grow([], strides) and search.ladder[-1].size for strides in (0, 3)] == [70, 100]


def test_a_run_that_flips_counts_for_twice_the_band():
    assert tail_error(np.array([*[0.1] * 98, 0.4, 900.0]), SEARCH.tail) == pytest.approx(1.2)


@pytest.mark.parametrize(
    ("ends", "size", "best"),
    [
        ([(60, 0.7), (55, 0.9), (58, 0.6)], None, 1),
        ([(55, 0.9), (55, 0.8), (40, 1.6)], None, 1),
        ([(50, 1.4), (50, 1.2), (50, 1.9)], 50, 1),
    ],
)
def test_the_best_trial_is_taken(monkeypatch, ends, size, best):
    monkeypatch.setattr(trials, "run_jobs", lambda *_: [([rung(*end)], []) for end in ends])
    monkeypatch.setattr(trials, "Search", lambda _, trial, __: SimpleNamespace(trial=trial))
    search = trials.searched(SimpleNamespace(request=Request(trials=3), pricing=Pricing(size)), None)
    assert (search.trial, search.ladder[-1].error) == (best, ends[best][1])


@pytest.mark.parametrize("purpose", [Purpose.TRAINING, Purpose.SURVEY, Purpose.VERDICT])
def test_the_search_meets_closed_boxes_and_the_score_is_on_the_plain_envelope(purpose):
    scenarios = Sampler(Envelope(), {"C3H8": 1.0}, 0).draw(purpose, 400)
    dilution = np.array([scenario.dilution_per_day for scenario in scenarios])
    assert 0 <= dilution.min() <= dilution.max() <= 0.5
    if purpose is Purpose.VERDICT:
        assert np.histogram(dilution, 10, (0, 0.5))[0].tolist() == [40] * 10
    else:
        assert 0.04 < (dilution == 0).mean() < 0.1
        assert 0.04 < (dilution == 0.5).mean() < 0.1
