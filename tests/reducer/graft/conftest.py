import shutil

import pytest

from reference_mechs import load_scheme

HOSTS = {
    "geos-chem": "geos-chem/fullchem.eqn",
    "cracmm2": "cmaq/mech_cracmm2.def",
    "cb6": "cmaq/mech_cb6r5_ae7_aq.def",
    "racm": "wrf-chem/racm_mim.eqn",
    "t1": "wrf-chem/t1_mozcart.eqn",
    "ts1": "cam-chem/chem_mech.in",
}


@pytest.fixture(scope="session")
def hosts(shared):
    return {name: shared / "hosts" / path for name, path in HOSTS.items()}


@pytest.fixture
def own_copy(hosts, tmp_path):
    """A host's folder that a test may change. Returns the mechanism in it."""

    def make(name):
        folder = tmp_path / "mine"
        shutil.copytree(hosts[name].parent, folder, copy_function=shutil.copyfile)
        folder.chmod(0o755)
        return folder / hosts[name].name

    return make


@pytest.fixture(scope="session")
def isoprene(shared):
    folder = shared / "mechanisms"
    table = folder / "mcm_3.3.1_species.tsv"
    return load_scheme(folder / "mcm_3.3.1_isoprene.eqn", ["C5H8"], species_table=table)


@pytest.fixture(scope="session")
def propene():
    return load_scheme("mcm-like:propene")
