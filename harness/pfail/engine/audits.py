"""The checks on drawn inputs. Each is a unit of work that returns notes for the report, or raises."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from pfail.engine import units
from pfail.engine.conditions import another_time, pinned_clock
from pfail.engine.pools.slot import Slot
from pfail.errors import InputError, PfailError
from pfail.text import excerpt, shared_length
from pfail.worker.answers.descriptions import contrast, describe
from pfail.worker.answers.outcomes import Likeness, same_outcome
from pfail.worker.messages import (
    NO_LIMIT,
    Batch,
    Build,
    CounterName,
    Failure,
    Inputs,
    Kind,
    Observation,
    Reconsider,
    Remark,
)
from pfail.worker.sandbox.gate import ANYWHERE, NETWORK
from pfail.worker.server import Worker

_RETRIES = 4
_CLUSTER_INPUTS = 16
_TRACED_INPUTS = 24
_TRACED_STEPS = 300_000
"""Tracing is slow, so no further input joins its sample after this many executions of blocks."""

VARYING_COUNTS = (
    "The oracle's answers repeat but its block counts do not: they differ between processes on one input, "
    "as they can with threads, clocks or sets ordered by address. The execution rates are those of one "
    "execution each."
)
NO_TRACER = (
    "The counts were not checked by coverage.py: the subject's Python has no recent one with its C tracer, "
    "and none could be installed into pfail's cache."
)


class CountersDisagree(PfailError):
    """The probes and coverage.py repeatably gave different counts."""


def input_label(profile: str, index: int) -> str:
    return f"input {index} of profile {profile}"


def audit_oracle(slot: Slot, label: str, inputs: Inputs, recorded: Observation) -> list[str]:
    """Hold the oracle's outcome and counts on one input to a fresh process."""
    fresh = [_fresh(slot, inputs, forked=True)]
    if _same_outcome(slot, fresh[0], recorded) and fresh[0].counts == recorded.counts:
        return []
    fresh += (_fresh(slot, inputs) for _ in range(_RETRIES))
    _require_one_answer(slot, label, inputs, fresh)
    if len({cell.counts for cell in fresh}) == 1 and not _is_careful(slot):
        raise Reconsider({"careful": f"the oracle on {label}"})
    _require_one_answer(slot, label, inputs, [recorded, fresh[0]])
    return [VARYING_COUNTS]


def explain_control(slot: Slot, label: str, batch: Batch, failure: Failure) -> None:
    """The oracle failed against its own answer to the one input of `batch`. Raise the reason."""
    assert batch.answers[0] and failure.outcome is not None
    fresh = [_fresh(slot, batch.inputs) for _ in range(2 * _RETRIES)]
    _require_one_answer(slot, label, batch.inputs, fresh)
    if _same_outcome(slot, fresh[0], Observation(Kind.ANSWER, batch.answers[0])):
        _widen_rights(slot, batch, fresh)
    if not _is_careful(slot):
        raise Reconsider({"careful": f"the oracle on {label}"})
    both = contrast(batch.answers[0], failure.kind, failure.outcome, slot.experiment.job.tolerance)
    raise _not_deterministic(slot, label, batch.inputs, *both)


def audit_clock(slot: Slot, inputs: Inputs, recorded: Sequence[Observation], merged: bool = False) -> None:
    """Ask for a pinned clock if answers change with the time of day, as a short run might not notice.

    Only under a pinned clock are the system's random bytes seen, which inputs that are `merged` must not use.
    """

    def differ(ones: Sequence[Observation], others: Sequence[Observation]) -> bool:
        pairs = [pair for pair in zip(ones, others, strict=False) if pair[0].kind is pair[1].kind]
        return not all(_same_outcome(slot, *pair) for pair in pairs)

    def at(instant: float) -> list[Observation]:
        with suppress(InputError):  # What works only by the real clock must go on using that.
            return units.observe_fresh(
                slot, inputs, clock=instant, careful=_is_careful(slot), forked=True
            ).cells
        return []

    if differ(recorded, later := at(another_time())) and differ(later, at(time.time())):
        raise Reconsider(pinned_clock())
    if merged and any(("random",) in cell.remarks for cell in later):
        raise Reconsider({"draws_at_random": True})


