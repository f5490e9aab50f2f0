"""The entries in each 3-D model's other files. A function gives them by part, for the parts that it finds."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from reference_mechs.contents.mechanism import fortran_module, kpp_options, kpp_sections, numbered, source
from reference_mechs.contents.records import MECHANISM, Entry
from reference_mechs.hosts.geos_chem import CONFIG
from reference_mechs.hosts.host import first_file
from reference_mechs.hosts.wrf_chem import REGISTRY
from scheme import InputError
from scheme.formats.cmaq.namelist import cells, mechanism_name
from scheme.formats.cmaq.photolysis import spectra_beside
from scheme.formats.cmaq.reader import read_blocks
from scheme.formats.drafts.draft import Draft, Place
from scheme.formats.kpp.geos_chem import DATABASE
from scheme.support.text import read_text

Parts = dict[str, list[Entry]]
Reader = Callable[[Path], Iterable[Entry]]


def _parts(files: Mapping[str, tuple[Path | None, Reader]]) -> Parts:
    return {
        part: [entry._replace(part=part) for entry in read(path)]
        for part, (path, read) in files.items()
        if path and path.is_file()
    }


def geos_chem(draft: Draft) -> Parts:
    beside, run = draft.path.with_name, draft.path.absolute().parent.parent.parent / "run"
    template = run / "GCClassic" / f"{CONFIG}.templates" / f"{CONFIG}.{draft.path.stem}"
    modules = [p for p in sorted(draft.path.parent.glob("*Funcs.F90")) if not p.name.startswith("stub_")]
    return _parts(
        {
            DATABASE: (next((path for path in draft.files if path.name == DATABASE), None), _database),
            CONFIG: (first_file(beside(CONFIG), template), _config),
            "families.txt": (beside("families.txt"), lambda path: kpp_options(kpp_sections(path), "")),
            "gckpp.kpp": (None if draft.path.with_suffix(".kpp").is_file() else beside("gckpp.kpp"), _gckpp),
            "FJX_j2j.dat": (beside("FJX_j2j.dat"), _j2j),
            **{path.name: (path, _module) for path in modules},
        }
    )


def _module(path: Path) -> Iterator[Entry]:
    return fortran_module(read_text(path), Place(path, 1))


def _gckpp(path: Path) -> Iterator[Entry]:
    """Early releases keep the families and the rate functions there."""
    found = kpp_sections(path)
    yield from kpp_options(found, "")
    for section in (section for section in found if section.command == "INLINE F90_RATES"):
        yield from fortran_module(section.text, section.place)


@lru_cache(4)  # two versions mostly share the database, which takes half a second
def _composed(text: str) -> Any:
    from ruamel.yaml import YAML

    return YAML(typ="safe").compose(text.expandtabs())


def _yaml(path: Path, text: str) -> Iterator[tuple[tuple[str, ...], str, str]]:
    """(keys, value, file:line) for each scalar. What an anchor holds is given once, where it is written."""
    from ruamel.yaml import MappingNode, SequenceNode, YAMLError

    try:
        root = _composed(text)
    except (YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or "it is not plain YAML"
        raise InputError(f"{path}{f':{mark.line + 1}' if mark else ''}: {cause}") from None
    seen: set[int] = set()

    def leaves(keys: tuple[str, ...], node: Any, line: int) -> Iterator[tuple[tuple[str, ...], str, str]]:
        if id(node) in seen:
            yield keys, f"*{node.anchor}", f"{path.name}:{line + 1}"
            return
        seen.add(id(node))
        if isinstance(node, MappingNode):
            for key, value in node.value:
                yield from leaves((*keys, str(key.value)), value, key.start_mark.line)
        elif isinstance(node, SequenceNode):
            for item in node.value:
                yield from leaves((*keys, "-"), item, item.start_mark.line)
        else:
            yield keys, node.value, f"{path.name}:{line + 1}"

    yield from leaves((), root, 0) if root else ()


def _database(path: Path) -> Iterator[Entry]:
    for keys, value, where in _yaml(path, read_text(path)):
        yield Entry(
            "species", "".join(keys[:1]), " ".join(key for key in keys[1:] if key != "-"), value, where
        )


def _config(path: Path) -> Iterator[Entry]:
    """Only its operations: the rest sets up a run, and in the source's templates is not always YAML."""
    text = read_text(path)
    if not (found := re.search(r"^operations\s*:.*(\n([ \t#].*)?)*", text, re.MULTILINE)):
        return
    text = "\n" * text.count("\n", 0, found.start()) + re.sub(r"\$\{(\w+)\}", r"$\1", found[0])
    for keys, value, where in _yaml(path, text):
        if keys[-2:] == ("transported_species", "-"):
            yield Entry("list", keys[-2], value, "", where)
        elif keys[:2] in (("operations", "chemistry"), ("operations", "photolysis")):
            yield Entry("setting", keys[1], " ".join(keys[2:]), value, where)


