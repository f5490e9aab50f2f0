"""What the readers make of small files, and what they say about bad ones."""

import math

import pytest

from scheme import InputError, Law, read_scheme
from scheme.photolysis import mcm_photolysis
from scheme.rates import air_density

T, AIR = 280.0, air_density(280.0, 9e4)
KPP = "#DEFVAR\nA = IGNORE; B = IGNORE;\n#EQUATIONS\n"


def k(scheme):
    return scheme.thermal_factors(T, AIR, 0.01 * AIR).sum()


def troe(low, high, centre, width=1):
    return low / (1 + low / high) * centre ** (1 / (1 + (math.log10(low / high) / width) ** 2))


def notes(scheme):
    return "\n".join(scheme.provenance.notes)


@pytest.mark.parametrize(
    ("rate", "value"),
    [
        ("3.00D7*EXP(-5300/TEMP)", 3e7 * math.exp(-5300 / T)),
        ("(TEMP/300)@-2.6*O2", (T / 300) ** -2.6 * 0.2095 * AIR),
        ("2@3**2", 512),
        ("10 - -2**2", 14),
        ("1/2/4", 0.125),
        ("(300/TEMP)**(1.5)*N2/M", (300 / T) ** 1.5 * 0.7809),
        ("2*(KCH3O2*1.3D-12)@0.5", 2 * (1.03e-13 * math.exp(365 / T) * 1.3e-12) ** 0.5),
        ("1-7.18*EXP(-885/TEMP)", 1 - 7.18 * math.exp(-885 / T)),
        ("exp(1.0d8/temp@3)*h2o", math.exp(1e8 / T**3) * 0.01 * AIR),
        ("2.0\n*TEMP", 2 * T),
    ],
)
def test_facsimile_rates(parse, rate, value):
    assert k(parse(f"% {rate} : A = B ;")) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("rate", "value"),
    [
        ("ARR_abc(2.0e-12, 300.0, -1.5)", 2e-12 * math.exp(-300 / T) * (T / 300) ** -1.5),
        (
            "k3rd_jpl(M, 1.8d-30, 3.0_dp, 2.8d-11, 0.0, 0.6)",
            troe(1.8e-30 * (300 / T) ** 3 * AIR, 2.8e-11, 0.6),
        ),
        (
            "k3rd_iupac(M,3.2d-30,4.5,3d-11,0.,0.41)",
            troe(3.2e-30 * (300 / T) ** 4.5 * AIR, 3e-11, 0.41, 0.75 - 1.27 * math.log10(0.41)),
        ),
        ("EP3(1.3e-13, 0.0, 3.19e-33, 0.0)", 1.3e-13 + 3.19e-33 * AIR),
        ("4/2*C(ind_O2)", 2 * 0.2095 * AIR),
    ],
)
def test_kpp_rates(parse, rate, value):
    assert k(parse(f"{KPP}A = B : {rate} ;")) == pytest.approx(value, rel=1e-12, abs=0)


def test_arrhenius_parts_leave_the_expression(parse):
    (term,) = parse("% 0.5*KRO2NO*(TEMP/300)@2*EXP(-60/TEMP) : A = B ;").reaction(0).terms
    assert (term.scale, term.law) == (1.35e-12, Law(2, -300))


def test_a_rate_linear_in_a_species_becomes_a_reaction_with_it(parse):
    scheme = parse("KTR = 2*NO + 3*RO2 ; RO2 = A ; % 5*KTR + 7 : A = B ; % 1 : NO = B ;")
    found = {r.equation(): [(t.scale, t.pool) for t in r.terms] for r in scheme.reactions(range(2))}
    assert found == {"A + NO = B + NO": [(10, None)], "A = B": [(15, "RO2"), (7, None)]}


def test_equations(parse):
    scheme = parse(
        "% 1 % 2 : A + A = B ; % 3 : A + O2 + M = 2D2O + .5 B - 0.1 A + 1.0E-3 C + H2O ;\r% 4 : = A ;"
    )
    forward, backward, third, source = scheme.reactions()
    assert (forward.equation(), backward.equation(), source.equation()) == ("A + A = B", "B = 2 A", "= A")
    assert third.reactants == ("A",)
    assert third.products == {"D2O": 2, "B": 0.5, "A": -0.1, "C": 1e-3}
    assert scheme.thermal_factors(T, AIR, 0)[2] == pytest.approx(3 * 0.2095 * AIR**2)
    assert source.source() == "mechanism.txt:2"


