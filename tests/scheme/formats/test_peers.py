"""The files of Caltech's isoprene, SAPRC, MechGen, MECCA, KPP 2 and GECKO-A, in small stand-ins."""

import math

import numpy as np
import pytest

from scheme import InputError, read_scheme, write_scheme
from scheme.formats.gecko.formulas import to_smiles
from scheme.photolysis import mcm_photolysis
from scheme.rates import evaluate_laws
from scheme.structure import canonical

T, AIR, WATER = 298.0, 2.46e19, 3e17
MCM = {name: light.by_day(1.0) for name, light in mcm_photolysis().items()}
DIMER = 4.7856e-4 * math.exp(1851 / T - 5.10485e-3 * T) * WATER**2 / 2.4627e19  # 1 atm in molecule cm-3


@pytest.fixture
def read(tmp_path):
    """The scheme of the first of these files."""

    def read(files):
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        return read_scheme(tmp_path / next(iter(files)))

    return read


def constants(scheme, cosine=1.0):
    return [
        sum(
            term.scale
            * float(evaluate_laws([term.law], T, AIR, WATER)[0])
            * (term.light.by_day(cosine) if term.light else 1)
            for term in reaction.terms
        )
        for reaction in scheme.reactions()
    ]


def close(*values, rel=1e-4):
    return pytest.approx(list(values), rel=rel, abs=0)


def troe(low, high, centre, width=1.0):
    return low / (1 + low / high) * centre ** (1 / (1 + (math.log10(low / high) / width) ** 2))


def script(*reactions, start=""):
    """Each reaction is (reactants, rate, net changes)."""
    lines = [start]
    for reactants, rate, changes in reactions:
        lines += ["i=i+1;", f"Rnames{{i}} = '{reactants}';", f"k(:,i) = {rate};"]
        lines += [f"Gstr{{i,{n}}} = '{name}';" for n, name in enumerate(reactants.split(), 1)]
        lines += [f"f{name}(i)=f{name}(i){change:+};" for name, change in changes.items()]
    return "\n".join(lines)


def photolysis(*rates, start=""):
    return script(*[(f"A{n}", rate, {f"A{n}": -1}) for n, rate in enumerate(rates)], start=start)


@pytest.mark.parametrize("start", ["", "SUN = 0.5;"])
def test_sun_in_a_script_is_the_daylight_of_kpp(read, start):
    (reaction,) = read({"a.m": photolysis("SUN.*1e-5", start=start)}).reactions()
    assert [(term.scale, term.light.sun_power) for term in reaction.terms] == [(1e-5, 1)]


def test_an_unknown_frequency_is_not_advised_to_be_constant(read):
    with pytest.raises(InputError, match=r"JODD = 0\.1\.\*J4"):
        read({"a.m": photolysis("JODD")})


CALTECH = [
    "ALK(2.7E-12,350.,1.190,6.,1.,0.)",
    "NIT(2.7E-12,350.,1.190,6.,1.,0.)",
    "TUN(5.05E15,12200.,1.E8)",
    "EPO(3.22E-11,-400.,1.014E-20)",
    "TROE(3.871E-3,-12100.,0.,5.4E16,-13830.,0.,0.3)",
]


@pytest.mark.parametrize("form", ["KPP", "F0AM"])
def test_the_rate_laws_of_caltech(read, form):
    if form == "KPP":
        files = {"a.txt": "#Equations\n" + "".join(f"A{n} = B : {k};\n" for n, k in enumerate(CALTECH))}
    else:
        calls = (f"F0AM_isop_{k}".replace("TROE", "TROE2").replace("(", "(T,M,") for k in CALTECH)
        files = {"a.m": photolysis(*calls)}
    alkoxy, nitrate, *rest = constants(read(files))
    assert [alkoxy + nitrate] == close(2.7e-12 * math.exp(350 / T))
    assert [nitrate / alkoxy] == close(troe(2e-22 * math.exp(6) * AIR, 0.43, 0.41) / 1.19)
    assert rest == close(
        5.05e15 * math.exp(-12200 / T + 1e8 / T**3),
        3.22e-11 * math.exp(-400 / T) / (1 + 1.014e-20 * AIR),
        troe(3.871e-3 * math.exp(-12100 / T) * AIR, 5.4e16 * math.exp(-13830 / T), 0.3, 1.41406),
    )


def test_a_function_beside_the_script_goes_before_the_built_in_one(read):
    own = "function K = F0AM_isop_TUN(T,M,A,B,C)\nK = A;"
    assert constants(read({"a.m": photolysis("F0AM_isop_TUN(T,M,2,3,4)"), "F0AM_isop_TUN.m": own})) == [2]


