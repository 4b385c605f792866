"""Masking and coincident failure in words and tables."""

from pfail.analyses.exposure.masking.records import Mask, Masking, Pair
from pfail.render.numbers import count, fixed, number, p_value, percent, plural
from pfail.render.passages import Passage, Points, Table

_SHOWN = 10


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
