"""A graft from end to end: find the site, adapt the chemistry, edit the files, and read them back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from reducer.graft.carry import carried
from reducer.graft.chemistry import Chemistry, adapted
from reducer.graft.cost import Cost, cost_of
from reducer.graft.laws import holdable
from reducer.graft.names import Names
from reducer.graft.readback import read_back
from reducer.graft.readme import readme
from reducer.graft.site import Site, find_site
from reducer.graft.species import inherited_names, new_species, with_deposition
from reducer.lumping.rounding import ORIGIN
from scheme import InputError, Reaction, Scheme
from scheme.edit import join, select
from scheme.hosts.common.host import Change, Edit, Host, HostMechanism
from scheme.hosts.common.record import FOLDER, RECORD, Record, checksum
from scheme.reading import open_host
from scheme.species import is_known
from scheme.support.notes import listing
from scheme.support.output import atomic_folder, check_output, stale_outputs
from scheme.volatility import records, volatility

DIFF, README = "graft.diff", "README.md"


@dataclass(frozen=True)
class Graft:
    """A 3-D model's mechanism with a VOC's chemistry replaced or added. ``write(folder)`` makes ``host/``.

    Attributes
    ----------
    scheme : Scheme
        The whole grafted host, as it reads back from the edited files.
    new_species, removed_species : list of str
    cost : Cost
        Its ``solver`` is the operations of a solver step, as a fraction of the stock mechanism's.
    headline : str
    notes : list of str

    Examples
    --------
    >>> print(graft_scheme(scheme, "fullchem.eqn").headline)  # doctest: +SKIP
    """

    scheme: Scheme
    notes: Sequence[str] = field(repr=False)
    site: Site = field(repr=False)
    chemistry: Chemistry = field(repr=False)
    change: Change = field(repr=False)
    edit: Edit = field(repr=False)
    mechanism: HostMechanism = field(repr=False)
    names: Names = field(repr=False)

    @property
    def new_species(self) -> list[str]:
        return [new.name for new in self.change.species]

    @property
    def removed_species(self) -> list[str]:
        """Those that the stock files have and the graft has not, or has in another meaning."""
        return sorted(self.change.removed)

    @cached_property
    def cost(self) -> Cost:
        return cost_of(self.site.host, self.change, self.mechanism)

    @property
    def headline(self) -> str:
        host, change = self.site.host, self.change
        return (
            f"{listing(change.vocs, 5)} grafted into {host.TITLE}'s {host.path.name}: "
            f"{len(change.species):,} new species in place of {len(change.removed):,}, for "
            f"{self.scheme.n_species:,} in all against the stock {host.scheme.n_species:,}; {self.cost}"
        )

    def summary(self) -> dict[str, Any]:
        host = self.site.host
        return {
            "model": host.TITLE,
            "file": host.path.name,
            "new_species": self.new_species,
            "removed_species": self.removed_species,
            "cost": self.cost.summary(),
            "changed_files": [path.name for path, document in self.edit.documents.items() if document.diff()],
        }

    def write(self, folder: str | PathLike[str], inputs: Iterable[Path] = (), verdict: str = "") -> list[str]:
        """``folder/host``, whole or not at all. Returns a note on what an earlier run left there."""
        folder, inputs = Path(folder), [*inputs, *self.site.host.files]
        check_folder(folder, self.site.host)
        with atomic_folder(folder, inputs) as temporary:
            written = self.write_into(temporary, verdict)
        return stale_outputs(folder, [f"{FOLDER}/*"], written, inputs)

    def write_into(self, folder: Path, verdict: str = "") -> list[str]:
        text = readme(
            self.site,
            self.chemistry,
            self.change,
            self.edit,
            self.names.grafted,
            verdict or f"{self.headline}.",
            self.notes,
        )
        return write_files(folder, self.site.host, self.change, self.edit, text)


def write_files(folder: Path, host: Host, change: Change, edit: Edit, text: Iterable[str]) -> list[str]:
    """``folder/host``, with the lines of its README in ``text``. Returns the files' names."""
    documents = edit.documents
    record = Record(
        host=host.mechanism.host,
        mechanism=host.path.name,
        vocs=list(change.vocs) or ["all VOCs"],
        removed=sorted(change.removed),
        species=list(change.species),
        stock={path.name: checksum(document.original()) for path, document in documents.items()},
        grafted={path.name: checksum(document.content()) for path, document in documents.items()},
        commands=edit.commands,
        facts=edit.facts,
    )
    files = {path.name: document.content() for path, document in documents.items()}
    files[DIFF] = b"".join(document.diff() for document in documents.values())
    files[RECORD] = record.model_dump_json(indent=1).encode()
    files[README] = "".join(f"{line}\n" for line in text).encode()
    (folder / FOLDER).mkdir()
    for name, content in files.items():
        (folder / FOLDER / name).write_bytes(content)
    return [f"{FOLDER}/{name}" for name in files]


