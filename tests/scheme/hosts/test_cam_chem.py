"""Grafts into TS1, in a stand-in for a CESM case."""

import re
import shutil

import numpy as np
import pytest
from netCDF4 import Dataset

from reducer.graft.grafting import graft_scheme
from reference_mechs import load_scheme
from scheme import InputError, Reaction, Scheme, Term
from scheme.hosts.applying import apply_graft
from scheme.hosts.cam_chem.rate_sums import read_sums, sum_items
from scheme.hosts.cam_chem.uptake import uptake_laws
from scheme.hosts.common.uptake import typical_rate
from scheme.reading import read_host
from scheme.species import Species
from scheme.structure import atom_counts

CASE = {
    "user_nl_cam": "! mine\n nhtfrq = -24\n",
    "env_build.xml": '<file>\n  <entry id="CAM_CONFIG_OPTS" value="-phys cam6 -chem ts1">\n</file>\n',
    "Buildconf/camconf/atm_in": """\
&all
 fincl1\t\t= 'O3', 'ISOPAO2', 'ISOPOOH:I', 'WD_ISOPOOH', 'DISOPAO2CHM', 'ISOPAO2_CHML',
         'r_ISOPAO2_NO', 'r_C2H4_O3', 'jisopooh', 'SFC3H6', 'TERPO2', 'Only_ISOPAO2'
 fexcl1\t\t= 'DF_ISOPOOH'
 gas_wetdep_list\t\t= 'HNO3','ISOPOOH'
 rxn_rate_sums\t\t= 'O3_Prod = NO_HO2 + ISOPAO2_NO + ',
         ' .9*TERP2O2_NO', 'O3S_Loss = 2.0*O_O3 + ISOP_O3',
         'RO2_NO_sum = ISOPAO2_NO', 'Mine = 2*(ISOP_OH + C2H4_O3)', 'Wet = NC4CHO_aer',
         'Only_ISOPAO2 = ISOPAO2_HO2'
 srf_emis_specifier\t\t= 'CH3OH -> 2.0D0*/data/fire-2000.nc', 'NO -> /data/no.nc'
/
""",
    "Buildconf/camconf/drv_flds_in": """\
&all
 dep_data_file\t\t= '{table}'
 drydep_list\t\t= 'O3', 'ISOPOOH'
 megan_specifier\t\t= 'ISOP = isoprene', 'CH3OH = 0.5*(methanol +', ' ethanol)'
/
""",
    "../CAM/src/chemistry/mozart/mo_chm_diags.F90": """\
  integer :: nox_species(3),  noy_species(2)
    noy_species = (/ id_no, &
                     id_no2 /)
       if ( any( nox_species == m ) ) then
""",
    "../CAM/src/chemistry/mozart/mo_usrrxt.F90": "".join(
        f"integer :: {tag}_ndx\n{tag}_ndx = get_rxt_ndx('{tag}')\nrxt(i,k,{tag}_ndx) = law_of_{tag}\n"
        for tag in uptake_laws()
    )
    + "end do long_loop\n",
}


@pytest.fixture(scope="module")
def grafts(shared, tmp_path_factory):
    folder, host = tmp_path_factory.mktemp("grafts"), shared / "hosts/cam-chem/chem_mech.in"
    made = {voc: graft_scheme(load_scheme(f"mcm-like:{voc}"), host) for voc in ("isoprene", "COC")}
    for voc, graft in made.items():
        graft.write(folder / voc)
    return folder, made["isoprene"]


@pytest.fixture
def case(shared, tmp_path):
    folder = tmp_path / "case"
    for name, text in CASE.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text.format(table=tmp_path / "dep.nc"))
    shutil.copyfile(shared / "hosts/cam-chem/chem_mech.in", folder / "Buildconf/camconf/chem_mech.in")
    with Dataset(tmp_path / "dep.nc", "w") as table:
        for dimension, size in {"species": 2, "NHen": 6, "characters": 16}.items():
            table.createDimension(dimension, size)
        names = np.array([list(name.ljust(16)) for name in ("OX", "HNO3")], "S1")
        table.createVariable("species_name_table", "S1", ("species", "characters"))[:] = names
        table.createVariable("mol_wghts", "f8", "species")[:] = [48, 63]
        table.createVariable("dfoxd", "f8", "species")[:] = [1, 1e-36]
        table.createVariable("dheff", "f8", ("species", "NHen"))[:] = np.arange(12).reshape(2, 6)
    return folder


