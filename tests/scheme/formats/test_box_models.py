"""F0AM's scripts and MusicBox's configurations."""

import json
import math
from pathlib import Path

import musica
import numpy as np
import pytest

from boxmodel import Scenario, simulate
from scheme import InputError, read_scheme, write_scheme

T, AIR = 280.0, 2e19
SCRIPT = """% A test; 100% made up
SpeciesToAdd = {'A'; 'B'; ... the organics
  'AO2'; 'NO'
  'NO2'; 'OH'};
RO2ToAdd = {'AO2'};
AddSpecies
%{
i=i+1; k(:,i) = 1;
%}
k0 = 2; K0 = 3; share = 1 - 300./T; share(share<0) = 0;
%   1, <R001>
i=i+1;
Rnames{i} = 'A + OH = AO2; 50%';
k(:,i) = k0.*K0.*1e-12.*(T./300).^-2.6.*KMINE + share;
Gstr{i,1} = 'A'; Gstr{i,2} = 'OH';
fA(i)=fA(i)-1; fAO2(i)=fAO2(i)+.5; fAO2(i)=fAO2(i)+-0.1; fB(i) = -1+0.75;

i=i+1;
Rnames{i} = 'AO2 + RO2 = B';
k(:,i) = 2.*k(:,1) + troe(1e-30.*M, 1e-11);
Gstr{i,1} = 'AO2'; Gstr{i,2} = 'RO2';
fAO2(i)=-1; fB(i)=1;

i=i+1;
Rnames{i} = 'NO2 + hv = NO';
k(:,i) = JNO2;
Gstr{i,1} = 'NO2'; Gstr{i,2} = '';
fNO2(i)=fNO2(i)-1; fNO(i)=fNO(i)+1;
"""
COMPANIONS = {
    "own_K.m": "function K = own_K(Met)\nstruct2var(Met)\ni=0;\ni=i+1;\nKnames{i} = 'KONE';\n"
    "krx(:,i) = exp(100./T);\ni=i+1;\nKnames{i} = 'KMINE';\nkrx(:,i) = krx(:,i-1)./2;\n",
    "own_J.m": "function J = own_J(Met)\nswitch Jmethod\ncase 0\nJmcm = MCMv331_J(Met,0);\nend\n"
    "J.JNO2 = 0.5.*Jmcm.J4;\n",
    "troe.m": "function k = troe(low, high, F)\nif nargin < 3\n F = 0.6;\nend\n"
    "k = low./(1+low./high).*F.^(1./(1+log10(low./high).^2));\nend\n",
}


@pytest.fixture
def f0am(parse, tmp_path):
    for name, text in COMPANIONS.items():
        (tmp_path / name).write_text(text)
    return lambda text=SCRIPT: parse(text, "own_Rxns.m")


def constants(scheme):
    return np.bincount(scheme.terms.reaction, scheme.thermal_factors(T, AIR, 0))


def test_f0am_goes_by_gstr_and_the_yields(f0am):
    scheme = f0am()
    first = 6e-12 * (T / 300) ** -2.6 * math.exp(100 / T) / 2
    troe = 2e-11 / 3 * 0.6 ** (1 / (1 + math.log10(2) ** 2))
    np.testing.assert_allclose(constants(scheme), [first, 2 * first + troe, 0.5])
    one, two, three = scheme.reactions()
    assert (set(one.reactants), one.products) == ({"A", "OH"}, {"AO2": 0.4, "B": -0.25, "OH": 1})
    assert (two.terms[0].pool, scheme.pool_members(), three.terms[0].light.name) == (
        "RO2",
        {"RO2": ["AO2"]},
        "J4",
    )
    assert [r.source() for r in (one, two, three)] == [f"own_Rxns.m:{line}" for line in (13, 19, 25)]
    assert list(scheme.provenance.tags.values()) == [["R001"]]
    assert set(scheme.provenance.inputs) == {"own_Rxns.m", *COMPANIONS}


