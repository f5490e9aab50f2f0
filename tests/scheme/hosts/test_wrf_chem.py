"""Grafts in a stand-in for WRF's source: the shared mechanisms, and the lines of code that a graft meets."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from reducer.graft.grafting import graft_scheme
from reference_mechs import load_scheme
from scheme import InputError
from scheme.hosts.applying import apply_graft
from scheme.hosts.common.document import Document
from scheme.hosts.wrf_chem.positions import Positions
from scheme.hosts.wrf_chem.registry import Package, list_gases
from scheme.reading import read_host

T1_GASES = "o3,no,c3h6,po2,pooh,ho2,ho,xyleno2,xylolo2,p25"
TREE = {
    "Registry/registry.chem": f"""\
state real e_iso i+jf emis_ant 1 Z i5r "E_ISO" "EMISSIONS" "mol km^-2 hr^-1"
state real o3 ikjftb chem 1 - irh "o3" "O3" "ppmv"
package racm_mim_kpp chem_opt==102 - chem:o3,no,olt,iso,ho,ho2,so4aj
package t1_mozcart_kpp chem_opt==114 - chem:{T1_GASES}
package eradm emiss_opt==2 - emis_ant:e_iso
""",
    "chem/module_dep_simple.F": "        dvj(1:numgas)    = 99.\n",
    "chem/module_ctrans_grell.F": """\
MODULE module_ctrans_grell
USE module_state_description, only: p_so2
  if (nv .eq. p_so2)  aq_gas_ratio = aq_frac(p, t, q, 1.2, 3100.)
END MODULE module_ctrans_grell
""",
    "chem/module_input_chem_data.F": "    PARAMETER( kx=16, logg=20, lo=34)\n",
    "chem/emissions_driver.F": """\
program emit
  IMPLICIT NONE
  type flags
    integer :: chem_opt = 102, kemit = 1
  end type
  type(flags) :: config_flags
  integer, parameter :: racm_mim_kpp = 102, param_first_scalar = 2, p_iso = 2, p_g_ch3och3 = 3
  integer, parameter :: p_e_g_ch3och3 = 2, its = 1, ite = 1, jts = 1, jte = 1, kts = 1, kte = 2
  integer :: k
  real :: chem(1,2,1,3) = 1, emis_ant(1,1,1,2) = 3600, rho_phy(1,2,1) = 1.2, dz8w(1,2,1) = 50, dtstep = 100
  fire_select: SELECT CASE(0)
  END SELECT fire_select
  aer_addemiss_select: SELECT CASE(0)
  CASE DEFAULT
    chem(1,1,1,p_iso) = 1.5
  END SELECT aer_addemiss_select
  print *, chem(1,:,1,3) - 1, emis_ant(1,1,1,2)