def settings(case):
    parts = re.split(r"(?m)^(\w+) =$", (case / "user_nl_cam").read_text())
    return {name: re.findall("'(.*?)'", text) for name, text in zip(parts[1::2], parts[2::2], strict=True)}


def test_the_case_names_nothing_that_the_graft_lacks(grafts, case):
    apply_graft(grafts[0] / "isoprene", case.with_name("CAM"), case)
    lists, reactions = settings(case), read_host(case / "grafted_mech.in").reactions
    sums = read_sums(lists["rxn_rate_sums"])
    assert list(sums) == ["O3_Prod", "O3S_Loss", "RO2_NO_sum", "Mine", "Wet"]
    assert set().union(*sums.values()) <= {equation.tag.removeprefix("usr_") for equation in reactions}

    def new(*names):
        own = (e for e in reactions if "graft" in e.tag and {n for _, n in e.reactants} >= set(names))
        return {e.tag: dict(map(reversed, e.products)) for e in own}

    assert new("O3") and sums["O3S_Loss"] == {"O_O3": 2} | dict.fromkeys(new("O3"), 1)
    assert sums["Mine"] == dict.fromkeys(["C2H4_O3", *new("ISOP", "OH")], 2)
    assert set(new("NO")) >= set(sums["RO2_NO_sum"]) >= set(new("NO", "ISOPDO2")) != set()
    assert sums["O3_Prod"]["TERP2O2_NO"] == 0.9
    for tag, products in new("NO").items():
        assert sums["O3_Prod"].get(tag, 0) == pytest.approx(products.get("NO2", 0), abs=1e-4)

    gases = [new.name for new in grafts[1].change.species if new.transported]
    assert lists["fincl1"] == ["O3", "r_C2H4_O3", "SFC3H6", "TERPO2", *gases] and lists["fexcl1"] == [" "]
    assert f'ts1 -usr_mech_infile {case}/grafted_mech.in"' in (case / "env_build.xml").read_text()


def test_every_soluble_gas_deposits_by_its_own_constant_and_every_nitrate_is_noy(grafts, case):
    apply_graft(grafts[0] / "isoprene", case.with_name("CAM"), case)
    lists, text = settings(case), (case / "grafted_dep_data.cdl").read_text()
    species = grafts[1].change.species
    soluble = {new.name: new.henry for new in species if new.transported and new.henry}
    assert len(soluble) > 10 and lists["dep_data_file"] == [f"{case}/grafted_dep_data.nc"]
    assert set(lists["drydep_list"]) == {"O3", *soluble} and set(lists["gas_wetdep_list"]) == {
        "HNO3",
        *soluble,
    }
    rows = re.findall(r" +(\S+),.*// (\w+)", text.partition("  dheff =")[2])
    assert {name: float(henry) for henry, name in rows} == pytest.approx({"OX": 0, "HNO3": 6} | soluble)

    code = (case / "SourceMods/src.cam/mo_chm_diags.F90").read_text()
    listed = re.findall(r"get_spc_ndx\('(\w+)'\),", code)
    assert listed == [new.name for new in species if "N" in new.smiles] != []
    assert f"noy_species({len(listed) + 2})" in code


def test_any_number_of_nitrates_get_their_uptake_and_count_their_nitrogen(shared, case, tmp_path):
    """Forty of them, where CAM's Fortran has 32 tags for organics."""
    smiles = {f"NIT{n}": f"OC{'C' * (n % 3)}C(C)(O[N+](=O)[O-])C{'O' * (n // 3 % 2)}" for n in range(39)}
    smiles |= {"TWICE": "OCC(C)(O[N+](=O)[O-])C(O)CO[N+](=O)[O-]"}
    reactions = [Reaction(("C5H8", "OH"), dict.fromkeys(smiles, 0.025), (Term(1e-10),))]
    reactions += [Reaction((name, "OH"), {"NO2": 1.0}, (Term(3e-11),)) for name in smiles]
    structures = {name: (text, atom_counts(text)) for name, text in (smiles | {"C5H8": "C=CC(C)=C"}).items()}
    species = Species.from_names([*structures, "OH", "NO2"], structures)
    source = Scheme.from_reactions("many", reactions, species, precursors=("C5H8",))
    graft = graft_scheme(source, shared / "hosts/cam-chem/chem_mech.in")
    graft.write(tmp_path / "out")
    apply_graft(tmp_path / "out", case.with_name("CAM"), case)

    mechanism, code = read_host(case / "grafted_mech.in"), case / "SourceMods/src.cam/mo_usrrxt.F90"
    tags = {e.reactants[0][1]: e.tag for e in mechanism.reactions if e.tag.endswith("_aer")}
    rates = {
        r.reactants[0]: sum(map(typical_rate, r.terms)) for r in mechanism.scheme.reactions() if r.uptake
    }
    for name in smiles:
        (index,) = re.findall(rf"(\w+) = get_rxt_ndx\( '{tags[name]}' \)", code.read_text())
        factor, stock = re.search(
            rf"rxt\(i,k,{index}\) = (\S+)_r8\*\(law_of_(\w+)", code.read_text()
        ).groups()
        assert f"integer :: {index}\n" in code.read_text()
        assert float(factor) * typical_rate(uptake_laws()[stock]) == pytest.approx(rates[name]) != 0
    weights = re.findall(r"== '(\w+)' \) wgt = (\S+)_r8", code.with_name("mo_chm_diags.F90").read_text())
    assert weights == [("TWICE", "2.00")]


