"""Where each row of an inventory is emitted in a host, as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from compare.report.page import Section, percent, table
from compare.verdict import Verdict
from reducer.graft.site import Site
from reference_mechs.mixtures import Mixture
from scheme import Scheme
from scheme.support.notes import listing

CARRIED, HOST_LUMP, NEW_SPECIES, NEW_LUMP = "carried by the host", "host's lump", "new species", "new lump"
NAMED = 4  # compounds of a species, the largest


def emission_table(
    mixture: Mixture, site: Site, working: Mapping[str, str], scheme: Scheme, written: Mapping[str, str]
) -> pd.DataFrame:
    """The rows of ``emission_map.csv``, with the species as the host's files spell them.

    ``working`` has the name in ``scheme`` for each of the mixture's VOCs, and ``written`` that in the files.
    """
    own = {voc: next(iter(scheme.emission_map.get(working[voc], [working[voc]]))) for voc in mixture.shares}
    members = pd.Series(own).value_counts()

    def placement(voc: str) -> str:
        if own[voc] == working[voc] and (voc in site.matches or own[voc] in site.replaced):
            return CARRIED
        if own[voc] in site.remainder.species and own[voc] in site.host.mechanism.names:
            return HOST_LUMP
        return NEW_LUMP if members[own[voc]] > 1 else NEW_SPECIES

    rows = mixture.emitted_as({voc: {written[name]: 1.0} for voc, name in own.items()})
    return rows.assign(placed=rows.voc.map({voc: placement(voc) for voc in own}))


def by_species(mixture: Mixture, rows: pd.DataFrame) -> pd.DataFrame:
    """A row per emitted species, the largest first. A mixture by moles has no ``moles_per_gram``."""
    if mixture.rows is None:
        rows = rows.assign(name=rows.voc, moles=rows.voc.map(mixture.shares))
    else:
        grams = rows.drop_duplicates("line").mass.sum()
        label = rows["name"].where(rows["name"] != "", rows.smiles)
        label = label.mask(rows.line.duplicated(keep=False), "")  # an unknown row goes to every species
        rows = rows.assign(name=label, moles=rows.mass * rows.moles_per_gram / grams)
    groups = rows[rows.moles > 0].sort_values("moles", ascending=False, kind="stable").groupby("species")
    found = pd.DataFrame(
        {
            "placed": groups.placed.agg(lambda own: " and ".join(dict.fromkeys(own))),
            "mole_fraction": groups.moles.sum() / rows.moles.sum(),
            **({} if mixture.rows is None else {"moles_per_gram": groups.moles.sum()}),
            "compounds": groups["name"].agg(
                lambda own: listing(dict.fromkeys(filter(None, own)), NAMED, "; ")
            ),
        }
    )
    return found.sort_values("mole_fraction", ascending=False, kind="stable").reset_index()


def split_of(species: pd.DataFrame) -> dict[str, Any]:
    """What ``apply`` needs of ``by_species``."""
    return {
        "fractions": dict(zip(species.species, species.mole_fraction, strict=True)),
        "moles_per_gram": float(species.moles_per_gram.sum()) if "moles_per_gram" in species else None,
    }


def placements(mixture: Mixture, rows: pd.DataFrame) -> str:
    """A sentence on the shares of the moles."""
    own = rows.dropna(subset="placed").drop_duplicates("voc")
    shares = own.voc.map(mixture.shares).groupby(own.placed).sum() / sum(mixture.shares.values())
    phrases = {
        CARRIED: "are compounds that the host carries",
        HOST_LUMP: "go to the host's lumps",
        NEW_LUMP: "go to new lumps",
        NEW_SPECIES: "are new species of their own",
    }
    parts = (f"{percent(shares[kind])} {phrase}" for kind, phrase in phrases.items() if kind in shares)
    return f"{mixture.name}: of its moles, {listing(parts)}."


def emissions_section(species: pd.DataFrame, sentence: str) -> Section:
    rows = species.rename(columns=lambda title: title.replace("_", " ").capitalize())
    text = f"{sentence} emission_map.csv has each row's species."
    return Section("Emissions", [text, table(rows, {"Mole fraction": percent})])


def side_by_side(verdicts: Sequence[Verdict]) -> pd.DataFrame:
    """The worst and the mean deviation of each, on the targets and the scenarios that all were scored on."""
    targets = [target for target in verdicts[0].targets if all(target in v.targets for v in verdicts)]
    runs = set.intersection(*(set(verdict.reference) for verdict in verdicts))
    columns: dict[str, pd.Series] = {}
    for verdict in verdicts:
        # The rows of all runs and of hundreds of lumps would take gigabytes.
        shared = {name: ppb for name, ppb in verdict.reference.items() if name in runs}
        rows = replace(verdict, targets=targets, reference=shared).deviations
        sizes = rows.deviation.abs().groupby(rows.target)
        columns |= {f"{verdict.name} worst": sizes.max(), f"{verdict.name} mean": sizes.mean()}
    return pd.DataFrame(columns).reindex(targets).rename_axis("target").reset_index()