def test_a_set_up_joins_its_scripts(f0am, parse, tmp_path):
    f0am()
    (tmp_path / "slow.m").write_text("RxnToReplace = 'AO2 + RO2 = B';\nkToReplace = 3e-14;\nReplaceRxn\n")
    scheme = parse(
        "Met = {'T' 298};\nChemFiles = {...\n'own_K(Met)';\n'own_J(Met,0)'; 'own_Rxns'\n% 'x'\n'slow'};"
    )
    assert constants(scheme)[1] == pytest.approx(3e-14, abs=0)


def test_a_pool_of_itself_is_a_species(f0am):
    scheme = f0am(SCRIPT.replace("RO2ToAdd = {'AO2'}", "RO2ToAdd = {'RO2'}") + "fRO2(i)=fRO2(i)+1;")
    assert set(scheme.reaction(1).reactants) == {"AO2", "RO2"} and scheme.reaction(2).products["RO2"] == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("KMINE", "KMIME", r"own_Rxns.m:14: KMIME is not defined \(did you mean KMINE"),
        ("troe(", "falloff(", ":20: the function falloff is not known: put falloff.m beside"),
        ("k0 = 2;", "if T > 1, k0 = 2; end;", ":14: k0 is defined at .*:10, where branches"),
        ("k0 = 2;", "k0 = 2^-1^2;", "needs brackets"),
        ("k0 = 2;", "k0 = [1 2];", "cannot read the formula"),
        ("k0 = 2;", "k0 = @(x) k0(x);", "k0 is a function"),
        ("fB(i)=1;", "fB(i)=T./300;", ":22: the yield .* is not constant"),
        ("\ni=i+1;\nRnames{i} = 'NO2 + hv = NO';", "", "is i=i\\+1 missing"),
        ("\ni=i+1;\nRnames{i} = 'NO2", "for n=1:2\ni=i+1;\nRnames{i} = 'NO2", "within a branch or a loop"),
        ("fNO2(i)=fNO2(i)-1; fNO(i)=fNO(i)+1;", "", ":25: .*cut off"),
        ("'OH'};", "'OH';", ":2: a bracket is not closed"),
        (SCRIPT, COMPANIONS["own_K.m"], "a MATLAB function"),
        (SCRIPT, "ChemFiles = {'own_K(Met)'; ''; 'lost'};", ":1: lost.m is neither"),
    ],
)
def test_f0am_slips_are_named(f0am, old, new, message):
    with pytest.raises(InputError, match=message):
        f0am(SCRIPT.replace(old, new))


def test_f0am_export_comes_back(published, tendency_error, tmp_path):
    scheme = published("mcm_3.3.1_isoprene.eqn")
    write_scheme(scheme, tmp_path / "isoprene.m")
    back = read_scheme(tmp_path / "isoprene.m")
    assert tendency_error(scheme, back) < 1e-9
    assert set(back.photolyses) == set(scheme.photolyses)
    np.testing.assert_array_equal(back.species.atoms, scheme.species.atoms)


def entry(kind, name, reactant, **keys):
    return {"type": kind, "name": name, "reactants": [{"species name": reactant}], **keys}


def test_music_box_gives_its_mechanism_lines_and_constant_rates(parse, tmp_path):
    reactions = [
        entry("PHOTOLYSIS", "no2", "NO2", products=[{"species name": "NO"}]),
        entry("PHOTOLYSIS", "a.b", "A", __comment='a "{" in text'),
        entry("FIRST_ORDER_LOSS", "wall", "A", **{"scaling factor": 2.0}),
        entry("USER_DEFINED", "varies", "A"),
    ]
    (tmp_path / "rates.csv").write_text(
        "time.s, PHOTO.no2.s-1, PHOTO.a.b.s-1,USER.varies.s-1\n0,0.01,2e-4,1\n9,0,0,2\n"
    )
    conditions = {
        "filepaths": ["rates.csv"],
        "data": [{"headers": ["time.s", "LOSS.wall.s-1"], "rows": [[0, 0.01]]}],
    }
    mechanism = {
        "version": "1.0.0",
        "species": [{"name": n} for n in ("A", "NO", "NO2")],
        "reactions": reactions,
    }
    text = json.dumps({"conditions": conditions, "mechanism": mechanism}, indent=1)
    scheme = parse(text)
    no2, other, wall = scheme.reactions()
    assert [text.split("\n")[r.line + 1].split('"')[3] for r in (no2, other, wall)] == ["no2", "a.b", "wall"]
    assert other.terms[0].light.by_day(0.5) == pytest.approx(0.02 * no2.terms[0].light.by_day(0.5))
    assert (other.terms[0].light.name, wall.terms[0].scale) == ("a.b", 0.02)
    assert any("LEFT OUT" in note and "varies" in note for note in scheme.provenance.notes)


