"""Photolysis reactions that a scenario adds to a scheme."""

import re

from boxmodel.conditions.scenario import Scenario
from scheme import InputError, Photolysis, Reaction, Scheme, Term
from scheme.edit import join
from scheme.support.errors import did_you_mean

_PRODUCT = re.compile(r"(?:(\d+\.?\d*|\.\d+)\s*)?([A-Za-z_]\w*)")


def with_added_photolysis(scheme: Scheme, scenario: Scenario) -> Scheme:
    """The scheme, followed by each ``reaction`` of the scenario with a frequency named by its text."""
    texts = [entry.reaction for entry in scenario.photolysis if entry.reaction is not None]
    names = [(entry.name or entry.reaction or "").upper() for entry in scenario.photolysis]
    if len(set(names)) < len(names):
        raise InputError(f"{scenario.name}: [[photolysis]] gives one name or reaction twice")
    added = [_parse(text, scheme, scenario.name) for text in texts]
    return join(scheme, Scheme.from_reactions(scenario.name, added)) if added else scheme


def _parse(text: str, scheme: Scheme, origin: str) -> Reaction:
    where = f"{origin}: [[photolysis]] {text!r}"
    left, equals, right = (part.strip() for part in text.partition("="))
    parts = [_PRODUCT.fullmatch(part.strip()) for part in right.split("+") if right]
    if not equals or "+" in left or not all(parts):
        raise InputError(f"{where}: write one reactant and its products, as in 'A = 2 B + 0.5 C'")
    products: dict[str, float] = {}
    for count, name in ((part[1], scheme.spelt(part[2])) for part in parts if part):
        products[name] = products.get(name, 0.0) + float(count or 1)
    left = scheme.spelt(left)
    for name in (left, *products):
        if name not in scheme.species:
            hint = did_you_mean(name, scheme.species.names)
            raise InputError(f"{where}: {scheme.name} has no species {name}{hint}")
    return Reaction((left,), products, (Term(1.0, light=Photolysis(text, 0.0, 0.0, 0.0)),), origin)
