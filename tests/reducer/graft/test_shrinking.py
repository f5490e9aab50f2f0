"""A host's whole organic chemistry, shrunk in place."""

import json
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from boxmodel import Scenario, simulate
from compare.score import deviation
from reducer.graft.cost import solver_step
from reducer.graft.shrinking.candidate import Candidate
from reducer.graft.shrinking.roles import emitted_vocs, find_roles
from reducer.graft.shrinking.settings import SHRINKING
from reducer.graft.shrinking.writing import written
from reducer.reference.traits import classified
from scheme.reading import open_host, read_host

AIR = """temperature = 298
pressure = 101325
relative_humidity = 50
latitude = 35
declination = 15
start_hour = 6
duration_hours = 24
[initial]
O3 = 40
NO2 = 2
CO = 150
CH4 = 1800
ISO = 3
TOL = 2
HC5 = 5
API = 1
"""


def by_reactants(mechanism):
    """Each rate as it is written."""
    return {(tuple(e.reactants), " ".join(str(e.rate).split())) for e in mechanism.reactions}


def test_a_shrunk_host_is_cheaper_and_its_verdict_is_true(tropomech, hosts, settle, tmp_path):
    settle(SHRINKING, updates=1, polish=1, stride=0.3, other_costs=0)
    (tmp_path / "air.toml").write_text(AIR)
    options = ("--scenarios", tmp_path / "air.toml", "--max-cost", 0.85, "--keep", "ISHP")
    status, out, err = tropomech("reduce", hosts["racm"], *options, "-o", tmp_path / "out")
    assert status == 0 and "whole model saves less" in out and "no scenario holds: " in out, out + err

    host, new = open_host(hosts["racm"]), read_host(tmp_path / "out/host/racm_mim.eqn")
    old, report = host.mechanism, json.loads((tmp_path / "out/report.json").read_text())
    assert (
        report["host"]["cost"]["solver"] == solver_step(new).operations / solver_step(old).operations <= 0.85
    )
    assert {*emitted_vocs(host), "ISHP"} <= set(new.scheme.species.names) < set(old.scheme.species.names)
    assert "HC8P" in new.scheme.species  # no run tested it
    assert by_reactants(new) < by_reactants(old)

    scenario = Scenario.model_validate(tomllib.loads(AIR))
    targets = [row["target"] for row in report["candidates"][0]["targets"]]
    ours, theirs = (simulate(own.scheme, scenario, targets).set_index("hour") for own in (old, new))
    worst = abs(deviation(ours.to_numpy(), theirs.to_numpy(), targets, ours.index)).max()
    assert 0 < worst == pytest.approx(report["candidates"][0]["worst"], abs=1e-3)

    nitrogen = old.scheme.species.by_name(classified(old.scheme).nitrogen)

    def imbalances(scheme):
        net = scheme.stoichiometry() @ np.array([nitrogen[name] for name in scheme.species.names])
        return {
            (r.reactants, round(own, 2))
            for r, own in zip(scheme.reactions(), net, strict=True)
            if abs(own) > 2e-3
        }

    assert imbalances(new.scheme) <= imbalances(old.scheme)


@pytest.mark.parametrize("name", ["racm", "cb6", "ts1"])
def test_other_products_are_written_in_place(hosts, name):
    stock = Candidate.of(roles := find_roles(open_host(hosts[name])))
    yields, rows = stock.yields.copy(), np.flatnonzero(roles.editable)[::2]
    yields[rows, roles.scheme.species.index("CO")] += 0.125
    shrunk = written(replace(stock, yields=yields))  # which reads the files back
    before, after = roles.host.mechanism.reactions, shrunk.mechanism.reactions
    assert [(e.tag, e.reactants, str(e.rate).split()) for e in after] == [
        (e.tag, e.reactants, str(e.rate).split()) for e in before
    ]
    assert sum(old.products != new.products for old, new in zip(before, after, strict=True)) == len(rows)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--max-cost 60", "between 0 and 1"),
        ("--max-species 50", "--max-cost"),
        ("--keep ISOPP", "no species ISOPP"),
    ],
)
def test_options_that_do_not_fit_are_refused(tropomech, hosts, tmp_path, options, cause):
    status, _, err = tropomech("reduce", hosts["racm"], *options.split(), "-o", tmp_path / "out")
    assert status == 2 and cause in err and not (tmp_path / "out").exists()