end
""",
    "run/HLC.TBL": "H2O2,0,34.0,8.7e4,7320,0,0,0,0\n",
    "tools/gen_irr_diag.c": 'char rxt_tbl[5][300][128];\nchar *stradj = "a";\nchar inln[50],s[50];\n',
}
# 3600 mol km-2 h-1 for 100 s, into 50 m of air at 1.2 kg m-3 and 28.97 g mol-1
PPMV_EMITTED = 1e6 * 1e-6 * 100 / (50 * 1200 / 28.97)


@pytest.fixture
def tree(tmp_path, shared):
    root = tmp_path / "WRF"
    for name, text in TREE.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    for option in ("racm_mim", "t1_mozcart"):
        mechanism(root, option).parent.mkdir(parents=True)
        for path in (shared / "hosts/wrf-chem").glob(f"{option}*"):
            shutil.copyfile(path, mechanism(root, option).with_name(path.name))
    return root


def mechanism(root, option):
    return root / f"chem/KPP/mechanisms/{option}/{option}.eqn"


def grafted(root, option, voc, *arguments):
    graft = graft_scheme(load_scheme(f"mcm-like:{voc}"), mechanism(root, option))
    graft.write(folder := root.parent / voc)
    apply_graft(folder, root, *arguments)
    return graft


def reactants(root):
    reactions = read_host(mechanism(root, "racm_mim")).reactions
    return [sorted(name for _, name in equation.reactants) for equation in reactions]


def test_aerosol_code_still_reads_its_own_reactions_and_every_gas_meets_a_surface(tree):
    stock = reactants(tree)
    read = [["HO", "OLT"], ["O3", "OLT"], ["HO", "TOL"], ["API", "NO3"], ["ISO", "O3"], ["HO2", "ISOP"]]
    include = tree / "chem/KPP/inc/racm_mim/kpp_mechd_ia_racm_mim.inc"
    include.parent.mkdir(parents=True)
    include.write_text("".join(f"k = RCONST({stock.index(pair) + 1}) ! RCONST(200)\n" for pair in read))

    graft = grafted(tree, "racm_mim", "propene")
    now, lines = reactants(tree), include.read_text().splitlines()
    for pair, line in zip(read, lines, strict=True):
        first, last = re.fullmatch(r"k = (?:SUM\()?RCONST\((\d+):?(\d*)\)+ ! RCONST\(200\)", line).groups()
        channels = [position for position, names in enumerate(now, 1) if names == pair]
        assert list(range(int(first), int(last or first) + 1)) == channels
    assert "SUM" in lines[0] and now.index(read[-1]) != stock.index(read[-1])

    code = (tree / "chem/module_dep_simple.F").read_text()
    constants = {(kind, name): float(v) for kind, name, v in re.findall(r"(\w+)\(p_(\w+)\) = (\S+)", code)}
    gases = [new for new in graft.change.species if new.transported]
    assert len(gases) > 10
    for new in gases:
        assert constants["hstar", new.name.lower()] == pytest.approx(new.henry, rel=0.01)
        assert constants["f0", new.name.lower()] == (0.1 if "OO" in new.smiles else 0)
        code = (tree / "chem/module_ctrans_grell.F").read_text()
        assert -1 < code.find(f"only: p_{new.name.lower()}\n") < code.find(f"p_{new.name.lower()})")
    nitrate = next(new for new in gases if round(new.mass) == 121)
    assert constants["dvj", nitrate.name.lower()] == 0.091  # as WRF has it for PAN, of that mass
    names = Package.of(Document(tree / "Registry/registry.chem"), "racm_mim").names
    assert names == ["o3", "no", "olt", "iso", *(new.name.lower() for new in gases), "ho", "ho2", "so4aj"]
    states = [line for line in (tree / "Registry/registry.chem").read_text().split("\n") if " g_" in line]
    assert [line.split()[2] for line in states] == [name.lower() for name in graft.new_species]
    assert sum('"Radicals"' in line for line in states) == len(states) - len(gases) > 0


def test_a_second_graft_moves_a_sum_or_replaces_it_whole():
    positions = Positions(["A + OH", "B + OH", "B + OH", "C + OH"], [1], ["A + OH"] * 3)
    assert (positions.moved(2, 3), positions.moved(1, 1)) == (range(1, 3), range(4, 7))
    positions = positions._replace(cut=[2, 3, 4], grafted=["D + NO", "B + OH"])
    assert positions.moved(2, 3) == range(3, 4)
    assert not positions.moved(2, 2) and not positions.moved(4, 4)


def test_a_mozart_option_gets_room_and_its_table_of_solubilities(tree, tmp_path):
    (run := tmp_path / "july").mkdir()
    shutil.copy(tree / "run/HLC.TBL", run)
    (run / "namelist.input").write_text("&chem\n ne_area = 11,\n/\n")
    graft = grafted(tree, "t1_mozcart", "propene", run)
    gases = [new.name for new in graft.change.species if new.transported]
    names = Package.of(Document(tree / "Registry/registry.chem"), "t1_mozcart").names
    assert "po2" not in names and names[-4:] == [gases[-1].lower(), "xyleno2", "xylolo2", "p25"]
    for table in (tree / "run/HLC.TBL", run / "HLC.TBL"):
        assert [line.split(",")[0] for line in table.read_text().split()] == ["H2O2", *gases]
    assert f"ne_area = {len(names) + 1}," in (run / "namelist.input").read_text()
    assert int(re.search(r"logg=(\d+)", (tree / "chem/module_input_chem_data.F").read_text())[1]) > len(names)

    code, text = (tree / "tools/gen_irr_diag.c").read_text(), mechanism(tree, "t1_mozcart").read_text()
    assert f"[5][{len(read_host(mechanism(tree, 't1_mozcart')).reactions)}]" in code and '"abcdefgh' in code
    statements = "".join(text[text.index("{ Chemistry") :].split()).split(";")
    assert int(re.search(r"inln\[(\d+)", code)[1]) > max(map(len, statements))


@pytest.mark.parametrize(
    ("option", "before", "after"),
    [
        ("cb05_sorg_aq", "o3,oh,ho2,old,cl2,nh3,so4aj", "o3,oh,ho2,new,cl2,nh3,so4aj"),
        ("tiny", "o3,oh,ho2,co", "o3,new,oh,ho2,co"),
        (
            "cbmz_bb",
            "o3,old,ho,ho2,isopn,isopo2",
            "o3,old,ho,ho2,new,isopn,isopo2",
        ),  # profiles go by position
    ],
)
def test_new_gases_go_before_the_last_two(tmp_path, option, before, after):
    registry = Document(tmp_path, f"package {option}_kpp chem_opt==1 - chem:{before}".encode())
    list_gases(registry, option, {"old"}, ["new"])
    assert registry.content().decode().endswith(f"chem:{after}")
    with pytest.raises(InputError, match="graft a reduced scheme"):
        list_gases(registry, option, (), [f"g_species{n}" for n in range(700)])


@pytest.mark.skipif(not shutil.which("gfortran"), reason="needs gfortran")
def test_an_added_voc_is_emitted_from_its_field_or_as_a_share(tree):
    def emitted():
        subprocess.run(["gfortran", "-ffree-form", "chem/emissions_driver.F"], cwd=tree, check=True)
        return [float(word) for word in subprocess.check_output([tree / "a.out"]).split()]

    grafted(tree, "racm_mim", "COC")
    registry, graft = (tree / "Registry/registry.chem").read_text(), tree.parent / "COC"
    assert "emis_ant:e_iso,e_g_ch3och3\n" in registry and 'rh "E_G_CH3OCH3"' in registry
    assert emitted() == pytest.approx([PPMV_EMITTED, 0, 3600], rel=1e-3)
    apply_graft(graft, tree, emissions={"G_CH3OCH3": "0.1*ISO"})
    assert emitted() == pytest.approx([0.05, 0, 3600 * 0.05 / PPMV_EMITTED], rel=1e-3)
    for source, cause in {"0.1*ISOPRENE": "lists no isoprene", __file__: "add the field"}.items():
        with pytest.raises(InputError, match=cause):
            apply_graft(graft, tree, emissions={"G_CH3OCH3": source})
    apply_graft(graft, tree, undo=True)
    assert all(Path(tree, name).read_text() == text for name, text in TREE.items())
