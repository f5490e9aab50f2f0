"""A graft in WRF's source tree: the mechanism, the Registry, and the code that names gases or counts them."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from scheme.hosts.common.deposition import INSOLUBLE, SOLUTION_HEAT, surface_reactivity
from scheme.hosts.common.document import Document
from scheme.hosts.common.host import NewSpecies
from scheme.hosts.common.installation import Installation
from scheme.hosts.wrf_chem.positions import Positions, include_files, named_species, renumber
from scheme.hosts.wrf_chem.registry import Listed, Package, declare, declare_emissions, list_gases
from scheme.hosts.wrf_chem.side_files import REGISTRY
from scheme.support.errors import InputError, did_you_mean
from scheme.support.notes import listing

_MOZART = ("moz", "t1_")  # the options that read HLC.TBL, and whose reactions gen_irr_diag.c names
_SUFFIXES = "abcdefghijklmnopqrstuvwxyz0123456789"  # for reactions with the same reactants
_SPARE_PROFILES = 7  # places after the last gas, which CBM4 uses


def install(plan: Installation) -> None:
    graft, option = plan.graft, Path(plan.graft.mechanism).stem
    folder = plan.find(plan.source, f"chem/KPP/mechanisms/{option}/{graft.mechanism}").parent
    for name in graft.stock:
        if name != REGISTRY:
            plan.copy(name, folder / name)
    _edit_includes(plan, option)

    registry = _open(plan, f"Registry/{REGISTRY}")
    stock = [name.lower() for name in Package.of(registry, option).names]
    gases = [new for new in graft.species if new.transported]
    gone = {graft.facts["in_wrf"][name] for name in graft.gone}
    listed = list_gases(registry, option, gone, [new.name.lower() for new in gases])
    declare(registry, graft.species)
    if listed.idle:
        plan.notes.append(
            f"{registry.path}: these have no chemistry now, but stay listed since WRF-Chem finds other gases "
            f"by their position: {listing(listed.idle)}"
        )
    if gases:
        _deposit_dry(plan, option, gases)
    if soluble := [new for new in gases if new.henry]:
        _deposit_wet(plan, option, soluble)
    if graft.added:
        declare_emissions(registry, [new.name for new in graft.added])
        _emit(plan, option, stock)
    _make_room(plan, option, listed, len(stock))


def _open(plan: Installation, place: str) -> Document:
    return plan.open(plan.find(plan.source, place))


def _row(document: Document, pattern: str, what: str) -> int:
    """The last that starts with the pattern."""
    if not (rows := document.rows(rf"\s*{pattern}")):
        raise InputError(f"{document.path}: has no {what}, as WRF 4.7 has, so the graft cannot be put in it")
    return rows[-1]


def _for_option(plan: Installation, option: str, lines: Sequence[str]) -> list[str]:
    return [
        f"! {', '.join(plan.graft.vocs)}, grafted by tropomech",
        f"    if( config_flags%chem_opt == {option.upper()}_KPP ) then",
        *(f"      {line}" for line in lines),
        "    end if",
    ]


def _edit_includes(plan: Installation, option: str) -> None:
    positions, gone = Positions(**plan.graft.facts["positions"]), {name.upper() for name in plan.graft.gone}
    for document in map(plan.open, include_files(plan.source / "chem/KPP", option)):
        if missing := gone.intersection(named_species(document)):
            raise InputError(
                f"{document.path}: names {listing(missing)}, which the graft removes; graft again with the "
                "mechanism in WRF's source tree as --host"
            )
        renumber(document, positions)


def _deposit_dry(plan: Installation, option: str, gases: Sequence[NewSpecies]) -> None:
    """Every gas needs constants, since one that has none meets no resistance at the surface."""
    lines = ["! M atm-1 at 298 K; its -dH/R in K; reactivity; diffusivity in cm2 s-1"]
    for new in gases:
        index = f"p_{new.name.lower()}"
        diffusivity = new.mass**-0.5  # Graham's law, as the stock gases have it
        lines += [
            f"hstar({index}) = {new.henry or INSOLUBLE:.2E} ; dhr({index}) = {SOLUTION_HEAT:.0f}.",
            f"f0({index}) = {surface_reactivity(new)} ; dvj({index}) = {diffusivity:.3f}",
        ]
    code = _open(plan, "chem/module_dep_simple.F")
    row = _row(code, r"dvj\(1:numgas\)\s*=", "default for dvj(1:numgas) in dep_init")
    code.insert(row + 1, _for_option(plan, option, lines))


def _deposit_wet(plan: Installation, option: str, soluble: Sequence[NewSpecies]) -> None:
    """The MOZART options have a table, which a run directory may hold a copy of. Others name each gas."""
    if option.startswith(_MOZART):
        tables = [plan.find(plan.source, "run/HLC.TBL"), *(run / "HLC.TBL" for run in plan.runs)]
        for table in dict.fromkeys(map(plan.open, filter(plan.exists, tables))):
            table.delete(table.rows(rf"({'|'.join(new.name for new in soluble)}),"))
            rows = (f"{s.name},0,{s.mass:.2f},{s.henry:.3g},{SOLUTION_HEAT:.0f},0,0,0,0" for s in soluble)
            table.insert(len(table.lines), rows)
        return
    code = _open(plan, "chem/module_ctrans_grell.F")
    row = _row(code, r"if \(nv \.eq\. p_\w+\)\s*aq_gas_ratio = aq_frac\(", "list of calls to aq_frac")
    module = _row(code, r"MODULE module_ctrans_grell", "MODULE statement")
    for new in soluble:
        code.insert(module + 1, [f"USE module_state_description, only: p_{new.name.lower()}"])
        call = f"aq_frac(p(i,k)*100., t(i,k), clw_all(i,k)*dens, {new.henry:.2e}, {SOLUTION_HEAT:.0f}.)"
        code.insert(row + 1, [f"{'':12}if (nv .eq. p_{new.name.lower()}) &", f"{'':14}aq_gas_ratio = {call}"])


def _emit(plan: Installation, option: str, stock: Sequence[str]) -> None:
    """A share follows all that the driver adds to the stock gas: from fires, plants and inventories."""
    declarations, before, after = list[str](), list[str](), list[str]()
    for new in plan.graft.added:
        name, emission = new.name.lower(), plan.emissions.get(new.name)
        if not emission:
            after += _from_field(
                name, f"chem({_LAYER},p_{name}) = chem({_LAYER},p_{name}) + {{field}}*{{unit}}"
            )
            plan.notes.append(
                f"{new.name} is emitted where your wrfchemi files have E_{new.name}, in mol km-2 h-1"
            )
            continue
        if emission.file:
            raise InputError(
                f"--emit {new.name}: WRF-Chem reads only its wrfchemi files; add the field "
                f"E_{new.name} to them, in mol km-2 h-1, and leave out --emit"
            )
        if (source := emission.stock.lower()) not in stock:
            hint = did_you_mean(source, stock)
            raise InputError(f"--emit {new.name}: the Registry lists no {source[:60]} for {option}{hint}")
        gain, tile = f"gain_{name}", "its:ite,kts:kte,jts:jte"
        declarations.append(f"   REAL, ALLOCATABLE :: {gain}(:,:,:)  ! ppmv, emitted in this step")
        before += [f"allocate( {gain}({tile}) )", f"{gain}(:,:,:) = chem({tile},p_{source})"]
        after += [
            f"{gain}(:,:,:) = {emission.share:.6E} &",
            f"  *(chem({tile},p_{source}) - {gain})",
            f"chem({tile},p_{name}) = &",
            f"  chem({tile},p_{name}) + {gain}",
            *_from_field(name, f"{{field}} = {gain}({_LAYER})/{{unit}}"),
        ]
    code = _open(plan, "chem/emissions_driver.F")
    if before:
        code.insert(_row(code, "IMPLICIT NONE", "IMPLICIT NONE") + 1, declarations)
        code.insert(_row(code, "fire_select:", "fire_select"), _for_option(plan, option, before))
    row = _row(code, "END SELECT aer_addemiss_select", "aer_addemiss_select")
    code.insert(row + 1, _for_option(plan, option, after))


_LAYER = "its:ite,k,jts:jte"


def _from_field(name: str, statement: str) -> Iterator[str]:
    """A loop over the layers of E_NAME. ``{unit}`` turns mol km-2 h-1 into ppmv in a step."""
    unit = f"&\n(4.828e-4*dtstep/(60.*rho_phy({_LAYER})*dz8w({_LAYER})))"
    text = statement.replace(" = ", " = &\n").format(field=f"emis_ant({_LAYER},p_e_{name})", unit=unit)
    yield from (f"if( p_e_{name} >= param_first_scalar ) then", "  do k = kts,min(config_flags%kemit,kte)")
    yield from (f"    {line}" for line in text.split("\n"))
    yield from ("  end do", "end if")


def _make_room(plan: Installation, option: str, listed: Listed, stock_fields: int) -> None:
    _raise(_open(plan, "chem/module_input_chem_data.F"), r"\blogg *= *(\d+)", listed.gases + _SPARE_PROFILES)
    for path in filter(plan.exists, (run / "namelist.input" for run in plan.runs)):
        # MEGAN needs ne_area to exceed the number of fields. A smaller one is of a run without it.
        _raise(plan.open(path), r"^\s*ne_area\s*=\s*(\d+)", listed.fields + 1, least=stock_fields + 1)
    if option.startswith(_MOZART):
        code, sizes = _open(plan, "tools/gen_irr_diag.c"), plan.graft.facts["sizes"]
        if sizes["channels"] > len(_SUFFIXES) + 1:
            raise InputError(
                f"{code.path}: can name {len(_SUFFIXES) + 1} reactions with the same reactants, and this "
                f"has {sizes['channels']}; graft a reduced scheme"
            )
        _raise(code, r"_tbl(?:\[5\])?\[(\d+)\]\[128\]", sizes["reactions"])
        _raise(code, r"\binln\[(\d+)\]", sizes["characters"])
        row = _row(code, r"char \*stradj", "stradj")
        if len(code.lines[row].split('"')[1]) + 1 < sizes["channels"]:
            code.replace(row, re.sub(r'"\w*"', f'"{_SUFFIXES}"', code.lines[row]))


def _raise(document: Document, pattern: str, needed: int, least: int = 0) -> None:
    """Raise each size that is the pattern's group, if it is ``least`` or more."""
    for row in range(len(document.lines)):
        line = document.current(row)
        if (size := re.search(pattern, line, re.IGNORECASE)) and least <= int(size[1]) < needed:
            document.replace(row, f"{line[: size.start(1)]}{needed}{line[size.end(1) :]}")