def audit_exclusion(slot: Slot, label: str, inputs: Inputs, recorded: Observation) -> None:
    """Refuse a subject that crashes only because it is counted."""
    for _ in range(2):
        with slot.fresh() as worker:
            if worker.call(Worker.observe, inputs, "none").cells[0].kind is not Kind.ANSWER:
                return
        if _fresh(slot, inputs).kind is Kind.ANSWER:
            return
    raise InputError(
        f"{slot.experiment.job.study}: the subject answers {label} in plain Python, but not with pfail's "
        f"probes in its code:\n  {excerpt(_words(recorded), 0, 600)}\n"
        "Something there takes compiled code apart. Leave the file that holds that code out, with omit under "
        "[subject]."
    )


def audit_cluster(slot: Slot, profile: str, inputs: Inputs, recorded: Sequence[Observation]) -> None:
    """Hold a cluster's first answers to this machine's, which has files that are not sent."""
    job, first = slot.experiment.job, inputs.pick(list(range(min(_CLUSTER_INPUTS, len(recorded)))))
    here = slot.worker.call(Worker.observe, first, slot.experiment.counter).cells
    for position, (cell, there) in enumerate(zip(here, recorded, strict=False)):
        if not _same_outcome(slot, cell, there):
            name, one = input_label(profile, position), inputs.pick([position])
            if job.clock is None:
                audit_clock(slot, one, [cell])
            _require_one_answer(slot, name, one, [cell, _fresh(slot, one)])
            raise InputError(
                f"{job.study}: the oracle answers {name} in one way here, and in another on the cluster.\n"
                f"  here:  {excerpt(_words(cell), 0)}\n"
                f"  there: {excerpt(_words(there), 0)}\n"
                "Hidden files and files outside the project are not sent. Give the workers what the subject "
                "needs, at the same path, or run without --scheduler."
            )


def audit_outcomes(slot: Slot, witnesses: Sequence[tuple[str, Inputs, Observation]]) -> list[str]:
    """Hold the oracle's outcomes, its crashes too, to a fresh process. Each has a label and its input."""
    fresh = units.observe_fresh(slot, Inputs.joined([inputs for _, inputs, _ in witnesses]), forked=True)
    for (label, inputs, recorded), cell in zip(witnesses, fresh.cells, strict=True):
        if not _same_outcome(slot, recorded, cell, Likeness.BY_TYPE):
            audit_oracle(slot, label, inputs, recorded)
            _require_one_answer(slot, label, inputs, [recorded, cell])
    return []


def audit_fault(
    slot: Slot, label: str, batch: Batch, fault: str, build: Build, recorded: Kind | None
) -> list[str]:
    """Hold a faulty build's result on the one input of `batch` (None for a pass) to a fresh process."""
    found = set()
    for turn in range(_RETRIES):
        failures = units.attempt_fresh(slot, batch, build, [0], NO_LIMIT, forked=not turn).failures
        found.add(failures[0].kind if failures else None)
        if found == {recorded}:
            return []
    if len(found) == 1 and not _is_careful(slot):
        raise Reconsider({"careful": f"fault {fault} on {label}"})
    return [
        f"The build with fault {fault} is not deterministic on {label}, so its failures will not repeat "
        "exactly."
    ]


