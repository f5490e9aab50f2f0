"""A reduced scheme as tables for a paper's supplement, with a paragraph of methods."""

import base64
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from markupsafe import Markup

from boxmodel import Envelope
from compare.report.page import Section, page, table
from reducer.lumping.rounding import LOST, ORIGIN
from reducer.output.findings import Findings
from reducer.reference.traits import LABELS
from scheme import Reaction
from scheme.formats.rates.printer import Dialect, Printer
from scheme.species import SOA
from scheme.support.output import program_version
from scheme.support.tables import write_csv

FOLDER = "supplement"
DRAWN = 4  # members of each lump
LISTED = 60
KEY = (
    "Rate constants are in molecule, cm and s, with T in K. A rate or a set of products is the input's, "
    "lumped (the flux-weighted mean of the members') or fitted (tuned from that mean). "
    f"{LOST} counts the carbon that leaves as CO2 or in inert products."
)
_DIALECT = Dialect("{:.6g}".format, {"**": "^", "TEMP": "T", "EXP": "exp", "LOG10": "log10"}, longest=70)
_CITATION = re.compile(r"[A-Z][\w'-]+(?: et al\.| and [A-Z][\w'-]+)? (?:19|20)\d\d")  # in a generator's rule
_MCM = (
    "the Master Chemical Mechanism (Jenkin et al. 1997, Atmos. Environ. 31, 81; "
    "Saunders et al. 2003, Atmos. Chem. Phys. 3, 161; mcm.york.ac.uk)"
)
_GENERATOR = "a generator after Aumont et al. 2005 (Atmos. Chem. Phys. 5, 2497)"
_ESTIMATES = {
    "simpol": "SIMPOL.1 (Pankow and Asher 2008, Atmos. Chem. Phys. 8, 2773)",
    "evaporation": "EVAPORATION (Compernolle et al. 2011, Atmos. Chem. Phys. 11, 9431)",
}
_LATEX = {char: rf"\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": r"{*}\allowbreak{}",
    "±": r"$\pm$",
    "µ": r"$\mu$",
}


def methods(result: Findings, command: str) -> str:
    source, verdict, conditions = result.source, result.verdict, result.sampler.conditions
    known, tuned = source.provenance, result.request.tune
    files = ", ".join(f"{name}, SHA-256 {digest[:12]}" for name, digest in known.inputs.items())
    rules = " ".join(source.origins[i] for i in np.unique(source.origin[source.line == 0]).tolist())
    relations = ", ".join(sorted(set(_CITATION.findall(rules))))
    origin = f", from {_GENERATOR} with the relations and constants of {relations}" if relations else ""
    if (
        not relations and known.mcm_version and "mcm" in source.name.lower()
    ):  # other files use the MCM's light too
        origin = f", from {_MCM}"
    where = (
        f"{len(conditions)} given scenarios"
        if not isinstance(conditions, Envelope)
        else (
            f"Latin hypercube samples of {conditions.temperature[0]:g} to {conditions.temperature[1]:g} K, "
            f"{conditions.pressure[0] / 100:g} to {conditions.pressure[1] / 100:g} hPa and "
            f"{conditions.nox[0]:g} to {conditions.nox[1]:g} ppb of NOx"
        )
    )
    size = "range of carbon numbers" if result.model.traits.mixed else "carbon number"
    vapour = _ESTIMATES[known.vapour_pressures]
    sentences = [
        f"The chemistry of {', '.join(source.emitted) or 'the given species'} in {source.name}"
        f"{f' ({files})' * bool(files)}{origin}, was reduced with tropomech {program_version()}.",
        f"Species were lumped within classes of one structure and {size}, "
        "with flux-weighted rate constants and yields"
        f"{', which were then fitted to the full scheme' * tuned}, on {where} (seed {result.sampler.seed}).",
        f"The targets were {', '.join(verdict.targets)}.",
        f"Vapour pressures were from {vapour} where none was given." * (SOA in verdict.targets),
        "Henry's law constants were from GROMHE (Raventos-Duran et al. 2010, Atmos. Chem. Phys. 10, 7643)."
        * result.model.traits.deposits,
        "Runs used Rodas3 (Sandu et al. 1997, Atmos. Environ. 31, 3459).",
        result.headline,
        f"The command was: {command}" * bool(command),
    ]
    return " ".join(filter(None, sentences))


