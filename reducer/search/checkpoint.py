"""Finished steps of a search on disk, so that an interrupted reduction goes on where it stopped."""

import json
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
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
        with suppress(InputError, OSError, ValueError, KeyError):  # a damaged step is done again
            stored = json.loads(path.with_suffix(".json").read_text())
            traits: dict[str, Any] = {
                name: np.array(x) if isinstance(x, list) else x for name, x in stored["traits"].items()
            }
            return Model(read_scheme(path), Traits(**traits), stored["members"]), stored["figures"]
        (scheme, found, members), figures = outcome = compute()
        step = {"traits": asdict(found), "members": members, "figures": figures}
        with suppress(InputError, OSError):  # without room for checkpoints the reduction still works
            write_scheme(scheme, path)
            path.with_suffix(".json").write_text(json.dumps(step, default=lambda value: value.tolist()))
        return outcome


def clear_checkpoints(key: str) -> None:
    shutil.rmtree(cache.folder() / f"reduce-{key}", ignore_errors=True)