def test_a_whole_facsimile_program(parse):
    scheme = parse("""\
        * A box model, whose comment
          runs on ;
        EXECUTE OPEN 7 "out"; PARAMETER K1 COSX SECX J<61> ;
        VARIABLE NO2 NO O ;
        COMPILE INITIAL ; NO2 = 2.5D+10 ; TEMP = 298 ; ** ;
        COMPILE GENERAL ; COSX = COS(THETA) ; K1 = 1 ; K1 = K1*2 ; DEC = SIN(TIME) ;
        J<4> = 1.0D-02*(COSX@(0.25))*EXP(-0.3*SECX) ; ** ;
        COMPILE EQUATIONS ; * here they are ; % K1*J<4> : NO2 = NO + O ; ** ;
        SETPSTREAM 1 7 ; TIME NO2 ; ** ;
        BEGIN ; STOP ;
    """)
    assert scheme.reaction(0).terms[0][::2] == (2.0, ("J4", 0.01, 0.25, 0.3))
    for skipped in (
        "runs on",
        "EXECUTE",
        "SETPSTREAM",
        "NO2 is not set",
        "TEMP comes from",
        "used by no rate: DEC",
    ):
        assert skipped in notes(scheme)


@pytest.mark.parametrize(
    ("text", "options", "version", "noted"),
    [
        ("* MCM v3.2 ;\n% J<23> : A = B ;", {}, "3.2", ""),
        ("* MCM v3.2 ;\n% J<23> : A = B ;", {"mcm_version": "v3.3.1"}, "3.3.1", "as asked"),
        ("% J<23> + J<57> : A = B ;", {}, "3.2", "inferred"),
        ("% J<23> : A = B ;", {}, "3.3.1", "assumed"),
    ],
)
def test_the_mcm_version(parse, text, options, version, noted):
    scheme = parse(text, **options)
    assert scheme.photolyses[0] == mcm_photolysis(version)["J23"]
    assert noted in notes(scheme)


def test_an_edited_constants_module_is_used(parse, tmp_path):
    (tmp_path / "constants_mcm.f90").write_text("""
        MODULE constants_mcm
          INTEGER, PARAMETER :: J_NO2 = 4
        CONTAINS
          SUBROUTINE define_constants_mcm()
            KRO2NO = 9.0E-12
            J(J_NO2) = 2.0E-02*(cos(zenith)**0.244)*exp(-0.267*(1./cos(zenith)))
          END SUBROUTINE define_constants_mcm
        END MODULE constants_mcm
    """)
    inline = "#INLINE F90_RCONST\n USE constants_mcm\n CALL define_constants_mcm\n#ENDLINE\n"
    scheme = parse(f"{inline}{KPP}A = B : KRO2NO ; B + hv = A : J(J_NO2) ;")
    assert (scheme.terms.scale[0], scheme.photolyses[0].l) == (9e-12, 0.02)
    assert "constants_mcm.f90" in scheme.provenance.inputs


