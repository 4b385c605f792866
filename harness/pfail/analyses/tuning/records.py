"""What tuning gives."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Prospect:
    """What testing under one profile is predicted to leave, and the mean length of a test in characters.

    `rate` is the failure rate in use of one fault, in any of the blocks that run in use, after the tests.
    """

    rate: float
    length: float


@dataclass(frozen=True)
class TunedProfile:
    """`toml` is the table to add to the study, and `weights` has a value for every key of the grammar.

    `gain` is the rate `under_use` over that `under_tuned`. If tuning found nothing better, it is 1 and the
    weights are those of use.
    """

    name: str
    use: str
    tests: int
    weights: Mapping[str, float]
    under_use: Prospect
    under_tuned: Prospect
    gain: float
    toml: str
