"""The native .mech file: a zip of Parquet tables and a JSON manifest. Equal schemes give equal bytes."""

import json
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.sparse import csr_array

from scheme.expression import AREA, H2O, HUMIDITY, N2, O2, OPERATIONS, SCENARIO_VARIABLES, TEMP, Expr, M, walk
from scheme.model import MAX_REACTANTS, Scheme, Terms
from scheme.provenance import Provenance
from scheme.rates import Law, Photolysis
from scheme.species import ELEMENTS, Species
from scheme.support import limits
from scheme.support.errors import InputError
from scheme.support.output import note_input, program_version

FORMAT_VERSION = 1
_FORMAT = "tropomech scheme"
_MANIFEST = "manifest.json"
_REACTANTS = [f"reactant_{slot + 1}" for slot in range(MAX_REACTANTS)]
_TABLES = {
    "species": {"name": "string", "smiles": "string", **dict.fromkeys(ELEMENTS, "float64")},
    "reactions": dict.fromkeys([*_REACTANTS, "products", "origin", "line"], "int32"),
    "products": {"species": "int32", "yield": "float64"},
    "terms": {"reaction": "int32", "scale": "float64", "law": "int32", "light": "int16", "pool": "int16"},
    "laws": {"n": "float64", "b": "float64", "factor": "int32"},
    "pools": {"pool": "int32", "species": "int32"},
    "origins": {"origin": "string"},
}
# Keys of the manifest's "metadata", for the species' columns: a table by name, or a list of names.
_BY_NAME = {name: name for name in ("henry", "volatility", "members", "member_smiles", "initial_ppb")}
_BY_NAME |= {"molar_masses": "molar_mass"}
_LISTED = {"representatives": "representative", "presumed": "presumed"}


def write_mech(scheme: Scheme, path: Path) -> None:
    nodes = {node: row for row, node in enumerate(walk(*(law.factor for law in scheme.laws if law.factor)))}
    manifest = {
        "format": _FORMAT,
        "format_version": FORMAT_VERSION,
        "program_version": program_version(),
        "name": scheme.name,
        "precursors": scheme.precursors,
        "fixed": scheme.fixed,
        "pools": list(scheme.pools),
        "photolyses": scheme.photolyses,
        "expressions": [
            (node.op, [nodes[arg] for arg in node.args], node.value, node.name) for node in nodes
        ],
        "metadata": _records(scheme),
    }
    with zipfile.ZipFile(path, "w") as archive:
        text = json.dumps(manifest, sort_keys=True, default=lambda value: value.tolist())
        archive.writestr(_entry(_MANIFEST, zipfile.ZIP_DEFLATED), text)
        for (name, kinds), columns in zip(_TABLES.items(), _columns(scheme, nodes), strict=True):
            table = pa.table(
                {c: pa.array(values, kinds[c]) for c, values in zip(kinds, columns, strict=True)}
            )
            with archive.open(_entry(f"{name}.parquet", zipfile.ZIP_STORED), "w", force_zip64=True) as member:
                pq.write_table(
                    table, member, compression="zstd", use_dictionary=False, write_statistics=False
                )


def _records(scheme: Scheme) -> dict[str, Any]:
    """All that is in no table. What is not known is left out."""
    species, unknown = scheme.species, asdict(Provenance())
    records = {key: value for key, value in asdict(scheme.provenance).items() if value != unknown[key]}
    records |= {key: species.by_name(getattr(species, column)) for key, column in _BY_NAME.items()}
    records |= {key: species.names_of(getattr(species, column)) for key, column in _LISTED.items()}
    records |= {
        "mcm_names": {usual: name for name, usual in species.by_name(species.mcm_name).items()},
        "emission_map": scheme.emission_map,
        "emitted": scheme.chosen_vocs,
        "class_weights": scheme.class_weights,
    }
    return {**scheme.metadata, **{key: value for key, value in records.items() if value}}


def _from_notes(notes: Sequence[str]) -> dict[str, list]:
    """Files of version 0.1 hold these fields only in the words of their notes."""
    pools = (
        re.search(r"([^/\\]+:\d+): left out of (\w+), being in no reaction: (.*)", note) for note in notes
    )
    return {
        "incomplete": [note for note in notes if re.search(r": \d+ gas-phase reactions? \w+ LEFT OUT", note)],
        "stray_members": [[name, m[2], m[1]] for m in pools if m for name in m[3].split(", ")],
    }


