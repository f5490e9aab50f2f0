"""The Scheme: the one type between all readers, writers and methods."""

from __future__ import annotations

import hashlib
import html
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from scheme.expression import scenario_variables, walk
from scheme.provenance import Provenance
from scheme.rates import Law, Photolysis, Term, air_density, evaluate_laws
from scheme.species import COMMON_NAMES, Species
from scheme.support.errors import InputError

MAX_REACTANTS = 3
SHOWN = 60  # reactions, in a notebook
_CHEMISTRY = "species reactants products terms laws photolyses pools origins origin line".split()  # noqa: SIM905


class Reaction(NamedTuple):
    """One reaction of a Scheme.

    Parameters
    ----------
    reactants : tuple of str
        ``A + A`` lists A twice, has the rate k[A]^2 and removes two A.
    products : dict
        Each product's yield, in moles.
    terms : tuple of Term
        Their sum is the rate constant, in molecule, cm and s.
    origin : str
        A file's name, or a rule and its reference.
    line : int
        The line in that file.

    Examples
    --------
    >>> Reaction(("NO", "NO3"), {"NO2": 2.0}, (Term(1.8e-11, Law(b=-110)),)).equation()
    'NO + NO3 = 2 NO2'
    """

    reactants: tuple[str, ...]
    products: Mapping[str, float]
    terms: tuple[Term, ...]
    origin: str = ""  # a file's name, or a rule and its reference
    line: int = 0  # in that file

    def equation(self) -> str:
        made = (name if count == 1 else f"{count:.6g} {name}" for name, count in self.products.items())
        return f"{' + '.join(self.reactants)} = {' + '.join(made)}".strip()

    @property
    def uptake(self) -> bool:
        """Whether it is a 3-D model's uptake on aerosol."""
        return any(term.law.uptake for term in self.terms)

    def driven_equation(self) -> str:
        """With hv or the pool among the reactants, where one drives all of its terms."""
        drivers = {"hv" if term.light else term.pool for term in self.terms}
        shown = filter(None, drivers) if len(drivers) == 1 else ()
        return self._replace(reactants=(*self.reactants, *shown)).equation()

    def source(self) -> str:
        return f"{self.origin}:{self.line}" if self.line else self.origin


class Terms(NamedTuple):
    """Every rate term, sorted by reaction. ``light`` and ``pool`` are -1 where absent; never both set."""

    reaction: np.ndarray  # int32
    scale: np.ndarray  # float64
    law: np.ndarray  # int32, into Scheme.laws
    light: np.ndarray  # int16, into Scheme.photolyses
    pool: np.ndarray  # int16, into Scheme.pools in their order


