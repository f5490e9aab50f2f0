"""What a graft gives the host's aerosol: uptake by kind, and precursors out of the products."""

import re

import numpy as np
import pytest

from boxmodel import Scenario, simulate
from reducer import graft_scheme
from reducer.graft.chemistry import adapted
from reducer.graft.grafting import grafted
from reducer.graft.scoring import HostJudge
from reducer.graft.site import find_site
from reducer.graft.species import as_deposited
from reducer.graft.trimming import running
from reducer.graft.uptake import with_aerosol
from reducer.lumping.lump import Plan, lump
from reducer.reference.bounds import Bounds
from reducer.reference.fluxes import measure_fluxes
from reducer.reference.model import Model
from reducer.reference.traits import classified
from reducer.tuning.parameters import Parameters
from reference_mechs import load_scheme
from scheme import Reaction, Scheme, Term
from scheme.hosts.cmaq.deposition import wet_constants
from scheme.reading import open_host
from scheme.species import Species
from scheme.structure import atom_counts

NITRATES = {"TERTIARY": "C=CC(C)(CO)O[N+](=O)[O-]", "SECONDARY": "C=C(C)C(CO)O[N+](=O)[O-]"}


def day(no=0.002, **keys):
    weather = {"temperature": 298.0, "pressure": 1e5, "relative_humidity": 60.0, "zenith": 30.0}
    amounts = {"initial": {"O3": 40.0, "CO": 100.0, "C5H8": 2.0}, "emissions": {"NO": no}}
    return Scenario(**weather | amounts | {"duration_hours": 12} | keys)


@pytest.fixture(scope="module")
def geos_chem(hosts):
    return open_host(hosts["geos-chem"])


@pytest.fixture(scope="module")
def without_epoxides(geos_chem):
    return graft_scheme(load_scheme("mcm-like:isoprene"), geos_chem)


def two_nitrates():
    """Isoprene + NO3 gives GEOS-Chem's IHN2 and IHN3 at once."""
    smiles = NITRATES | {"C5H8": "C=CC(C)=C"}
    reactions = [
        Reaction(("C5H8", "NO3"), dict.fromkeys(NITRATES, 0.5), (Term(7e-13),)),
        Reaction(("C5H8", "OH"), {"CO": 5.0}, (Term(1e-10),)),
        *(Reaction((name, "OH"), {"NO2": 1.0, "CO": 5.0}, (Term(3e-11),)) for name in NITRATES),
    ]
    structures = {name: (text, atom_counts(text)) for name, text in smiles.items()}
    species = Species.from_names([*smiles, "NO3", "OH", "NO2", "CO"], structures)
    return Scheme.from_reactions("two", reactions, species, precursors=("C5H8",))


def gammas(graft):
    found = (
        re.search(r"VOCuptk1stOrd\( SR_MW\(ind_(\w+)\), (\S+)_dp", str(e.rate))
        for e in graft.mechanism.reactions
    )
    return {match[1]: float(match[2]) for match in found if match}


def test_each_nitrate_has_the_uptake_of_its_kind(without_epoxides):
    found = gammas(without_epoxides)
    assert [found[name] for name in ("ISOPBNO3", "ISOPDNO3", "IHN1")] == pytest.approx(
        [0.05, 0.005, 0.005], rel=0.01
    )
    assert [r.reactants for r in without_epoxides.scheme.reactions() if r.uptake].count(("IHN1",)) == 1
    assert "NC4CHO" not in found  # as the stock ICN has none


def test_precursors_take_their_carbon_and_nitrogen_from_the_products(without_epoxides):
    scheme = without_epoxides.chemistry.scheme
    rows = scheme.making(scheme.species.mask(["IEPOXA", "ICHE", "LVOC"]))
    rows &= scheme.using(scheme.species.mask(without_epoxides.chemistry.new))
    change = scheme.stoichiometry()[np.flatnonzero(rows)]
    assert rows.sum() > 4 and "IEPOXB" in without_epoxides.removed_species
    for element in "CN":
        assert abs(change @ scheme.species.count(element)).max() < 1e-4