def test_the_names_of_caltech_mean_nothing_in_another_file(read):
    with pytest.raises(InputError, match="TROE is not known"):
        read({"a.eqn": f"#EQUATIONS\nA = B : {CALTECH[-1]};"})


def test_the_water_dimer_and_the_methyl_peroxy_that_reacts(read):
    reactions = [("CI H2Od", "1.5e-12", {"CI": -1, "H2Od": -1, "CH3OO": 1})]
    scheme = read({"a.m": script(*reactions, start="SpeciesToAdd = {'MO2';'CI';'CH3OO'};\nAddSpecies")})
    assert constants(scheme) == close(1.5e-12 * DIMER)
    assert scheme.reaction(0).equation() == "CI = CH3O2"


def test_a_frequency_by_the_zenith_angle(read):
    own = "function J = own_J(Met)\nstruct2var(Met);\nJ.JNO2_06 = 0.012.*exp(-0.3./cosd(SZA));"
    scheme = read({"own_Rxns.m": photolysis("JNO2_06"), "own_J.m": own})
    assert constants(scheme, 0.5) == close(0.012 * math.exp(-0.6))
    assert [light.name for light in scheme.photolyses] == ["J4"]


def test_a_frequency_unlike_a_clear_sky_is_not_fitted(read):
    own = "function J = own_J(Met)\nJ.JA = 0.01.*(0.1 + abs(cosd(SZA) - 0.7));"
    scheme = read({"own_Rxns.m": photolysis("JA", "J4"), "own_J.m": own})
    assert scheme.n_reactions == 1 and any("LEFT OUT" in note for note in scheme.provenance.notes)


def test_the_table_of_frequencies_of_saprc(read):
    row = "i=i+1; Jnames{i} = 'JHNO3'; A(i) = 2.4e-4; B(i) = 1.5; E(i) = 0.04; F(i) = 3.5; CZLOW(i) = 0.28;"
    files = {"S_Rxns.m": photolysis("JHNO3"), "S_FZS_2_Jvalues.m": f"function J = S(Met)\n{row}"}
    scheme = read(files)
    for cosine in (1.0, 0.8, 0.5):
        expected = 2.4e-4 * math.exp(-1.5 * math.sqrt(1.04 / (cosine**2 + 0.04))) / 60
        assert constants(scheme, cosine) == close(expected, rel=0.02)


def test_the_names_of_saprc_without_their_functions(read):
    scheme = read({"a.m": photolysis("JNO2_06", "JCOOH * 0.5", "kf_OH_NO2", "k_CO_OH")})
    nitric = troe(3.2e-30 * (T / 300) ** -4.5 * AIR, 3e-11, 0.41, 1.24)
    assert constants(scheme) == close(MCM["J4"], MCM["J41"] / 2, nitric, 1.44e-13 + 3.43e-33 * AIR)
    assert sum("JNO2_06, JCOOH" in note or "SAPRC-22" in note for note in scheme.provenance.notes) == 2


def test_a_reaction_without_its_increment_is_kept_apart(read):
    first, second = photolysis("1", "2").rsplit("i=i+1;", 1)
    scheme = read({"a.m": first + second})
    assert constants(scheme) == [1, 2] and any("i=i+1 is missing" in n for n in scheme.provenance.notes)


MECHGEN = script(
    ("VOC OH", "1e-11", {"VOC": -1, "OH": -1, "R1": 0.5, "R2": 0.5, "SumRO2": 1}),
    ("R1 SumRO2", "1e-13", {"R1": -1, "SumRO2": -2, "P": 1}),
    ("R2 SumRCO3", "1e-11", {"R2": -1, "SumRO2": -1, "SumRCO3": -1, "P": 1}),
    ("R2 NO2", "1e-11", {"R2": -1, "SumRO2": -1, "NO2": -1, "PAN": 1}),
)


def test_the_counters_of_mechgen_become_sums(read):
    scheme = read({"a.m": MECHGEN})
    assert {pool: list(names) for pool, names in scheme.pool_members().items()} == {
        "RO2": ["R1"],
        "RCO3_SUM": ["R2"],
    }
    assert [(r.equation(), r.terms[0].pool) for r in scheme.reactions([1, 2])] == [
        ("R1 = P", "RO2"),
        ("R2 = P", "RCO3_SUM"),
    ]
    assert "SumRO2" not in scheme.species


def test_beside_its_base_a_radical_meets_the_counter_and_the_sum(read):
    base = script(
        ("X OH", "1e-11", {"X": -1, "OH": -1, "XO2": 1, "SumRO2": 1}),
        ("SumRO2 NO", "1e-11", {"SumRO2": -1}),
        ("XO2 SumRO2", "1e-13", {"XO2": -1, "Q": 1}),
    )
    scheme = read({"run.m": "ChemFiles = {''; ''; 'base'; 'a'};", "base.m": base, "a.m": MECHGEN})
    for radical in ("XO2", "R1"):
        own = [r for r in scheme.reactions() if r.reactants[0] == radical]
        met = {(r.reactants[1:], r.terms[0].pool, r.products.get("SumRO2")) for r in own}
        assert met == {((), "RO2", None), (("SumRO2",), None, 1)}


