"""Several pools become one, judged against runs of the explicit scheme."""

import numpy as np
import pytest

from boxmodel import Envelope, sample_envelope
from reducer.lumping.cluster import bypass, short_lived
from reducer.lumping.lump import Plan, lump
from reducer.lumping.rounding import finished
from reducer.reference.fluxes import measure_fluxes
from reducer.reference.model import PROXY_POOL
from reducer.reference.sampling import Sampler
from reducer.reference.source import source_of
from reducer.request import Request
from reducer.settings import LUMPING
from reference_mechs import load_scheme


@pytest.fixture(scope="module")
def clean_air():
    """Explicit propane, with its goal and cases, where peroxy radicals meet each other most."""
    scenarios = sample_envelope(8, seed=3, envelope=Envelope(nox=(0.05, 0.5), precursor=(20.0, 200.0)))
    scheme = load_scheme("explicit:propane")
    model, goal, _ = source_of(scheme, Sampler(scenarios, {"C3H8": 1.0}, 0), Request())
    return model, goal, goal.cases(model, scenarios)


def folded(model, cases, merge=None):
    fluxes = measure_fluxes(model.scheme, model.traits, [case.scenario for case in cases])
    fast = short_lived(model, fluxes)
    owner = np.where(fast, -1, np.arange(len(fast)))
    for absorbed, absorbing in (merge or {}).items():
        owner[model.scheme.species.index(absorbed)] = model.scheme.species.index(absorbing)
    return lump(model, fluxes, Plan(owner, bypass(fluxes, fast)))


def test_a_proxy_for_the_acyl_pool_lowers_the_error(clean_air, settle):
    model, goal, cases = clean_air
    with_proxy = goal.errors(finished(folded(model, cases)), cases)
    settle(LUMPING, fast_pool=np.inf)
    without = goal.errors(finished(folded(model, cases)), cases)
    assert with_proxy.mean() < 0.7 * without.mean()


def test_the_written_scheme_has_one_pool_and_runs_as_the_tuned_one(clean_air):
    model, goal, cases = clean_air
    tuned = folded(model, cases)
    written = finished(tuned)
    assert list(written.scheme.pools) == ["RO2"]
    (pair,) = (r for r in written.scheme.reactions() if r.reactants == ("IC3H7O2", "C2H5CO3"))
    assert pair.products["C2H5CO3"] == 1
    same = goal.cases(tuned, [case.scenario for case in cases])
    assert goal.errors(written, same).max() < 0.02


def test_methanol_still_follows_the_class_of_radical_that_methyl_peroxy_meets(clean_air):
    model, goal, cases = clean_air
    column = goal.columns.index("CH3OH")
    deviations = goal.deviations(finished(folded(model, cases)), cases)
    assert max(np.abs(own[:, column]).max() for own in deviations) < 0.3  # of its band of 50%


def test_a_proxy_that_joins_a_lump_carries_the_same_flux(clean_air):
    model, _, cases = clean_air

    def flux(model):
        fluxes = measure_fluxes(model.scheme, model.traits, [case.scenario for case in cases])
        own = fluxes.channels.species == model.scheme.species.index("IC3H7O2")
        pools = model.scheme.terms.pool[fluxes.channels.term]
        return (
            fluxes.flux[own & (pools == list(model.scheme.pools).index(PROXY_POOL))].sum()
            / fluxes.flux[own].sum()
        )

    before = folded(model, cases)
    # The two differ in carbon, so some yields are cut to balance, and that costs a few per cent.
    assert flux(folded(before, cases, {"C2H5CO3": "CH3CO3"})) == pytest.approx(flux(before), rel=0.1)