def _with_records(scheme: Scheme, stored: Mapping[str, Any]) -> Scheme:
    rest = dict(stored)
    provenance = {f.name: rest.pop(f.name) for f in fields(Provenance) if f.name in rest}
    provenance = _from_notes(provenance.get("notes", ())) | provenance
    provenance |= {key: tuple(value) for key, value in provenance.items() if isinstance(value, list)}
    columns = {column: dict(rest.pop(key, {})) for key, column in _BY_NAME.items()}
    columns |= {column: dict.fromkeys(rest.pop(key, ()), True) for key, column in _LISTED.items()}
    columns["mcm_name"] = {name: usual for usual, name in dict(rest.pop("mcm_names", {})).items()}
    if columns["initial_ppb"]:  # scripts find it beside the other settings of the file's own run
        rest["initial_ppb"] = columns["initial_ppb"]
    return replace(
        scheme,
        species=scheme.species.updated(**columns),
        provenance=Provenance(**provenance),
        emission_map=dict(rest.pop("emission_map", {})),
        chosen_vocs=tuple(rest.pop("emitted", ())),
        class_weights=dict(rest.pop("class_weights", {})),
        metadata=rest,
    )


def _entry(name: str, compression: int) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name)  # dated 1980, whenever it is written
    entry.compress_type, entry.create_system, entry.external_attr = compression, 3, 0o644 << 16
    return entry


def _columns(scheme: Scheme, nodes: Mapping[Expr, int]) -> Iterator[list[Any]]:
    """The columns of each of ``_TABLES``."""
    species, laws, members = scheme.species, scheme.laws, list(scheme.pools.values())
    yield [list(species.names), list(species.smiles), *species.atoms.T]
    yield [*scheme.reactants.T, np.diff(scheme.products.indptr), scheme.origin, scheme.line]
    yield [scheme.products.indices, scheme.products.data]
    yield list(scheme.terms)
    yield [
        [law.n for law in laws],
        [law.b for law in laws],
        [nodes[law.factor] if law.factor else -1 for law in laws],
    ]
    pool = np.repeat(np.arange(len(members)), [len(rows) for rows in members])
    yield [pool, np.concatenate([np.empty(0, np.int32), *members])]
    yield [list(scheme.origins)]


def read_mech(path: Path) -> Scheme:
    note_input(path)
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
        raise InputError(
            f"{path}: the .mech file is truncated: its table of contents is missing or damaged"
        ) from None
    try:
        with archive:
            manifest = _manifest(path, archive)
            _check_size(path, archive)
            scheme = _assemble(manifest, {name: _table(archive, name) for name in _TABLES})
        _check_rows(scheme)
        scheme = _with_records(scheme, manifest["metadata"])
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path}: the scheme does not fit in the memory available") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        pa.ArrowException,
        EOFError,
        OSError,
        RuntimeError,
        LookupError,
        TypeError,
        ValueError,
        OverflowError,
    ) as error:
        cause = " ".join(str(error).split())[:120]
        raise InputError(f"{path}: the .mech file is damaged ({cause})") from None
    return scheme


def _manifest(path: Path, archive: zipfile.ZipFile) -> dict[str, Any]:
    if _MANIFEST not in archive.namelist():
        raise InputError(f"{path}: a zip archive, but no .mech file; unpack it first")
    if archive.getinfo(_MANIFEST).file_size > limits.MECH_MANIFEST_BYTES:
        raise InputError(
            f"{path}: its manifest unpacks to more than the limit of {limits.MECH_MANIFEST_BYTES / 1e6:g} MB"
        )
    with archive.open(_MANIFEST) as member:
        manifest = json.loads(member.read(limits.MECH_MANIFEST_BYTES))
    if not isinstance(manifest, dict) or manifest.get("format") != _FORMAT:
        raise InputError(f"{path}: a zip archive, but no .mech file; unpack it first")
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: written in the newer .mech format version {manifest['format_version']}, "
            f"and this tropomech reads up to {FORMAT_VERSION}; upgrade it"
        )
    return manifest


def _check_size(path: Path, archive: zipfile.ZipFile) -> None:
    """Refuse by the sizes that the zip and the Parquet footers state, before anything is unpacked."""
    too_large = InputError(
        f"{path}: unpacks to more than the limit of {limits.MECH_UNPACKED_BYTES / 1e9:g} GB"
    )
    if sum(entry.file_size for entry in archive.infolist()) > limits.MECH_UNPACKED_BYTES:
        raise too_large
    size = 0
    for name, kinds in _TABLES.items():
        with archive.open(f"{name}.parquet") as member:
            footer = pq.read_metadata(member)
        groups = [footer.row_group(row) for row in range(footer.num_row_groups)]
        chunks = [group.column(column) for group in groups for column in range(group.num_columns)]
        if any(c.physical_type == "BYTE_ARRAY" and set(c.encodings) - {"PLAIN", "RLE"} for c in chunks):
            raise ValueError("coded text, whose size cannot be known")
        width = sum(64 if kind == "string" else np.dtype(kind).itemsize for kind in kinds.values())
        size += max(
            sum(group.num_rows for group in groups) * width, sum(c.total_uncompressed_size for c in chunks)
        )
    if size > limits.MECH_UNPACKED_BYTES:
        raise too_large


