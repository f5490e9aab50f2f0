"""The gas-phase inorganic chemistry of every built-in scheme: IUPAC's values, as in MCM v3.3.1.

The MCM's losses of N2O5 and HNO3 to aerosol are left out. Methane's other reactions are in the generator's
methane.csv, because its peroxy radical belongs to each protocol's own pools.
"""

from collections.abc import Iterable, Mapping

from scheme import Law, Photolysis, Reaction, Scheme, Term
from scheme.edit import join, select
from scheme.expression import H2O, N2, O2, Expr, M
from scheme.formats.rates.mcm import mcm_coefficients
from scheme.photolysis import mcm_photolysis
from scheme.species import Species, formula_atoms

SOURCE = "inorganic and methane chemistry (IUPAC, as in MCM v3.3.1)"

_FORMULAS = {"HCL": ("Cl", "HCl")}  # name: SMILES and formula, where the Scheme does not know them


def _k(a: float, b: float = 0.0, factor: Expr | None = None, n: float = 0.0) -> Term:
    """a (T/300)^n exp(-b/T) x factor."""
    return Term(a, Law(n, b, factor))


def _equations(lights: Mapping[str, Photolysis]) -> dict[str, dict[str, list[Term]]]:
    """By the species that calls for them; those under "" are always there."""
    named = mcm_coefficients("3.3.1")
    kmt = {number: [_k(1.0, factor=named[f"KMT{number:02}"])] for number in range(1, 15)}
    j = {number: [Term(1.0, light=lights[f"J{number}"])] for number in range(1, 9)}
    always = {
        "O = O3": [_k(5.6e-34, factor=N2 * O2, n=-2.6), _k(6.0e-34, factor=O2 * O2, n=-2.6)],
        "O + O3 =": [_k(8.0e-12, 2060)],
        "O + NO = NO2": kmt[1],
        "O + NO2 = NO": [_k(5.5e-12, -188)],
        "O + NO2 = NO3": kmt[2],
        "O1D = O": [_k(3.2e-11, -67, O2), _k(2.0e-11, -130, N2)],
        "O1D = OH + OH": [_k(2.14e-10, factor=H2O)],
        "NO + O3 = NO2": [_k(1.4e-12, 1310)],
        "NO2 + O3 = NO3": [_k(1.4e-13, 2470)],
        "NO + NO = NO2 + NO2": [_k(3.3e-39, -530, O2)],
        "NO + NO3 = NO2 + NO2": [_k(1.8e-11, -110)],
        "NO2 + NO3 = NO + NO2": [_k(4.5e-14, 1260)],
        "NO2 + NO3 = N2O5": kmt[3],
        "N2O5 = NO2 + NO3": kmt[4],
        "OH + O3 = HO2": [_k(1.7e-12, 940)],
        "OH + H2 = HO2": [_k(7.7e-12, 2100)],
        "OH + CO = HO2 + CO2": kmt[5],
        "OH + H2O2 = HO2": [_k(2.9e-12, 160)],
        "HO2 + O3 = OH": [_k(2.03e-16, -693, n=4.57)],
        "OH + HO2 =": [_k(4.8e-11, -250)],
        "HO2 + HO2 = H2O2": [_k(2.2e-13, -600, named["KMT06"]), _k(1.9e-33, -980, M * named["KMT06"])],
        "OH + NO = HONO": kmt[7],
        "OH + NO2 = HNO3": kmt[8],
        "OH + NO3 = HO2 + NO2": [_k(2.0e-11)],
        "HO2 + NO = OH + NO2": [_k(3.45e-12, -270)],
        "HO2 + NO2 = HO2NO2": kmt[9],
        "HO2NO2 = HO2 + NO2": kmt[10],
        "OH + HO2NO2 = NO2": [_k(3.2e-13, -690)],
        "HO2 + NO3 = OH + NO2": [_k(4.0e-12)],
        "OH + HONO = NO2": [_k(2.5e-12, -260)],
        "OH + HNO3 = NO3": kmt[11],
        "O3 = O1D": j[1],
        "O3 = O": j[2],
        "H2O2 = OH + OH": j[3],
        "NO2 = NO + O": j[4],
        "NO3 = NO": j[5],
        "NO3 = NO2 + O": j[6],
        "HONO = OH + NO": j[7],
        "HNO3 = OH + NO2": j[8],
        "CH3O2 + NO2 = CH3O2NO2": kmt[13],
        "CH3O2NO2 = CH3O2 + NO2": kmt[14],
    }
    sulphur = {
        "O + SO2 = SO3": [_k(4.0e-32, 1000, M)],
        "OH + SO2 = HSO3": kmt[12],
        "HSO3 = HO2 + SO3": [_k(1.3e-12, 330, O2)],
        "SO3 = SA": [_k(1.2e-15, factor=H2O)],
    }
    return {"": always, "SO2": sulphur, "CL": {"CL + CH4 = CH3O2 + HCL": [_k(6.6e-12, 1240)]}}


def parse_reaction(equation: str, terms: Iterable[Term], origin: str) -> Reaction:
    """``A + B = 0.5 C + D``."""
    left, right = equation.split("=")
    products: dict[str, float] = {}
    for *count, name in filter(None, map(str.split, right.split("+"))):
        products[name] = products.get(name, 0.0) + float(count[0] if count else 1)
    return Reaction(tuple(left.replace("+", " ").split()), products, tuple(terms), origin)


def with_inorganic(organic: Scheme, others: Iterable[str] = (), chlorine: bool = False) -> Scheme:
    """The whole scheme. Sulphur comes in if ``others`` names it, and chlorine if released or asked for."""
    others = set(others)
    sulphur = not others.isdisjoint(["SO2", "SO3", "HSO3", "SA"])
    organic = select(organic, ~organic.involves(organic.species.mask([] if sulphur else ["SO2"])), others)
    present = {"": True, "SO2": sulphur, "CL": chlorine or "CL" in organic.species}
    lights = mcm_photolysis(organic.provenance.photolysis_version)
    groups = [equations for name, equations in _equations(lights).items() if present[name]]
    reactions = [parse_reaction(text, terms, SOURCE) for group in groups for text, terms in group.items()]
    structures = {name: (smiles, formula_atoms(formula)) for name, (smiles, formula) in _FORMULAS.items()}
    species = Species.from_names(
        {n: None for r in reactions for n in (*r.reactants, *r.products)}, structures
    )
    return join(organic.with_reactions(reactions, species, {}), organic)
