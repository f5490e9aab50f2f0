"""Five days of complete n-heptane, beside section 5 of Aumont et al. 2005.

Usage: python benchmarks/compare_budgets.py [SCHEME [FOLDER]]
"""

import resource
import sys
import time

from boxmodel import load_scenarios
from compare import simulate_budgets
from reference_mechs import find_voc, load_scheme
from scheme import InputError

# The representative C7 products of the paper's Table 8, with ONO2 for the nitrate group.
TABLE_8 = """
CCCCC(ONO2)CC CCCCC(=O)CC CCCCC(OO)CC
CCC(=O)CCC(=O)C CC(O)CCC(=O)CC CCC(=O)CCC(ONO2)C CCC(O)CCC(ONO2)C
CCC(=O)CC(ONO2)C(O)C OCCCC(=O)CC(=O)C CC(O)C(=O)CC(=O)CC CCC(=O)C(ONO2)CC(=O)C
OCC(=O)CC(=O)CC(=O)C CC(=O)CC(=O)CC(ONO2)CO OCCC(ONO2)C(=O)CC(=O)C CC(=O)CC(ONO2)C(O)C(ONO2)C
"""


def main(spec="explicit:heptane", folder=None):
    scheme = load_scheme(spec)
    wanted = [text.replace("ONO2", "O[N+](=O)[O-]") for text in TABLE_8.split()]
    names = {text: find(scheme, text) for text in wanted}
    scenario = load_scenarios("aumont2005")[0].model_copy(update={"duration_hours": 120})
    start = time.process_time()
    budgets = simulate_budgets(scheme, scenario, ["O3", "NO", "NO2", *filter(None, names.values())])
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{scheme}: {time.process_time() - start:.0f} s of CPU time, {memory:.1f} GB")
    if folder:
        budgets.write(folder)
    tables = budgets.tables
    print(tables["closure"].to_string(index=False))
    for name in ("carbon", "chain_length", "parent_group_number", "nitrogen", "volatility", "solubility"):
        days = tables[name].loc[[12, 24, 36, 72, 120]]
        print(f"\n{name}, %\n{(100 * days.div(days.sum(axis=1), axis=0)).round(1).to_string()}")
    print(
        f"\ngroups per 100 C\n{(100 * tables['groups_per_carbon'].loc[[24, 72, 120]]).round(1).to_string()}"
    )
    leading = tables["leading_species"].set_index("species").share_of_its_class
    for text, name in names.items():
        share = (
            f"{leading[name]:.1%} of its class" if name in leading else "not in the first ten of its class"
        )
        print(text, f"{budgets.series[name].mean():.2g} ppb, {share}" if name else "absent")


def find(scheme, smiles):
    try:
        return find_voc(scheme, f"smiles={smiles}")
    except InputError:
        return None


if __name__ == "__main__":
    main(*sys.argv[1:])
