"""One fault in words, as `pfail show` prints it."""

from collections.abc import Iterator

from pfail.analyses.run.shown_fault import FaultUnderProfile, ShownFault
from pfail.render.numbers import count, interval, number
from pfail.render.passages import Diff, Example, Passage, Table


def describe_fault(shown: ShownFault) -> Iterator[Passage]:
    yield f"{shown.id}: {shown.summary}" + (f" ({shown.provenance})" if shown.provenance else "")
    if shown.set_apart:
        yield f"Set apart, and in no statistic: {shown.set_apart}."
    yield Diff(shown.diff)
    for name, result in shown.profiles.items():
        failed = f"failed on {count(result.failures)} of {count(result.inputs)} inputs"
        yield f"Profile {name}: {failed}{_rate(result)}."
        if rows := [
            [each.endpoint, count(each.calls), count(each.failed)] for each in result.endpoints if each.failed
        ]:
            yield Table(["Endpoint", "Calls", "Failed"], rows)
        if example := result.shortest:
            outcomes = {"Oracle": example.expected, "With the fault": example.actual}
            yield Example(f"Shortest failing input (number {example.index})", example.input, outcomes)


def _rate(result: FaultUnderProfile) -> str:
    if result.rate_high is not None and not result.failures:
        return f"; its rate is below {number(result.rate_high)}"
    if result.weighted and result.rate:
        return (
            f" (half of the inputs were steered); weighted rate {number(result.rate)}, 95% interval "
            f"{interval(result.rate_low, result.rate_high)}, from "
            f"{number(result.weighted.effective_failures, 2)} effective failures"
        )
    if result.rate is not None:
        return f"; rate {number(result.rate)}, 95% interval {interval(result.rate_low, result.rate_high)}"
    return ""
