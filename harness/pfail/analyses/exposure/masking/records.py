"""Masking and coincident failure between pairs of faults, as records, words and tables."""

from dataclasses import dataclass

from pfail.render.numbers import count, fixed, number, p_value, percent, plural
from pfail.render.passages import Passage, Points, Table

LEVEL = 0.05
_SHOWN = 10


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


def describe_masking(result: Masking) -> list[Passage]:
    masks = [mask for mask in result.masks if mask.masks]
    coincident = [pair for pair in result.pairs if pair.coincident]
    interacting = sorted((pair for pair in result.pairs if pair.new), key=lambda pair: -pair.new)
    both, expected = (sum(getattr(pair, name) for pair in result.pairs) for name in ("both", "expected"))
    passages: list[Passage] = [
        f"{plural(len(result.pairs), 'pair')} of {len(result.faults)} faults of {result.name}, each built "
        f"with both switched on, on {plural(result.inputs, 'input')} of profile {result.profile}."
        + (f" No build can hold {plural(len(result.conflicts), 'more pair')}." if result.conflicts else ""),
        f"Masking: in {len(masks):,} of the {plural(len(result.masks), 'ordered pair')}, one fault masks the "
        f"other on some input{_first(masks)}"
        if masks
        else "Masking: no fault masks another.",
    ]
    if masks:
        header = ["Fault", "Masks", "On", "Share", "95% interval", "Both pass", "Alike"]
        passages.append(Table(header, [_mask_row(mask) for mask in masks[:_SHOWN]], left=2))
    passages.append(
        f"Coincident failure: in all, pairs failed together {plural(both, 'time')}, where independent faults "
        f"would {number(expected)} times. {_pairs(coincident)} did so more than by chance"
        f"{_first(coincident)}"
    )
    if coincident:
        header = ["Fault", "With", "Failures", "Together", "By chance", "Adjusted p"]
        passages.append(Table(header, [_pair_row(pair) for pair in coincident[:_SHOWN]], left=2))
    passages.append(
        f"Interaction: {_pairs(interacting).lower()} failed where neither fault does alone"
        f"{_first(interacting)}"
    )
    if interacting:
        rows = [[pair.first, pair.second, count(pair.new)] for pair in interacting[:_SHOWN]]
        passages.append(Table(["Fault", "With", "Inputs"], rows, left=2))
    meanings = (
        "A fault masks another on an input where the other fails alone, and the build with both behaves "
        "as the first does alone.",
        "More than by chance is Fisher's one-sided test at 5%, with Holm's adjustment for many pairs.",
    )
    return [*passages, Points("Definitions", meanings)]


def _pairs(found: list[Pair]) -> str:
    return plural(len(found), "pair") if found else "No pair"


def _first(found: list[Mask] | list[Pair]) -> str:
    return f". The first {_SHOWN} follow; --json has all." if len(found) > _SHOWN else "."


def _mask_row(mask: Mask) -> list[str]:
    return [
        mask.masker,
        mask.masked,
        f"{mask.masks} of {mask.tried}",
        percent(mask.share),
        f"{percent(mask.share_low)} to {percent(mask.share_high)}",
        count(mask.hidden),
        count(mask.alike),
    ]


def _pair_row(pair: Pair) -> list[str]:
    failures = f"{pair.first_failures:,} and {pair.second_failures:,}"
    return [
        pair.first,
        pair.second,
        failures,
        count(pair.both),
        fixed(pair.expected, 1),
        p_value(pair.p_adjusted),
    ]
