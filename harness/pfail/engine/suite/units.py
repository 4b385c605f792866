"""Units of work for a suite, and how a run of plain pytest is read."""

import time
from collections.abc import Sequence

from pfail.engine.pools.slot import Slot
from pfail.worker.messages import Change, Reconsider
from pfail.worker.suite.deselection import function_of
from pfail.worker.suite.messages import (
    SESSION,
    Catch,
    Decisions,
    Exposure,
    Invocation,
    PlainRun,
    Schedule,
    Survey,
    Suspect,
    Trial,
)
from pfail.worker.suite.tester import Tester

_AUDIT_TRIES = 3


def survey(slot: Slot, invocation: Invocation, suspects: Sequence[Suspect]) -> tuple[Survey, list[Exposure]]:
    return slot.worker.call_part(Tester, Tester.survey, invocation, suspects)


def walk(slot: Slot, schedule: Schedule, trials: Sequence[Trial]) -> tuple[Decisions, float]:
    """With the seconds that it took."""
    began = time.monotonic()
    return slot.worker.call_part(Tester, Tester.walk, schedule, trials), time.monotonic() - began


def run_plainly(
    slot: Slot,
    invocation: Invocation,
    changes: Sequence[Change],
    seen: Survey | None,
    is_oracle: bool = False,
) -> PlainRun:
    run = slot.worker.call_part(Tester, Tester.run_plainly, invocation, changes, seen, is_oracle)
    ids = [test.id for test in sorted(seen.tests if seen else (), key=lambda test: test.outcome != "failed")]
    return run._replace(failed={_surveyed_id(test, ids): words for test, words in run.failed.items()})


def audit(
    slot: Slot, invocation: Invocation, changes: Sequence[Change], seen: Survey, fault: str, is_caught: bool
) -> list[str]:
    """Hold a verdict to plain pytest."""
    for turn in range(_AUDIT_TRIES):
        if bool(catch_in(run_plainly(slot, invocation, changes, seen), invocation, seen).tests) == is_caught:
            return [f"Plain pytest catches fault {fault} only some of the time."] if turn else []
    raise Reconsider({"careful": fault})


def catch_in(run: PlainRun, invocation: Invocation, seen: Survey) -> Catch:
    """The exit status decides. pytest's summary only tells which tests to name."""
    if run.status == 0 or (run.status == 1 and not (run.failed or invocation.trusts_status) and run.passed):
        return Catch()
    if failed := tuple(test for test in run.failed if "::" in test):
        return Catch(failed, "failure")
    if run.status is None or run.status < 0:
        return Catch((SESSION,), "hang" if run.status is None else "crash")
    if run.passed:
        return Catch((SESSION,), "session")
    passing = (test.id for test in seen.tests if test.outcome == "passed")
    return Catch(
        (min(passing, key=lambda test: not test.startswith(tuple(run.failed)), default=SESSION),),
        "collection",
    )


def _surveyed_id(test: str, ids: Sequence[str]) -> str:
    """The summary's paths start at the working folder, and the id of a case may be new in each session."""
    if test in ids or "::" not in test:
        return test
    path, _, name = test.partition("::")
    own = f"/{path.rpartition('/')[2]}::{name}"
    same = (each for each in ids if f"/{each}".endswith(own))
    alike = (each for each in ids if f"/{function_of(each)}".endswith(function_of(own)))
    return next(same, None) or next(alike, test)
