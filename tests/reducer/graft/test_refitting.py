"""A host's own chemistry of a VOC with other numbers, checked in the files that are written."""

import json

import numpy as np
import pytest
from scipy.optimize import minimize

from boxmodel import load_scenarios, simulate
from compare.score import deviation
from reducer import graft_scheme, refit_host
from reducer.graft.readback import read_edited
from reducer.graft.refitting.fit import _least_within
from reducer.graft.refitting.settings import REFITTING
from reducer.graft.stock import constant
from reference_mechs import load_scheme
from scheme.hosts.common.host import Change
from scheme.hosts.common.products import totals
from scheme.hosts.common.record import read_record
from scheme.reading import open_host

AIR = ("--scenarios", "aumont2005")
# The carbon of Carbon Bond's species and groups. Its operators hold none.
CARBON = {
    name: count
    for count, names in {
        0: "OH HO2 NO NO2 NO3 O3 HNO3 H2O2 XO2 XO2H XO2N RO2 ISOPRXN",
        1: "FORM CO MEO2 FACD PAR",
        2: "C2O3 GLYD GLY ALD2 AACD ALDX CXO3 OLE",
        3: "MGLY ACET NTR2",
        4: "ISPD OPO3 IOLE",
        5: "ISOP ISO2 ISPX HPLD INTR EPOX",
    }.items()
    for name in names.split()
}
NITROGEN = dict.fromkeys(["NO", "NO2", "NO3", "HNO3", "INTR", "NTR2"], 1)
TALLY = dict.fromkeys(["XO2", "XO2H", "XO2N", "MEO2", "ISO2"], 1) | {"RO2": -1}


@pytest.fixture(autouse=True)
def quick(settle):
    settle(REFITTING, updates=4, polish=3, tried=1, additions=3)


def total(side, counts):
    return sum(moles * counts.get(name.upper(), 0) for moles, name in side)


def test_carbon_bond_keeps_its_species_its_measured_constants_and_its_balances(
    tropomech, shared, hosts, isoprene, tmp_path
):
    scheme, table = (shared / f"mechanisms/mcm_3.3.1_{name}" for name in ("isoprene.eqn", "species.tsv"))
    options = ("--voc", "C5H8", "--species-table", table, "--host", hosts["cb6"], "--max-species", 0, *AIR)
    status, out, err = tropomech("reduce", scheme, *options, "--uncertainty", "-o", tmp_path)
    assert status == 1 and "ISOP refitted in CMAQ" in out and "training scenario" in out, out + err
    folder, record = read_record(tmp_path)
    assert [name for name in record.stock if record.stock[name] != record.grafted[name]] == [
        hosts["cb6"].name
    ]
    stock, refit = open_host(hosts["cb6"]), open_host(folder / hosts["cb6"].name)
    assert set(refit.scheme.species.names) == set(stock.scheme.species.names)
    diff = (folder / "graft.diff").read_text().splitlines()
    assert max(len(line) - 1 for line in diff if line[:1] == "+") <= 80  # which is all that CHEMMECH reads

    pairs = list(zip(stock.mechanism.reactions, refit.mechanism.reactions, strict=True))
    assert all((old.tag, old.reactants) == (new.tag, new.reactants) for old, new in pairs)
    changed = [(old, new) for old, new in pairs if sorted(old.products) != sorted(new.products)]
    assert 3 < len(changed) <= 12
    for old, new in changed:
        assert old.reactants[0][1] in ("ISOP", "ISO2", "ISPD", "ISPX", "HPLD", "INTR")
        assert all(moles > 0 and name in CARBON for moles, name in new.products)
        assert total(new.products, NITROGEN) == pytest.approx(total(old.products, NITROGEN), abs=1.1e-3)
        gained = {name for _, name in new.products} - {name for _, name in old.products}
        assert sum(moles < 0.01 for moles, name in new.products if name in gained) <= 1  # for a balance
        assert total(new.products, TALLY) == pytest.approx(total(old.products, TALLY))
        least, most = sorted(total(side, CARBON) for side in (old.reactants, old.products))
        assert least - 1e-6 <= total(new.products, CARBON) <= most + 1e-6
    factors = {
        old.reactants: constant(new) / constant(old)
        for old, new in zip(stock.scheme.reactions(), refit.scheme.reactions(), strict=True)
        if constant(new) != constant(old)
    }
    assert factors and not any({"C5H8", "NO", "HO2"}.intersection(reactants) for reactants in factors)
    assert all(abs(np.log2(f)) < 1.01 * (3 - len(reactants)) for reactants, f in factors.items())

    # The reported scores are those of the files, against the host with all of the MCM's isoprene in it.
    report, (scenario,) = json.loads((tmp_path / "report.json").read_text()), load_scenarios("aumont2005")
    (candidate,), full = report["candidates"], graft_scheme(isoprene, stock).scheme
    targets = [row["target"] for row in candidate["targets"]]
    sizes = []
    for air in (scenario, scenario.model_copy(update={"aerosol_area": 200.0})):
        truth, run = (simulate(own, air, targets).set_index("hour") for own in (full, refit.scheme))
        sizes.append(abs(deviation(truth.to_numpy(), run.to_numpy(), targets, truth.index)))
    mean = np.mean(sizes)
    assert mean == pytest.approx(candidate["mean"], rel=0.02) and mean < report["host"]["stock"]["mean"] / 2
    (added,) = report["refit"]["additions"]
    assert added["species"] in isoprene.species and 0 < added["error_left"] < 1.5
    assert candidate["uncertainty"] and "errs_in" in report
    assert "What one more species would buy" in (tmp_path / "report.html").read_text()


