"""A reduction with the host's chemistry present."""

import json

import numpy as np
import pandas as pd
import pytest

from boxmodel import load_scenarios, simulate
from compare.score import deviation
from reducer.graft.cost import solver_step
from reducer.reference.traits import classified
from reducer.settings import SEARCH
from scheme import read_scheme
from scheme.reading import open_host


def test_the_reduced_graft_follows_the_full_one(tropomech, hosts, settle, tmp_path):
    settle(SEARCH, updates=4)
    common = ("mcm-like:propene", "--host", hosts["ts1"])
    options = ("--scenarios", "aumont2005", "--max-species", 7)
    status, out, err = tropomech("reduce", *common, *options, "-o", tmp_path / "small")
    assert status == 0 and "C3H6 grafted into CAM-chem" in out, out + err
    assert tropomech("convert", *common, "-o", tmp_path / "full").status == 0

    report = json.loads((tmp_path / "small/report.json").read_text())
    (candidate,), host = report["candidates"], report["host"]
    targets, (scenario,) = [row["target"] for row in candidate["targets"]], load_scenarios("aumont2005")
    full, small = (read_scheme(tmp_path / name / "host/chem_mech.in") for name in ("full", "small"))
    ours, theirs = (simulate(scheme, scenario, targets).set_index("hour") for scheme in (full, small))
    worst = abs(deviation(ours.to_numpy(), theirs.to_numpy(), targets, ours.index)).max()
    assert {"O3", "PAN", "C3H6"} <= set(targets) and abs(worst - candidate["worst"]) < 0.02

    sizes = {row["mechanism"]: row for row in host["mechanisms"]}
    assert [sizes[name]["species"] for name in ("reference", "stock", "graft")] == [
        full.n_species,
        230,
        small.n_species,
    ]
    assert 0 < len(host["new_species"]) <= 7 and sizes["stock"]["worst"] > candidate["worst"]
    assert read_scheme(tmp_path / "small/reduced.fac").n_species == small.n_species
    fates = pd.read_csv(tmp_path / "small/species_map.csv").set_index("species")
    assert fates.loc["HCHO", ["fate", "reduced_species"]].tolist() == ["host", "CH2O"]
    assert "Reference, stock and graft" in (tmp_path / "small/report.html").read_text()


def test_a_graft_keeps_to_a_budget_and_still_balances(tropomech, hosts, settle, tmp_path):
    settle(SEARCH, updates=2)
    common = ("reduce", "mcm-like:propene", "--host", hosts["cb6"], "--scenarios", "aumont2005")
    status, out, err = tropomech(*common, "--max-cost", 1.07, "-o", tmp_path)
    assert status in (0, 1), out + err
    stock, graft = (open_host(path) for path in (hosts["cb6"], tmp_path / "host" / hosts["cb6"].name))
    cost = solver_step(graft.mechanism).operations / solver_step(stock.mechanism).operations
    assert 1.03 < cost <= 1.07
    history = json.loads((tmp_path / "report.json").read_text())["history"]
    assert history[-1]["operations"] == pytest.approx(cost, abs=0.008) and history[0]["operations"] > 1.15
    assert "Cost against error" in (tmp_path / "report.html").read_text()

    scheme = graft.scheme
    new = scheme.using(scheme.species.mask(n for n in scheme.species.names if n.startswith("L_")))
    nitrogen = classified(scheme).nitrogen
    assert new.any() and np.abs((scheme.stoichiometry() @ nitrogen)[new]).max() < 1e-6

    refused = tropomech(*common, "--max-cost", 0.5, "-o", tmp_path / "less")
    assert refused.status == 2 and "by itself" in refused[2]
