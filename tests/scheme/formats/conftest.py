import os
import random
import re

import numpy as np
import pytest

from scheme import InputError, read_scheme

ROUNDS = int(os.environ.get("TROPOMECH_FUZZ_ROUNDS", 300))
SPLINTERS = [
    *'();:=+-*/@%#{}<>[]&!,."\n\t^~?_0é٣²',
    *(
        "**",
        "1e999",
        "1D-400",
        "0",
        "-1",
        "9" * 5000,
        "J<4>",
        "RO2",
        "TEMP",
        "M",
        "hv",
        "NO",
        "EXP(",
        "null",
        "[]",
        "{}",
    ),
    *(
        "#INCLUDE ",
        "#INLINE F90_RCONST\n",
        "#ENDINLINE",
        "#DEFFIX",
        "#INITVALUES\n",
        "#SETFIX ",
        "END\n",
        "*K<R1>",
        "%4 #",
    ),
]


def _fuzz(path, mechanism):
    original = re.findall(r"[\w.]+|\s+|.", path.read_text())
    rng, read = random.Random(path.name), 0
    for _ in range(ROUNDS):
        tokens = list(original)
        for _ in range(rng.choice([1, 1, 2, 5])):
            start = rng.randrange(len(tokens))
            tokens[start : start + rng.choice([0, 1, 1, 8])] = rng.choices(
                rng.choice([SPLINTERS, original]), k=rng.randrange(3)
            )
        path.write_text("".join(tokens), encoding="utf-8")
        try:
            scheme = read_scheme(mechanism)
        except InputError as error:
            assert "\n" not in str(error) and mechanism.stem in str(error) and len(str(error)) < 1000
        else:
            read += 1
            assert np.isfinite(scheme.thermal_factors(298.0, 2.46e19, 2e17)).all()
    assert 0 < read < ROUNDS


@pytest.fixture
def fuzz():
    """Damages a file again and again: reading ``mechanism`` must give a scheme or a one-line InputError."""
    return _fuzz
