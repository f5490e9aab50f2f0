"""Finished steps of a search on disk, so that an interrupted reduction goes on where it stopped."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from boxmodel import cache
from reducer.reference.model import Model
from reducer.reference.traits import Traits
from scheme import InputError, read_scheme, write_scheme

Outcome = tuple[Model, dict[str, Any]]  # a model, and figures that JSON can hold


class Checkpoints:
    """The search is deterministic, so its n-th step under the same key always has the same outcome."""

    def __init__(self, key: str, trial: int) -> None:
        self.folder = cache.folder() / f"reduce-{key}" / str(trial)

    def step(self, number: int, compute: Callable[[], Outcome]) -> Outcome:
        path = self.folder / f"{number}.mech"
        with suppress(InputError, KeyError):  # a damaged step is done again
            scheme = read_scheme(path)
            stored = scheme.metadata["step"]
            traits = Traits(**{name: np.array(values) for name, values in stored["traits"].items()})
            scheme = replace(scheme, metadata=stored["metadata"])
            return Model(scheme, traits, stored["members"]), stored["figures"]
        (scheme, traits, members), figures = outcome = compute()
        columns = {name: values.tolist() for name, values in asdict(traits).items()}
        step = {"traits": columns, "members": members, "figures": figures, "metadata": dict(scheme.metadata)}
        with suppress(InputError):  # without room for checkpoints the reduction still works
            write_scheme(replace(scheme, metadata={"step": step}), path)
        return outcome


def clear_checkpoints(key: str) -> None:
    shutil.rmtree(cache.folder() / f"reduce-{key}", ignore_errors=True)
