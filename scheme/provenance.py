"""Where a scheme came from, and what was assumed on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypedDict


class LeftOut(TypedDict):
    """A reaction of a host's file that the box model does not run, in the file's own names."""

    source: str  # file:line
    tag: str
    equation: str
    rate: str
    cause: str


class ReducedFrom(TypedDict):
    name: str
    fingerprint: str
    program: str  # the version that made the reduction


@dataclass(frozen=True)
class Provenance:
    """Every field is a JSON value, and a .mech file stores it under its name."""

    notes: Sequence[str] = ()  # all that was assumed or left out, for the user
    inputs: Mapping[str, str] = field(default_factory=dict)  # the name of each file read: its SHA-256
    vapour_pressures: str = "simpol"  # the method, for species whose volatility is not given

    # Of a scheme that was read from text.
    mcm_version: str = ""  # whose coefficients and frequencies it uses
    renamed: Mapping[str, str] = field(default_factory=dict)  # the file's name, in upper case: ours
    tags: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of reactions, by ``tag_key``
    comments: Mapping[str, str] = field(default_factory=dict)  # on reactions, by file:line
    incomplete: Sequence[str] = ()  # those of the notes which say that gas-phase reactions are left out
    stray_members: Sequence[Sequence[str]] = ()  # (name, pool, file:line) of members that are in no reaction
    # For balances: the moles of O2, H2O and counters that each reaction makes, which are no species here;
    untracked: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    # and by upper-case name, the formulae that have elements for which Species has no column.
    formulae: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    # Of a 3-D model's mechanism.
    host: str = ""
    left_out: Sequence[LeftOut] = ()
    # Each of the host's frequencies, as multiples of the MCM's.
    host_frequencies: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    # Of a generated scheme.
    protocol: str = ""
    photolysis_version: str = ""  # of the MCM

    # Of a reduced scheme.
    reduced_from: ReducedFrom | None = None
    made_for: Mapping[str, Sequence[float]] = field(default_factory=dict)  # condition: lowest and highest