def test_an_equation_file_finds_its_species_file(shared):
    scheme = read_scheme(shared / "mechanisms/saprc99.eqn")
    assert scheme.fixed == ("H2", "CH4")
    assert "takes it as zero" in notes(scheme)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("RO2 = A + A + GONE ; % RO2 : A = B ;", "counted once: A"),
        ("RO2 = A + GONE ; % RO2 : A = B ;", "being in no reaction: GONE"),
        ("VARIABLE A ; % 1 : A = B ;", "not declared: B"),
        ("% 1 : Abc = B ; % 1 : ABC = B ;", "ABC as Abc"),
        ("% 1 : A = B ;\n* End of Subset. No. of Species = 2, No. of Reactions = 9 ;", "last line says 9"),
        ("* A citation to the MCM ;\n% 1 : A = B ;", "cut off"),
        ("My mechanism\n% 1 : A = B ;", "taken as a comment: 'My mechanism'"),
        (f"My mechanism\n{KPP}A = B : 1.0 ;", "taken as a comment: 'My mechanism'"),
        (f"#LOOKATALL\n{KPP}A = B : KMT01 ;", "#LOOKATALL"),
    ],
)
def test_nothing_is_skipped_silently(parse, text, note):
    assert note in notes(parse(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n% KRO2N0 : A = B ;", r":2: KRO2N0 is not defined \(did you mean KRO2NO\?\)"),
        ("% 1,4D-12 : A = B ;", "write decimals with a point"),
        ("% 1 : A = 0,5 B ;", "write decimals with a point"),
        ("% 1 : A = B\n% 1 : B = A ;", ":1: .*no closing semicolon"),
        ("K = 1\n% K : B = A ;", ":1: .*no closing semicolon"),
        ("% 1 : A = B ;\n% 1 : B = ", ":2: .*cut off"),
        ("% 1 : A = B ;\n1 : B = A ;", ":2: .*a reaction starts with %"),
        ("% 1 : A = B C ;", "cannot read ' ?C'"),
        ("% 1 : 0.5 A = B ;", "must be 1, 2 or 3"),
        ("% 1 : A + A + B + B = B ;", "more than 3 reactants"),
        ("% J(J_NO22) : A = B ;", "no photolysis frequency"),
        ("% RO2 : A = B ;", "lists the pool's members"),
        ("% 1/(1+A) : A = B ;", "not linear in A"),
        ("RO2 = A ; % J<4>*RO2 : A = B ;", "multiplies J4 by RO2"),
        (
            "K2 = K1 ; K1 = 1 ;\n% K2 : A = B ;",
            ":2: K2 is defined at .*:1, where K1 is used before it is defined",
        ),
        ("K = 1 ;\n% K : A = B ;\nK = 2 ;", ":3: K gets a second value"),
        ("% 1/0 : A = B ;", "not a finite number"),
        ("% LOG10(200-TEMP) : A = B ;", "not finite at 298 K"),
        ("% __import__('os') : A = B ;", "function __IMPORT__ is not known"),
        (f"{KPP}A = B : ARR9(1.0, 2.0) ;", ":4: the rate function ARR9 is not known"),
        (f"{KPP}A = B : ARR_ab(1.0) ;", "takes 2"),
        (f"{KPP}A = B : TEMP**(1/2) ;", "Fortran rounds 1/2"),
        (f"{KPP}A = BB : 1.0 ;", r"BB is not declared \(did you mean B\?\)"),
        (f"{KPP}A = B : J(11) ; B = A : J(J_NO2) ;", "ambiguous"),
        (f"{KPP}A = B : 1.0 ; {{ unclosed", "never closed"),
        (
            f"{KPP}A = B : 1.0 ;\n#EQUATION\nB = A : 1.0 ;",
            r":5: #EQUATION is not a KPP command \(did you mean",
        ),
        (f"{KPP}A = B : 1.0 ;\n#INITVALUES\nA = -1 ;", "not negative"),
        (
            f"#INLINE F90_RCONST\nIF (TEMP > 300) K = 2\n#ENDINLINE\n{KPP}A = B : 1.0 ;",
            ":2: cannot interpret 'IF",
        ),
        (f"#INLINE F90_RCONST\nCALL mine()\n#ENDINLINE\n{KPP}A = B : 1.0 ;", "cannot interpret 'CALL MINE"),
        (f"#INLINE C_RCONST\nk = 2;\n#ENDINLINE\n{KPP}A = B : 1.0 ;", "only F90_RCONST"),
        (f"#INLINE F90_RCONST\nK = 2\n{KPP}A = B : 1.0 ;", "no #ENDINLINE"),
        ("#INCLUDE absent.eqn", ":1: .*absent.eqn: no such file"),
        ("", "empty"),
        ("<!DOCTYPE html><html></html>", "a web page"),
        ("name,smiles\nA,C", "holds no reactions"),
    ],
)
def test_slips_are_named(parse, text, message):
    with pytest.raises(InputError, match=message) as caught:
        parse(text)
    assert "mechanism.txt" in str(caught.value)
    assert "\n" not in str(caught.value)
