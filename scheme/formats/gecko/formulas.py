"""GECKO-A's formulas as SMILES. Both write a chain with its branches in brackets and number their rings."""

import re

_NODE = re.compile(
    r"""(?P<carbon>Cd?|c)(?P<rings>\d*)(?:H\d?)?(?P<carbonyl>O?)(?P<criegee>\.\([EZ]?OO\.\))?
      | -O(?P<ether>\d*)-
      | \((?P<group>OH|OOH|OOOH|O\.|OO\.|NO2|ONO|ONO2|OONO2)\)
      | (?P<bond>[()=])""",
    re.VERBOSE,
)
_GROUPS = {
    "OH": "O",
    "OOH": "OO",
    "OOOH": "OOO",
    "O.": "[O]",
    "OO.": "O[O]",
    "NO2": "[N+](=O)[O-]",
    "ONO": "ON=O",
    "ONO2": "O[N+](=O)[O-]",
    "OONO2": "OO[N+](=O)[O-]",
}


def to_smiles(formula: str) -> str:
    """``CH3CO(OO.)`` is ``CC(=O)(O[O])``. Empty for what is no formula, such as the name of a counter."""
    formula = re.sub(r"^#(mm)?|[/\\]", "", formula)  # the marks of a special species, and of cis and trans
    return "" if _NODE.sub("", formula) else _NODE.sub(_node, formula)


def _node(node: re.Match[str]) -> str:
    if node["carbon"]:
        oxygen = "(=O)" if node["carbonyl"] else "(=[O+][O-])" if node["criegee"] else ""
        return node["carbon"][0] + node["rings"] + oxygen
    if node["group"]:
        return f"({_GROUPS[node['group']]})"
    return node["bond"] or f"O{node['ether']}"
