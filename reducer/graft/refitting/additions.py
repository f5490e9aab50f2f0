"""What one more species would buy. Each is one of the reference's, tried alone beside the refit."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd

from boxmodel import Scenario, run_scenarios
from reducer.graft.refitting.fit import Search
from reducer.graft.refitting.levers import Freedom
from reducer.graft.refitting.settings import REFITTING
from reducer.graft.site import partner
from reducer.graft.stock import Fates, rounded
from reducer.reference.cases import Case
from reducer.reference.model import Model
from reducer.reference.traits import Kind
from reducer.settings import RUNS
from scheme import Reaction, Scheme
from scheme.edit import join, select
from scheme.support.progress import Progress

COLUMNS = ["species", "smiles", "error_left"]


def with_additions(
    host: Scheme, freedom: Freedom, reference: Model, scenarios: Sequence[Scenario]
) -> tuple[Scheme, Freedom]:
    """The host, and the reference's most abundant molecules that it lacks. Nothing makes them yet."""
    scheme, traits, _ = reference
    stable = traits.free & ~traits.radical & (traits.kind != Kind.PAN) & scheme.meeting("OH")
    names = [name for name in scheme.species.names_of(stable) if name not in host.species]
    runs = [run.ppb for run in run_scenarios(scheme, scenarios, names, RUNS.rtol) if run.ppb is not None]
    shares = sum((ppb.mean() / (ppb.mean().sum() or 1) for ppb in runs), pd.Series(0.0, names))
    names = list(shares.nlargest(REFITTING.additions).index)
    table = join(
        host, select(replace(scheme, pools={}, precursors=()), np.zeros(scheme.n_reactions, bool), names)
    )
    ends = host.species.names_of(freedom.offered & (host.species.count("C") > 0) & host.meeting("OH"))
    whole = join(host, Scheme.from_reactions(host.name, _losses(reference, names, ends), table.species))
    more, new = (0, whole.n_reactions - host.n_reactions), (0, whole.n_species - host.n_species)
    return whole, Freedom(
        np.pad(freedom.reactions, more, constant_values=True),
        np.pad(freedom.rates, more),
        np.pad(freedom.adjustable, new, constant_values=True),
        np.pad(freedom.offered, new, constant_values=True),
        np.pad(freedom.intermediates, new),
    )


def _losses(reference: Model, names: Sequence[str], ends: Sequence[str]) -> Iterator[Reaction]:
    """With OH and light, at the reference's rates. They start with HO2, NO2 and their final products."""
    scheme, traits, _ = reference
    reactions = list(scheme.reactions(np.flatnonzero(scheme.using(traits.free)).tolist()))
    fates = Fates(reactions, ends, frozenset(scheme.species.names_of(traits.free)))
    carbon, nitrogen = (
        dict(zip(scheme.species.names, own, strict=True)) for own in (traits.carbon, traits.nitrogen)
    )
    for reaction in reactions:
        for name in (name for name in names if name in reaction.reactants):
            if partner(reaction, name) in (("OH",), ("hv",)):
                made = fates.yields(reaction)
                share = carbon[name] / max(sum(carbon[n] * moles for n, moles in made.items()), carbon[name])
                made = {n: share * moles for n, moles in made.items()} | {"HO2": 1.0, "NO2": nitrogen[name]}
                yield reaction._replace(products=rounded(made))


def gains(search: Search, host: Scheme, unseen: Sequence[Case], progress: Progress) -> pd.DataFrame:
    """The targets' mean deviation, as a share of the refit's, with each of the species that promise most.

    ``search`` stands at the refit. The reactions that it changed may make the species, and are fitted again.
    """
    levers, species = search.levers, search.levers.scheme.species
    changed = np.isin(levers.reaction, levers.reaction[search.setting != 0])
    stock = levers.product < host.n_species
    free = {}
    for added in range(host.n_species, len(species)):
        own = (levers.scheme.reactants[levers.reaction] == added).any(axis=1)
        if (sources := changed & (levers.product == added)).any():
            free[added] = np.flatnonzero(sources | (changed | own) & stock)

    def mean(setting: np.ndarray) -> float:
        deviations = np.vstack(search.goal.deviations(levers.model(setting), unseen))
        return float(abs(deviations[:, : len(search.goal.bands)] * search.goal.bands).mean())

    search.measure()
    rows, now = [], mean(search.setting) if free else 1.0
    for added in sorted(free, key=lambda added: -search.best(free[added])[1])[: REFITTING.tried]:
        progress(f"trying one more species, {species.names[added]}", 0, None)
        trial = copy(search)
        trial.setting = search.setting.copy()
        for _ in range(REFITTING.updates // 2):
            trial.update(free[added])
        rows.append((species.names[added], species.smiles[added], mean(trial.polished(free[added])) / now))
    return pd.DataFrame(rows, columns=COLUMNS).sort_values("error_left", ignore_index=True)
