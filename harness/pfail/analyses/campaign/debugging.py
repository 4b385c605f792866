"""Play one campaign: test a build, and remove the responsible fault at each failure.

Every campaign shuffles the same sample of inputs. Its tests are the first of them, and its true failure rate
is measured on the rest. The inputs were drawn independently, so one campaign is distributed exactly as if
they had been drawn for it alone. Different campaigns are not quite independent: they share the sample's luck.
"""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from pfail.analyses.campaign.history import Cause, Fix, History, Truth
from pfail.stats.intervals import failure_rates

FAILURES_ON_THE_WAY = 25
FAILURES_AT_THE_END = 200
"""A true rate is measured until so many inputs have failed, or none is left. Models are held to the last."""


class FirstFailure(NamedTuple):
    """The first of some inputs to fail, by its place among them, and the fault that is responsible."""

    place: int
    fault: int
    cause: Cause


class Builds(Protocol):
    """How builds behave. A build is a set of faults."""

    def failing(self, build: frozenset[int], inputs: Sequence[int], most: int) -> list[int]:
        """The places among `inputs` of the first `most` that fail."""

    def find(
        self, build: frozenset[int], inputs: Sequence[int], suspects: Callable[[int], list[int]]
    ) -> FirstFailure | None:
        """`suspects(input)` puts the build's faults in the order in which to suspect them."""


@dataclass(frozen=True)
class Rules:
    """`faults` of the `usable` ones are switched on; `failing` are those that failed alone on some input.

    `admit(build, candidates, most)` gives the first candidates that can join a build.
    """

    seed: int
    tests: int
    faults: int
    imperfect: float
    inputs: Sequence[int]
    usable: Sequence[int]
    failing: frozenset[int]
    admit: Callable[[frozenset[int], Sequence[int], int], list[int]]


def checkpoints(tests: int) -> list[int]:
    """When the true rate is measured: after 0, 5, 10, 20, 50, ... tests, and at the end of the log."""
    marks = (digit * 10**power for power in range(len(str(tests))) for digit in (5, 10, 20))
    return [0, *(mark for mark in marks if mark < tests), tests]


def play(builds: Builds, rules: Rules, seed: int) -> History:
    """Nothing that is drawn here depends on `builds`, so two kinds of them meet the same luck."""
    name = f"campaign {rules.seed} {seed}"
    rng = random.Random(name)
    inputs = rng.sample(rules.inputs, len(rules.inputs))
    tests, apart = inputs[: 2 * rules.tests], inputs[2 * rules.tests :]
    order = rng.sample(rules.usable, len(rules.usable))
    build = initial = frozenset(rules.admit(frozenset(), order, rules.faults))
    reserve = [fault for fault in order if fault not in initial]

    def suspects(failed: int) -> list[int]:
        shuffled = random.Random(f"{name} {failed}").sample(order, len(order))
        return [fault for fault in shuffled if fault in build]

    fixes, done = [], 0
    while build and (found := builds.find(build, tests[done:], suspects)):
        done += found.place + 1
        build -= {found.fault}
        due = rng.random() < rules.imperfect
        introduced = next(iter(rules.admit(build, reserve, 1)), None) if due else None
        if introduced is not None:
            reserve.remove(introduced)
            build |= {introduced}
        unreplaced = due and introduced is None
        fixes.append(Fix(done, tests[done - 1], found.fault, found.cause, introduced, unreplaced))
    live = rules.failing | {fix.fault for fix in fixes}
    history = History(seed, rules.tests, initial, live, tuple(fixes), ())
    return replace(
        history, truths=tuple(_truth(builds, history, at, apart) for at in checkpoints(rules.tests))
    )


def _truth(builds: Builds, history: History, tests: int, inputs: Sequence[int]) -> Truth:
    build = history.build_after(tests)
    most = FAILURES_AT_THE_END if tests == history.tests else FAILURES_ON_THE_WAY
    failed = builds.failing(build, inputs, most) if build else []
    stopped = len(failed) == most
    tried = failed[-1] + 1 if stopped else len(inputs)
    rate = failure_rates(len(failed), tried, stopped)
    high = float(rate.high) if build else 0.0
    left = len(build), len(build & history.live)
    return Truth(tests, *left, tried, len(failed), float(rate.value), float(rate.low), high)
