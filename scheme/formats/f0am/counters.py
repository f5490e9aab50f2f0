"""MechGen's sums of peroxy radicals, which its scripts keep in counter species, as pools.

Each loss of a radical takes one from SumRO2. A reaction with a counter as the partner takes one more, though
no second radical goes, and nothing adds to SumRCO3. So in F0AM the counters turn negative.
"""

from scheme.expression import Expr
from scheme.formats.drafts.draft import Draft, Equation
from scheme.formats.rates.terms import driver

_POOLS = {"SumRO2": "RO2", "SumRCO3": "RCO3_SUM"}


def sum_counters(draft: Draft) -> None:
    """SAPRC-22's own counters have losses of their own, and stay. A radical meets both them and the pool."""
    scripts = {e.place.path for e in draft.equations for n, name in e.products if n < 0 and name in _POOLS}
    if not scripts:
        return
    reactants = [{name for _, name in e.reactants} for e in draft.equations if e.place.path in scripts]
    peroxy = {name for names in reactants if names & _POOLS.keys() for name in names} - _POOLS.keys()
    acyl = {name for names in reactants if "NO2" in names for name in names} & peroxy  # they make PANs
    for pool, members in zip(_POOLS.values(), (peroxy - acyl, acyl), strict=True):
        draft.pools[pool] = sorted({*draft.pools.get(pool, ()), *map(str.upper, members)})
    kept = {name for e in draft.equations if e.place.path not in scripts for _, name in e.products}
    draft.declared = [name for name in draft.declared if name not in _POOLS or name in kept]
    for row, equation in enumerate(draft.equations):
        partner = _partner(equation)
        if equation.place.path in scripts:
            equation = equation._replace(products=[p for p in equation.products if p[1] not in _POOLS])
        elif partner:  # which SAPRC-22 gives back
            made = [(n - (name == partner), name) for n, name in equation.products]
            equation = equation._replace(products=made)
        if partner:
            assert isinstance(equation.rate, Expr)
            total = driver("pool", _POOLS[partner])
            total = total + driver("species", partner.upper()) if partner in kept else total
            radical = [item for item in equation.reactants if item[1] != partner]
            equation = equation._replace(reactants=radical, rate=equation.rate * total)
        draft.equations[row] = equation
    draft.note("SumRO2 and SumRCO3 are summed from their radicals, since the script's own counts drift")


def _partner(equation: Equation) -> str:
    """The counter that a radical reacts with. In SumRO2 + NO = NO it is the counter that reacts."""
    names = [name for _, name in equation.reactants]
    counters = [name for name in names if name in _POOLS]
    others = set(names) - {*counters, "NO", "NO2", "NO3", "HO2"}
    return counters[0] if counters and others else ""
