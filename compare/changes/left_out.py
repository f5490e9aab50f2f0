"""Edits to the reactions that reading leaves out of a 3-D model's mechanism, which no run can test."""

from collections import defaultdict
from collections.abc import Iterator

from scheme import Scheme
from scheme.provenance import LeftOut


def left_out_changes(reference: Scheme, candidate: Scheme) -> Iterator[tuple[str, str, str]]:
    """(reactants, how they changed, where) between two files of one model, if either holds a reactant."""
    schemes = (reference, candidate)
    if reference.provenance.host != candidate.provenance.host:
        return
    steps: dict[tuple[str, ...], tuple[list[LeftOut], list[LeftOut]]] = defaultdict(lambda: ([], []))
    for side, scheme in enumerate(schemes):
        for entry in scheme.provenance.left_out:
            steps[_chemistry(entry)[0]][side].append(entry)
    for reactants, sides in steps.items():
        kept = [[_chemistry(entry) for entry in side] for side in sides]
        gone, new = (
            [e for e in sides[i] if kept[i].count(_chemistry(e)) > kept[1 - i].count(_chemistry(e))]
            for i in (0, 1)
        )
        if (gone or new) and any(s.holds(s.spelt(name)) for s in schemes for name in reactants):
            before, after = (
                "; ".join(f"{e['equation']} at {e['rate']}" for e in side) for side in (gone, new)
            )
            sources = [e["source"] for e in new] or [f"the reference's {e['source']}" for e in gone]
            title = (new or gone)[0]["equation"].partition(" =")[0]
            yield f"{title} (left out)", f"{before or 'none'} → {after or 'none'}", "; ".join(sources)


def _chemistry(entry: LeftOut) -> tuple[tuple[str, ...], tuple[str, ...], str]:
    reactants, products = (
        tuple(sorted(side.strip().split(" + "))) for side in entry["equation"].upper().split("=")
    )
    return reactants, products, entry["rate"].upper()