def reaction_table(result: Findings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each reaction with its rate and where those came from; and the coefficients that the rates name."""
    scheme, (fitted, traits, _) = result.listed, result.model
    pools, lights = {pool: f"[{pool}]" for pool in scheme.pools}, {j: j.name for j in scheme.photolyses}
    printer = Printer(_DIALECT, scheme.species.names, lights, pools)
    changed = "fitted" if result.request.tune else "lumped"
    free = set(fitted.species.names_of(np.flatnonzero(~traits.kept & ~traits.base)))
    organic = set(fitted.species.names_of(np.flatnonzero(~traits.base)))

    def kinds(reaction: Reaction) -> list[str]:
        made_here = (
            scheme is not result.scheme
            or reaction.origin == ORIGIN
            or not organic.isdisjoint(reaction.reactants)
        )
        pooled = any(term.pool for term in reaction.terms) and len(result.source.pools) != 1
        rate = changed if not free.isdisjoint(reaction.reactants) else "lumped" if pooled else "input"
        return [rate, changed if made_here else "input"]

    rows = [
        (number, reaction.driven_equation(), printer.rate(reaction.terms), *kinds(reaction))
        for number, reaction in enumerate(scheme.reactions(), 1)
    ]
    return (
        pd.DataFrame(rows, columns=["number", "reaction", "rate", "rate_is", "products_are"]),
        pd.DataFrame(printer.definitions.items(), columns=["coefficient", "value"]),
    )


def lump_table(result: Findings) -> pd.DataFrame:
    """Members are in order of flux."""
    scheme, traits, members = result.model
    smiles = dict(zip(result.species_map.species, result.species_map.smiles, strict=True))
    rows = []
    for row, name in enumerate(scheme.species.names[: len(traits.kind)]):
        if not traits.base[row]:
            group = members[name]
            listed = ", ".join(group[:LISTED]) + f" and {len(group) - LISTED:,} more" * (len(group) > LISTED)
            main = " ".join(smiles.get(member) or "?" for member in group[:DRAWN])
            rows.append((name, LABELS[traits.kind[row]], len(group), main, listed))
    return pd.DataFrame(rows, columns=["species", "class", "members", "main_structures", "names"])


def lump_blocks(result: Findings) -> list[str]:
    found = lump_table(result)
    drawings = [
        Markup('<span class="drawings">{}</span>').format(
            Markup("").join(map(_drawing, names.split(", "), own.split()))
        )
        for names, own in zip(found.names, found.main_structures, strict=True)
    ]
    text = "Members are in order of flux; species_map.csv lists all. The class is that of the main member."
    return [text, table(_titled(found.assign(main_structures=pd.Series(drawings, dtype=object))))]


def _titled(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.rename(columns=lambda title: title.replace("_", " ").capitalize())


def _drawing(name: str, smiles: str) -> Markup:
    from rdkit import Chem, rdBase
    from rdkit.Chem.Draw import rdMolDraw2D

    with rdBase.BlockLogs():
        molecule = Chem.MolFromSmiles(smiles) if smiles else None
    if molecule is None:
        return Markup("")
    canvas = rdMolDraw2D.MolDraw2DSVG(110, 70, -1, -1, True)
    canvas.drawOptions().bondLineWidth = 1
    rdMolDraw2D.PrepareAndDrawMolecule(canvas, molecule)
    canvas.FinishDrawing()
    image = base64.b64encode(canvas.GetDrawingText().encode()).decode()
    return Markup(
        '<img width="110" height="70" alt="{0}" title="{0}" src="data:image/svg+xml;base64,{1}">'
    ).format(f"{name}: {smiles}", image)


def write_supplement(result: Findings, folder: Path, command: str) -> None:
    (reactions, coefficients), lumps, text = (
        reaction_table(result),
        lump_table(result),
        methods(result, command),
    )
    (folder := folder / FOLDER).mkdir()
    for name, rows in {"reactions": reactions, "coefficients": coefficients, "lumps": lumps}.items():
        write_csv(rows, folder / f"{name}.csv")
    sections = [
        Section("Methods", [text]),
        Section("Reactions", [KEY, table(_titled(reactions))]),
        Section("Coefficients", [table(_titled(coefficients))] * bool(len(coefficients))),
        Section("Lumps", lump_blocks(result)),
    ]
    latex = [
        r"\documentclass{article}",
        r"\usepackage[T1]{fontenc}",
        r"\usepackage[a4paper,margin=15mm,landscape]{geometry}",
        r"\usepackage{array,longtable}",
        r"\begin{document}\small\raggedright",
        f"{_latex(text)}\n\n{_latex(KEY)}",
        *_longtable(reactions, (0.04, 0.46, 0.28, 0.06, 0.06)),
        *_longtable(coefficients, (0.15, 0.8)),
        *_longtable(lumps, (0.12, 0.1, 0.06, 0.32, 0.3)),
        r"\end{document}",
    ]
    html = page(f"The scheme reduced from {result.source.name}", result.sizes, None, sections)
    for name, content in {"scheme.html": html, "scheme.tex": "\n".join(latex), "methods.txt": text}.items():
        (folder / name).write_text(content + "\n", "utf-8", "replace")


def _latex(text: object) -> str:
    """Letters that LaTeX may lack become question marks."""
    return re.sub(r"[^A-Za-z0-9 .,;:()+=/'!?@-]", lambda match: _LATEX.get(match[0], "?"), str(text))


def _longtable(rows: pd.DataFrame, widths: tuple[float, ...]) -> Iterator[str]:
    columns = "".join(rf">{{\raggedright\arraybackslash}}p{{{width}\linewidth}}" for width in widths)
    yield rf"\begin{{longtable}}{{{columns}}}"
    yield " & ".join(map(_latex, _titled(rows).columns)) + r" \\ \hline \endhead"
    yield from (" & ".join(map(_latex, row)) + r" \\" for row in rows.itertuples(index=False))
    yield r"\end{longtable}"