MECCA = """#INLINE F90_RCONST
  k_A = 2.0E-12{§1.1}*EXP(-300./temp)
  RO2 = 0.
  IF (ind_CH3O2>0) RO2 = RO2 + C(ind_CH3O2)
  IF (ind_ABSENT>0) RO2 = RO2 + C(ind_ABSENT)
#ENDINLINE
#EQUATIONS
<G1> CH3O2 = HCHO : {%TrG} k_A*RO2;
<G2> NO2 + OH = HNO3 : {%TrG} k_3rd(temp,cair,2.0E-30,3.,2.5E-11,0.,0.6);
<G3> A = B : 1.E6*R_gas*temp/(atm2Pa*N_A)*cair;
<J1> NO2 + hv = NO + O3P : {%TrGJ} jx(ip_NO2);
<J2> GLYOX + hv = CO : 2.*jx(ip_GLYOX);
<H1> N2O5 = HNO3 : khet_Tr(iht_N2O5);
"""


def test_mecca(read):
    scheme = read({"gas.eqn": MECCA})
    assert constants(scheme) == close(
        2e-12 * math.exp(-300 / T),
        troe(2e-30 * (300 / T) ** 3 * AIR, 2.5e-11, 0.6),
        AIR / 2.4627e19,
        MCM["J4"],
        2 * (MCM["J31"] + MCM["J32"] + MCM["J33"]),
    )
    assert list(scheme.pool_members()["RO2"]) == ["CH3O2"] and not scheme.provenance.stray_members
    assert [entry["tag"] for entry in scheme.provenance.left_out] == ["H1"]


def test_the_arrhenius_functions_of_kpp_2(read):
    text = "#EQUATIONS\nOH + O3 = HO2 : ARR(1.7E-12, 940.0, 0.0);\nNO + O3 = NO2 : ARR2(3.0E-12, -1500.0);"
    assert constants(read({"a.eqn": text})) == close(7.25e-14, 1.95e-14, rel=3e-3)


GECKO = {
    "x.mech": """END SPECIES
REACTIONS
! a comment
GC02000 + GHO => G202000                          1.0E-17  2.0   500.
G202000 + GNO => 0.5 GD02000 + 0.5 GHO2 +
                 GNO2                             2.7E-12  0.0  -360.
G202000 + PERO1 => GD02000                        1.0E-13  0.0     0.
G202000 + MEPERO => GCH3O2                        2.0E-13  0.0     0.
GO1D +TBODY => GO3P                               1.0E-11  0.0     0.
G102000 + OXYGEN => NOTHING                       1.0E-14  0.0     0.
GHO + GNO2 + FALLOFF=> GHNO3                      2.8E-11 -1.0     0.
  FALLOFF / 0.180E-29 -3.0 0. 0.6 0. 0. 0. /
GO1D + EXTRA => 2. GHO                            1.0E-10  0.0     0.
  EXTRA / 500 /
G402000 + EXTRA => GD02000                        1.0E-12  0.0     0.
  EXTRA / 502 /
GHO + GHNO3 + EXTRA => GNO3                       2.4E-14  0.0  -460.
  EXTRA / 550 2.7E-17 0. -2199 6.5E-34 0. -1335 /
G102000 + ISOM => G202000                         2.0E+00  0.0     0.
  ISOM / 0. 0. 1.E-3 0. 1. /
GNO2 + HV => GNO + GO3P                           1.0E+00  0.0     0.
  HV / 4 1.00 /
GH02000 + HV => G102000                           2.0E+00  0.0     0.
  HV / 40100 2.000 /
GH02000 + HV => GD02000                           5.0E-01  0.0     0.
  HV / 40100 2.000 /
GH02000 + AIN => AH02000                          1.0E+00  0.0     0.
END
""",
    "x.pero1": "  2  ! number of records\nG202000\nGCH3O2\nEND\n",
    "x.dict": """ 4 ! number of records
HO       HO                   0.0  0  0  0  0  0  0  0  0  0
C02000   CH3CH3          C   30.1  0  2  6  0  0  0  0  0  0
202000   CH3CH2(OO.)     2.  61.1  1  2  5  0  2  0  0  0  0
H02000   CH3CH2(OOH)     H   62.1  0  2  6  0  2  0  0  0  0
D02000   CH3CHO          D   44.1  0  2  6  0  1  0  0  0  0
END
""",
    "x.pnan": " 1 ! number of records\nTREF 298.0\nGH02000  5.0E-02  43.0\nEND\n",
    "listprimary.dat": " C02000 CH3CH3\n",
}


