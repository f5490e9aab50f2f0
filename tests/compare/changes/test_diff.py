import pytest

from compare import compare_schemes
from compare.changes.diff import difference
from compare.changes.edits import find_changes
from compare.matching.names import align
from reference_mechs.contents import read_contents
from scheme import read_scheme


def changes(reference, candidate):
    reference, candidate = (read_scheme(s) if not hasattr(s, "terms") else s for s in (reference, candidate))
    return difference(reference, align(reference, candidate, {})[0]).table().set_index("what")


@pytest.mark.parametrize("seed", range(3))
def test_reordering_renaming_and_splitting_are_no_change(isoprene, disguise, seed):
    assert changes(isoprene, disguise(isoprene, seed)).empty


def test_names_are_matched_by_structure_before_spelling(toy):
    swap = [("AO2", "Z"), ("BO2", "AO2"), ("Z", "BO2")]
    structures = toy.structures | {"AO2": "[O]OCCC", "BO2": "[O]OCC"}
    assert changes(toy(), toy("swapped", *swap, structures=structures)).empty


def test_one_name_for_two_molecules_is_no_match(toy):
    found = changes(toy(), toy("isomer", structures=toy.structures | {"BO2": "CC(C)O[O]"}))
    assert found.change["BO2 + NO"] == "removed"
    assert found.change["BO2_ + NO"] == "added"


@pytest.mark.parametrize(
    ("edit", "what", "change", "detail"),
    [
        (("2.0D-12 : B", "4.0D-12 : B"), "B + OH", "rate", "2e-12 → 4e-12"),
        (("2.0D-12 : B", "2.0001D-12 : B"), "B + OH", "rate", "2e-12 → 2.0001e-12"),
        (("2.0D-12 : B", "2.0D-12*(TEMP/298)@2 : B"), "B + OH", "rate", "at 255 K"),
        (("ANO3 + OH = ALD + NO2", "ANO3 + OH = ALD + HNO3"), "ANO3 + OH", "yields", "NO2 1 → 0"),
        (("9.0D-12*0.1", "9.0D-12*0.6"), "AO2 + NO", "rate and yields", "ANO3 0.1 → 0.4"),
        (("J<41>", "J<22>"), "AOOH + hv", "rate", "k "),
        (("% J<41>", "% 1D-11 : AOOH + OH = AO2 ;\n% J<41>"), "AOOH + OH", "added", "giving AO2"),
        (("% 8.5D-12 : HCHO + OH = CO + HO2 ;", ""), "HCHO + OH", "removed", "k = 8.5e-12"),
        (("AO2 + BO2", "AO2"), "BO2 in RO2", "pool", "left the pool"),
    ],
)
def test_each_kind_of_change_is_found_alone(toy, edit, what, change, detail):
    found = changes(toy(), toy("edited", edit))
    assert list(found.index) == [what]
    assert found.change[what] == change
    assert detail in found.detail[what]


def test_a_change_names_its_line(toy):
    path = toy("edited", ("9.0D-12*0.1", "9.0D-12*0.6"))
    line = next(i for i, text in enumerate(path.read_text().split("\n"), 1) if "*0.6" in text)
    assert changes(toy(), path).source["AO2 + NO"] == f"edited.fac:{line}"


def test_the_whole_mcm_is_the_same_in_both_formats(shared, mcm):
    found = compare_schemes(mcm, shared / "mechanisms/mcm_3.3.1.eqn")
    assert found.changes.empty
    assert found.within_band
    assert "no changes" in found.headline
    assert found.summary.worst[0] < 1e-3


def test_the_changes_from_mcm_3_2_are_named_once_each(shared, mcm):
    old, new = (shared / f"mechanisms/mcm_{version}.fac" for version in ("3.2", "3.3.1"))
    found = find_changes(difference(read_scheme(old), mcm), read_contents(old), read_contents(new))
    kinds = {change.what: change.kind for change in found}
    # The reversible addition of O2 to the OH adducts, which v3.3.1 brought in.
    assert {"TISOPA", "CISOPA"} <= {change.what for change in found if change.kind == "added"}
    assert kinds["J23"] == kinds["J56"] == "frequency"
    # Hundreds of PANs share this coefficient, and FD beside it only gained brackets.
    assert kinds["KD0"] == "coefficient" and "FD" not in kinds and "C4PAN1" not in kinds
