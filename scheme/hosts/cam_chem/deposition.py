"""CAM's dep_data_file, the NetCDF table in which dry and wet deposition find a gas's constants by name."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from scheme.hosts.common.deposition import SOLUTION_HEAT, surface_reactivity
from scheme.hosts.common.host import NewSpecies
from scheme.support.errors import InputError

NAME_LENGTH = 16  # characters


def table_with(path: Path, species: Sequence[NewSpecies]) -> Iterator[str]:
    """The table in ``path`` with a row for each of ``species``, as the text that ``ncgen`` takes."""
    rows = _read(path)
    for new in species:
        rows[new.name] = new.mass, surface_reactivity(new), [new.henry, SOLUTION_HEAT, 0, 0, 0, 0]
    yield from (
        "netcdf dep_data {",
        f"dimensions:\n  n_species_table = {len(rows)} ;\n  NHen = 6 ;\n  nchars = {NAME_LENGTH} ;",
        "variables:",
        "  char species_name_table(n_species_table, nchars) ;",
        "  double mol_wghts(n_species_table) ; // g mol-1",
        "  double dfoxd(n_species_table) ; // reactivity at the surface",
        "  double dheff(n_species_table, NHen) ; // M atm-1 at 298 K and -dH/R in K; then two dissociations",
        "data:",
    )
    columns = {
        "species_name_table": [f'"{name:{NAME_LENGTH}}"' for name in rows],
        "mol_wghts": [f"{mass:.9g}" for mass, _, _ in rows.values()],
        "dfoxd": [f"{reactivity:.9g}" for _, reactivity, _ in rows.values()],
        "dheff": [", ".join(f"{value:.9e}" for value in henry) for *_, henry in rows.values()],
    }
    for variable, values in columns.items():
        yield f"  {variable} ="
        for row, (name, value) in enumerate(zip(rows, values, strict=True), 1):
            yield f"    {value}{' ;' if row == len(rows) else ','} // {name}"
    yield "}"


def _read(path: Path) -> dict[str, tuple[float, float, list[float]]]:
    try:
        from netCDF4 import Dataset
    except ImportError:
        raise InputError(f"{path}: NetCDF needs netCDF4: pip install 'tropomech[netcdf]'") from None
    if not path.is_file():
        raise InputError(f"{path}: no such file, and it is the case's dep_data_file; run ./check_input_data")
    try:
        with Dataset(path) as table:
            table.set_auto_mask(False)
            table.set_auto_chartostring(False)
            names = [b"".join(row).decode().strip(" \0") for row in table["species_name_table"][:].tolist()]
            columns = [table[name][:].tolist() for name in ("mol_wghts", "dfoxd", "dheff")]
    except (OSError, IndexError) as error:
        raise InputError(f"{path}: is not a dep_data_file of CAM: {error}") from None
    # CAM takes the first row that has a name.
    rows: dict[str, tuple[float, float, list[float]]] = {}
    for name, mass, reactivity, henry in zip(names, *columns, strict=True):
        rows.setdefault(name, (mass, reactivity, henry))
    return rows
