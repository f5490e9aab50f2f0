"""Grafts of schemes as they are, into the stock files of the four hosts."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from ruamel.yaml import YAML

from boxmodel import load_scenarios, simulate
from compare.score import deviation
from reducer import graft_scheme
from reducer.graft.grafting import whole_host
from reducer.graft.readback import first_difference
from reference_mechs import load_scheme
from scheme import InputError, Law, read_scheme
from scheme.formats.rates.forms import fitted_forms
from scheme.hosts.cam_chem.writer import cam_forms
from scheme.rates import air_density, evaluate_laws
from scheme.reading import read_host


def written(graft, folder):
    graft.write(folder)
    return folder / "host"


def equations(mechanism):
    return [(tuple(e.reactants), tuple(e.products), e.tag) for e in mechanism.reactions]


@pytest.fixture(scope="module")
def geos_chem(isoprene, hosts, tmp_path_factory):
    graft = graft_scheme(isoprene, hosts["geos-chem"])
    return graft, written(graft, tmp_path_factory.mktemp("graft"))


def test_closure_takes_the_vocs_own_species_and_no_others(geos_chem):
    graft, _ = geos_chem
    assert {"IHOO1", "IHOO4", "RIPA", "HPALD1", "IHN2", "INO2B", "ICN"} <= set(graft.removed_species)
    # Made by terpenes; emitted; named in the code; taken up by aerosol; counted by the aerosol code.
    for name in ("MVK", "MACR", "IHN1", "IEPOXA", "LVOC", "SOAIE", "LVOCOA", "LISOPOH", "LISOPNO3"):
        assert name in graft.mechanism.names.values()


def test_products_are_matched_by_structure_and_never_by_name(geos_chem, isoprene, hosts):
    spelt, matches = geos_chem[0].site.host.mechanism.names, geos_chem[0].site.matches
    found = [spelt[matches[name]] for name in ("HCHO", "CH3CO3", "ACETOL", "MACO3", "IEPOXB")]
    assert found == ["CH2O", "MCO3", "HAC", "MACR1OO", "IEPOXA"]
    racm = graft_scheme(isoprene, hosts["racm"])
    assert racm.change.vocs == ["ISO"]  # there ISOP is a radical, which dienes make too
    assert "ISOP" not in racm.site.matches.values()
    assert "ACO3" in racm.names.working()  # acryloyl peroxy in the MCM, and acetyl peroxy there
    assert racm.names.working()["ACO3"] in racm.chemistry.new


def test_aerosol_counters_and_precursors_keep_a_source(geos_chem):
    scheme = geos_chem[0].scheme
    for partner, counter in (("OH", "LISOPOH"), ("NO3", "LISOPNO3")):
        own = [r for r in scheme.reactions() if set(r.reactants) == {"C5H8", partner}]
        assert own and all(reaction.products[counter] == 1 for reaction in own)
    ppb = simulate(scheme, load_scenarios("aumont2005")[0], ["LVOC", "IEPOXA", "LISOPOH"])
    assert (ppb.max() > 1e-4).all()
    uptake = [e for e in geos_chem[0].mechanism.reactions if e.products == [(1, "IONITA")]]
    heirs = [e for e in uptake if e.reactants[0][1] in geos_chem[0].new_species]
    assert heirs and all(f"ind_{e.reactants[0][1]})" in e.rate for e in heirs)


def test_geos_chems_tables_follow_the_mechanism(geos_chem):
    graft, folder = geos_chem
    reader = YAML(typ="safe")
    reader.allow_duplicate_keys = True
    database = reader.load((folder / "species_database.yml").read_text())
    assert all(database[name]["MW_g"] > 20 for name in graft.new_species)
    nitrate = database["ISOPBNO3"]
    assert nitrate["MW_g"] == pytest.approx(147.13, abs=0.02)
    assert nitrate["Is_DryDep"] and nitrate["Is_WetDep"] and nitrate["Henry_K0"] > 1e3
    moved = set(re.findall(r"(?m)^ +- (\w+)", (folder / "geoschem_config.yml").read_text()))
    assert {"ISOPBNO3", "ISOP", "IHN1"} <= moved and moved.isdisjoint(["ISOPBO2", *graft.removed_species])
    families = dict(re.findall(r"(?m)^(\w+) : (.*);", (folder / "families.txt").read_text()))
    members = set(re.findall(r"[A-Za-z]\w*", families["POx"]))
    assert "ISOPBNO3" in members and members <= set(graft.mechanism.names.values())
    assert families["PCO"] == "CO"


def test_only_the_hosts_own_functions_and_frequencies_are_used(geos_chem, hosts):
    def calls(mechanism):
        rates = " ".join(str(equation.rate) for equation in mechanism.reactions).upper().replace(" (", "(")
        return set(re.findall(r"PHOTOL\(\d+\)|\b[A-Z]\w+(?=\()", rates))

    assert calls(geos_chem[0].mechanism) <= calls(geos_chem[0].site.host.mechanism)
    assert not geos_chem[0].scheme.pools


@pytest.mark.parametrize("name", ["cracmm2", "cb6", "racm", "t1", "ts1"])
def test_the_rest_of_each_file_is_untouched(name, hosts, propene, tmp_path):
    graft = graft_scheme(propene, hosts[name])
    folder, stock = written(graft, tmp_path), graft.site.host.mechanism
    again = read_host(folder / hosts[name].name)
    cut = set(equations(stock._replace(reactions=graft.change.cut)))
    kept = [equation for equation in equations(stock) if equation not in cut]
    assert [equation for equation in equations(again) if equation in kept] == kept
    inorganic = [
        sorted(r.equation() for r in s.reactions(np.flatnonzero(s.inorganic_reactions()).tolist()))
        for s in (stock.scheme, again.scheme)
    ]
    assert inorganic[0] == inorganic[1]
    comments = [line for line in hosts[name].read_text().splitlines() if line.startswith(("!", "*"))]
    assert set(comments) <= set((folder / hosts[name].name).read_text().splitlines())


@pytest.mark.parametrize("name", ["cracmm2", "racm", "ts1"])
def test_the_files_run_as_the_chemistry_with_its_pool(name, hosts, propene, tmp_path):
    graft = graft_scheme(propene, hosts[name])
    (scenario,), targets = load_scenarios("aumont2005"), ["O3", "OH", "HO2", "NO2", "PAN", "HCHO"]
    meant = simulate(graft.chemistry.scheme, scenario, targets).set_index("hour")
    found = simulate(read_scheme(written(graft, tmp_path) / hosts[name].name), scenario, targets).set_index(
        "hour"
    )
    assert meant.PAN.max() > 0.01
    assert abs(deviation(meant.to_numpy(), found.to_numpy(), targets, meant.index)).max() < 0.02


@pytest.mark.skipif(not shutil.which("patch"), reason="needs patch")
def test_the_diff_makes_the_same_files_whatever_the_line_ends(own_copy, propene, tmp_path):
    path = own_copy("ts1")
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n").rstrip().replace(b"lke", b"M\xfcller"))
    before = path.read_bytes()
    folder = written(graft_scheme(propene, path), tmp_path / "out")
    grafted = (folder / path.name).read_bytes()
    assert path.read_bytes() == before != grafted
    assert grafted.count(b"\n") == grafted.count(b"\r\n") and b"M\xfcller" in grafted
    subprocess.run(["patch", "-p1", "--binary", "-i", folder / "graft.diff"], cwd=path.parent, check=True)
    assert path.read_bytes() == grafted


def test_a_first_radicals_vapours_come_out_of_the_new_radicals_products(hosts):
    graft = graft_scheme(load_scheme("mcm-like:toluene"), hosts["cracmm2"])
    scheme, new = graft.chemistry.scheme, graft.chemistry.new
    rows = scheme.using(scheme.species.mask(new)) & scheme.making(scheme.species.mask(["VROCN1OXY6"]))
    yields = {r.reactants[1]: r.products["VROCN1OXY6"] for r in scheme.reactions(np.flatnonzero(rows))}
    assert yields == {"HO2": 0.2805, "NO": 0.0006} and "TOLP" in graft.removed_species
    assert abs(scheme.stoichiometry()[np.flatnonzero(rows)] @ scheme.species.count("C")).max() < 1e-4


def test_a_voc_that_the_host_lacks_is_added_and_can_be_grafted_again(hosts, tmp_path):
    ester = load_scheme("mcm-like:COC(C)=O")
    graft = graft_scheme(ester, hosts["cb6"])
    assert not graft.removed_species and graft.change.vocs[0] in graft.new_species
    folder = written(graft, tmp_path)
    rows = dict(re.findall(r"(?m)^'(\w+)' *,(.*)", (folder / "GC_cb6r5_ae7_aq.nml").read_text()))
    assert rows[graft.change.vocs[0]].startswith("74.08") and "'VD_" in rows[graft.change.vocs[0]]
    again = graft_scheme(ester, folder / hosts["cb6"].name)
    assert not again.removed_species and not again.new_species
    assert (again.scheme.n_species, again.scheme.n_reactions) == (
        graft.scheme.n_species,
        graft.scheme.n_reactions,
    )


def test_a_reaction_with_chlorine_goes_on_into_the_new_chemistry(geos_chem, isoprene, hosts):
    (reaction,) = (r for r in geos_chem[0].scheme.reactions() if set(r.reactants) == {"C5H8", "CL"})
    radicals = sum(moles for name, moles in reaction.products.items() if name in geos_chem[0].new_species)
    assert reaction.products["HCl"] == 1 and radicals == pytest.approx(1, abs=1e-3)
    graft = graft_scheme(isoprene, hosts["cb6"])
    (reaction,) = (r for r in graft.scheme.reactions() if set(r.reactants) == {"C5H8", "CL"})
    assert reaction.products == {"FMCL": 1, "XO2H": 0.96, "XO2N": 0.04, "RO2": 1, "MACR": 1}  # for ISPD


def test_cams_rates_follow_a_peroxy_nitrates_falloff(isoprene):
    (term,) = next(r for r in isoprene.reactions() if r.reactants == ("PAN",)).terms
    (form,), _ = fitted_forms(term.law, False)
    forms, error = cam_forms(form, 2)
    assert error < 0.05 and all(own.n == 0 and not own.falloff for own in forms)
    for kelvin, pascal in ((300.0, 1e5), (255.0, 5e4), (220.0, 2e4)):
        air = air_density(kelvin, pascal)
        exact = evaluate_laws([Law(*term.law)], kelvin, air, 0.0)[0]
        assert sum(own.values(kelvin, air) for own in forms) == pytest.approx(exact, rel=0.05, abs=0)


def test_reading_back_notices_a_changed_rate(hosts, propene, tmp_path):
    graft = graft_scheme(propene, hosts["ts1"])
    path = written(graft, tmp_path) / "chem_mech.in"
    meant = whole_host(graft.site, graft.chemistry), graft.names.written()
    path.write_text(re.sub(r"(C3H6 \+ O3 ->.*; )", r"\g<1>1", path.read_text()))
    found = read_host(path)
    assert first_difference(meant, (found.scheme, found.names), 0.1) == "C3H6 + O3"


@pytest.mark.skipif(not shutil.which("kpp"), reason="needs KPP")
def test_kpp_takes_the_equations_and_the_families(hosts, propene, tmp_path):
    folder = written(graft_scheme(propene, hosts["geos-chem"]), tmp_path)
    options = "#LANGUAGE Fortran90\n#INTEGRATOR rosenbrock\n#DRIVER none\n#HESSIAN off\n#STOICMAT off\n"
    (folder / "t.kpp").write_text(f"{options}#INCLUDE fullchem.eqn\n{(folder / 'families.txt').read_text()}")
    done = subprocess.run(["kpp", "t.kpp"], cwd=folder, capture_output=True, text=True, env=os.environ)
    assert "successfully" in done.stdout, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("cb6", lambda path: [file.unlink() for file in path.parent.glob("GC_*")], "put GC_cb6r5_ae7_aq.nml"),
        ("racm", lambda path: path.with_suffix(".spc").unlink(), "declares no species"),
        (
            "racm",
            lambda path: path.write_text(re.sub(r"(?m)(OLT\+HO=.*)\n", r"\1", path.read_text())),
            r"racm_mim.eqn:\d+: a reaction that must go shares a line",
        ),
        (
            "racm",
            lambda path: path.write_text(
                re.sub(r"(?m)(OLT\+HO=.*)\n", "\\1 {on\nand on}\n", path.read_text())
            ),
            "a comment runs on",
        ),
        (
            "cracmm2",
            lambda path: path.write_text(
                re.sub(
                    r"(?m)^<\w+> OLT \+ HO ",
                    "<X1> CO + O3 = O3 # 1e-9*K<X2>;\n<X2> OLT + HO ",
                    path.read_text(),
                )
            ),
            "would no longer read.*<X2>",
        ),
    ],
)
def test_what_cannot_be_grafted_safely_is_refused(name, change, cause, own_copy, propene):
    change(path := own_copy(name))
    with pytest.raises(InputError, match=cause):
        graft_scheme(propene, path)


def test_the_command_never_writes_to_the_users_files(tropomech, own_copy, shared, tmp_path):
    path = own_copy("racm")
    folder = path.parent.rename(tmp_path / "host")
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    status, _, err = tropomech("convert", "mcm-like:propene", "--host", folder / path.name, "-o", tmp_path)
    assert status == 2 and "would be overwritten" in err
    status, out, _ = tropomech(
        "convert", "mcm-like:propene", "--host", folder / path.name, "-o", tmp_path / "a"
    )
    assert status == 0 and "OLT grafted into WRF-Chem" in out
    assert {"graft.diff", "README.md", "racm_mim.spc"} <= {
        file.name for file in (tmp_path / "a/host").iterdir()
    }
    assert before == {file.name: file.read_bytes() for file in folder.iterdir()}
    other = shared / "mechanisms" / "saprc99.def"
    status, _, err = tropomech("convert", "mcm-like:propene", "--host", other, "-o", tmp_path / "b")
    assert status == 2 and "not a mechanism of" in err and not (tmp_path / "b").exists()


def test_a_species_that_stays_declared_in_no_reaction_leaves_the_families(hosts, tmp_path):
    """GEOS-Chem's code names IHN1, and KPP crashes on a member of a family that no equation has."""
    (tmp_path / "short.fac").write_text(
        "".join(f"% 1.0D-15 : C5H8 + {x} = HCHO ;\n" for x in ("OH", "O3", "NO3"))
    )
    graft_scheme(load_scheme(tmp_path / "short.fac", ["C5H8"], own_inorganic=True), hosts["geos-chem"]).write(
        tmp_path
    )
    declarations, equations = (tmp_path / "host/fullchem.eqn").read_text().split("#EQUATIONS")
    assert "IHN1 " in declarations and not re.search(r"IHN1\b", re.sub(r"\{.*?\}|//.*", "", equations))
    assert not re.search(r"IHN1\b", (tmp_path / "host/families.txt").read_text())