def test_yaml_keeps_its_lines(parse):
    text = "version: 1.0.0\nspecies:\n- name: A\nreactions:\n- type: ARRHENIUS\n  reactants:\n  - name: A\n"
    assert parse(text).reaction(0).line == 5


def test_version_0_runs_as_in_micm(parse, tmp_path):
    """Every type whose units version 0 has otherwise, each using up a species of its own."""
    falloff = {"k0_B": -2.0, "kinf_B": 0.5, "Fc": 0.5}
    laws = [
        {"type": "ARRHENIUS", "A": 2e-15, "C": -200.0, "products": {"P": {"yield": 0.5}}},
        {"type": "TROE", "k0_A": 1e-34, "kinf_A": 2e-15, "products": {}, **falloff},
        {"type": "WENNBERG_TUNNELING", "A": 2e-15, "B": 300.0, "C": 1e7, "products": {}},
        {"type": "WENNBERG_NO_RO2", "X": 2e-15, "Y": 100.0, "a0": 0.2, "n": 6}
        | {"nitrate products": {"N": {}}, "alkoxy products": {"P": {}}},
    ]
    reactions = [law | {"reactants": {f"S{i}": {}, "Z": {"qty": 1}}} for i, law in enumerate(laws)]
    start = {f"S{i}": 1.0 for i in range(len(laws))} | {"Z": 40.0, "P": 0.0, "N": 0.0}
    files = {
        "config.json": {"camp-files": ["species.json", "reactions.json"]},
        "species.json": {
            "camp-data": [{"name": n, "type": "CHEM_SPEC", "absolute tolerance": 1e-18} for n in start]
        },
        "reactions.json": {"camp-data": [{"type": "MECHANISM", "name": "m", "reactions": reactions}]},
    }
    for name, content in files.items():
        (tmp_path / name).write_text(json.dumps(content, indent=1))
    scheme = parse(json.dumps({"model components": [{"type": "CAMP", "configuration file": "config.json"}]}))
    case = Scenario(temperature=T, pressure=8e4, water=0.0, zenith=90, duration_hours=0.25, initial=start)
    ours = simulate(scheme, case, start, rtol=1e-6).iloc[-1]

    solver, per_ppb = musica.MICM(config_path=str(tmp_path / "config.json")), 8e4 / 8.314462618 / T * 1e-9
    state = solver.create_state()
    state.set_conditions(temperatures=T, pressures=8e4)
    state.set_concentrations({name: ppb * per_ppb for name, ppb in start.items()})
    for _ in range(90):
        solver.solve(state, 10.0)
    theirs = {name: values[0] / per_ppb for name, values in state.get_concentrations().items()}
    assert all(0.01 < theirs[f"S{i}"] < 0.9 for i in range(len(laws)))
    assert ours[list(theirs)].to_dict() == pytest.approx(theirs, rel=1e-4)
    assert scheme.reaction(0).origin == "reactions.json"


def test_musicas_ts1_is_the_same_in_both_versions():
    folder = Path(musica.__file__).parent / "configs"
    old, new = (read_scheme(folder / name) for name in ("v0/TS1/config.json", "v1/ts1/ts1.json"))
    np.testing.assert_allclose(np.sort(constants(old)), np.sort(constants(new)), rtol=1e-6)
    with_co = [row for row, reaction in enumerate(new.reactions()) if set(reaction.reactants) == {"CO", "OH"}]
    # IUPAC's 1.44e-13 (1 + [N2] / 4.2e19) at 1 atm; CAM has JPL's, which is a little larger.
    assert new.room_factors()[np.isin(new.terms.reaction, with_co)].sum() == pytest.approx(
        2.2e-13, rel=0.15, abs=0
    )
