"""One source, shared out among the species of an inventory."""

from pathlib import Path

import pytest

from scheme import InputError
from scheme.hosts.cmaq import inventory as desid
from scheme.hosts.cmaq.emissions import read_rules
from scheme.hosts.common.document import Document
from scheme.hosts.common.installation import Emission, Split
from scheme.hosts.geos_chem import inventory as hemco

MASSES = {"CO": 28.0, "EOH": 46.0, "L_NEW": 92.0}
FRACTIONS, PER_GRAM = {"EOH": 0.5, "L_NEW": 0.5}, 1 / 69
HEMCO = b"""\
### BEGIN SECTION BASE EMISSIONS
0 CARS_CO cars.nc CO 2019/1/1/0 C xy kg/m2/s CO 26 1/2 50
0 CARS_EOH cars.nc EOH 2019/1/1/0 C xy kg/m2/s EOH - 1 5
### END SECTION BASE EMISSIONS
### BEGIN SECTION SCALE FACTORS
"""
RULE = "'EVERYWHERE','ALL','CO','CO','GAS',{},'UNIT','{}',\n"


def added_to_hemco(source):
    """By species: its entry, and the value of its last scale factor."""
    config = Document(Path("HEMCO_Config.rc"), HEMCO)
    hemco.add_split(config, Split(source, FRACTIONS, PER_GRAM), MASSES)
    lines = [line.split() for line in config.content().decode().splitlines() if line.encode() not in HEMCO]
    factors = {words[0]: float(words[2]) for words in lines if words[0].startswith("900")}
    return {words[8]: (words, factors[words[9].split("/")[-1]]) for words in lines if words[0] == "0"}


def test_hemco_keeps_the_mass_of_a_file_and_the_stock_emissions():
    entries = added_to_hemco(Emission(file=Path("/data/solvents.nc")))
    assert [factor for _, factor in entries.values()] == pytest.approx([1 / 3, 2 / 3])
    assert entries["EOH"][0][2:4] == ["/data/solvents.nc", "INVENTORY"] and entries["L_NEW"][0][2] == "-"
    words, factor = added_to_hemco(Emission("co", 0.2))["EOH"]
    assert factor == pytest.approx(0.1 * 46 / 28) and words[9].startswith("26/")
    assert words[10:] == ["1001/1002", "50"]  # in category 1, it would replace CARS_EOH


def test_desid_shares_out_a_stream_and_copies_no_scaling():
    rules = Document(Path("rules.nml"), RULE.format("1.", "a").encode())
    desid.add_split(rules, Split(Emission(file=Path("/data/solvents.nc")), FRACTIONS, PER_GRAM), MASSES)
    _, silenced, *own = read_rules(Document(rules.path, rules.content())).values()
    assert (silenced.stream, silenced.factor, silenced.operation) == ("GR_INVENTORY", "0.", "m")
    assert {rule.species: float(rule.factor) for rule in own if rule.variable == "INVENTORY"} == FRACTIONS

    scaled = Document(rules.path, (RULE.format("1.", "a") + RULE.format("2.", "m")).encode())
    with pytest.raises(InputError, match="nml:2: scales or overwrites CO"):
        desid.add_split(scaled, Split(Emission("CO", 0.2), FRACTIONS, PER_GRAM), MASSES)
