"""The rates of an ordered recording, whose calls are not independent, and its failures by endpoint."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pfail.stats.intervals import Estimates, grouped_rate
from pfail.store.records import OrderedCalls, Run
from pfail.worker.drawing.recipe import STRATEGY_CAUTION


@dataclass(frozen=True)
class EndpointCount:
    """So many `calls` went to an endpoint, and so many of those `failed`, or for a diff changed."""

    endpoint: str
    calls: int
    failed: int


def ordered_rates(run: Run, profile: str, positions: Iterable[int]) -> Estimates:
    """Of these faults. One that was stopped has the rate of the calls until then."""
    result = run.profiles[profile]
    assert result.ordered
    included = np.setdiff1d(np.arange(result.inputs), run.excluded_inputs(profile))
    groups, rates = np.asarray(result.ordered.groups), []
    for position in positions:
        tried = included[: result.faults[position].inputs]
        failing = run.failing_inputs(profile, position) if result.faults[position].failures else tried[:0]
        rates.append(list(vars(grouped_rate(np.isin(tried, failing), groups[tried])).values()))
    return Estimates(*np.array(rates, dtype=float).reshape(-1, 3).T)


def by_endpoint(endpoints: Sequence[str], failing: Iterable[int]) -> tuple[EndpointCount, ...]:
    """Most failures first, and then most calls."""
    failed = Counter(endpoints[index] for index in failing)
    counts = (EndpointCount(name, calls, failed[name]) for name, calls in Counter(endpoints).items())
    return tuple(sorted(counts, key=lambda each: (-each.failed, -each.calls, each.endpoint)))


def on_dependence(ordered: OrderedCalls | None) -> str:
    """The caution for inputs that are not independent draws."""
    if not ordered:
        return STRATEGY_CAUTION
    units = "visitors" if ordered.group_word == "visitor" else "stretches"
    return (
        "Calls in order are not independent, so the intervals of failure rates rest on "
        f"{len({*ordered.groups})} {units}. All other intervals and tests take the calls for independent."
    )
