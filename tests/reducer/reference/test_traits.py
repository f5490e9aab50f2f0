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
