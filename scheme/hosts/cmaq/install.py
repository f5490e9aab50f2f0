"""A graft in CMAQ's source tree, and in a project: the folder of scripts that bldit_project.csh makes."""

import math
import mmap
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from scheme.hosts.cmaq.combine import edit_definitions
from scheme.hosts.cmaq.emissions import add_diagnostic, add_rules, add_streams, read_rules, rules_file_names
from scheme.hosts.cmaq.inventory import add_split
from scheme.hosts.cmaq.isam import edit_lists
from scheme.hosts.cmaq.namelist import mechanism_name
from scheme.hosts.cmaq.process_analysis import edit_analysis
from scheme.hosts.cmaq.sizes import LIMITS
from scheme.hosts.common.document import Document
from scheme.hosts.common.installation import Installation
from scheme.support.errors import InputError
from scheme.support.notes import listing
from scheme.support.text import file_size

SCRIPTS = "CCTM/scripts"


def install(plan: Installation) -> None:
    name = mechanism_name(Path(plan.graft.mechanism))
    definition = plan.find(plan.source, f"CCTM/src/MECHS/{name}/mech_{name}.def")
    projects = plan.runs or [plan.source]  # the model can be built in its own tree
    # A run script may read copies beside itself, and a project has its own for COMBINE.
    folders = [definition.parent]
    folders += [root / own for root in projects for own in (SCRIPTS, "POST/combine/scripts/spec_def_files")]

    def copies(*names: str) -> list[Path]:
        paths = (folder / file for folder in folders for file in names)
        return list({path.resolve(): path for path in reversed([*filter(plan.exists, paths)])}.values())

    plan.copy(plan.graft.mechanism, definition)
    for file in plan.graft.stock:
        if kind := re.match("(GC|AE|NR)", file):
            plan.find(plan.source, f"CCTM/src/MECHS/{name}/{kind[1]}_{name}.nml")
            for path in copies(f"{kind[1]}_{name}.nml"):
                plan.copy(file, path)
        elif file.startswith("CSQY"):
            plan.check(file, definition.with_name(f"CSQY_DATA_{name}"))
    _raise_limits(plan)
    for root in projects:
        _choose_mechanism(build := plan.open(plan.find(root, f"{SCRIPTS}/bldit_cctm.csh")), name)
        if build.rows(r"\s*set\s+ISAM_CCTM\b"):
            plan.notes.append(
                f"{build.path}: builds ISAM, which STOPS with any solver but EBI; make one with "
                "create_ebi for the graft, and set ChemSolver to ebi"
            )
    scripts = [script for root in projects for script in _run_scripts(plan, root, name)]
    _emit(plan, copies(*rules_file_names(name)), scripts)
    _edit_diagnostics(plan, copies(*(f"SpecDef{kind}_{name}.txt" for kind in ("", "_Conc", "_Dep"))))
    for path in copies(f"pa_{name}.ctl"):
        lost, partial = edit_analysis(plan.open(path), plan.graft)
        _note(plan, path, "these had only what the graft removes, and are commented out", lost)
        _note(plan, path, "these sums name reactions or species, and omit the graft's", partial)
    linked = definition.parents[1].glob("*/mech_*.def")
    twins = [path.parent.name for path in linked if path != definition and path.samefile(definition)]
    _note(plan, definition, "these mechanisms link to it, and are not made to fit the graft", sorted(twins))


def _note(plan: Installation, path: Path, text: str, names: Sequence[str]) -> None:
    if names:
        plan.notes.append(f"{path}: {text}: {listing(names)}")


def _raise_limits(plan: Installation) -> None:
    """To the next hundred. A limit that is high enough stays."""
    for file, limits in LIMITS.items():
        path = plan.source / file
        for name, stock in limits.items():
            needed = plan.graft.facts["sizes"][name]
            declaration = re.compile(rf"(\s[^!]*::[^!]*?\b{name}\s*[=(]\s*)(\d+)(.*)", re.IGNORECASE)
            lines = plan.open(path).lines if plan.exists(path) else []
            found = {row: match for row, line in enumerate(lines) if (match := declaration.match(line))}
            if needed > stock and not found:
                plan.notes.append(
                    f"{path}: does not set {name}; if your release has it, raise it to {needed}"
                )
            for row, match in found.items():
                if int(match[2]) < needed:
                    plan.open(path).replace(row, f"{match[1]}{100 * math.ceil(needed / 100)}{match[3]}")