@pytest.mark.parametrize("no", [0.002, 3.0])
def test_epoxides_follow_nox_as_in_the_stock_scheme(without_epoxides, geos_chem, no):
    case = day(no, aerosol_area=300.0)
    stock, graft = (
        simulate(running(scheme, [case]), case, ["SOAIE"]).SOAIE.iloc[-1]
        for scheme in (geos_chem.scheme, without_epoxides.scheme)
    )
    assert 0.5 < graft / stock < 2


@pytest.mark.parametrize("name", ["geos-chem", "t1", "ts1"])
def test_a_lumps_uptake_is_fitted_and_written_as_the_hosts_law(name, hosts, geos_chem):
    source = two_nitrates()
    site = find_site(geos_chem if name == "geos-chem" else open_host(hosts[name]), source)
    full = adapted(source, site)
    cases = with_aerosol([day(0.5, zenith=100.0, relative_humidity=20.0)], full.scheme, full.new)
    assert [case.aerosol_area for case in cases] == [0, 200]
    scheme = running(full.scheme, cases)
    model = Model(scheme, classified(scheme, full.stock), {n: [n] for n in scheme.species.names})
    fluxes, owner = measure_fluxes(scheme, model.traits, cases), np.arange(scheme.n_species)
    owner[scheme.species.index("SECONDARY")] = scheme.species.index("TERTIARY")
    lumped = lump(model, fluxes, Plan(owner, 0 * scheme.products.T @ scheme.products))

    def uptake(scheme, name):
        rows = scheme.uptake_reactions() & scheme.using(scheme.species.mask([name]))
        rates = np.bincount(scheme.terms.reaction, scheme.room_factors()) * rows
        return -(rates @ scheme.stoichiometry())[scheme.species.index(name)]

    members, mean = [uptake(scheme, n) for n in NITRATES], uptake(lumped.scheme, "TERTIARY")
    assert 0.999 * min(members) <= mean <= 1.001 * max(members) and min(members) > 0

    parameters = Parameters(lumped, Bounds.of(model, fluxes))
    x = np.zeros(parameters.size)
    x[: 2 * len(parameters.rows)] = -0.5  # every rate and every E/R
    tuned = parameters.tuned(parameters.values(x)).scheme
    assert uptake(tuned, "TERTIARY") < 0.97 * mean and not any(law.b for law in tuned.laws if law.uptake)
    graft = grafted(site, full._replace(scheme=tuned))
    (written,) = graft.names.as_read(graft.mechanism, ["TERTIARY"]).values()
    assert uptake(graft.scheme, written) == pytest.approx(uptake(tuned, "TERTIARY"), rel=0.01)


def test_the_verdict_deposits_as_cmaq_will(hosts):
    source = two_nitrates()
    site = find_site(open_host(hosts["cb6"]), source)
    full = as_deposited(site, adapted(source, site))
    judge = HostJudge(site, full, [])
    graft = judge.graft(full.scheme)
    rows = next(d.content().decode() for path, d in graft.edit.documents.items() if path.name[:2] == "GC")
    for scheme, name in (
        (judge.reference, "SECONDARY"),
        (graft.scheme, "SECONDARY"),
        (judge.reference, "NTR2"),
    ):
        wet = re.search(rf"(?m)^'{name}'.*", rows)[0].split(",")[8].strip(" '")
        assert scheme.species.henry[scheme.species.index(name)] == wet_constants()[wet]


def test_a_terpenes_radical_is_used_up_where_it_makes_aerosol_with_isoprenes(hosts):
    graft = graft_scheme(two_nitrates(), hosts["cracmm2"])
    crossing = {r.reactants[0]: r.products for r in graft.change.reactions if "ELHOM" in r.products}
    assert crossing == {  # as in TRP43, TRP46, TRP49 and TRP52
        name: {"HOM": 0.96, "ELHOM": 0.04, "NO2" if "N" in name else "HO": 0.48}
        for name in ("APIP2", "LIMP2", "APINP2", "LIMNP2")
    }
    (with_acetyl,) = (r for r in graft.change.reactions if set(r.reactants) == {"ISOP", "ACO3"})
    assert with_acetyl.products == {"ACO3": 1}