def test_another_voc_that_shares_a_radical_is_named_and_a_kept_species_stays(hosts):
    result = refit_host(load_scheme("mcm-like:isoprene"), hosts["racm"], "aumont2005", keep=["ishp"])
    reactions = set(result.changes.reaction)
    assert "ISOP + NO" in reactions and not any("ISHP" in text or "MACR" in text for text in reactions)
    assert list(result.other_vocs) == ["DIEN"] and result.other_vocs["DIEN"] > 0.005
    assert any("DIEN" in warning for warning in result.warnings)


@pytest.mark.parametrize(("host", "reactants"), [("ts1", "HPALD + OH"), ("racm", "ISHP + HO")])
def test_a_factor_on_a_rate_reads_back(hosts, host, reactants):
    host = open_host(hosts[host])
    equation = next(e for e in host.mechanism.reactions if " + ".join(n for _, n in e.reactants) == reactants)
    change = Change(
        [], (), (), (), (), {}, (), {}, [(equation, totals(equation.products))], [(equation, 0.62)]
    )
    pairs = zip(
        host.scheme.reactions(), read_edited(host, host.edited(change)).scheme.reactions(), strict=True
    )
    factors = [constant(new) / constant(old) for old, new in pairs if constant(new) != constant(old)]
    assert factors == pytest.approx([0.62], rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("mcm-like:propene --refit", "--refit needs --host"),
        ("mcm-like:propene --refit --host HOST --max-species 3", "--max-species does not go with --refit"),
        ("mcm-like:propene --refit --host HOST --keep OLTQ", "no species OLTQ to keep"),
        ("mcm-like:propene --refit --host HOST --targets SOA", "cannot follow SOA"),
        ("mcm-like:CCOCC --refit --host HOST", "to refit; a graft without --refit adds it"),
    ],
)
def test_what_cannot_be_refitted_is_refused(tropomech, hosts, tmp_path, options, message):
    words = [hosts["racm"] if word == "HOST" else word for word in options.split()]
    status, _, err = tropomech("reduce", *words, *AIR, "-o", tmp_path / "out")
    assert status == 2 and message in " ".join(err.split()) and not (tmp_path / "out").exists()


@pytest.mark.parametrize("seed", range(5))
def test_a_step_is_the_one_that_another_solver_finds(seed):
    random = np.random.default_rng(seed)
    root, gradient, matrix = random.normal(size=(6, 9)), 5 * random.normal(size=6), random.normal(size=(8, 6))
    curvature, least = root @ root.T, -random.random(8)
    expected = minimize(
        lambda x: x @ gradient + x @ curvature @ x / 2,
        np.zeros(6),
        constraints={"type": "ineq", "fun": lambda x: matrix @ x - least},
        tol=1e-12,
    )
    assert _least_within(curvature, gradient, matrix, least) == pytest.approx(expected.x, abs=1e-4)