def check_folder(folder: Path, host: Host) -> None:
    """Refuse an output that would take the place of the user's own files."""
    names = [f"{FOLDER}/{name}" for name in (DIFF, README, RECORD, *(path.name for path in host.files))]
    check_output(folder, folder=True, inputs=host.files, names=names)
    check_output(folder / FOLDER, folder=True)


def graft_scheme(scheme: Scheme, host: str | PathLike[str] | Host, keep: Iterable[str] = ()) -> Graft:
    """Put the chemistry of a scheme's precursors, as it is, into a copy of a 3-D model's files.

    Parameters
    ----------
    scheme : Scheme
    host : path
        The mechanism of GEOS-Chem, CMAQ, WRF-Chem or CAM-chem. Its other files are found beside it.
    keep : list of str
        Species of the host that must stay.

    Returns
    -------
    Graft

    Examples
    --------
    >>> graft_scheme(scheme, "fullchem.eqn").write("out")  # doctest: +SKIP
    """
    scheme = without_idle_species(scheme)
    site = find_site(host if isinstance(host, Host) else open_host(host), scheme, keep)
    return grafted(site, holdable(site.host, adapted(scheme, site)))


def without_idle_species(scheme: Scheme) -> Scheme:
    """An earlier graft leaves species declared for the host's code, in no reaction.

    They would pass for products that need the host's reactions, and so keep stock chemistry alive.
    """
    return select(scheme, np.ones(scheme.n_reactions, bool)) if scheme.provenance.host else scheme


def whole_host(site: Site, chemistry: Chemistry, reactions: Sequence[Reaction] | None = None) -> Scheme:
    """All of the host with the chemistry in it, and with what is carried over."""
    scheme, remainder = chemistry.scheme, site.remainder
    reactions = carried(site, chemistry) if reactions is None else reactions
    table = join(
        remainder, select(replace(scheme, pools={}), np.zeros(scheme.n_reactions, bool), chemistry.new)
    )
    reactions = [r._replace(terms=tuple(map(chemistry.lights.as_read, r.terms))) for r in reactions]
    whole = join(remainder, Scheme.from_reactions(scheme.name, reactions, table.species))
    species = whole.species.updated(volatility=scheme.species.by_name(scheme.species.volatility))
    return replace(
        whole, name=scheme.name, species=species, precursors=scheme.precursors, provenance=scheme.provenance
    )


def grafted(site: Site, chemistry: Chemistry) -> Graft:
    host, (species, notes) = site.host, new_species(site, chemistry)
    if clash := set(species) & set(site.remainder.species.names):
        raise InputError(f"{host.path}: has a species {min(clash)} already, from an earlier graft")
    inherited = inherited_names(site, chemistry)
    names = chemistry.names.with_written({name: new.name for name, new in species.items()} | inherited)
    spelling = names.written()
    reactions = carried(site, chemistry)
    respelt = [_respelt(reaction, spelling, chemistry.origin) for reaction in reactions]
    change = Change(
        vocs=[spelling[name] for name in chemistry.scheme.precursors if name not in chemistry.stock],
        removed=site.undeclared - set(inherited.values()),
        cut=[step.equation for step in site.cut],
        species=list(species.values()),
        reactions=[reaction for reaction in respelt if not reaction.uptake],
        frequencies=chemistry.lights.hosts,
        uptake=[reaction for reaction in respelt if reaction.uptake],
        volatility=_volatility(chemistry.scheme, names.grafted),
    )
    edit = host.edited(change)
    mechanism = read_back(host, edit, (whole_host(site, chemistry, reactions), spelling))
    notes = [*site.notes, *chemistry.notes, *notes, *edit.notes]
    lost = {name for reaction in respelt for name in reaction.reactants}
    if inert := [new.name for new in change.species if new.name not in lost]:
        notes.append(
            f"{host.path}: these new species have NO REACTION, and build up unless they deposit; give them "
            f"reactions, or the name or structure of one of the host's: {listing(inert)}"
        )
    scheme = mechanism.scheme.with_provenance(notes=(), incomplete=(), stray_members=())
    read = names.as_read(mechanism, species)
    scheme = with_deposition(
        host, scheme, mechanism.names, {read[name]: new for name, new in species.items()}
    )
    return Graft(scheme, notes, site, chemistry, change, edit, mechanism, names)


def _volatility(scheme: Scheme, names: Mapping[str, str]) -> dict[str, list[float]]:
    """Of the new species, under the files' names, unless reading would estimate the same."""
    if not is_known(scheme.species.volatility).any() and scheme.provenance.vapour_pressures == "simpol":
        return {}
    found = records(scheme.species.names, volatility(scheme))
    return {spelt: found[name] for name, spelt in names.items() if name in found}


def _respelt(reaction: Reaction, spelling: Mapping[str, str], origin: str) -> Reaction:
    return reaction._replace(
        origin=f"reduced from {origin}" if reaction.origin == ORIGIN else reaction.origin,
        reactants=tuple(spelling[name] for name in reaction.reactants),
        products={spelling[name]: moles for name, moles in reaction.products.items()},
    )
