"""Exports, checked without their targets' own programs."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from scheme import InputError, Law, read_scheme, write_scheme
from scheme.edit import rename
from scheme.expression import TEMP, call
from scheme.formats import FORMATS
from scheme.formats.rates.forms import fitted_forms
from scheme.formats.rates.mcm import mcm_coefficients
from scheme.rates import air_density, evaluate_laws

EXPORTS = [format for format in FORMATS if format != "mech"]


def under_original_names(copy, folder):
    table = pd.read_csv(folder / "species.csv", keep_default_na=False)
    return rename(copy, {new: old for new, old in zip(table.name, table.original_name, strict=True) if old})


@pytest.mark.parametrize(("format", "name"), [("facsimile", "mechanism.fac"), ("kpp", "box_model.kpp")])
def test_rewriting_keeps_the_tendencies(awkward, tendency_error, tmp_path, format, name):
    write_scheme(awkward, tmp_path, format)
    assert tendency_error(awkward, under_original_names(read_scheme(tmp_path / name), tmp_path)) < 1e-9


@pytest.mark.parametrize("name", ["a.fac", "a.eqn"])
def test_what_a_reduction_records_survives(awkward, tmp_path, name):
    records = {"emission_map": {"NC7H16": {"VOC": 0.8}}, "class_weights": {"nitrates": {"AO2": 0.25}}}
    write_scheme(replace(awkward, **records), tmp_path / name)
    assert {key: getattr(read_scheme(tmp_path / name), key) for key in records} == records


def test_facsimile_keeps_to_what_atchem2_reads(awkward, tmp_path):
    write_scheme(awkward, tmp_path / "a.fac")
    text = (tmp_path / "a.fac").read_text()
    headings = ["Generic Rate Coefficients", "Complex reactions", "Peroxy radicals", "Reaction definitions."]
    assert re.findall("|".join(headings), text) == headings
    code = re.sub(r"(?m)^\*.*", "", text)
    assert set(re.findall(r"(\w+)\(", code)) <= {"EXP", "LOG10"}
    for rate, equation in re.findall(r"%(.*):(.*);", code):
        assert "ACYL" not in rate
        assert re.fullmatch(r"( ([\d.]+ )?[A-Z]\w* [+=]?)* *", equation)


def test_kpp_keeps_within_its_buffers(awkward, tmp_path):
    write_scheme(awkward, tmp_path / "a.eqn")
    equations = re.findall(r"<\d+> (.*) = (.*) : (.*) ;", (tmp_path / "a.eqn").read_text())
    assert max(len(products) for _, products, _ in equations) < 300
    assert len({(left, right) for left, right, _ in equations}) == len(equations)
    assert not any(re.search(r"\bRR\b|\w{30}", products) for _, products, _ in equations)


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("GCARR_abc(2.0d-12, 1.5d0, 300.0d0)", 2e-12 * (300 / 250) ** 1.5 * np.exp(300 / 250)),
        ("GCARR_ab(2.0d-12, 1.5d0)", 2e-12 * (300 / 250) ** 1.5),
        ("GCARR_ac(2.0d-12, 300.0d0)", 2e-12 * np.exp(300 / 250)),
        ("ARR2(2.0d-12, 300.0d0, TEMP)", 2e-12 * np.exp(-300 / 250)),
    ],
)
def test_the_hosts_signs(parse, rate, expected):
    (k,) = parse(f"#EQUATIONS\nA + OH = B : {rate};").thermal_factors(250.0, 2e19, 0.0)
    assert k == pytest.approx(expected, rel=1e-12, abs=0)


def test_fixed_forms_read_back(awkward, tendency_error, tmp_path):
    notes = write_scheme(awkward, tmp_path, "micm")
    copy = read_scheme(tmp_path / "mechanism.json")
    assert copy.precursors == ("VOC",)
    pools = {f"SUM_{pool}": members for pool, members in awkward.pool_members().items()}
    assert tendency_error(awkward, under_original_names(copy, tmp_path), sums=pools) < 2e-3
    assert any("% for VOC + OH" in note for note in notes)


def test_f0am_states_each_reaction(parse, tmp_path):
    scheme = parse("RO2 = AO2 ; % KMT05*RO2 : AO2 = 0.5 B ; % 0.5*J<4>*O2 : B + B = B ;")
    write_scheme(scheme, tmp_path / "mine.m")
    script = (tmp_path / "mine.m").read_text()
    assert (
        "k(:,i) = KMT05;\nGstr{i,1} = 'AO2'; Gstr{i,2} = 'RO2';\nfB(i)=fB(i)+0.5; fAO2(i)=fAO2(i)-1;"
        in script
    )
    assert "k(:,i) = 0.5.*(0.2095.*M).*J4;\nGstr{i,1} = 'B'; Gstr{i,2} = 'B';\nfB(i)=fB(i)-1;" in script
    assert "KMT05 = 1.44e-13.*(1+M./4.2e+19);" in (tmp_path / "mine_K.m").read_text()
    assert "J.J4 = day.*0.01165.*cosx.^(0.244).*exp(-0.267./cosx);" in (tmp_path / "mine_J.m").read_text()


@pytest.mark.parametrize("name", ["KFPAN", "KBPAN", "KMT01", "KMT04", "KMT05", "KMT06", "KMT11", "KMT18"])
def test_troe_forms_are_recovered_exactly(name):
    law = Law(0.5, 100, mcm_coefficients()[name])
    forms, error = fitted_forms(law, False)
    temperature, air = np.array([190.0, 340.0]), air_density(np.array([190.0, 340.0]), np.array([3e3, 1.9e5]))
    ours = sum(form.values(temperature, air) * (0.01 * air) ** form.water for form in forms)
    np.testing.assert_allclose(ours, evaluate_laws([law], temperature, air, 0.01 * air)[0], rtol=1e-6)
    assert error < 1e-6


def test_a_tunnelling_rate_gets_a_tame_fit():
    forms, error = fitted_forms(Law(b=8591, factor=call("EXP", 1e8 / TEMP**3)), True)
    assert all(form.falloff is None and 1e-30 < form.a < 1e30 for form in forms)
    assert error < 0.01


@pytest.mark.parametrize("format", ["micm", "cantera"])
@pytest.mark.parametrize(
    ("rate", "cause"), [("1/(1+1D-17*H2O)", "H2O"), ("SQRT(1+ABS(TEMP-270))", "best fit")]
)
def test_what_cannot_be_held_is_refused_by_name(parse, tmp_path, format, rate, cause):
    with pytest.raises(InputError, match=f"mechanism.txt:2: .* cannot hold A = B: .*{cause}"):
        write_scheme(parse(f"% 1 : B = A ;\n% {rate} : A = B ;"), tmp_path / "out", format)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("format", EXPORTS)
def test_every_export_has_its_tables(parse, tmp_path, format):
    scheme = parse("* tropomech species L_MVK C4.5H7O ;\n% J<24> : L_MVK = HCHO ; % J<11> : HCHO = CO ;")
    species = scheme.species.updated(
        members={"L_MVK": ["=MVK", "MACR"]}, member_smiles={"L_MVK": ["C=CC(C)=O", "CC(=C)C=O"]}
    )
    emission_map = {"MACR": {"L_MVK": 0.9, "HCHO": 0.1}}
    write_scheme(
        replace(scheme, name="x; */ }\n", species=species, emission_map=emission_map), tmp_path, format
    )
    species = pd.read_csv(tmp_path / "species.csv").set_index("original_name")
    lump = species.loc["L_MVK"]
    assert (lump.formula, lump.members, round(lump.molar_mass_g_mol, 1)) == ("C4.5H7O", "'=MVK MACR", 77.1)
    assert 1 < lump.henry_M_atm < 100 and 3e3 < lump.vapour_pressure_Pa < 5e4
    emitted = pd.read_csv(tmp_path / "emissions.csv").to_numpy().tolist()
    assert emitted == [["MACR", "L_MVK", 0.9], ["MACR", species.name["HCHO"], 0.1]]
    assert set(pd.read_csv(tmp_path / "photolysis.csv").frequency) == {"J11", "J24"}
    assert "\n1. " in (tmp_path / "README.md").read_text()
    assert not any("*/ }" in file.read_text() for file in tmp_path.iterdir() if file.suffix != ".json")


@pytest.mark.parametrize(
    ("name", "format", "message"),
    [
        ("a.txt", None, "choose a format"),
        *(("a", host, "with --host FILE") for host in ("geos-chem", "wrf-chem", "cmaq")),
        ("a", "canterra", "did you mean cantera"),
        ("a.fac", "kpp", "means facsimile"),
        ("1-a.m", None, "MATLAB"),
    ],
)
def test_slips_in_the_choice_of_format(awkward, tmp_path, name, format, message):
    with pytest.raises(InputError, match=message):
        write_scheme(awkward, tmp_path / name, format)
