"""What `pfail diff` found."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pfail.analyses.measures.ordered import EndpointCount


@dataclass(frozen=True)
class ProfileDiff:
    """`rate` is the share of inputs whose outcome changed, and the two after it its exact 95% interval.

    `kinds` divides the `changed` inputs by `outcomes.KINDS`. `failing` inputs crash or hang alike on both
    sides, and have not changed. `reaching` inputs entered changed code. `distinct` is the number of inputs
    that were run: a corpus or a recording can repeat one.
    """

    inputs: int
    changed: int
    rate: float
    rate_low: float
    rate_high: float
    kinds: Mapping[str, int]
    failing: int
    reaching: int
    distinct: int
    endpoints: tuple[EndpointCount, ...] = ()


@dataclass(frozen=True)
class ChangedPart:
    """All that changed in one function, or one run of lines outside functions.

    `reached` inputs of all profiles entered it on either side, and `changed` of those changed. A part may
    also run `at_import`. `unreached` are its lines that never ran, and `unreached_deleted` the base's lines
    that nothing replaced and that never ran there.
    """

    file: str
    line: int
    function: str
    diff: str
    reached: int
    changed: int
    at_import: bool
    unreached: tuple[int, ...]
    unreached_deleted: tuple[int, ...]


@dataclass(frozen=True)
class ChangedInput:
    """`number` counts from 0, as the lines of `pfail generate` would."""

    profile: str
    number: int
    kind: str
    input: str
    base: str
    today: str


@dataclass(frozen=True)
class Group:
    """Changed inputs that reach the same `parts`, given by position, and the shortest of them.

    If it is `untraced`, the cause may also lie in what every input shares: what ran at import, the files that
    are not source, and the dependencies.
    """

    parts: tuple[int, ...]
    untraced: bool
    changed: Mapping[str, int]
    example: ChangedInput


@dataclass(frozen=True)
class DiffResult:
    """`base` has words for the earlier side, and `commit` is its hash if it is a revision.

    `other_files` differ too, but are not source, so their use is not traced. `exceeding` are the profiles
    whose rate is above `fail_above`. `warnings` say where the figures may mislead.
    """

    name: str
    base: str
    commit: str | None
    seed: int
    profiles: Mapping[str, ProfileDiff]
    groups: tuple[Group, ...]
    parts: tuple[ChangedPart, ...]
    other_files: tuple[str, ...]
    fail_above: float | None
    exceeding: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    report: Path
    reproduced: str | None = None
    """For an ordered recording, that the base gives every recorded answer."""
