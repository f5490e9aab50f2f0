"""What CMAQ's other files state, for finding the edits between two versions."""

import re
from collections.abc import Iterator
from pathlib import Path

from scheme.formats.drafts.draft import Draft
from scheme.formats.entries import MECHANISM, Entry, Parts, numbered, read_parts
from scheme.hosts.cmaq.namelist import MODES, cells, mechanism_name
from scheme.hosts.cmaq.photolysis import spectra_beside
from scheme.hosts.cmaq.reader import read_blocks
from scheme.hosts.common.host import first_file


def side_files(draft: Draft) -> Parts:
    gases = next((path for path in draft.files if re.fullmatch(r"GC.*\.nml", path.name)), None)
    rules = (f"{kind}_{mechanism_name(draft.path)}.nml" for kind in ("CMAQ_Control_DESID", "EmissCtrl"))
    return read_parts(
        {
            MECHANISM: (draft.path, _blocks),
            **{
                f"{kind} namelist": (gases and gases.with_name(kind + gases.name[2:]), _namelist)
                for kind in ("GC", "AE", "NR")
            },
            "CSQY_DATA": (spectra_beside(draft.path), _spectra),
            "emission rules": (first_file(*map(draft.path.with_name, rules)), _emission_rules),
        }
    )


def _blocks(path: Path) -> Iterator[Entry]:
    blocks = read_blocks(Draft(path))
    for text, place, _ in blocks.get("ELIMINATE", []):
        yield Entry("list", "ELIMINATE", text, "", place.source)
    for block, kind in (("SPECIAL", "coefficient"), ("CONSTANT", "setting")):
        for text, place, _ in blocks.get(block, []):
            name, _, value = text.partition("=")
            yield Entry(kind, name.rpartition(">")[2], "", value, place.source)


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


def deposited(entry: Entry) -> Iterator[str]:
    """A species that has a surrogate for deposition or for condensing."""
    if entry.field in ("DRYDEP SURR", "WET-SCAV SURR", "GC2AE SURR") and entry.value:
        yield from (entry.name + mode for mode in MODES)