def _j2j(path: Path) -> Iterator[Entry]:
    for text, where in numbered(path):
        if row := re.match(r"(\d+)\s+(\w+)\s.*?(\S+)\s*/([^/]*)/", text):
            for field, value in zip(("species", "factor", "spectrum"), row.groups()[1:], strict=True):
                yield Entry("frequency", f"PHOTOL({int(row[1])})", field, value, where)


def cmaq(draft: Draft) -> Parts:
    gases = next((path for path in draft.files if re.fullmatch(r"GC.*\.nml", path.name)), None)
    rules = (f"{kind}_{mechanism_name(draft.path)}.nml" for kind in ("CMAQ_Control_DESID", "EmissCtrl"))
    return _parts(
        {
            MECHANISM: (draft.path, _cmaq_blocks),
            **{
                f"{kind} namelist": (gases and gases.with_name(kind + gases.name[2:]), _namelist)
                for kind in ("GC", "AE", "NR")
            },
            "CSQY_DATA": (spectra_beside(draft.path), _spectra),
            "emission rules": (first_file(*map(draft.path.with_name, rules)), _emission_rules),
        }
    )


def _cmaq_blocks(path: Path) -> Iterator[Entry]:
    blocks = read_blocks(Draft(path), read_text(path))
    for text, place, _ in blocks.get("ELIMINATE", []):
        yield Entry("list", "ELIMINATE", text, "", source(place))
    for block, kind in (("SPECIAL", "coefficient"), ("CONSTANT", "setting")):
        for text, place, _ in blocks.get(block, []):
            name, _, value = text.partition("=")
            yield Entry(kind, name.rpartition(">")[2], "", value, source(place))


# The columns of CMAQ 5.3 and later, after the name. A comment titles them, so it is not relied on.
_TO_MODULES = "IC,IC_FAC,BC,BC_FAC,DRYDEP SURR,DRYDEP FAC,WET-SCAV SURR,WET-SCAV FAC"
_COLUMNS = {
    "GC": f"MOLWT,{_TO_MODULES},GC2AE SURR,GC2AQ SURR,TRNS,DDEP,WDEP,CONC",
    "NR": f"MOLWT,{_TO_MODULES},NR2AE SURR,NR2AQ SURR,TRNS,DDEP,WDEP,CONC",
    "AE": f"MOLWT,Aitken,Accum,Coarse,OPTICS,{_TO_MODULES},AE2AQ SURR,TRNS,DDEP,WDEP,CONC",
}


def _namelist(path: Path) -> Iterator[Entry]:
    titles = _COLUMNS[path.name[:2]].split(",")
    for text, where in numbered(path):
        if not re.match(r"[^!]*['\"]", text) or not (row := cells(text)):
            continue
        name, *values = row if row[1:] else row[0].split(":")  # before 5.3, a row was one string
        fields = titles if len(values) == len(titles) else [f"column {i + 2}" for i in range(len(values))]
        yield Entry("species", name, "namelist", path.name[:2], where)
        yield from (Entry("species", name, *cell, where) for cell in zip(fields, values, strict=True))
        if structure := re.search(r"!.*,\s*([EL])\s*,[^,]*,\s*([^,\s!]+)", text):  # as in CRACMM
            yield Entry("species", name, "explicit or lumped", structure[1], where)
            yield Entry("species", name, "SMILES", structure[2], where)


def _spectra(path: Path) -> Iterator[Entry]:
    for text, where in numbered(path, "!"):
        if row := re.fullmatch(r"(\w+)\s+(CS|E?QY)\s+(\d+\.?\d*)\s(.*)", text, re.IGNORECASE):
            yield Entry("frequency", row[1], f"{row[2]} at {float(row[3]):g} K", row[4], where)
        elif band := re.fullmatch(r"(\d+),(.*?),?", text):
            yield Entry("frequency", "wavebands", f"band {band[1]}", band[2], where)