def audit_counts(
    slot: Slot, profile: str, inputs: Inputs, recorded: list[Observation]
) -> tuple[int, list[str]]:
    """Count the first inputs with the other counter, each in its own process. Return how many agreed."""
    work = np.cumsum([np.frombuffer(cell.counts, np.int64).sum() for cell in recorded])
    positions = [at for at, cell in enumerate(recorded) if _is_counted(cell)]
    positions = positions[:1] + [at for at in positions[1:_TRACED_INPUTS] if work[at] <= _TRACED_STEPS]
    if not positions:
        return 0, []
    if slot.experiment.job.coverage_folder is None:
        return 0, [NO_TRACER]
    with slot.fresh(forked=True) as worker:
        other: CounterName = "coverage" if slot.experiment.counter == "probes" else "probes"
        seen = worker.call(Worker.observe, inputs.pick(positions), other)
    agreed = 0
    for position, cell in zip(positions, seen.cells, strict=True):
        if not _is_counted(cell, *seen.remarks):
            continue  # The tracer was disturbed, or took the last of the stack.
        if cell.counts != recorded[position].counts:
            label = input_label(profile, position)
            for _ in range(_RETRIES):
                if notes := audit_oracle(slot, label, inputs.pick([position]), recorded[position]):
                    return agreed, notes
            raise CountersDisagree(
                f"The probes and coverage.py count blocks differently on {label}, so neither count is "
                "reported. Unless the subject looks at its own stack or tracer, this is a bug in pfail: "
                "please report it."
            )
        agreed += 1
    return agreed, []


def _is_counted(cell: Observation, *of_import: Remark) -> bool:
    is_unseen = any(remark[0] == "unseen" for remark in (*of_import, *cell.remarks))
    return cell.kind is Kind.ANSWER and cell.complete and not is_unseen


def _fresh(slot: Slot, inputs: Inputs, *, forked: bool = False) -> Observation:
    return units.observe_fresh(slot, inputs, forked=forked).cells[0]


def _is_careful(slot: Slot) -> bool:
    return slot.experiment.job.careful or slot.experiment.exhaustive


def _widen_rights(slot: Slot, batch: Batch, fresh: Sequence[Observation]) -> None:
    """If the oracle fails only for want of the rights that it lacks as a faulty build, ask for the fewest."""
    rights = slot.experiment.job.rights
    seen = (remark[1] for cell in fresh for remark in cell.remarks if remark[0] == "touched")
    folders = tuple(sorted({os.path.dirname(path) for path in (*rights.touched, *seen) if path[0] == "/"}))
    for more in dict.fromkeys([(), folders, (NETWORK,), (ANYWHERE,), (*folders, NETWORK, ANYWHERE)]):
        wider = rights._replace(granted=tuple(dict.fromkeys((*rights.granted, *more))))
        if not units.attempt_fresh(slot, batch, Build(), [0], 1, rights=wider).failures:
            if wider != rights:
                raise Reconsider({"rights": wider})
            return


def _same_outcome(
    slot: Slot, one: Observation, other: Observation, failures: Likeness = Likeness.ANY
) -> bool:
    tolerance = slot.experiment.job.tolerance
    return same_outcome((one.kind, one.outcome), (other.kind, other.outcome), tolerance, failures)


def _require_one_answer(slot: Slot, label: str, inputs: Inputs, cells: list[Observation]) -> None:
    for other in cells[1:]:
        if not _same_outcome(slot, cells[0], other):
            one = cells[0].outcome
            both = (
                (_words(cells[0]), _words(other))
                if isinstance(one, str)
                else contrast(one, other.kind, other.outcome, slot.experiment.job.tolerance)
            )
            raise _not_deterministic(slot, label, inputs, *both)


def _words(cell: Observation) -> str:
    return describe(cell.kind, cell.outcome)


def _not_deterministic(slot: Slot, label: str, inputs: Inputs, first: str, second: str) -> PfailError:
    if slot.experiment.job.clock is None:
        return Reconsider(pinned_clock())
    first, second = map(slot.experiment.mask, (first, second))
    parting = shared_length(first, second)
    text = inputs.texts[0] if inputs.pickles[0] else repr(inputs.texts[0])
    return InputError(
        f"{slot.experiment.job.study}: the oracle is not deterministic. It answered {label} in two ways.\n"
        f"  input:  {excerpt(text, 0)}\n"
        f"  first:  {excerpt(first, parting)}\n"
        f"  second: {excerpt(second, parting)}\n"
        "Set observe under [subject] to a function that leaves out what varies although the clock is "
        "pinned, such as an address, a process id or what a child process says. If only the last digits of "
        "floats differ, set tolerance."
    )
