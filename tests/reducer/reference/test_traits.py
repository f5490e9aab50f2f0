from dataclasses import replace

from reducer.reference.traits import Kind
from scheme import read_scheme, restrict
from scheme.species import Species


def test_classes_and_nitrogen_are_found_without_structures(shared, model_of):
    scheme = restrict(read_scheme(shared / "mechanisms" / "mcm_3.3.1.fac"), ["NC7H16", "C5H8"])
    known = model_of(scheme).traits
    found = model_of(replace(scheme, species=Species.from_names(scheme.species.names))).traits
    assert (found.nitrogen == known.nitrogen).mean() > 0.99
    assert (found.kind == known.kind).mean() > 0.97
    expected = {"HEPTO2": Kind.PEROXY, "CH3CO3": Kind.ACYL_PEROXY, "MPAN": Kind.PAN, "HEPTNO3": Kind.NITRATE}
    expected |= {"HEPTOOH": Kind.HYDROPEROXIDE, "MVK": Kind.CARBONYL, "HCHO": Kind.BASE}
    assert {name: found.kind[scheme.species.index(name)] for name in expected} == expected
    assert known.base.sum() == 28


def test_radicals_that_meet_in_pairs_join_a_pool_that_lacks_them(tmp_path, model_of):
    """As in Caltech's isoprene, whose only pool is that of the methane chemistry that it is lent."""
    (tmp_path / "pairs.fac").write_text(
        "RO2 = CH3O2 ;\n"
        "% 6.0D-15 : CH4 + OH = CH3O2 ;\n% 3.0D-13*RO2 : CH3O2 = HCHO ;\n"
        "% 1.0D-10 : A + OH = AO2 + BO2 ;\n% 2.0D-12 : AO2 + AO2 = HCHO ;\n"
        + "".join(f"% 1.0D-11 : {r} + {x} = HCHO ;\n" for r in ("AO2", "BO2") for x in ("NO", "HO2"))
    )
    scheme = restrict(read_scheme(tmp_path / "pairs.fac"), ["A"])
    assert set(scheme.species.names_of(model_of(scheme).traits.pooled)) == {"CH3O2", "AO2"}
