"""A profile's value for every key of a grammar, checked, and the chances that follow from those values."""

from collections.abc import Iterator, Mapping
from itertools import accumulate
from math import fsum
from operator import mul
from typing import Any

from pfail.errors import InputError
from pfail.inputs.grammar.model import Choice, Grammar, Knob, Repeat
from pfail.text import nearest

Weights = Mapping[str, float]

MAX_WEIGHT = 1e100
MAX_COUNT = 100_000


def dotted(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of nested tables, under its dotted key."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def resolve_weights(grammar: Grammar, settings: Mapping[str, Any], place: str) -> dict[str, float]:
    """Check a profile's settings and fill in the defaults. `place` names the profile in messages."""
    given = dict(dotted(settings))
    for key, value in given.items():
        if key not in grammar.knobs:
            raise InputError(f"{place}: {_unknown(grammar, key)}")
        _check_value(grammar.knobs[key], key, value, place)
    weights = {
        key: float(given.get(key, given.get(knob.follows or key, knob.default)))
        for key, knob in grammar.knobs.items()
    }
    for node in grammar.nodes():
        if isinstance(node, Choice) and node.keys and not any(weights.get(key, 1) for key in node.keys):
            raise InputError(
                f"{place}: {', '.join(node.keys)} all weigh 0, so no alternative is left. Give one a "
                "positive weight, or leave the rule out by a 0 for the part that uses it."
            )
    return weights


def _unknown(grammar: Grammar, key: str) -> str:
    owner = key.partition(".")[0]
    problem = f'"{key}" names nothing in {grammar.file.name}'
    if owner in grammar.unused:
        return f"{problem} that is drawn: start never leads to {owner}. Remove the key, or use {owner}."
    siblings = [each for each in grammar.knobs if each.startswith(f"{owner}.")]
    # Among one rule's keys the rule's name would make any of them look near.
    part = nearest(key.partition(".")[2], (each.partition(".")[2] for each in siblings))
    if close := (part and f"{owner}.{part}") if siblings else nearest(key, grammar.knobs):
        problem += f'. Did you mean "{close}"?'
    elif siblings:
        problem += (
            f". The keys of {owner} are {', '.join(siblings[:12])}{', ...' if len(siblings) > 12 else ''}."
        )
    else:
        problem += "."
    return f"{problem} `pfail profile show` lists every key."


def _check_value(knob: Knob, key: str, value: Any, place: str) -> None:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    high = MAX_WEIGHT if knob.kind == "weight" else knob.high or MAX_COUNT
    if is_number and knob.low <= value <= high:
        return
    wanted = {
        "weight": "a weight: a finite number, 0 or more",
        "chance": f"the chance that {knob.source} is there: a number from 0 to 1",
        "mean": f"the mean count of {knob.source}: a number from {knob.low} to {high:,}",
    }[knob.kind]
    raise InputError(f'{place}: "{key}" = {value!r:.60} is not allowed. Give {wanted}.')


def choice_chances(choice: Choice, weights: Weights) -> list[float]:
    values = [weights.get(key, 1.0) for key in choice.keys] if choice.keys else [1.0] * len(choice.parts)
    total = fsum(values)
    return [value / total for value in values]


def mean_count(repeat: Repeat, weights: Weights) -> float:
    return weights.get(repeat.key, repeat.mean) if repeat.key else repeat.mean


def go_on_chance(low: int, mean: float) -> float:
    """The chance of one more copy that gives an unbounded repetition this mean."""
    return (mean - low) / (mean - low + 1)


def count_chances(low: int, high: int, mean: float) -> list[float]:
    """The chance of each count from `low` to `high`: the geometric law, cut to that range, with this mean.

    It is the most even law with that mean, and uniform when the mean is the middle of the range. Only
    arithmetic that IEEE 754 defines exactly is used, so that every machine gets the same table.
    """
    width = high - low
    if width == 1:
        return [high - mean, mean - low]
    if 2 * mean > low + high:
        return count_chances(low, high, low + high - mean)[::-1]

    def chances(ratio: float) -> list[float]:
        powers = list(accumulate([ratio] * width, mul, initial=1.0))
        total = fsum(powers)
        return [power / total for power in powers]

    if mean == low or 2 * mean == low + high:
        return chances(float(mean != low))
    below, above = 0.0, 1.0
    for _ in range(45):
        ratio = (below + above) / 2
        if fsum(map(mul, range(width + 1), chances(ratio))) < mean - low:
            below = ratio
        else:
            above = ratio
    return chances(above)
