"""A graft's files against the scheme that was given, and against the stock files: never against the graft."""

import re
from collections import Counter
from math import prod
from pathlib import Path

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from reducer import graft_scheme
from reference_mechs import load_scheme
from scheme import Law, Reaction, Scheme, Term, read_scheme
from scheme.photolysis import mcm_photolysis
from scheme.rates import air_density, evaluate_laws
from scheme.reading import open_host
from scheme.species import Species
from scheme.structure import atom_counts

# No host has these, so each comes under a name of its own.
STRUCTURES = {
    "VOC": "CCOC(=O)CC",
    "FIRSTO2": "CC(O[O])OC(=O)CC",
    "LATERO2": "O=CCOC(=O)C(C)O[O]",
    "PEROXIDE": "CC(OO)OC(=O)CC",
    "NITRATE": "CC(O[N+](=O)[O-])OC(=O)CC",
    "CARBONYL": "O=CCOC(=O)CC",
}
J41 = next(light for light in mcm_photolysis().values() if light.name == "J41")
HOSTS = ["geos-chem", "cracmm2", "racm", "ts1"]


def reaction(reactants, products, k, b=0.0, **driver):
    return Reaction(tuple(reactants.split()), products, (Term(k, Law(0.0, b), **driver),))


def made_up(reactions, pools=None):
    names = {name: None for r in reactions for name in (*r.reactants, *r.products)}
    species = Species.from_names(names, {n: (s, atom_counts(s)) for n, s in STRUCTURES.items()})
    return Scheme.from_reactions("made_up", reactions, species, pools, precursors=("VOC",))


def files_of(source, host, folder):
    """The grafted files as a user reads them, and their name for each of the source's new species."""
    graft = graft_scheme(source, host)
    graft.write(folder)
    found = read_scheme(folder / "host" / host.name)
    new = [name for name in STRUCTURES if name in source.species]
    return found, {name: found.spelt(graft.names.written()[graft.names.working()[name]]) for name in new}


def tendencies(scheme, amounts, involving, kelvin=280.0):
    """In molecule cm-3 s-1, by mass action with the sun overhead, of the reactions of some species."""
    air, found = air_density(kelvin, 9e4), Counter()
    pools = {pool: sum(amounts.get(n, 0) for n in names) for pool, names in scheme.pool_members().items()}
    for r in scheme.reactions(scheme.using(scheme.species.mask(involving)).nonzero()[0].tolist()):
        drivers = [t.scale * (t.light.by_day(1.0) if t.light else pools.get(t.pool, 1)) for t in r.terms]
        k = evaluate_laws([t.law for t in r.terms], kelvin, air, 0.01 * air) @ drivers
        rate = k * prod(amounts.get(name, 0) for name in r.reactants)
        found.update({name: rate * moles for name, moles in r.products.items()})
        found.subtract({name: rate * count for name, count in Counter(r.reactants).items()})
    return found


CORE = [
    reaction("VOC OH", {"FIRSTO2": 1}, 2e-12),
    reaction("FIRSTO2 NO", {"CARBONYL": 1, "HO2": 1, "NO2": 1}, 9e-12),
    reaction("FIRSTO2 HO2", {"PEROXIDE": 1}, 1e-11),
    reaction("CARBONYL OH", {"LATERO2": 1}, 2e-11),
    reaction("LATERO2 NO", {"CO": 1, "HO2": 1, "NO2": 1}, 9e-12),
    reaction("PEROXIDE", {"CARBONYL": 1, "OH": 1, "HO2": 1}, 1.5, light=J41),
]


@pytest.mark.parametrize("host", HOSTS)
def test_a_photolysis_has_the_frequency_that_the_source_gave_it(host, hosts, tmp_path):
    """The MCM's J41 with the sun overhead is 7.649e-6 exp(-0.279) = 5.787e-6 s-1."""
    found, names = files_of(made_up(CORE), hosts[host], tmp_path)
    peroxide = names["PEROXIDE"]
    assert tendencies(found, {peroxide: 1.0}, [peroxide])[peroxide] == pytest.approx(-1.5 * 5.787e-6, 0.01)


@pytest.mark.parametrize("host", ["cracmm2", "ts1"])
def test_peroxy_radicals_meet_the_vocs_first_radical_as_they_met_the_pool(host, hosts, tmp_path):
    pooled = [
        reaction("FIRSTO2", {"CARBONYL": 1}, 3e-13, pool="RO2"),
        reaction("LATERO2", {"CO": 1}, 2e-12, pool="RO2"),
    ]
    found, names = files_of(made_up(CORE + pooled, {"RO2": ["FIRSTO2", "LATERO2"]}), hosts[host], tmp_path)
    first, later = names["FIRSTO2"], names["LATERO2"]
    change = tendencies(found, {first: 1e9, later: 1e5}, [first, later])
    assert change[first] == pytest.approx(-3e-13 * 1e9 * 1e9, 0.01)
    assert change[later] == pytest.approx(-2e-12 * 1e9 * 1e5, 0.01)


