"""Run a build with two faults, and set its outcomes beside those of each fault alone."""

from functools import cache
from typing import NamedTuple

from pfail.engine.combined.builds import CombinedBuilds, Result
from pfail.worker.messages import NO_LIMIT

SAMPLED_FAILURES = 50
"""Masking is counted on a fault's first failures. Inputs are independent, so those are a fair sample."""
_PAIRS_TO_AN_AUDIT = 16


class Masked(NamedTuple):
    """Of one fault's `tried` failures, the other `masks` some: `hidden` pass; on `alike` the two agree."""

    tried: int
    masks: int
    hidden: int
    alike: int


class PairCounts(NamedTuple):
    """Each fault's `failures` alone, those in `both`, and the `new` ones that neither has alone.

    `masked[0]` is the first fault's being masked by the second.
    """

    failures: tuple[int, int]
    both: int
    new: int
    masked: tuple[Masked, Masked]


class Pairs:
    def __init__(self) -> None:
        self._alone = cache(_failures_alone)

    def count(self, combined: CombinedBuilds, pair: tuple[int, int]) -> PairCounts:
        first, second = (self._alone(combined, fault) for fault in pair)
        sampled = {index for alone in (first, second) for index in list(alone)[:SAMPLED_FAILURES]}
        either, build = first.keys() | second.keys(), frozenset(pair)
        inputs = [index for index in combined.trials.inputs if index in sampled or index not in either]
        joint = combined.failures(build, inputs, NO_LIMIT)
        if sum(pair) % _PAIRS_TO_AN_AUDIT == 0:
            index = min(either, default=inputs[0])
            combined.audit(build, index, joint.get(index))

        def masked(own: dict[int, Result], other: dict[int, Result]) -> Masked:
            tried = list(own)[:SAMPLED_FAILURES]
            masks = [index for index in tried if combined.alike(joint.get(index), other.get(index))]
            alike = sum(combined.alike(own[index], other.get(index)) for index in masks)
            return Masked(len(tried), len(masks), sum(index not in joint for index in masks), alike)

        return PairCounts(
            failures=(len(first), len(second)),
            both=len(first.keys() & second.keys()),
            new=len(joint.keys() - either),
            masked=(masked(first, second), masked(second, first)),
        )


def _failures_alone(combined: CombinedBuilds, fault: int) -> dict[int, Result]:
    singles = combined.trials.singles
    inputs = [index for index in combined.trials.inputs if not singles.passes(fault, index)]
    return combined.failures(frozenset({fault}), inputs, NO_LIMIT)
