"""The native file."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from scheme import InputError, Scheme, read_scheme, write_scheme

FIXTURE = Path(__file__).parents[2] / "released" / "format_1.mech"


def with_manifest(path, **changes):
    with zipfile.ZipFile(FIXTURE) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, json.dumps(json.loads(data) | changes) if name == "manifest.json" else data)
    return path


def test_a_file_of_format_1_still_opens():
    scheme = read_scheme(FIXTURE)
    assert (scheme.name, scheme.precursors, scheme.fixed) == ("example", ("C2H6",), ("CH4",))
    assert [reaction.equation() for reaction in scheme.reactions()] == [
        "NO2 = NO + O",
        "OH + NO2 = HNO3",
        "CH4 + OH = CH3O2",
        "C2H6 + OH = C2H5O2",
        "C2H5O2 = 0.6 HO2 + 0.8 CH3CHO",
    ]
    k = scheme.thermal_factors(298.0, 2.46e19, 0.0)
    np.testing.assert_allclose(k, [1, 9.88e-12, 6.37e-15, 2.41e-13, 3e-13], rtol=3e-3)
    assert scheme.photolyses == (("J4", 1.165e-2, 0.244, 0.267),)
    assert scheme.pool_members() == {"RO2": ["CH3O2", "C2H5O2"]}
    assert scheme.species.smiles[scheme.species.index("C2H6")] == "CC"
    assert scheme.reaction(1).source() == "example.fac:6"


def test_all_comes_back_and_equal_schemes_give_equal_bytes(awkward, tmp_path):
    scheme = replace(awkward, metadata={"b": np.float64(1.5), "a": {"L": ["x"]}})
    write_scheme(scheme, tmp_path / "a.mech")
    copy = read_scheme(tmp_path / "a.mech")
    assert (copy.fingerprint, copy.metadata) == (scheme.fingerprint, scheme.metadata)
    assert list(copy.reactions()) == list(scheme.reactions())
    write_scheme(copy, tmp_path / "b.mech")
    assert (tmp_path / "a.mech").read_bytes() == (tmp_path / "b.mech").read_bytes()


def test_a_scheme_without_reactions(tmp_path):
    write_scheme(Scheme.from_reactions("empty", []), tmp_path / "a.mech")
    assert read_scheme(tmp_path / "a.mech").n_reactions == 0


@pytest.mark.parametrize("kept", [2, 100, 2000, -1])
def test_a_truncated_file_is_named_as_such(tmp_path, kept):
    (tmp_path / "cut.mech").write_bytes(FIXTURE.read_bytes()[:kept])
    with pytest.raises(InputError, match="truncated"):
        read_scheme(tmp_path / "cut.mech")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2}, "newer .mech format version 2"),
        ({"format": "other"}, "no .mech file"),
        ({"photolyses": []}, "damaged .*index out of range"),
        ({"expressions": [["variable", [], 0, "X"]]}, "damaged"),
        ({"precursors": ["GONE"]}, "damaged"),
    ],
)
def test_other_manifests(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_scheme(with_manifest(tmp_path / "other.mech", **changes))


def test_a_flipped_bit_is_refused_or_harmless(tmp_path):
    data, expected = FIXTURE.read_bytes(), read_scheme(FIXTURE).fingerprint
    refused = 0
    for position in np.random.default_rng(0).integers(len(data), size=200):
        damaged = bytearray(data)
        damaged[position] ^= 1 << position % 8
        (tmp_path / "a.mech").write_bytes(damaged)
        try:
            assert read_scheme(tmp_path / "a.mech").fingerprint == expected
        except InputError:
            refused += 1
    assert refused > 100