def test_the_rates_of_gecko(read):
    k0, k2, k3 = 2.4e-14 * math.exp(460 / T), 2.7e-17 * math.exp(2199 / T), 6.5e-34 * math.exp(1335 / T) * AIR
    assert constants(read(GECKO)) == close(
        1e-17 * T**2 * math.exp(-500 / T),
        2.7e-12 * math.exp(360 / T),
        1e-13,
        2e-13,
        1e-11 * AIR,
        1e-14 * 0.2095 * AIR,
        troe(1.8e-30 * (T / 300) ** -3 * AIR, 2.8e-11 * 300 / T, 0.6),
        1e-10 * WATER,
        1e-12 * DIMER,
        k0 + k3 / (1 + k3 / k2),
        2 * (1e-3 * T**2 + 1),
        MCM["J4"],
        2 * MCM["J41"],  # GECKO-A writes the factor twice
        0.5 * MCM["J41"],
    )


def test_the_species_of_gecko(read):
    scheme = read(GECKO)
    species = scheme.species
    assert scheme.reaction(1).equation() == "G202000 + NO = 0.5 GD02000 + 0.5 HO2 + NO2"
    assert scheme.precursors == ("GC02000",) and "AH02000" not in species
    assert {pool: set(names) for pool, names in scheme.pool_members().items()} == {
        "PERO1": {"G202000", "CH3O2"},
        "MEPERO": {"CH3O2"},
    }
    smiles = dict(zip(species.names, species.smiles, strict=True))
    assert (smiles["G202000"], smiles["GD02000"]) == ("CCO[O]", "")  # the second has two H too many
    assert np.allclose(species.by_name(species.volatility)["GH02000"], [62.1, 5066.25, 43.0])


@pytest.mark.parametrize(
    ("formula", "smiles"),
    [
        ("C12HCH2CH2CH(C2H2)Cd(=CdH2)C1(CH3)CH3", "CC1(C)C2CCC(C2)C1=C"),  # camphene
        ("-O1-COCdH=CdHC1O", "O=C1OC(=O)C=C1"),  # maleic anhydride
        ("CH3CO(OONO2)", "CC(=O)OO[N+](=O)[O-]"),
        ("CH2(ONO2)CH(O.)CO-O-CHO", "O=COC(=O)C([O])CO[N+](=O)[O-]"),
        ("CH3CH.(ZOO.)", "CC=[O+][O-]"),
        ("c1HcHcHcHcHc1CH3", "Cc1ccccc1"),
    ],
)
def test_the_formulas_of_gecko(formula, smiles):
    assert canonical(to_smiles(formula)) == canonical(smiles)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("x.mech", "\nEND\n", "\n", "cut off"),
        ("x.mech", "EXTRA / 500", "EXTRA / 777", r"x.mech:13: the rate law EXTRA 777 is not known"),
        ("x.mech", "  HV / 4 1.00 /\n", "", r"x.mech:21: HV must be both"),
        ("x.mech", "PERO1", "PERO2", r"put x.pero2 or pero2.dat"),
        ("x.pero1", "GCH3O2\n", "", "number of radicals"),
        ("x.pnan", "298.0", "280.0", "at 298 K"),
    ],
)
def test_damaged_files_of_gecko(read, name, old, new, message):
    with pytest.raises(InputError, match=message):
        read(GECKO | {name: GECKO[name].replace(old, new)})


def test_fuzzed_reactions_of_gecko(read, fuzz, tmp_path):
    read(GECKO)
    fuzz(tmp_path / "x.mech", tmp_path / "x.mech")


def test_the_namelist_of_cmaq_5_2(read):
    namelist = "&GC_nml\nTYPE_HEADER =\n'SPC:MOLWT:TRNS',\nTYPE_MATRIX =\n'NO:30:Yes',\n'XY:77.5:Yes',\n/"
    mechanism = "OLD\nREACTIONS[CM] =\n<R1> NO + O3 = XY # 3.0E-12@1500;\nEND MECH"
    species = read({"mech_old.def": mechanism, "GC_old.nml": namelist}).species
    assert species.by_name(species.molar_mass)["XY"] == 77.5


@pytest.mark.parametrize(("form", "name"), [("micm", "mechanism.json"), ("kpp", "box_model.kpp")])
def test_an_export_raises_no_doubts_when_it_is_read_back(parse, tmp_path, form, name):
    write_scheme(parse("% J<4> : NO2 = NO + O3 ;"), tmp_path / "out", form)
    notes = read_scheme(tmp_path / "out" / name).provenance.notes
    assert not [note for note in notes if "MCM version" in note or "steer KPP" in note]
