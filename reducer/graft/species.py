"""What a host must be told of each new species: its name, mass, solubility, and whether it travels."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from reducer.graft.chemistry import Chemistry
from reducer.graft.site import Site
from reducer.reference.traits import Kind, classified
from scheme import Scheme
from scheme.hosts import family_of, host_species
from scheme.hosts.common.host import Host, NewSpecies
from scheme.identity import built_in_aliases
from scheme.naming import Namer
from scheme.properties import scheme_henry
from scheme.roles import is_radical
from scheme.species import LUMP_PREFIX, OTHER_INORGANICS
from scheme.structure import has_unpaired_electron, molar_mass, unlisted_mass
from scheme.support.notes import listing

OXYGEN_PER_CARBON = 0.7  # of a species with no formula, beside three per nitrogen: typical of the MCM's
UNKNOWN = 2.0  # decades of solubility, by which a stock species of unknown solubility is taken to differ
_RESERVED = ("M", "AIR", "O2", "N2", "H2O", "HV", "PROD", "TEMP", "END", "RO2", *OTHER_INORGANICS)


def inherited_names(site: Site, chemistry: Chemistry) -> dict[str, str]:
    """The species of ``chemistry`` that are removed ones, and so keep their names and their entries.

    A lump never does, even of that one member: it stands in for others, and its amount is not held.
    """
    spelt, new = site.host.mechanism.names, set(chemistry.new)
    return {r.working: spelt[r.succeeds] for r in chemistry.names.successors if r.heir and r.working in new}


def new_species(site: Site, chemistry: Chemistry) -> tuple[dict[str, NewSpecies], list[str]]:
    """By their names in ``chemistry``; and notes."""
    scheme, host, inherited = chemistry.scheme, site.host, inherited_names(site, chemistry)
    names = [name for name in chemistry.new if name not in site.replaced and name not in inherited]
    traits, henry, stock = (
        classified(scheme, chemistry.stock),
        np.nan_to_num(scheme_henry(scheme)),
        _Stock(site),
    )
    species, original = scheme.species, chemistry.names.sources
    found, guessed, unlisted = {}, [], unlisted_mass(species)
    for name in names:
        row = species.index(name)
        atoms, own, members = species.atoms[row], species.smiles[row], species.members[row] or (name,)
        mass, stated = np.nan_to_num([species.volatility[row, 0], species.molar_mass[row]]).tolist()
        if np.isnan(atoms).any() or not atoms[0] > 0:
            atoms = _guessed_atoms(max(traits.carbon[row], 1), traits.nitrogen[row])
            if not (mass := mass or stated):
                guessed.append(name)
        smiles = own or next(iter(species.member_smiles[row]), "")
        radical = is_radical(own) or has_unpaired_electron(own) if own else bool(traits.radical[row])
        soluble = float(henry[row]) if not radical and atoms[2:].any() else 0.0
        main = name.removeprefix(LUMP_PREFIX)
        found[name] = NewSpecies(
            name if name in original else name.replace(main, original.get(main, main)),
            atoms.round(2).tolist(),
            mass or float(molar_mass(atoms) + unlisted[row]),
            smiles,
            [original.get(member, member) for member in members],
            soluble,
            transported=not radical,
            like=[] if radical else stock.like(traits.kind[row], traits.nitrogen[row], soluble),
        )
    vacant = site.undeclared - set(inherited.values())
    wanted, namer = host.wanted_names(list(found.values()), vacant), _namer(site)
    for name, new in found.items():
        given = wanted.get(new.name)
        found[name] = new._replace(name=given if given and given in vacant else namer(given or new.name))
    note = (
        "these have no formula, so their molar masses are GUESSED from their carbon and nitrogen; "
        f"--species-table gives structures: {listing(found[n].name for n in guessed)}"
    )
    return found, [note] if guessed else []


def with_deposition(
    host: Host, scheme: Scheme, spelling: Mapping[str, str], new: Mapping[str, NewSpecies]
) -> Scheme:
    """With the Henry's law constants by which the host will deposit the scheme's organics.

    ``spelling`` has the files' names for the stock ones.
    """
    stock, organics = host.stock_henry(), scheme.species.names_of(~scheme.species.inorganic)
    henry = {name: stock[key] for name in organics if (key := spelling.get(name, "").upper()) in stock}
    henry |= {name: host.deposited_henry(species) for name, species in new.items() if species.transported}
    return replace(scheme, species=scheme.species.updated(henry=henry))


def as_deposited(site: Site, chemistry: Chemistry) -> Chemistry:
    """The same for an unreduced chemistry."""
    spelling = {**site.host.mechanism.names, **inherited_names(site, chemistry)}
    scheme = with_deposition(site.host, chemistry.scheme, spelling, new_species(site, chemistry)[0])
    return chemistry._replace(scheme=scheme)


def _guessed_atoms(carbon: float, nitrogen: float) -> np.ndarray:
    carbon = round(carbon)
    return np.array(
        [
            carbon,
            2 * carbon - 2 + nitrogen,
            nitrogen,
            round(OXYGEN_PER_CARBON * carbon) + 3 * nitrogen,
            0,
            0,
            0,
        ]
    )


def _namer(site: Site) -> Namer:
    """It gives no name that reading would take for another species."""
    host = site.host
    usual = host_species(family_of(host.spelling))
    taken = [*host.taken_names(), *host.scheme.species.names, *usual, *built_in_aliases(), *_RESERVED]
    return Namer(host.NAME_LENGTH, taken)


class _Stock:
    def __init__(self, site: Site) -> None:
        scheme = site.host.scheme
        self.traits, self.names = (
            classified(scheme),
            [site.host.mechanism.names[n] for n in scheme.species.names],
        )
        self.log_henry = np.log10(np.maximum(scheme_henry(scheme), 1e-3))
        self.closed = ~self.traits.radical & ~scheme.species.inorganic & scheme.meeting("OH")

    def like(self, kind: int, nitrogen: float, henry: float) -> list[str]:
        """A peroxy nitrate is only like another, and so is a nitrate. Any other class counts as a decade."""
        traits = self.traits
        same = ((traits.nitrogen > 0) == (nitrogen > 0)) & ((traits.kind == Kind.PAN) == (kind == Kind.PAN))
        apart = np.nan_to_num(abs(self.log_henry - np.log10(max(henry, 1e-3))), nan=UNKNOWN)
        order = np.argsort(apart + (traits.kind != kind) + abs(traits.nitrogen - nitrogen), kind="stable")
        return [self.names[row] for row in order.tolist() if same[row] and self.closed[row]]
