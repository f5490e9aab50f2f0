"""A graft in a CESM case. The source tree is only read, since other cases are built from it.

The lists that name species or tags come from CAM's defaults, the use case and the user. They are read as the
case last resolved them, and what must change is set at the end of user_nl_cam, where it overrides all three.
"""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path

from scheme.hosts.cam_chem.deposition import table_with
from scheme.hosts.cam_chem.rate_sums import fits, lost_tags, mended, read_sums, sum_items
from scheme.hosts.cam_chem.source_mods import edit_code
from scheme.hosts.common.document import Document
from scheme.hosts.common.installation import Installation
from scheme.hosts.common.record import checksum
from scheme.support.errors import InputError, did_you_mean
from scheme.support.notes import listing

MECHANISM, TABLE = "grafted_mech.in", "grafted_dep_data"  # in the case
RESOLVED = "Buildconf/camconf"
MOST_DRY = 210  # species, in shr_drydep_mod.F90
MOST_FIELDS = 999  # on a history tape
LONGEST_PATH = 235  # characters: an item of srf_emis_specifier holds 256, with the name of the species
_OPTIONS = r'(\s*<entry\s+id="CAM_CONFIG_OPTS"\s+value=")([^"]*)'
_SOURCES = ("srf_emis_specifier", "ext_frc_specifier", "megan_specifier", "fire_emis_specifier", "flbc_list")

Lists = dict[str, list[str]]


def install(plan: Installation) -> None:
    if not plan.runs:
        raise InputError("a graft goes into a case of CAM-chem, so name the case's folder with --run")
    for case in plan.runs:
        _check_path(case)
        _place_mechanism(plan, case)
        stock = _resolved_lists(plan, case)
        _check_sources(plan, case, stock)
        sums, dropped = _rate_sums(plan, stock)
        lists = (
            sums | _history(plan, stock, dropped) | _deposition(plan, case, stock) | _emissions(plan, stock)
        )
        namelist = plan.open(plan.find(case, "user_nl_cam"))
        title = f"! {', '.join(plan.graft.vocs)}, grafted by tropomech. These replace any settings above."
        namelist.insert(len(namelist.lines), ["", title, *_assignments(lists)])
        edit_code(plan, case)


def _check_path(path: Path) -> None:
    if re.search(r"""[\s'"*$!]""", str(path)) or len(str(path)) > LONGEST_PATH:
        raise InputError(
            f"{path}: CAM's settings cannot hold a path with a blank, a quote, *, $ or !, or of over "
            f"{LONGEST_PATH} characters; move it"
        )


def _place_mechanism(plan: Installation, case: Path) -> None:
    name, built = plan.graft.mechanism, case / RESOLVED / "chem_mech.in"
    if not plan.exists(built):
        raise InputError(f"{case}: has no {RESOLVED}/chem_mech.in; run ./case.setup and ./preview_namelists")
    if checksum(plan.open(built).original()) != plan.graft.grafted[name]:
        plan.check(name, built)
    if plan.exists(case / MECHANISM):  # from an earlier graft
        plan.copy(name, case / MECHANISM)
    else:
        plan.create(case / MECHANISM, Document(plan.folder / name).lines)
    settings = plan.open(plan.find(case, "env_build.xml"))
    if not (rows := settings.rows(_OPTIONS)):
        raise InputError(f"{settings.path}: has no entry CAM_CONFIG_OPTS, so this is not a case with CAM")
    head, options, tail = re.split(_OPTIONS, settings.lines[rows[0]])[1:]
    options = re.sub(r"\s*--?usr_mech_infile[\s=]+\S+", "", options)
    settings.replace(rows[0], f"{head}{options} -usr_mech_infile {escape(str(case / MECHANISM))}{tail}")


def _resolved_lists(plan: Installation, case: Path) -> Lists:
    """Each variable's items, as build-namelist writes them."""
    lists: Lists = {}
    items: list[str] = []
    for file in ("atm_in", "drv_flds_in"):
        for line in plan.open(plan.find(case, f"{RESOLVED}/{file}")).lines:
            if start := re.match(r"\s*(\w+)\s*=(.*)", line):
                items, line = lists.setdefault(start[1].lower(), []), start[2]
            if not line.lstrip().startswith(("&", "/", "!", "#")):
                texts = (
                    "".join(parts).strip() for parts in re.findall(r"""'([^']*)'|"([^"]*)"|([^\s,]+)""", line)
                )
                items += filter(None, texts)
    return lists


def _assignments(lists: Lists) -> Iterator[str]:
    for name, items in lists.items():
        # The blank after a star keeps build-namelist from reading 2*T as a repeat count.
        quoted = ", ".join(f"'{item}'".replace("*", "* ").replace(" ", "\0") for item in items or [" "])
        yield f"{name} ="
        for line in textwrap.wrap(quoted, 100, break_long_words=False, break_on_hyphens=False):
            yield "  " + line.replace("\0", " ")


def _species_of(item: str) -> str:
    return re.split(r"->|=", item)[0].strip()


def _check_sources(plan: Installation, case: Path, stock: Lists) -> None:
    for name in _SOURCES:
        if emitted := set(map(_species_of, stock.get(name, ()))).intersection(plan.graft.gone):
            raise InputError(
                f"{case}: its {name} names {listing(emitted)}, which the graft removes; graft again with "
                f"--keep {','.join(sorted(emitted))}"
            )


