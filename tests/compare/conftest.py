import numpy as np
import pytest

from boxmodel import load_scenarios
from scheme import Scheme, read_scheme, restrict

# An invented scheme with just enough chemistry to make ozone from two VOCs.
TOY = """
RO2 = CH3O2 + AO2 + BO2 + CH3CO3 ;
% 7.0D+4 : O = O3 ;
% 8.0D+8 : O1D = O ;
% 2.1D-10*H2O : O1D = OH + OH ;
% J<1> : O3 = O1D ;
% J<4> : NO2 = NO + O ;
% J<3> : H2O2 = OH + OH ;
% 1.4D-12*EXP(-1310/TEMP) : NO + O3 = NO2 ;
% 8.5D-12 : HO2 + NO = OH + NO2 ;
% 1.0D-11 : OH + NO2 = HNO3 ;
% 5.0D-12 : HO2 + HO2 = H2O2 ;
% 2.3D-13 : OH + CO = HO2 + CO2 ;
% 6.4D-15 : CH4 + OH = CH3O2 ;
% 7.7D-12 : CH3O2 + NO = HCHO + HO2 + NO2 ;
% 5.0D-12 : CH3O2 + HO2 = HCHO ;
% 8.5D-12 : HCHO + OH = CO + HO2 ;
% J<11> : HCHO = CO + HO2 + HO2 ;
% J<12> : HCHO = CO ;
% 7.0D-12*EXP(-100/TEMP) : A + OH = AO2 ;
% 2.0D-12 : B + OH = BO2 ;
% 9.0D-12*0.9 : AO2 + NO = ALD + HO2 + NO2 ;
% 9.0D-12*0.1 : AO2 + NO = ANO3 ;
% 8.0D-12 : AO2 + HO2 = AOOH ;
% 2.0D-13*RO2 : AO2 = ALD + HO2 ;
% 9.0D-12 : BO2 + NO = ALD + HCHO + HO2 + NO2 ;
% 8.0D-12 : BO2 + HO2 = ALD + HCHO ;
% J<41> : AOOH = ALD + HO2 + OH ;
% 2.0D-13 : ANO3 + OH = ALD + NO2 ;
% 1.5D-11 : ALD + OH = CH3CO3 ;
% 2.0D-11 : CH3CO3 + NO = CH3O2 + CO2 + NO2 ;
% 9.0D-12 : CH3CO3 + NO2 = PAN ;
% 1.4D-11 : CH3CO3 + HO2 = CH3O2 + CO2 + OH ;
% 4.0D-4 : PAN = CH3CO3 + NO2 ;
"""
STRUCTURES = {
    "A": "CC",
    "B": "CCC",
    "AO2": "CCO[O]",
    "BO2": "CCCO[O]",
    "ALD": "CC=O",
    "ANO3": "CCO[N+](=O)[O-]",
    "AOOH": "CCOO",
}


@pytest.fixture
def toy(tmp_path):
    """Write the toy scheme, after replacing each (old, new) text, and return its path."""

    def write(name="toy", *edits, structures=STRUCTURES):
        text = TOY
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / f"{name}.fac").write_text(text)
        if structures:
            rows = "".join(f"{species}\t{smiles}\n" for species, smiles in structures.items())
            (tmp_path / f"{name}_species.tsv").write_text("Name\tSmiles\n" + rows)
        return tmp_path / f"{name}.fac"

    write.structures = STRUCTURES
    return write


@pytest.fixture(scope="session")
def aumont():
    return load_scenarios("aumont2005")[0]


@pytest.fixture(scope="session")
def mcm(shared):
    return read_scheme(shared / "mechanisms/mcm_3.3.1.fac")


@pytest.fixture(scope="session")
def isoprene(mcm):
    return restrict(mcm, ["C5H8"])


@pytest.fixture(scope="session")
def disguise():
    """The same chemistry, shuffled, with every reaction split in two and the organic species renamed."""

    def disguised(scheme, seed):
        random = np.random.default_rng(seed)
        keep = {*scheme.precursors, "HCHO", "PAN", "CH4"}
        organic = [n for n, i in zip(scheme.species.names, scheme.species.inorganic, strict=True) if not i]
        names = {
            n: f"X{i}"
            for n, i in zip(organic, random.permutation(len(organic)), strict=True)
            if n not in keep
        }
        reactions = []
        for reaction in scheme.reactions():
            share = random.uniform(0.1, 0.9)
            renamed = reaction._replace(
                reactants=tuple(names.get(name, name) for name in reversed(reaction.reactants)),
                products={names.get(name, name): count for name, count in reaction.products.items()},
            )
            for part in (share, 1 - share):
                reactions.append(
                    renamed._replace(terms=tuple(t._replace(scale=t.scale * part) for t in reaction.terms))
                )
        pools = {
            pool: [names.get(name, name) for name in members]
            for pool, members in scheme.pool_members().items()
        }
        return Scheme.from_reactions(
            "disguised", [reactions[i] for i in random.permutation(len(reactions))], pools=pools
        )

    return disguised