def test_a_stock_name_stays_with_its_structure(grafts):
    isoprene = grafts[1]
    assert "IEPOX" in isoprene.removed_species and not {*isoprene.removed_species} & {*isoprene.new_species}
    assert "BZALD" in isoprene.site.host.needed()  # MEGAN emits it
    nitrate = next(new for new in isoprene.change.species if new.count("N"))
    same = nitrate._replace(name="MINE", smiles="O=[N+]([O-])OCC(C)=O")
    assert isoprene.site.host.wanted_names([nitrate, same], {"NOA", "ISOPNITA"}) == {
        nitrate.name: nitrate.name,
        "MINE": "NOA",
    }


def test_an_added_voc_gets_emissions_and_their_diagnostics(grafts, case):
    arguments = grafts[0] / "COC", case.with_name("CAM"), case
    apply_graft(*arguments, {"CH3OCH3": "0.1*ch3oh"})
    lists = settings(case)
    assert lists["srf_emis_specifier"][1:] == ["NO -> /data/no.nc", "CH3OCH3 -> 0.2* /data/fire-2000.nc"]
    assert read_sums(lists["megan_specifier"])["CH3OCH3"] == {"methanol": 0.05, "ethanol": 0.05}
    assert lists["fincl1"][-2:] == ["CH3OCH3", "SFCH3OCH3"]
    apply_graft(*arguments, {"CH3OCH3": __file__})
    assert settings(case)["srf_emis_specifier"][-1] == f"CH3OCH3 -> {__file__}"
    with pytest.raises(InputError, match="no surface emissions of TOLUENE"):
        apply_graft(*arguments, {"CH3OCH3": "0.1*TOLUENE"})
    (odd := case / "Ann's*.nc").touch()
    with pytest.raises(InputError, match="cannot hold a path"):
        apply_graft(*arguments, {"CH3OCH3": str(odd)})
    apply_graft(*arguments, undo=True)
    assert all((case / name).read_text() == CASE[name] for name in ("user_nl_cam", "env_build.xml"))


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("atm_in", "'NO ->", "'ISOPAO2 ->", "graft again with --keep ISOPAO2"),
        ("chem_mech.in", "4.6e-13", "4.7e-13", "is not the chem_mech.in that the graft was made from"),
        ("drv_flds_in", "'O3',", "'O3'," * 200, "CESM holds 210; reduce the scheme"),
        ("drv_flds_in", "dep.nc", "other.nc", "check_input_data"),
    ],
)
def test_a_case_that_would_not_run_is_left_alone(grafts, case, file, old, new, cause):
    path = case / "Buildconf/camconf" / file
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        apply_graft(grafts[0] / "isoprene", case.with_name("CAM"), case)
    assert (case / "user_nl_cam").read_text() == CASE["user_nl_cam"]


def test_a_long_sum_keeps_to_what_cam_reads():
    terms = {f"graft{n}": 12.3456789 / n**2 for n in range(1, 300)}
    items = sum_items("Sum", terms)
    assert all(item.endswith("+") for item in items[:-1]) and max(map(len, items)) < 230
    assert max(map(len, re.findall(r"(\S+)\*", " ".join(items)))) <= 8
    assert read_sums(items)["Sum"] == pytest.approx(terms, rel=5e-3)
