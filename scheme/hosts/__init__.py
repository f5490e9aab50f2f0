"""The registry of 3-D models. Each has a folder with all that is known of it, and no other code names one."""

from collections.abc import Collection, Mapping

from scheme.hosts import cam_chem, cmaq, geos_chem, wrf_chem
from scheme.hosts.common.model import Model
from scheme.identity import Families, HostSpecies, closest_family, read_family
from scheme.photolysis import Relations, multiple_of
from scheme.rates import Photolysis
from scheme.support.errors import InputError

MODELS = [geos_chem.MODEL, cmaq.MODEL, wrf_chem.MODEL, cam_chem.MODEL]
IN_MUSICA = cam_chem.MODEL  # MUSICA's own mechanisms use its names for rates and frequencies


def model_named(name: str) -> Model:
    for model in MODELS:
        if model.name == name:
            return model
    raise InputError(f"the scheme is of the 3-D model {name[:60]}, which this version does not know")


def relations(host: str) -> Relations:
    """A host's frequencies in terms of the MCM's."""
    return model_named(host).frequencies


def followed(light: Photolysis) -> tuple[str, float] | None:
    """The MCM's frequency that a host's numbered one is a multiple of, and the factor."""
    ties = (multiple_of(light, model.frequencies) for model in MODELS if model.numbered_frequencies)
    return next(filter(None, ties), None)


def families() -> Families:
    """Those of all hosts, since a host may run a mechanism that is at home in another."""
    return {f: read_family(model.folder / "species.csv", f) for model in MODELS for f in model.families}


def host_species(family: str) -> Mapping[str, HostSpecies]:
    return families()[family]


def family_of(names: Collection[str]) -> str:
    return closest_family(families(), names)


def mcm_structures() -> dict[str, str]:
    """By the MCM's name, the SMILES of the species that 3-D models have too."""
    return {row.name: row.smiles for family in families().values() for row in family.values() if row.name}
