"""A host's whole organic chemistry, shrunk in place."""

import json
import re
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from rdkit import Chem

from boxmodel import Envelope, Scenario, simulate
from boxmodel.conditions.ambient import DEFAULT_TARGETS
from compare.score import deviation
from reducer.graft.cost import solver_step
from reducer.graft.shrinking.balance import with_fates
from reducer.graft.shrinking.candidate import Candidate
from reducer.graft.shrinking.method import _goal, _sampler
from reducer.graft.shrinking.removals import ranked_removals, without
from reducer.graft.shrinking.roles import emitted_vocs, find_roles
from reducer.graft.shrinking.settings import SHRINKING
from reducer.graft.shrinking.tuning import Tuner
from reducer.graft.shrinking.writing import written
from reducer.reference.sampling import Purpose
from reducer.reference.traits import classified
from reducer.request import Request
from reducer.settings import RUNS
from reducer.tuning.training import TrainingSet
from scheme.hosts.cmaq.namelist import structures
from scheme.hosts.common.products import totals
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


def cheaper(path, seed):
    """After one long stride on a few runs, with one update of tuning."""
    random, roles = np.random.default_rng(seed), find_roles(open_host(path), DEFAULT_TARGETS)
    goal, sampler = (
        _goal(roles, Request(targets=DEFAULT_TARGETS)),
        _sampler(roles, Envelope(duration_hours=12), seed),
    )
    runs = sampler.draw(Purpose.TRAINING, 16)
    stock = Candidate.of(with_fates(roles, runs))
    training = TrainingSet(goal.cases(stock.model, runs))
    removals = sorted(ranked_removals(stock, goal, training, random), key=lambda own: own.harm / own.saving)
    smaller, _ = without(stock, removals, 0.8)
    return written(Tuner(goal, training, random).tuned(smaller, 1))


def changed_pairs(shrunk):
    """Each reaction that was written with other products, beside the stock one."""
    stock = {equation.tag: equation for equation in shrunk.host.mechanism.reactions}
    pairs = [(stock[new.tag], new) for new in shrunk.mechanism.reactions]
    return [(old, new) for old, new in pairs if old.products != new.products]


def test_carbon_leaves_only_as_co2_and_within_what_the_lost_products_would_give(hosts):
    shrunk = cheaper(hosts["racm"], seed=1)
    roles, changed = shrunk.candidate.stock.roles, shrunk.candidate.changed
    old, new = shrunk.candidate.stock.yields[changed], shrunk.candidate.yields[changed]
    assert changed.sum() > 30
    assert abs((new - old) @ roles.traits.carbon).max() < 0.011
    assert abs((new - old) @ roles.traits.nitrogen).max() < 0.002
    co2 = (new - old)[:, roles.scheme.species.index("CO2")]
    assert co2.min() >= 0 and co2.max() > 0.1 and (co2 <= (old * (new == 0)) @ roles.spent + 0.011).all()
    spent = roles.scheme.species.by_name(roles.spent)
    assert spent["HCHO"] < 0.05 and 0.7 < spent["CH3CO3"] < 1.5  # the acetyl group's first atom becomes CO2


def test_cracmm_s_counters_state_what_each_changed_reaction_loses(hosts):
    shrunk = cheaper(hosts["cracmm2"], seed=2)
    smiles = structures(path for path in shrunk.host.files if path.suffix == ".nml")

    def atoms(side, element):
        molecules = [
            (moles, Chem.MolFromSmiles(smiles.get(name.upper(), ""), sanitize=False)) for moles, name in side
        ]
        return sum(n * sum(a.GetSymbol() == element for a in m.GetAtoms()) for n, m in molecules if m)

    pairs = changed_pairs(shrunk)
    assert len(pairs) > 30
    for old, new in pairs:
        for element in "CN":
            counted = totals(new.products).get(f"DELTA_{element}", 0)
            assert counted == pytest.approx(
                atoms(new.reactants, element) - atoms(new.products, element), abs=2e-4
            )
        assert atoms(new.products, "N") == pytest.approx(atoms(old.products, "N"), abs=0.002)
        assert 0.1 * atoms(old.products, "C") <= atoms(new.products, "C") <= atoms(old.products, "C") + 0.02

    # Sesquiterpenes are scarce in any run, but not in a model's aerosol.
    roles, candidate = shrunk.candidate.stock.roles, shrunk.candidate
    rows = roles.scheme.using(roles.scheme.species.mask(["SESQ"]))
    assert (
        candidate.yields[rows] @ roles.to_aerosol >= 0.8 * candidate.stock.yields[rows] @ roles.to_aerosol
    ).all()
    assert roles.scheme.species.by_name(roles.to_aerosol)["SESQRO2"] > 5


def test_the_manual_s_command_on_grid_cells(tropomech, hosts, settle, tmp_path, monkeypatch):
    root = Path(__file__).parents[3]
    settle(SHRINKING, training=16, survey=16, ranking=16, minibatch=16, updates=1, polish=1)
    settle(SHRINKING, setbacks=1, attempts=1, other_costs=0)
    settle(RUNS, verdict=16, described=8, fluxes=8)
    monkeypatch.chdir(tmp_path)
    shutil.copytree(root / "tests/released/cecf00e/toy/geos-chem", "KPP/fullchem")
    shutil.copy(hosts["geos-chem"].with_name("grid_cells.csv"), ".")
    command = re.search(r"```sh\ntropomech (.*)\n", (root / "docs/shrinking.md").read_text())[1]
    status, out, err = tropomech(*command.split(), "--coverage", 0.5)
    assert status == 0, out + err
    report = json.loads(Path("out/report.json").read_text())
    assert report["scored_on"]["unseen"] and report["solver_steps"] <= SHRINKING.stiffer
    assert "NOx above 31.8 ppb" in Path("out/report.html").read_text()
