"""The stated limits, and seeded fuzzing: a reader gives a scheme or a one-line InputError."""

import math
import os
import random
import shutil
from pathlib import Path

import numpy as np
import pytest

from scheme import InputError, read_scheme, write_scheme
from scheme.rates import air_density
from scheme.support import limits

ROUNDS = int(os.environ.get("TROPOMECH_FUZZ_ROUNDS", 300))
FIXTURE = Path(__file__).parents[2] / "released" / "format_1.mech"
KPP = "#EQUATIONS\nA = B : "
CMAQ = "REACTIONS[CM] =\n{}\nEND MECH"
MICM = '{{"version": "1.0.0", "species": [{{"name": "A"}}], "reactions": [{}]}}'


@pytest.mark.parametrize(
    "text",
    [
        f"% {'(' * 5000}1{')' * 5000} : A = B ;",
        f"% {'-' * 5000}1 : A = B ;",
        f"% {'2@' * 5000}1 : A = B ;",
        f"% {'M*' * 5000}1 : A = B ;",
        f"% {'1+' * 60000}1 : A = B ;",
        "K0 = M ;" + "".join(f"K{i + 1} = LOG(K{i}) ;" for i in range(2000)) + "% K2000 : A = B ;",
        "K0 = J<4> ;" + "".join(f"K{i + 1} = K{i} + K{i} ;" for i in range(50)) + "% K50 : A = B ;",
    ],
    ids=["brackets", "signs", "powers", "factors", "length", "chain", "doubling"],
)
def test_expressions_past_a_limit(parse, text):
    with pytest.raises(InputError, match="the limit of"):
        parse(text)


def test_includes_past_a_limit(parse, tmp_path):
    for depth in range(30):
        (tmp_path / f"{depth}.eqn").write_text(f"#INCLUDE {depth + 1}.eqn\n")
    (tmp_path / "once.eqn").write_text(f"{KPP}1.0 ;")
    for text, message in [
        ("#INCLUDE 0.eqn", "deeper than the limit"),
        ("#INCLUDE mechanism.txt", "include itself"),
        ("#INCLUDE once.eqn\n#INCLUDE ONCE.EQN", "included twice"),
    ]:
        with pytest.raises(InputError, match=message):
            parse(text)


@pytest.mark.parametrize("limit", ["TEXT_BYTES", "MECH_UNPACKED_BYTES", "MECH_MANIFEST_BYTES"])
def test_sizes_past_a_limit(parse, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(InputError, match="the limit of"):
        parse("% 1 : A = B ;") if limit == "TEXT_BYTES" else read_scheme(FIXTURE)


def test_a_small_file_that_would_unpack_past_the_limit(parse, tmp_path, monkeypatch):
    write_scheme(parse("% 1 : A = B ;" * 20000), tmp_path / "a.mech")
    monkeypatch.setattr(limits, "MECH_UNPACKED_BYTES", 2 * (tmp_path / "a.mech").stat().st_size)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_scheme(tmp_path / "a.mech")


LONG = "9" * 200_000
FOUND = {
    "a key that broke the message": MICM.format(f'{{"type": "TROE", "reactants": [{{"a{LONG}\\nb": 1}}]}}'),
    "digits in an initial value": f"{KPP}1 ;\n#INITVALUES\nA = {LONG}x ;",
    "digits in a CMAQ rate": CMAQ.format(f"A = B # {LONG}x;"),
    "nested JSON": '{"a": ' + "[" * 100_000,
    "YAML that doubles itself": "version: 1\na0: &a0 [x]\n"
    + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))
    + "species: *a60\nreactions: *a60",
}


@pytest.mark.parametrize("case", FOUND)
def test_what_fuzzing_and_stress_found(parse, case):
    with pytest.raises(InputError) as caught:
        parse(FOUND[case])
    assert len(str(caught.value)) < 1000 and "\n" not in str(caught.value)


@pytest.mark.parametrize("format", ["facsimile", "kpp", "micm"])
def test_fuzzed_mechanisms(fuzz, tmp_path, format):
    write_scheme(read_scheme(FIXTURE), tmp_path, format)
    (path,) = tmp_path.glob("mech*")
    fuzz(path, path)


def test_a_fuzzed_mechanism_of_cmaq(fuzz, tmp_path):
    path = Path(shutil.copy(Path(__file__).parents[1] / "hosts/exports_0_1/cmaq/mech.def", tmp_path))
    fuzz(path, path)


def random_rate(rng, depth, values):
    """A text, and its value by Python's own arithmetic."""
    if depth == 0 or rng.random() < 0.15:
        name = rng.choice([*values, f"{rng.uniform(0.1, 9):.2f}"])
        return name, values.get(name) or float(name)
    (a, x), (b, y) = random_rate(rng, depth - 1, values), random_rate(rng, depth - 1, values)
    return rng.choice(
        [
            (f"({a} + {b})", x + y),
            (f"({a} - {b})", x - y),
            (f"({a}*{b})", x * y),
            (f"({a}/(1+ABS({b})))", x / (1 + abs(y))),
            (f"(-{a})", -x),
            (f"({a}*EXP(-300/TEMP))", x * math.exp(-300 / values["TEMP"])),
            (f"((1+ABS({a}))@-0.5*{b})", (1 + abs(x)) ** -0.5 * y),
            (f"({a}**2)", x**2),
            (f"MAX({a},{b})", max(x, y)),
            (f"LOG(2+SQRT(ABS({a})))", math.log(2 + abs(x) ** 0.5)),
        ]
    )


def test_random_rates_keep_their_value_through_reading_and_writing(parse, tmp_path):
    rng, air = random.Random(0), air_density(271.0, 8e4)
    values = {"TEMP": 271.0, "(O2/M)": 0.2095, "(H2O/M)": 0.004, "(300/TEMP)": 300 / 271}
    rates = [random_rate(rng, 4, values) for _ in range(ROUNDS)]
    schemes = [parse("".join(f"% {text} : A{i} = B ;\n" for i, (text, _) in enumerate(rates)))]
    for name in ("copy.fac", "copy.eqn"):
        write_scheme(schemes[0], tmp_path / name)
        schemes.append(read_scheme(tmp_path / name))
    for scheme in schemes:
        reactant = scheme.reactants[scheme.terms.reaction, 0]
        k = np.bincount(reactant, scheme.thermal_factors(271.0, air, 0.004 * air))
        rows = [scheme.species.index(f"A{i}") for i in range(len(rates))]
        np.testing.assert_allclose(k[rows], [value for _, value in rates], rtol=1e-7, atol=1e-7)