def _rate_sums(plan: Installation, stock: Lists) -> tuple[Lists, list[str]]:
    """And the names of the sums that had to go."""
    cut, new = plan.graft.facts["successors"], plan.graft.facts["terms"]
    items, dropped = list[str](), list[str]()
    try:
        sums = read_sums(stock.get("rxn_rate_sums", ()))
    except ValueError as error:
        raise InputError(f"a factor in the case's rxn_rate_sums is not a number: {error}") from None
    for name, terms in sums.items():
        if lost := list(lost_tags(name, terms, cut, new)):
            plan.notes.append(
                f"the rate sum {name} loses these, as no one reaction replaces them: {listing(lost)}"
            )
        if fits(name, terms := mended(name, terms, cut, new)):
            items += sum_items(name, terms)
        else:
            dropped.append(name)
    if dropped:
        plan.notes.append(
            f"these rate sums go, as they would be empty or too long for CAM: {listing(dropped)}"
        )
    return {"rxn_rate_sums": items} if sums else {}, dropped


def _history(plan: Installation, stock: Lists, dropped: Sequence[str]) -> Lists:
    """CAM stops at a field that it lacks. A tape that had a removed species gets the new ones."""
    graft, cut = plan.graft, plan.graft.facts["successors"]
    gases = [new.name for new in graft.species if new.transported]
    gone = "|".join(graft.gone) or "(?!)"
    derived = re.compile(rf"(?!r_)([A-Za-z]+_|SF|T[AM]|VD|DC|D)?({gone})(_\w+|CHM)?")
    lacking = {*dropped, *cut, *(f"r_{tag}" for tag in cut)} - set(graft.facts["staying"])
    lists = {}
    for tape, items in stock.items():
        if not re.fullmatch(r"f(in|ex)cl\d+", tape):
            continue
        fields = [item.partition(":")[0] for item in items]
        stale = {
            f for f in fields if f in lacking or (derived.fullmatch(f) and f not in graft.facts["staying"])
        }
        kept = [item for item, field in zip(items, fields, strict=True) if field not in stale]
        more = gases if tape.startswith("fincl") and set(graft.gone).intersection(fields) else []
        if tape == "fincl1":
            more = [*(field for new in graft.added for field in (new.name, f"SF{new.name}")), *more]
        kept += [field for field in dict.fromkeys(more) if field not in fields][: MOST_FIELDS - len(kept)]
        if stale or more or graft.gone:
            lists[tape] = kept
    if graft.added and "fincl1" not in stock:
        lists["fincl1"] = [field for new in graft.added for field in (new.name, f"SF{new.name}")]
    return lists


def _deposition(plan: Installation, case: Path, stock: Lists) -> Lists:
    soluble = [new for new in plan.graft.species if new.transported and new.henry]
    if "dep_data_file" not in stock:
        raise InputError(
            f"{case}: sets no dep_data_file, so this CAM is too old to take constants of new gases"
        )
    table, text = case / f"{TABLE}.nc", case / f"{TABLE}.cdl"
    lines = "\n".join(table_with(Path(stock["dep_data_file"][0]), soluble)).split("\n")
    if plan.exists(text):  # from an earlier graft
        document = plan.open(text)
        document.delete(range(len(document.lines)))
        document.insert(0, lines)
    else:
        plan.create(text, lines)
    names, lists = [new.name for new in soluble], {"dep_data_file": [str(table)]}
    for name in ("drydep_list", "gas_wetdep_list"):
        lists[name] = [gas for gas in stock.get(name, ()) if gas not in {*plan.graft.removed, *names}] + names
    if len(lists["drydep_list"]) > MOST_DRY:
        raise InputError(
            f"{case}: would dry-deposit {len(lists['drydep_list'])} gases with the {len(names)} new ones, "
            f"and CESM holds {MOST_DRY}; reduce the scheme"
        )
    return lists


def _emissions(plan: Installation, stock: Lists) -> Lists:
    """CAM's files and MEGAN both count molecules, so a share by moles is a plain factor."""
    if not plan.emissions:
        return {}
    if stock.get("use_hemco", [""])[0].lower().lstrip(".").startswith("t"):
        raise InputError(
            "--emit: this case takes its emissions from HEMCO; add the VOC to its hemco_config_file"
        )
    files = [item for item in stock.get("srf_emis_specifier", ()) if _species_of(item) not in plan.emissions]
    plants = {
        n: terms
        for n, terms in read_sums(stock.get("megan_specifier", ())).items()
        if n not in plan.emissions
    }
    emitted = {name.upper(): name for name in (*map(_species_of, files), *plants)}
    aloft = set(map(_species_of, stock.get("ext_frc_specifier", ())))
    for voc, emission in plan.emissions.items():
        if emission.file:
            _check_path(emission.file)
            files.append(f"{voc} -> {emission.file}")
            continue
        if not (source := emitted.get(emission.stock.upper())):
            hint = did_you_mean(emission.stock, emitted.values())
            raise InputError(
                f"--emit {voc}: the case has no surface emissions of {emission.stock[:60]}{hint}"
            )
        files += list(_shares(files, source, voc, emission.share))
        if source in plants:
            plants[voc] = {compound: factor * emission.share for compound, factor in plants[source].items()}
        if source in aloft:
            plan.notes.append(
                f"{voc} gets its share of {source} at the surface, but none of its ext_frc_specifier"
            )
    lists = {"srf_emis_specifier": files}
    if plants.keys() & plan.emissions.keys():
        lists["megan_specifier"] = _megan_items(plants)
    return lists


def _shares(files: Sequence[str], source: str, voc: str, share: float) -> Iterator[str]:
    for item in (item for item in files if _species_of(item) == source):
        number, _, path = item.partition("->")[2].rpartition("*")
        yield f"{voc} -> {share * float(number.upper().replace('D', 'E') or 1):.6g}*{path.strip()}"


def _megan_items(plants: Mapping[str, dict[str, float]]) -> list[str]:
    return [item for name, terms in plants.items() for item in sum_items(name, terms)]
