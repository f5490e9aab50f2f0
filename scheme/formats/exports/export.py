"""A scheme made ready for one target: names that it can hold, and numbered photolysis frequencies."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, count
from typing import TypeVar

import numpy as np

from scheme.edit import rename, select, with_variables
from scheme.model import Reaction, Scheme
from scheme.naming import Namer, one_word
from scheme.photolysis import MCM_VERSIONS, mcm_photolysis
from scheme.rates import Photolysis
from scheme.support.errors import InputError
from scheme.support.notes import listing
from scheme.support.output import program_version

Item = TypeVar("Item")
Files = dict[str, Iterable[str]]
"""The lines of each file, by its name. They are written in this order."""

_RESERVED = ("M", "AIR", "O2", "N2", "H2O", "HV", "PROD", "TEMP")
_FIRST_OWN_NUMBER = 101  # for frequencies that the MCM does not have


@dataclass
class Export:
    """``scheme`` has the target's names. A writer adds to the other fields what the user must be told."""

    scheme: Scheme
    original_names: Mapping[str, str]  # only where they differ
    namer: Namer  # for any species that a writer adds
    notes: list[str] = field(default_factory=list)
    steps: list[str] = field(default_factory=list)  # left to the user
    added_species: dict[str, str] = field(default_factory=dict)  # name: what it is for
    photolysis: list[tuple[str, Photolysis, float]] = field(default_factory=list)  # target's name, J, factor
    written: int = 0  # reactions

    @classmethod
    def prepare(
        cls, scheme: Scheme, length: int, reserved: Collection[str] = (), variables: bool = False
    ) -> "Export":
        """Rename the species whose names are too long, reserved or illegal.

        ``variables`` says that the target sets AtChem2's, such as BLHEIGHT.
        """
        if on_aerosol := int((uptake := scheme.uptake_reactions()).sum()):
            scheme = select(scheme, ~uptake, scheme.species.names)
        if not variables:
            scheme = with_variables(scheme, {}, "write FACSIMILE, which can leave it open")
        if not (np.isfinite(scheme.terms.scale).all() and np.isfinite(scheme.products.data).all()):
            raise InputError(f"{scheme.name}: a rate or a yield is not a finite number")
        namer = Namer(length, [*_RESERVED, *reserved, *scheme.pools, "RO2"])
        misfits = []
        for name in scheme.species.names:  # good names first, so that none of them has to give way
            if namer.fits(name):
                namer.taken.add(name.upper())
            else:
                misfits.append(name)
        new_names = {name: namer(name) for name in misfits}
        export = cls(rename(scheme, new_names), {new: old for old, new in new_names.items()}, namer)
        if on_aerosol:
            export.notes.append(
                f"{on_aerosol} reactions of uptake on aerosol are LEFT OUT, as the format has no aerosol"
            )
        if new_names:
            export.notes.append(f"renamed: {listing(f'{old} to {new}' for old, new in new_names.items())}")
        return export

    def name_single_pool_ro2(self) -> None:
        if len(self.scheme.pools) == 1:
            self.scheme = replace(self.scheme, pools={"RO2": next(iter(self.scheme.pools.values()))})

    @cached_property
    def mcm_version(self) -> str:
        """The version that has most of the scheme's frequencies, and in a tie the one it was read as."""
        own = self.scheme.provenance.mcm_version
        return max(
            reversed(MCM_VERSIONS),
            key=lambda v: (len(set(self.scheme.photolyses) & set(mcm_photolysis(v).values())), v == own),
        )

    @cached_property
    def numbers(self) -> dict[Photolysis, int]:
        """Each frequency's MCM number, or a number above the MCM's."""
        numbers: dict[Photolysis, int] = {}
        for light in self.scheme.photolyses:
            match = re.fullmatch(r"J([1-9]\d{0,3})", light.name, re.ASCII)
            if match and int(match[1]) not in numbers.values():
                numbers[light] = int(match[1])
        free = (number for number in count(_FIRST_OWN_NUMBER) if number not in numbers.values())
        for light in self.scheme.photolyses:
            numbers[light] = numbers.get(light) or next(free)
        return dict(sorted(numbers.items(), key=lambda item: item[1]))

    @cached_property
    def own_lights(self) -> dict[str, Photolysis]:
        """The frequencies that ``mcm_version`` does not give, by "J" and number."""
        known = mcm_photolysis(self.mcm_version)
        return {f"J{n}": light for light, n in self.numbers.items() if known.get(f"J{n}") != light}

    def counted(self, reactions: Iterable[Item]) -> Iterator[Item]:
        """The reactions that go into the file, counted as they pass."""
        for reaction in reactions:
            self.written += 1
            yield reaction

    def all_notes(self) -> list[str]:
        """To be asked for once the reactions are written."""
        count = (
            f"the scheme's {self.scheme.n_reactions:,} reactions are {self.written:,} in this format, "
            "which splits or joins them by their rate terms; the chemistry is the same"
        )
        return self.notes + [count] * (self.written != self.scheme.n_reactions)

    def original(self, name: str) -> str:
        return self.original_names.get(name, name)

    def pools(self) -> dict[str, list[str]]:
        """The members that are in some reaction. KPP and AtChem2 know no others."""
        reacts = self.scheme.reacting(np.arange(self.scheme.n_reactions))
        reacts[self.scheme.products.indices] = True
        return {
            pool: self.scheme.species.names_of(rows[reacts[rows]]) for pool, rows in self.scheme.pools.items()
        }

    def pool_name(self, pool: str) -> str:
        """A pool's identifier. The prefix keeps an unusual one off the variables of a host program."""
        return (
            pool if re.fullmatch(r"(RO2|RCO3|PERO)\w{0,20}", pool, re.ASCII) else self.namer(f"POOL_{pool}")
        )

    def header(self) -> list[str]:
        return [
            f"Photolysis numbers and parameters are those of MCM v{self.mcm_version} (mcm.york.ac.uk).",
            f"Scheme {one_word(self.scheme.name)}, written by tropomech {program_version()}.",
            "Units are molecule, cm, s and K.",
        ]


class Tags:
    """Hands out the tag that each reaction had in its file, or else a number. No two are alike."""

    def __init__(self, export: Export, length: int) -> None:
        self.export, self.length, self.numbers = export, length, map(str, count(1))
        self.own = {
            key: [re.sub(r"\W+", "_", tag, flags=re.ASCII)[:length] for tag in tags]
            for key, tags in export.scheme.provenance.tags.items()
        }
        self.reserved = {tag for tags in self.own.values() for tag in tags}
        self.used: set[str] = set()

    def own_tag(self, reaction: Reaction) -> str:
        """Empty if it had none. The parts of a reaction that is split get a suffix."""
        key = tag_key(reaction, self.export.original("".join(reaction.reactants[:1])))
        if not (tags := self.own.get(key)):
            return ""
        parts = (f"{tags[-1][: self.length - 1 - len(str(n))]}_{n}" for n in count(2))
        free = chain(tags, (tag for tag in parts if tag not in self.reserved))
        self.used.add(tag := next(tag for tag in free if tag not in self.used))
        return tag

    def __call__(self, reaction: Reaction | None = None) -> str:
        own = self.own_tag(reaction) if reaction else ""
        return own or next(tag for tag in self.numbers if tag not in self.reserved)


def tag_key(reaction: Reaction, first_reactant: str) -> str:
    """Its key in a scheme's ``provenance.tags``. One line may hold several reactions."""
    return f"{reaction.source()} {first_reactant}"
