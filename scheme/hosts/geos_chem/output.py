"""GEOS-Chem's diagnostics and restart files."""

from typing import ClassVar

from scheme.hosts.common.output import Output


class GeosChemOutput(Output):
    VARIABLES: ClassVar = {
        "met_t": "temperature",
        "met_pmid": "pressure",
        "met_avgw|met_sphu": "water",
        "met_rh": "relative_humidity",
        "met_suncos(mid)?": "cos_zenith",
        "met_.*": "ignore",
        r"species\w+_clock": "ignore",  # the age of the air in seconds, which is labelled a mixing ratio
        "jval_?o3o1d": "J1",
        "jval_?o3o3p": "J2",
        "jval_h2o2": "J3",
        "jval_no2": "J4",
        "jval_hno2": "J7",
        "jval_hno3": "J8",
        "jval_mgly": "J34",
        "jval_mp": "J41",
    }
    SPECIES_PREFIX = r"Species(Conc(VV|MND)?|Rst)_"
    COLLECTIONS = ("SpeciesConc", "StateMet", "JValues")
