"""The README beside a graft's files."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from reducer.graft.chemistry import Chemistry
from reducer.graft.cost import WHOLE_MODEL
from reducer.graft.site import Site
from scheme.formats.exports.tables import PARTITIONING
from scheme.hosts import model_named
from scheme.hosts.common.host import Change, Edit, Host
from scheme.hosts.common.record import INVENTORY
from scheme.naming import one_word
from scheme.support.notes import listing
from scheme.support.output import program_version
from scheme.volatility import volatility

SEMIVOLATILE = 1e4  # µg m-3: the largest C* that is listed
TABLED = 60  # new species, beyond which the host's own tables must do
APPLY = 'tropomech apply . --source "$SOURCE" --run "$RUN"'


def readme(
    site: Site,
    chemistry: Chemistry,
    change: Change,
    edit: Edit,
    names: Mapping[str, str],
    headline: str,
    notes: Sequence[str],
) -> Iterator[str]:
    host, spelt = site.host, site.host.mechanism.names
    yield from opening(host, change, edit, headline)
    yield from ("", "## Species", "")
    facts = {
        "Removed": sorted(change.removed) or ["none"],
        "Still declared, with no source, since the code names them": sorted(
            {spelt[name] for name in site.declared} - set(names.values())
        ),
        "Still there, with the new chemistry's reactions": sorted(
            {spelt[name] for name in site.removed}.intersection(names.values()) - set(change.removed)
        ),
        "Precursors of aerosol that the new chemistry makes": [spelt[n] for n in site.aerosol_precursors],
        "Precursors and counters of aerosol, made with their stock yields": sorted(
            spelt[n] for n in site.fed
        ),
        "Kept only to carry those yields": sorted(spelt[name] for name in site.shadows - site.fed),
        "Taken up by aerosol": [reaction.equation() for reaction in change.uptake],
    }
    yield from (f"- {title}: {as_code(own)}." for title, own in facts.items() if own)
    if 0 < len(change.species) <= TABLED:
        yield from ("", "| New | Stands for | Main structure | g mol-1 | M atm-1 | Transported |")
        yield "|---" * 6 + "|"
        for new in change.species:
            henry, moved = f"{new.henry:.2g}" * bool(new.henry), "yes" if new.transported else "no"
            smiles = as_code([new.smiles] * bool(new.smiles))
            yield f"| `{new.name}` | {new.description} | {smiles} | {new.mass:.1f} | {henry} | {moved} |"
    yield from _condensable(chemistry, names)
    if lights := chemistry.lights.used():
        yield from ("", "## Photolysis", "")
        yield "The error is the worst under a clear sky up to 80 degrees, as a share of the overhead value."
        yield from ("", "| The scheme's | The host's | Factor | Error |", "|---|---|---|---|")
        for own, theirs, factor, error in lights:
            yield f"| {one_word(own)} | `{theirs}` | {factor:.4g} | {error:.1%} |"
    yield from ("", "## Notes", "") * bool(notes)
    yield from (f"- {as_code([note])}" for note in notes)


def opening(host: Host, change: Change, edit: Edit, headline: str) -> Iterator[str]:
    """What was changed, and how to apply it."""
    changed = [path.name for path, document in edit.documents.items() if document.diff()]
    yield from (
        f"# {listing(change.vocs, 5) or 'All VOCs'} in {host.TITLE}",
        "",
        _plain(headline),
        "",
        WHOLE_MODEL,
        "",
    )
    yield (
        f"tropomech {program_version()} changed these copies of your files: {as_code(changed)}. `graft.diff` "
        "holds every change to them. The model's other files need edits too, so do not copy these by hand. "
        "No 3-D run has tested this graft."
    )
    yield from ("", "## Apply and rebuild", "", f"Set {host.PLACE}. Then, from this folder:", "")
    yield from ("```sh", APPLY, *edit.commands, "```", "")
    yield from _applying(change, INVENTORY in edit.facts, model_named(host.mechanism.host).splits)


def _applying(change: Change, mixture: bool, splits: bool) -> Iterator[str]:
    yield (
        "The first command changes nothing unless your mechanism is the one that this graft was made from. "
        "It is safe to repeat, and takes `--run` once for each run directory. With `--dry-run` it only "
        "lists the files, and with `--undo` it takes the graft out again."
    )
    if mixture:
        yield ""
        yield (
            "`emission_map.csv`, beside this folder, takes each compound of the mixture to its species. A "
            "new species reads an emission of its own name."
        )
        if splits:
            yield (
                f"`--emit '{INVENTORY}=0.1*STOCK'` emits 0.1 moles of the whole mixture per mole of the "
                f"stock species `STOCK` instead, and `--emit {INVENTORY}=FILE` shares out your field "
                "`INVENTORY`."
            )
        return
    for new in change.species:
        if new.name in change.vocs and new.name not in change.removed:
            yield ""
            yield (
                f"The model has no emissions of `{new.name}`. Add `--emit '{new.name}=0.1*STOCK'` for 0.1 "
                f"moles per mole of the stock species `STOCK`, or `--emit {new.name}=FILE` for your field."
            )


def _condensable(chemistry: Chemistry, names: Mapping[str, str]) -> Iterator[str]:
    """``names`` are the files' own for the new species."""
    scheme = chemistry.scheme
    own = volatility(scheme)
    saturation = own.saturation()[:, 0]
    rows = np.flatnonzero(scheme.species.mask(names) & (saturation < SEMIVOLATILE))
    if 0 < len(rows) <= TABLED:
        yield from ("", "## Condensable species", "", PARTITIONING.format("this table"))
        yield "The stock mechanism's own precursors of aerosol keep their sources, so take those out then."
        yield from (
            "",
            "| Species | g mol-1 | Pa at 298 K | kJ mol-1 | C* at 298 K, µg m-3 |",
            "|---" * 5 + "|",
        )
        for row in rows.tolist():
            values = " | ".join(f"{column[row]:.4g}" for column in (*own, saturation))
            yield f"| `{names[scheme.species.names[row]]}` | {values} |"


def _plain(text: str) -> str:
    return " ".join(text.translate(dict.fromkeys(map(ord, "`<>[]"), " ")).split())


def as_code(texts: Iterable[str]) -> str:
    return ", ".join(f"`{' '.join(text.replace('`', '').split())}`" for text in texts)
