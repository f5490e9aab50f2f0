"""The air in which a scheme errs, on made-up landscapes whose answer is known."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from boxmodel import sample_envelope
from boxmodel.conditions.validity import QUANTITIES
from compare.report import conditions
from compare.report.error_tree import worst_region
from compare.report.page import heat_map
from compare.verdict import Verdict


def air(count, seed=0):
    """NOx and temperature among twelve other conditions, and a factor of noise for each run."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame(random.uniform(size=(count, 14)), columns=list(QUANTITIES)[:14])
    table = table.assign(nox=0.02 * 1500**table.nox, temperature=210 + 100 * table.temperature)
    return table, pd.Series(random.lognormal(0, 0.3, count))


@pytest.mark.parametrize("count", [64, 128, 4000])
def test_an_error_that_peaks_between_low_and_high_nox_is_found(count):
    table, noise = air(count)
    errors = noise * (0.1 + np.exp(-(np.log(table.nox / 0.8) ** 2) / 2))
    assert abs(errors.corr(table.nox, "spearman")) < 0.2
    region = worst_region(table, errors)
    (low, high), inside = region.ranges["nox"], table.nox.between(*region.ranges["nox"])
    assert list(region.ranges) == ["nox"] and low < 0.8 < high and region.typical > 3 * region.elsewhere
    assert (region.runs, region.of_runs) == (inside.sum(), count)
    assert (region.typical, region.elsewhere) == (errors[inside].median(), errors[~inside].median())


def test_two_conditions_are_named_in_round_numbers():
    table, noise = air(1000)
    inside = table.nox.between(0.3, 2) & (table.temperature < 250)
    region = worst_region(table, noise**0.02 * np.where(inside, 0.8, 0.2))
    assert region.ranges == {"nox": (0.3, 2), "temperature": (None, 250)}
    words, counts = str(region).split(": ")
    assert set(words.split(" and ")) == {"initial NOx from 0.3 to 2 ppb", "temperature below 250 K"}
    assert counts == f"{inside.sum()} of 1,000 runs, typically at 80% of the band, against 20% elsewhere"


def test_sixteen_runs_show_a_strong_dependence():
    table, _ = air(16)
    errors = np.exp(-table.temperature / 20)
    assert list(worst_region(table, errors).ranges) == ["temperature"]
    assert worst_region(table[:15], errors[:15]) is None


@pytest.mark.parametrize(("count", "seed"), [(16, 1), (16, 2), (40, 3), (128, 4), (128, 5), (3000, 6)])
def test_noise_names_no_air(count, seed):
    table, noise = air(count, seed)
    assert worst_region(table, noise**5) is None


def test_one_wild_run_names_no_air():
    table, _ = air(64)
    assert worst_region(table, pd.Series([50.0] + [0.0] * 63)) is None


def test_a_thousand_runs_make_a_small_page():
    scenarios = sample_envelope(1000)
    reference = pd.DataFrame({"O3": [40.0, 40.0]}).rename_axis("hour")
    candidate = {s.name: reference * (1 + (s.temperature - 270) / 400) for s in scenarios}
    verdict = Verdict("x", 1, 1, ["O3"], dict.fromkeys(candidate, reference), candidate, scenarios=scenarios)
    table, section = heat_map([verdict]), "".join(conditions.blocks([verdict], ""))
    hottest = sorted(scenarios, key=lambda s: -s.temperature)[:64]
    assert re.findall(r"envelope-\d+", table) == [s.name for s in hottest]
    assert "The worst 64 of 1,000 scenarios" in table and "errs most with temperature above" in section
    assert len(table + section) < 100_000


def test_a_report_of_few_runs_does_not_load_scikit_learn():
    code = "import sys, compare.report.files; sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