def _table(archive: zipfile.ZipFile, name: str) -> dict[str, Any]:
    file = pq.ParquetFile(pa.BufferReader(archive.read(f"{name}.parquet")))  # reading checks the CRC
    columns = {}
    for title, kind in _TABLES[name].items():
        column = file.read([title], use_threads=False)[title]
        if column.null_count or column.type != pa.type_for_alias(kind):
            raise ValueError(f"the column {title} of {name}")
        columns[title] = column.to_pylist() if kind == "string" else column.to_numpy()
    return columns


def _expressions(rows: list[list[Any]]) -> list[Expr]:
    nodes: list[Expr] = []
    arity = {"number": 0, "variable": 0, "named": 1} | {op: f.nin for op, f in OPERATIONS.items()}  # type: ignore[attr-defined]
    of_the_air = (TEMP, M, O2, N2, H2O, AREA, HUMIDITY)
    for op, args, value, name in rows:
        node = Expr(op, tuple(nodes[arg] for arg in args), value, name)
        if (
            len(args) != arity[op]
            or not isinstance(name, str)
            or (op == "variable" and node not in of_the_air and name not in SCENARIO_VARIABLES)
        ):
            raise ValueError("a rate expression")
        nodes.append(node)
    return nodes


def _assemble(manifest: Mapping[str, Any], tables: Mapping[str, Mapping[str, Any]]) -> Scheme:
    species, reactions, products, terms, laws, pools, origins = tables.values()
    factors = [*_expressions(manifest["expressions"]), None]
    starts = np.concatenate([[0], np.cumsum(reactions["products"], dtype=np.int64)])
    if starts[-1] != len(products["yield"]):
        raise ValueError("the number of products")
    return Scheme(
        name=str(manifest["name"]),
        species=Species(species["name"], species["smiles"], np.column_stack([species[e] for e in ELEMENTS])),
        reactants=np.column_stack([reactions[column] for column in _REACTANTS]),
        products=csr_array(
            (products["yield"], products["species"], starts.astype(np.int32)),
            shape=(len(starts) - 1, len(species["name"])),
        ),
        terms=Terms(**terms),
        laws=tuple(
            Law(n, b, factors[row]) for n, b, row in zip(*(c.tolist() for c in laws.values()), strict=True)
        ),
        photolyses=tuple(Photolysis(str(name), *map(float, rest)) for name, *rest in manifest["photolyses"]),
        pools={
            str(name): pools["species"][pools["pool"] == row] for row, name in enumerate(manifest["pools"])
        },
        origins=tuple(origins["origin"]),
        origin=reactions["origin"],
        line=reactions["line"],
        precursors=tuple(manifest["precursors"]),
        fixed=tuple(manifest["fixed"]),
    )


def _check_rows(scheme: Scheme) -> None:
    """The compiled integrator checks no index, so every one is checked here."""
    terms = scheme.terms
    for rows, lowest, count in (
        (scheme.reactants, -1, scheme.n_species),
        (scheme.products.indices, 0, scheme.n_species),
        (np.diff(scheme.products.indptr), 0, scheme.n_species + 1),
        (scheme.origin, 0, len(scheme.origins)),
        (terms.reaction, 0, scheme.n_reactions),
        (np.diff(terms.reaction), 0, scheme.n_reactions),
        (terms.law, 0, len(scheme.laws)),
        (terms.light, -1, len(scheme.photolyses)),
        (terms.pool, -1, len(scheme.pools)),
        *((members, 0, scheme.n_species) for members in scheme.pools.values()),
    ):
        if rows.size and not lowest <= rows.min() <= rows.max() < count:
            raise ValueError("an index out of range")
    if not (np.isfinite(terms.scale).all() and np.isfinite(scheme.products.data).all()):
        raise ValueError("a rate or yield that is not finite")
    if not {*scheme.precursors, *scheme.fixed} <= set(scheme.species.names):
        raise ValueError("a precursor that is no species")
