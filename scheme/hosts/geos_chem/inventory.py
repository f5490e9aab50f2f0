"""The entries of HEMCO that share one source out among the species of an inventory."""

from collections.abc import Iterator, Mapping

from scheme.hosts.common.document import Document
from scheme.hosts.common.installation import Split
from scheme.hosts.geos_chem.hemco import add_factor, add_share, check_path, first_row, free_numbers
from scheme.support.errors import InputError

# In one category the higher of two entries replaces the other, so the inventory gets its own categories.
CATEGORIES = 1000


def add_split(config: Document, split: Split, masses: Mapping[str, float]) -> list[str]:
    """A file's variable is in kg of the inventory per m2 and s. ``masses`` are in g mol-1. Returns notes."""
    numbers = free_numbers(config)
    if split.source.file:
        config.insert(first_row(config), list(_from_file(config, split, masses, numbers)))
        return [f"{config.path}: reads the variable {split.VARIABLE} of {split.source.file}, in kg/m2/s"]
    notes = [
        note.replace(f": {name} gets", ": the inventory gets")
        for name, source in split.shares()
        for note in add_share(config, name, masses[name.upper()], source, next(numbers), masses, CATEGORIES)
    ]
    return list(dict.fromkeys(notes))


def _from_file(
    config: Document, split: Split, masses: Mapping[str, float], numbers: Iterator[int]
) -> Iterator[str]:
    """An entry with dashes takes the data of the one before it."""
    if not split.moles_per_gram:
        raise InputError("--emit: HEMCO reads masses, and this graft's mixture was by moles; give a share")
    data = f"{check_path(split.source.file)} {split.VARIABLE} $YYYY/$MM/$DD/$HH C xy kg/m2/s"
    for (name, fraction), number in zip(split.fractions.items(), numbers, strict=False):
        by_mass = fraction * split.moles_per_gram * masses[name.upper()]
        add_factor(config, number, f"{name}_SHARE", by_mass, f"g of {name} for each g of the inventory")
        yield f"0 {split.VARIABLE}_{name} {data} {name} {number} {CATEGORIES} 1"
        data = "- - - - - -"
