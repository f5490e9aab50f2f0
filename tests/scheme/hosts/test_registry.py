"""A host is one folder and an entry in the registry, and no other code names one."""

import ast
import re
from dataclasses import replace
from pathlib import Path

import pytest

from reducer.graft.grafting import graft_scheme
from scheme import InputError, read_scheme, write_scheme
from scheme.checks import lint, rate_warnings
from scheme.formats import annotations
from scheme.formats.drafts.draft import Equation, Place, parse_equation
from scheme.formats.drafts.host import Frequencies, set_aside
from scheme.formats.rates.mcm import arrhenius
from scheme.formats.rates.printer import side_text
from scheme.hosts import MODELS, relations
from scheme.hosts.common.host import Host
from scheme.hosts.common.model import Model

ROOT = Path(__file__).parents[3]
SOURCE = ("tropomech", "scheme", "boxmodel", "generator", "reference_mechs", "compare", "reducer")
NAMES = re.compile(
    r"geos|cmaq|wrf|(?<![a-z])cam(?![a-z])|fullchem|cb6|racm|cracmm|mozart|photol(?!y)|state_het",
    re.IGNORECASE,
)
ALLOWED = {"scheme/formats/kpp/reader.py": "|WRFCONFORM"}  # a command of KPP itself

TOY = """TOY MECHANISM
NO2 = NO + O3 @ sun_no2
O3 = OH + OH @ sun_o3
NO + O3 = NO2 @ 1.8e-14 0
OH + CO = HO2 @ 2.3e-13 0
HO2 + NO = OH + NO2 @ 8.5e-12 0
OH + NO2 = HNO3 @ 1e-11 0
OH + HCHO = HO2 + CO @ 8.5e-12 0
OH + CH4 = CH3O2 @ 6.4e-15 0
CH3O2 + NO = HCHO + HO2 + NO2 @ 7.7e-12 0
MYVOC + OH = OLDO2 @ 1e-11 0
OLDO2 + NO = HCHO + HO2 + NO2 @ 9e-12 0
"""


def read_toy(draft, families):
    """A line is ``equation @ a b`` for a exp(-b/T), or ``equation @ frequency``."""
    frequencies = Frequencies(draft, relations(draft.host))
    for number, line in enumerate(draft.path.read_text().splitlines()[1:], 2):
        place = Place(draft.path, number)
        if line.startswith("!"):
            draft.comments.append((line[1:], place))
            continue
        equation, rate = line.split("@")
        a, *b = rate.split()
        law = arrhenius(float(a), b=float(b[0])) if b else frequencies(a)
        draft.equations.append(Equation(*parse_equation(equation), law, place))
    set_aside(draft, lambda equation: "")
    frequencies.record()
    annotations.read(draft)


class Toy(Host):
    TITLE, NAME_LENGTH, COMMENT, PLACE = "Toy", 8, r"\s*(!|$)", "nothing"

    def transported(self):
        return None

    def _edit(self, edit, change):
        lines = [f"! {text}" for text in change.annotations()]
        for reaction in change.reactions:
            equation = f"{' + '.join(reaction.reactants)} = {side_text(reaction.products)}"
            lines += [f"{equation} @ {term.scale} {term.law.b}" for term in reaction.terms]
        document = edit.open(self.path)
        document.insert(len(document.lines), lines)


@pytest.fixture
def toy_model(tmp_path):
    (tmp_path / "photolysis.csv").write_text("name,factor,frequencies\nsun_no2,1,J4\nsun_o3,0.1,J1\n")
    MODELS.append(Model("toy", tmp_path, re.compile(r"\ATOY MECHANISM"), read_toy, Toy, lambda plan: None))
    yield
    MODELS.pop()


def test_a_fifth_host_is_read_and_takes_a_graft(toy_model, tmp_path):
    (stock := tmp_path / "toy.mec").write_text(TOY)
    (new := tmp_path / "new.fac").write_text(
        "* tropomech species MYVOC C2H4 ;\n* tropomech species NEWO2 C2H5O3 ;\n"
        "% 2D-12*EXP(400/TEMP) : MYVOC + OH = NEWO2 ;\n% 7D-12 : NEWO2 + NO = HCHO + HCHO + HO2 + NO2 ;"
    )
    scheme = read_scheme(stock)
    assert (scheme.provenance.host, scheme.n_reactions) == ("toy", 11)
    graft_scheme(replace(read_scheme(new), precursors=("MYVOC",)), stock).write(tmp_path / "out")
    grafted = read_scheme(tmp_path / "out/host/toy.mec")
    assert "OLDO2" not in grafted.species
    by_reactants = {frozenset(reaction.reactants): reaction for reaction in grafted.reactions()}
    (term,) = by_reactants[frozenset({"MYVOC", "OH"})].terms
    assert (term.scale, term.law.b) == pytest.approx((2e-12, -400), rel=1e-6, abs=0)
    assert by_reactants[frozenset({"NEWO2", "NO"})].products["HCHO"] == 2


def test_it_is_the_registry_that_makes_it_known(tmp_path):
    (stock := tmp_path / "toy.mec").write_text(TOY)
    with pytest.raises(InputError, match="holds no reactions"):
        read_scheme(stock)


class WithoutProse(ast.NodeTransformer):
    """Docstrings, and the help texts and examples of the commands, may name a host."""

    def visit_Expr(self, node):
        return ast.Pass() if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_keyword(self, node):
        return None if node.arg == "help" else self.generic_visit(node)

    def visit_Call(self, node):
        return node.func if getattr(node.func, "id", "") == "_command" else self.generic_visit(node)


def test_no_host_is_named_outside_its_folder():
    folders, found = {model.folder.name for model in MODELS}, []
    for path in [ROOT / "cli.py", *(path for package in SOURCE for path in (ROOT / package).rglob("*.py"))]:
        name, text = path.relative_to(ROOT).as_posix(), path.read_text("utf-8")
        if name != "scheme/hosts/__init__.py" and path.parent.name not in folders and NAMES.search(text):
            for line in ast.unparse(WithoutProse().visit(ast.parse(text))).splitlines():
                if NAMES.search(line) and not (name in ALLOWED and ALLOWED[name] in line):
                    found.append(f"{name}: {line.strip()}")
    assert not found, "\n".join(found)


@pytest.mark.parametrize("stored", [False, True])
def test_what_a_reader_left_out_is_reported(tmp_path, stored):
    """A .mech file of version 0.1 has these facts only in its notes."""
    (pooled := tmp_path / "a.fac").write_text("RO2 = AO2 + GONE ;\n% 1D-12*RO2 : AO2 = B ;")
    (coded := tmp_path / "a.in").write_text(
        "Solution\nA, B, OH\nEnd Solution\nReactions\n[usr_x] A + OH -> B\nB -> A ; 1\nEnd Reactions\n"
    )
    schemes = [read_scheme(pooled), read_scheme(coded)]
    if stored:
        for row, scheme in enumerate(schemes):
            write_scheme(scheme.with_provenance(incomplete=(), stray_members=()), tmp_path / f"{row}.mech")
            schemes[row] = read_scheme(tmp_path / f"{row}.mech")
    gone = lint(schemes[0]).query("check == 'gone from a family'")
    assert gone[["subject", "source"]].to_numpy().tolist() == [["GONE", "a.fac:1"]]
    (warning,) = rate_warnings(schemes[1])
    assert "1 gas-phase reaction is LEFT OUT" in warning