def _emission_rules(path: Path) -> Iterator[Entry]:
    for text, where in numbered(path, "!"):
        if re.search("['\"]", text) and len(row := cells(text)) == 8:
            region, stream, emitted, species, phase, *scaling = row
            rule = f"emission of {emitted} as {species} ({phase}, {stream}, {region})"
            yield Entry("setting", rule, "", " ".join(scaling), where)


def wrf_chem(draft: Draft) -> Parts:
    path, stem = draft.path, draft.path.stem
    in_source = (folder / "Registry" / REGISTRY for folder in path.absolute().parents[4:5])

    def package(registry: Path) -> Iterator[Entry]:
        for text, where in numbered(registry, "#"):
            if listed := re.match(rf"package\s+{re.escape(stem)}_kpp\s.*?chem:([\w,]+)", text):
                yield from (Entry("list", "transported gases", n, "", where) for n in listed[1].split(","))

    return _parts(
        {
            "*.tuv.jmap": (path.with_suffix(".tuv.jmap"), _jmap),
            "*_wrfkpp.equiv": (path.with_name(f"{stem}_wrfkpp.equiv"), _equivalents),
            REGISTRY: (first_file(path.with_name(REGISTRY), *in_source), package),
        }
    )


def _jmap(path: Path) -> Iterator[Entry]:
    for text, where in numbered(path, "!"):
        name, _, value = text.partition(":")
        terms = sorted(term.strip() for term in value.split("+"))
        yield Entry("frequency", f"Pj_{name.strip()}", "in TUV", " + ".join(terms), where)


def _equivalents(path: Path) -> Iterator[Entry]:
    for text, where in numbered(path, "!"):
        if len(pair := text.split()) == 2:
            yield Entry("species", pair[1], "name in WRF", pair[0], where)


def cam_chem(draft: Draft) -> Parts:
    lists = [f"mozart_master_gas_{kind}dep_list.xml" for kind in ("dry", "wet")]
    files = {name: (draft.path.with_name(name), _deposited) for name in lists}
    return _parts({MECHANISM: (draft.path, _cam_sections), **files})


_SOLVERS = ("Explicit", "Implicit", "Rodas")
_CAM_LISTS = ("Not-Transported", "Col-int", "Ext Forcing")


def _cam_sections(path: Path) -> Iterator[Entry]:
    titles = {"".join(t.upper().split()): t for t in ("Solution", "Fixed", *_SOLVERS, *_CAM_LISTS)}
    title = ""
    for text, where in numbered(path):
        squeezed = "".join(text.split())
        if text.startswith("*"):
            continue
        if not title:
            title = titles.get(squeezed.upper(), "")
            if heat := re.match(r"\[(\w+)[^]]*,cph=?([^],]*)", squeezed):
                yield Entry("setting", heat[1], "heat of reaction (cph)", heat[2], where)
        elif titles.get(squeezed.upper().removeprefix("END")) == title:
            title = ""
        else:
            for name, value in re.findall(r"(\w+)(?:->|<-|=)?([^,]*)", squeezed):
                if title in _SOLVERS:
                    yield Entry("species", name, "solver class", title, where)
                elif title in _CAM_LISTS:
                    yield Entry("list", title, name, value, where)
                else:
                    yield Entry("species", name, "declaration", value, where)


def _deposited(path: Path) -> Iterator[Entry]:
    text = re.sub(r"(?s)<!--.*?-->", lambda comment: "\n" * comment[0].count("\n"), read_text(path))
    kind = "dry" if "drydep" in path.name else "wet"
    for listed in re.finditer(r"""<list\s+id\s*=\s*["'](\w+)["']\s*>([^<]*)""", text):
        for name in re.finditer(r"\w+", listed[2]):
            line = text.count("\n", 0, listed.start(2) + name.start()) + 1
            yield Entry("list", f"{kind} deposition ({listed[1]})", name[0], "", f"{path.name}:{line}")


SIDE_FILES = {"geos-chem": geos_chem, "cmaq": cmaq, "wrf-chem": wrf_chem, "cam-chem": cam_chem}