def _choose_mechanism(script: Document, name: str) -> None:
    """The stock EBI solver is written for the stock reactions, so Rosenbrock takes its place."""
    mechanism = r"(\s*(?:setenv\s+Mechanism\s+|set\s+Mechanism\s*=\s*))\S+"
    if not (rows := script.rows(mechanism)):
        raise InputError(f"{script.path}: does not set Mechanism, so it would not build the graft")
    for row in rows:
        script.replace(row, re.sub(mechanism, lambda found: found[1] + name, script.lines[row], count=1))
    for row in script.rows(r"\s*setenv\s+ChemSolver\s+ebi\b"):
        script.replace(row, script.lines[row].replace("ebi", "ros3", 1))
    if not script.rows(r"\s*setenv\s+ChemSolver\b"):  # CMAQ 5.3
        for row in script.rows(r"\s*set\s+ModGas\s*=\s*gas/ebi"):
            script.replace(row, re.sub(r"gas/ebi\S*", "gas/ros3", script.lines[row], count=1))


def _run_scripts(plan: Installation, project: Path, name: str) -> Iterator[Document]:
    """Those that run this mechanism."""
    for path in sorted((project / SCRIPTS).glob("run_cctm*.csh")):
        if plan.exists(path) and plan.open(path).rows(rf"\s*set\s+MECH\s*=\s*{re.escape(name)}(\s|$)"):
            yield plan.open(path)


def _emit(plan: Installation, rules: Sequence[Path], scripts: Sequence[Document]) -> None:
    graft = plan.graft
    if graft.added and not rules:
        raise InputError(f"{plan.source}: has no emission rules beside {graft.mechanism}")
    for document in map(plan.open, rules):
        for row, rule in read_rules(document).items():
            if rule.species.upper() in map(str.upper, graft.gone):
                raise InputError(
                    f"{document.path}:{row + 1}: emits {rule.species}, which the graft removes; make the "
                    f"graft with --keep {rule.species}"
                )
        if plan.split:
            add_split(
                document, plan.split, graft.facts["masses"] | {n.name.upper(): n.mass for n in graft.added}
            )
        else:
            add_rules(document, graft.added, plan.emissions, graft.facts["masses"])
    sources = {plan.split.VARIABLE: plan.split.source} if plan.split else plan.emissions
    files = {voc: source.file for voc, source in sources.items() if source.file}
    for voc, path in files.items():
        if not _has_variable(path, voc):
            raise InputError(f"{path}: is no file of the I/O API with a variable {voc}")
        if not scripts:
            raise InputError(f"{path}: no {SCRIPTS}/run_cctm*.csh sets MECH to this mechanism, to read it")
    for script in scripts if files else ():
        add_streams(script, files)
    for voc in (new.name for new in graft.added if new.name not in plan.emissions and not plan.split):
        plan.notes.append(f"{voc} is emitted only if a stream has a variable of that name; or give --emit")


def _has_variable(path: Path, name: str) -> bool:
    """The I/O API lists a file's variables as text, 16 characters to each."""
    if not file_size(path):
        return False
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return content.find(b"VAR-LIST") >= 0 and content.find(name.ljust(16).encode()) >= 0


def _edit_diagnostics(plan: Installation, definitions: Sequence[Path]) -> None:
    graft = plan.graft
    for path in definitions:
        lost = edit_definitions(plan.open(path), graft)
        _note(plan, path, "these need a species that the graft removes, and are commented out", lost)
    lists = plan.source / "CCTM/src/isam/SA_DEFN.F"
    if plan.exists(lists) and not edit_lists(plan.open(lists), graft.facts["name"], graft):
        plan.notes.append(f"{lists}: its lists are not those of CMAQ 5.5, so ISAM omits the new species")
    control, vocs = plan.source / "CCTM/src/emis/emis/CMAQ_Control_DESID.nml", [n.name for n in graft.added]
    if vocs and not (plan.exists(control) and add_diagnostic(plan.open(control), vocs)):
        _note(plan, control, "has no list of diagnostics, so none is written of the emissions of", vocs)