def test_files_that_would_hold_other_chemistry_are_refused(tropomech, hosts, tmp_path, monkeypatch):
    """As if the writer for CAM-chem made an error: it halves every yield."""
    kind = type(open_host(hosts["ts1"]))
    edited = kind.edited

    def wrongly(host, change):
        halved = [r._replace(products={n: y / 2 for n, y in r.products.items()}) for r in change.reactions]
        return edited(host, change._replace(reactions=halved))

    monkeypatch.setattr(kind, "edited", wrongly)
    status, _, err = tropomech("convert", "mcm-like:ethane", "--host", hosts["ts1"], "-o", tmp_path / "out")
    assert status == 2 and "would not read back as they were meant" in err
    assert not (tmp_path / "out").exists()


constants = st.floats(1e-13, 5e-11)
energies = st.sampled_from([0.0, -360.0, 450.0])
yields = st.floats(0.05, 0.95)


@st.composite
def sources(draw):
    """Every reaction keeps its nitrogen. The VOC has one to three sinks."""

    def thermal(reactants, products, factor=1.0):
        return reaction(reactants, products, factor * draw(constants), draw(energies))

    nitrate, recycled = draw(yields), draw(yields)
    needed = [
        thermal("VOC OH", {"FIRSTO2": 1}),
        thermal("FIRSTO2 NO", {"NITRATE": nitrate} | dict.fromkeys(["CARBONYL", "HO2", "NO2"], 1 - nitrate)),
        thermal("FIRSTO2 HO2", {"PEROXIDE": 1 - recycled, "CARBONYL": recycled, "OH": recycled}),
        thermal("CARBONYL OH", {"LATERO2": 1}),
        thermal("LATERO2 NO", {"HCHO": 2 * draw(yields), "HO2": 1, "NO2": 1}),
    ]
    optional = [
        thermal("VOC OH", {"CARBONYL": 1, "HO2": 1}),
        thermal("VOC NO3", {"FIRSTO2": 1, "HNO3": 1}, 1e-3),
        thermal("VOC O3", {"CARBONYL": 1, "OH": draw(yields)}, 1e-6),
        thermal("NITRATE OH", {"CARBONYL": 1, "NO2": 1}),
        thermal("PEROXIDE OH", {"CARBONYL": 1, "OH": 1}),
        thermal("FIRSTO2", {"LATERO2": 1}, 1e9),
        thermal("FIRSTO2 FIRSTO2", {"CARBONYL": 2, "HO2": 2 * draw(yields)}),
        thermal("LATERO2 FIRSTO2", {"CARBONYL": 1, "CO": draw(yields)}),
        reaction("NITRATE", {"CARBONYL": 1, "HO2": 1, "NO2": 1}, 4 * draw(yields), light=J41),
    ]
    return made_up(needed + [r for r in optional if draw(st.booleans())])


AIR = {"OH": 5e6, "HO2": 3e8, "NO": 1e9, "NO3": 1e8, "O3": 1e12}  # molecule cm-3


def chemistry(scheme, without=()):
    rows = (~scheme.using(scheme.species.mask(without))).nonzero()[0].tolist()
    return Counter((r.reactants, frozenset(r.products.items()), r.terms) for r in scheme.reactions(rows))


@pytest.mark.parametrize("host", HOSTS)
def test_any_small_scheme_reads_back_and_leaves_the_host_alone(host, hosts, tmp_path_factory):
    stock = chemistry(read_scheme(hosts[host]))

    @settings(max_examples=4, derandomize=True, database=None, deadline=None, phases=[Phase.generate])
    @given(sources(), st.floats(230, 310))
    def holds(source, kelvin):
        found, names = files_of(source, hosts[host], tmp_path_factory.mktemp("graft"))
        rest = chemistry(found, names.values())
        assert not rest - stock and not stock - rest
        nitrogen = {"NO": 1, "NO2": 1, "NO3": 1, "HNO3": 1, names["NITRATE"]: 1}
        # A species and an oxidant at a time, so that a slow sink is not lost beside a fast one.
        for organics in [*([name] for name in names), ["FIRSTO2", "LATERO2"]]:
            for oxidant in [{}, *({name: amount} for name, amount in AIR.items())]:
                amounts = dict.fromkeys(organics, 1e8) | oxidant
                meant = tendencies(source, amounts, organics, kelvin)
                respelt = {names.get(name, name): amount for name, amount in amounts.items()}
                change = tendencies(found, respelt, names.values(), kelvin)
                fastest = max(map(abs, meant.values()), default=0)
                expected = {names.get(name, name): rate for name, rate in meant.items() if rate}
                for name in {*expected, *change}:
                    assert change[name] == pytest.approx(expected.get(name, 0), abs=0.01 * fastest), name
                assert abs(sum(change[name] * atoms for name, atoms in nitrogen.items())) <= 1e-3 * fastest

    holds()


def test_a_host_without_an_oxidant_gets_none_of_its_reactions(tmp_path):
    toy = Path(__file__).parents[2] / "released/cecf00e/toy/cam-chem/chem_mech.in"
    lines = [line for line in toy.read_text().splitlines() if not re.search(r"\bNO3\b", line)]
    (tmp_path / toy.name).write_text("\n".join(lines) + "\n")
    graft = graft_scheme(load_scheme("mcm-like:ethane"), tmp_path / toy.name)
    assert "NO3" not in graft.scheme.species and "C2H5NO3" in graft.new_species
    assert any("no such species" in note and "NO3" in note for note in graft.notes)