@dataclass(frozen=True, eq=False, repr=False)
class Scheme:
    """A chemical scheme: species, reactions and rate laws. It is immutable, and held in columns.

    ``load_scheme`` and ``from_reactions`` make one, and ``dataclasses.replace`` a changed copy.
    M, O2, N2 and H2O are factors in rate laws, never species.

    Attributes
    ----------
    name : str
    n_species, n_reactions : int
    species : Species
        Columns such as ``names``, ``smiles`` and ``henry`` (M atm-1).
    precursors : tuple of str
        The emitted VOCs, which share a scenario's ``precursor``.
    provenance : Provenance
        Its ``notes`` say what reading assumed or left out, and its ``inputs`` give each file's SHA-256.

    Examples
    --------
    >>> ozone = Reaction(("NO", "O3"), {"NO2": 1.0}, (Term(1.4e-12, Law(b=1310)),))
    >>> scheme = Scheme.from_reactions("titration", [ozone])
    >>> [reaction.equation() for reaction in scheme.reactions()]
    ['NO + O3 = NO2']
    >>> f"{scheme.table().k298[0]:.2g}"
    '1.7e-14'
    """

    name: str
    species: Species
    reactants: np.ndarray  # int32 (reactions, MAX_REACTANTS), padded on the right with -1
    products: csr_array  # float64 yields (reactions, species)
    terms: Terms
    laws: tuple[Law, ...]
    photolyses: tuple[Photolysis, ...]
    pools: Mapping[str, np.ndarray]  # name: rows of its members
    origins: tuple[str, ...]
    origin: np.ndarray  # int32 per reaction, into origins
    line: np.ndarray  # int32 per reaction, 0 where it came from no file
    precursors: tuple[str, ...] = ()
    fixed: tuple[str, ...] = ()  # species that keep their initial value (KPP's #DEFFIX)
    metadata: Mapping[str, Any] = field(default_factory=dict)  # JSON values for people; no result uses them
    provenance: Provenance = field(default_factory=Provenance)
    # Where VOCs are lumped: the moles of each species that one mole of each VOC is emitted as.
    emission_map: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    chosen_vocs: tuple[str, ...] = ()  # those of the map that are precursors, where not all are
    # For a class total such as nitrates, each lump's weight in it, which no structure tells.
    class_weights: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        products = (self.products.data, self.products.indices, self.products.indptr)
        for column in (self.reactants, self.origin, self.line, self.species.atoms, *products, *self.terms):
            column.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Scheme {self.name}: {self.n_species} species, {self.n_reactions} reactions>"

    def _repr_html_(self) -> str:
        """For a notebook: the first reactions, as a table."""
        shown = self.table(range(min(self.n_reactions, SHOWN))).to_html(
            index=False, float_format="{:.3g}".format
        )
        more = f"; the first {SHOWN} are shown, and table() gives all" * (self.n_reactions > SHOWN)
        return f"<p>{html.escape(repr(self)[1:-1])}{more}</p>{shown}"

    def table(self, rows: Iterable[int] | None = None) -> pd.DataFrame:
        """A row per reaction. ``k298`` is at 1 atm and 1% water, and leaves out any frequency or pool."""
        rows = list(range(self.n_reactions) if rows is None else rows)
        air = air_density(298.0, 101325.0)
        laws = evaluate_laws(self.laws, 298.0, air, 0.01 * air, given=dict.fromkeys(self.variables, np.nan))
        k = np.bincount(self.terms.reaction, self.terms.scale * laws[self.terms.law], self.n_reactions)
        found = [
            (
                r.equation(),
                k[row],
                " ".join(dict.fromkeys(t.light.name if t.light else t.pool or "" for t in r.terms)),
                r.source(),
            )
            for row, r in zip(rows, self.reactions(rows), strict=True)
        ]
        return pd.DataFrame(found, rows, ["reaction", "k298", "driver", "source"])

    @classmethod
    def from_reactions(
        cls,
        name: str,
        reactions: Iterable[Reaction],
        species: Species | None = None,
        pools: Mapping[str, Iterable[str]] | None = None,
        **other: Any,
    ) -> Scheme:
        """Build the columns. Without ``species``, they are those that the reactions name."""
        reactions, pools = list(reactions), pools or {}
        if species is None:
            species = Species.from_names({n: None for r in reactions for n in (*r.reactants, *r.products)})
        row, pool_rows = species.index, {pool: i for i, pool in enumerate(pools)}
        laws: dict[Law, int] = {}
        lights: dict[Photolysis, int] = {}
        origins: dict[str, int] = {}
        reactants = np.full((len(reactions), MAX_REACTANTS), -1, np.int32)
        starts, made, terms = [0], [], []
        yields: list[float] = []
        for i, reaction in enumerate(reactions):
            _check(reaction, pool_rows)
            reactants[i, : len(reaction.reactants)] = [row(n) for n in reaction.reactants]
            made += [row(n) for n in reaction.products]
            yields += reaction.products.values()
            starts.append(len(made))
            for term in reaction.terms:
                light = -1 if term.light is None else lights.setdefault(term.light, len(lights))
                pool = -1 if term.pool is None else pool_rows[term.pool]
                terms.append((i, term.scale, laws.setdefault(term.law, len(laws)), light, pool))
        columns = np.array(terms, float).reshape(-1, 5).T
        kinds = (np.int32, np.float64, np.int32, np.int16, np.int16)
        products = csr_array(
            (np.array(yields, np.float64), np.array(made, np.int32), np.array(starts, np.int32)),
            shape=(len(reactions), len(species)),
        )
        products.sort_indices()
        origin = np.array([origins.setdefault(r.origin, len(origins)) for r in reactions], np.int32)
        return cls(
            name=name,
            species=species,
            reactants=reactants,
            products=products,
            terms=Terms(*(column.astype(kind) for column, kind in zip(columns, kinds, strict=True))),
            laws=tuple(laws),
            photolyses=tuple(lights),
            pools={p: np.unique(np.array([row(n) for n in pools[p]], np.int32)) for p in pools},
            origins=tuple(origins),
            origin=origin,
            line=np.array([r.line for r in reactions], np.int32),
            **other,
        )

    def with_reactions(
        self,
        reactions: Iterable[Reaction],
        species: Species | None = None,
        pools: Mapping[str, Iterable[str]] | None = None,
    ) -> Scheme:
        """Other reactions, and other species and pools if they are given, with all else that is known."""
        pools = self.pool_members() if pools is None else pools
        built = Scheme.from_reactions(
            self.name, reactions, self.species if species is None else species, pools
        )
        return replace(self, **{column: getattr(built, column) for column in _CHEMISTRY})

    def with_provenance(self, **changes: Any) -> Scheme:
        return replace(self, provenance=replace(self.provenance, **changes))

    def noted(self, notes: Iterable[str] = (), inputs: Mapping[str, str] | None = None) -> Scheme:
        """With further notes, and further files among its inputs."""
        before = self.provenance
        return self.with_provenance(notes=(*before.notes, *notes), inputs={**before.inputs, **(inputs or {})})

    @property
    def n_species(self) -> int:
        return len(self.species)

    @property
    def n_reactions(self) -> int:
        return len(self.reactants)

    @cached_property
    def term_starts(self) -> np.ndarray:
        """Reaction r has the terms ``term_starts[r]:term_starts[r + 1]``."""
        return np.concatenate([[0], np.cumsum(np.bincount(self.terms.reaction, minlength=self.n_reactions))])

    def reaction(self, row: int) -> Reaction:
        names, pools, terms = self.species.names, list(self.pools), self.terms
        made = slice(self.products.indptr[row], self.products.indptr[row + 1])
        yields = zip(self.products.indices[made].tolist(), self.products.data[made].tolist(), strict=True)
        return Reaction(
            tuple(names[i] for i in self.reactants[row].tolist() if i >= 0),
            {names[i]: count for i, count in yields},
            tuple(
                Term(
                    float(terms.scale[t]),
                    self.laws[terms.law[t]],
                    self.photolyses[terms.light[t]] if terms.light[t] >= 0 else None,
                    pools[terms.pool[t]] if terms.pool[t] >= 0 else None,
                )
                for t in range(self.term_starts[row], self.term_starts[row + 1])
            ),
            self.origins[self.origin[row]],
            int(self.line[row]),
        )

    def reactions(self, rows: Iterable[int] | None = None) -> Iterator[Reaction]:
        return map(self.reaction, range(self.n_reactions) if rows is None else rows)

    @property
    def emitted(self) -> list[str]:
        """The VOCs that share a scenario's ``precursor``, whether or not the scheme lumps them."""
        return list(self.chosen_vocs or self.emission_map or self.precursors)

    @cached_property
    def variables(self) -> list[str]:
        """Those of AtChem2's variables, such as BLHEIGHT, that the rates use."""
        return scenario_variables(*(law.factor for law in self.laws))

    @property
    def constants(self) -> dict[str, float]:
        """ppb of the fixed species for which the file gives an amount. A scenario's own take precedence."""
        given = self.species.by_name(self.species.initial_ppb)
        return {name: given[name] for name in self.fixed if name in given}

    def holds(self, name: str) -> bool:
        """Whether ``name`` is a species, or a VOC that is emitted as a lump."""
        return name in self.species or name in self.emission_map

    def spelt(self, name: str) -> str:
        """A species or lumped VOC as the scheme spells it, or else ``name``.

        ``name`` may be in other letter case, be the file's own before reading changed it, be the MCM's
        for a 3-D model's species, or be ``ozone`` for O3 and CH4 for ``METHANE``.
        """
        if self.holds(name):
            return name
        upper = name.upper()
        common = COMMON_NAMES.get(re.sub(r"[\s_-]", "", upper))
        others = (table.get(upper, "").upper() for table in (self.provenance.renamed, self._by_mcm_name))
        in_words = (words for words, formula in COMMON_NAMES.items() if formula == upper)
        spellings = (self._by_upper_case.get(key) for key in (upper, *others, common, *in_words))
        return next(filter(None, spellings), name)

    @cached_property
    def _by_mcm_name(self) -> dict[str, str]:
        return {usual: name for name, usual in self.species.by_name(self.species.mcm_name).items()}

    @cached_property
    def _by_upper_case(self) -> dict[str | None, str]:
        """Names that differ only in case have no spelling."""
        spellings: dict[str | None, str] = {}
        for name in {*self.emission_map, *self.species.names}:
            spellings[name.upper()] = "" if name.upper() in spellings else name
        return spellings

    def pool_members(self) -> dict[str, list[str]]:
        return {pool: [self.species.names[i] for i in rows] for pool, rows in self.pools.items()}

    def consumed(self) -> csr_array:
        """How many of each species a reaction uses up: (reactions, species)."""
        present = self.reactants >= 0
        starts = np.concatenate([[0], np.cumsum(present.sum(axis=1))]).astype(self.products.indptr.dtype)
        matrix = csr_array((np.ones(starts[-1]), self.reactants[present], starts), shape=self.products.shape)
        matrix.sum_duplicates()
        return matrix

    def stoichiometry(self) -> csr_array:
        """Net change of each species per reaction: (reactions, species)."""
        return self.products - self.consumed()

    def among(self, species: np.ndarray) -> np.ndarray:
        """True for reactions with all of their reactants in the mask ``species``."""
        return np.append(species, True)[self.reactants].all(axis=1)

    def using(self, species: np.ndarray) -> np.ndarray:
        """True for reactions with a reactant in the mask ``species``."""
        return np.append(species, False)[self.reactants].any(axis=1)

    def reacting(self, reactions: np.ndarray) -> np.ndarray:
        """True for the reactants of some reactions, given as rows or as a mask."""
        found = np.zeros(self.n_species + 1, bool)
        found[self.reactants[reactions]] = True
        return found[:-1]

    def meeting(self, *partners: str) -> np.ndarray:
        """True for the species that react with one of ``partners``, and for those."""
        return self.reacting(self.using(self.species.mask(partners)))

    def making(self, species: np.ndarray) -> np.ndarray:
        """True for reactions with a product in the mask ``species``."""
        products = self.products
        made = csr_array((species[products.indices], products.indices, products.indptr), shape=products.shape)
        return made @ species

    def involves(self, species: np.ndarray) -> np.ndarray:
        """True for reactions with a reactant or product in the mask ``species``."""
        return self.using(species) | self.making(species)

    def with_term(self, terms: np.ndarray) -> np.ndarray:
        """True for reactions with a term in the mask ``terms``."""
        found = np.zeros(self.n_reactions, bool)
        found[self.terms.reaction[terms]] = True
        return found

    def pooled(self) -> np.ndarray:
        """True for the members of any pool."""
        found = np.zeros(self.n_species, bool)
        for members in self.pools.values():
            found[members] = True
        return found

    def inorganic_reactions(self) -> np.ndarray:
        """True for reactions that involve no operator, and no carbon but CO and CO2."""
        return ~self.involves(~self.species.inorganic_molecules)

    def uptake_terms(self) -> np.ndarray:
        """True for the terms that are a 3-D model's uptake on aerosol."""
        return np.array([bool(law.uptake) for law in self.laws], bool)[self.terms.law]

    def uptake_reactions(self) -> np.ndarray:
        return self.with_term(self.uptake_terms())

    def thermal_factors(
        self, temperature: float, air: float, water: float, area: float | None = None
    ) -> np.ndarray:
        """Each term's k without its driver, at K, molecule cm-3 of air and water, and µm2 cm-3 of aerosol."""
        return self.terms.scale * evaluate_laws(self.laws, temperature, air, water, area)[self.terms.law]

    def room_factors(self) -> np.ndarray:
        """The same at 298 K, 1 atm and 1% water."""
        air = air_density(298.0, 101325.0)
        return self.thermal_factors(298.0, air, 0.01 * air)

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of all that decides a run: not of the scheme's name, origins or structures."""
        nodes = {node: i for i, node in enumerate(walk(*(law.factor for law in self.laws if law.factor)))}
        described: Sequence[object] = (
            "\n".join(self.species.names),
            [(node.op, node.value, node.name, [nodes[arg] for arg in node.args]) for node in nodes],
            [(float(law.n), float(law.b), law.factor and nodes[law.factor]) for law in self.laws],
            (self.photolyses, list(self.pools), self.precursors, self.fixed, *self.constants.items()),
        )
        digest = hashlib.sha256(repr(described).encode())
        rows = (self.reactants, self.products.indices, self.products.indptr, *self.pools.values())
        for column in (*(np.asarray(r, np.int32) for r in rows), self.products.data, *self.terms):
            digest.update(repr(column.shape).encode())
            digest.update(np.ascontiguousarray(column).data if column.size else b"")
        return digest.hexdigest()


def _check(reaction: Reaction, pools: Mapping[str, int]) -> None:
    where = reaction.source() or "reaction"
    if len(reaction.reactants) > MAX_REACTANTS:
        raise InputError(f"{where}: {reaction.equation()} has more than {MAX_REACTANTS} reactants")
    for term in reaction.terms:
        if term.pool is None:
            continue
        if term.pool not in pools:
            raise InputError(f"{where}: the rate uses the pool {term.pool}, which is not defined")
        if term.light is not None:
            raise InputError(f"{where}: a rate term multiplies a photolysis frequency by a pool")
        if len(reaction.reactants) == MAX_REACTANTS:
            raise InputError(f"{where}: {reaction.equation()} with its pool is above third order")
