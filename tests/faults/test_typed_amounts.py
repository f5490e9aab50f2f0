"""Numbers and text that look right to the person who typed them."""

from pathlib import Path

import pytest

from boxmodel import read_mixture
from scheme.support.text import read_text

AIR = """temperature = 298
pressure = 101325
water = 0.01
latitude = 45
declination = 20
start_hour = 12
duration_hours = 1
"""


@pytest.mark.parametrize("table", ["initial", "held", "background"])
@pytest.mark.parametrize("amount", ["CH4 = 1.8", "co = 0.1"])
def test_ppm_typed_for_ppb_is_refused(run, table, amount):
    Path("ppm.toml").write_text(f"{AIR}[{table}]\n{amount}\n")
    outcome = run("simulate explicit:ethane --scenario ppm.toml -o ppm.csv")
    assert outcome.status == 2 and "ppm.toml:9" in outcome.err and "may be in ppm" in outcome.err
    assert not Path("ppm.csv").exists()


@pytest.mark.parametrize("total", ["Total,4", "SUM:,4", "Total VOCs,4", "total,"])
def test_a_mixtures_total_is_no_voc(total):
    Path("mix.csv").write_text(f"voc,share\nC2H6,1\nC5H8,3\n{total}\n")
    assert read_mixture("mix.csv") == {"C2H6": 1, "C5H8": 3}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("text", ["", "°", "µ\n", "# 25 °C\n", "O3 (µg/m³)\n1\n", "{*;=+}\n" * 900 + "“°”"])
def test_short_or_symbolic_text_is_not_misjudged(encoding, text):
    Path("short.txt").write_bytes(text.encode(encoding))
    assert read_text("short.txt") == text
