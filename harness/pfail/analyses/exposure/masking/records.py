"""Masking and coincident failure between pairs of faults, as records."""

from dataclasses import dataclass

from pfail.stats.simulation import LEVEL


@dataclass(frozen=True)
class Mask:
    """On `masks` of `tried` inputs that fail `masked` alone, the build with both acts as `masker` alone.

    `share` is their ratio, with its 95% interval. Of those inputs, that build passed the `hidden`, and on the
    `alike` each fault alone gives the same outcome, so that neither can be said to come first.
    """

    masker: str
    masked: str
    tried: int
    masks: int
    hidden: int
    alike: int
    share: float
    share_low: float
    share_high: float


@dataclass(frozen=True)
class Pair:
    """Each fault alone fails on `both` of the same inputs, where independent faults would on `expected`.

    `p` is Fisher's one-sided test, and `p_adjusted` allows for all the pairs (Holm). `new` counts the inputs
    on which neither fails alone, but the build with both does.
    """

    first: str
    second: str
    first_failures: int
    second_failures: int
    both: int
    expected: float
    p: float
    p_adjusted: float
    new: int

    @property
    def coincident(self) -> bool:
        return self.p_adjusted < LEVEL


@dataclass(frozen=True)
class Masking:
    """`inputs` leaves out the excluded. `masks` go by `share_low` and `pairs` by p, the strongest first.

    `conflicts` are the pairs that no build can hold: they overlap, or do not compile together.
    """

    name: str
    profile: str
    inputs: int
    faults: tuple[str, ...]
    conflicts: tuple[tuple[str, str], ...]
    masks: tuple[Mask, ...]
    pairs: tuple[Pair, ...]
