"""A run's checks on itself. Each is a unit of work that returns notes for the report, or raises."""

import numpy as np

from pfail.engine import units
from pfail.engine.pools.slot import Slot
from pfail.errors import InputError, PfailError
from pfail.text import excerpt, shared_length
from pfail.worker.answers.descriptions import describe
from pfail.worker.answers.tokens import agree
from pfail.worker.messages import Batch, Build, Failure, Inputs, Kind, Observation, Observations

_RETRIES = 4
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


class ShortcutFailed(Exception):
    """A fresh process repeatably gave another result than the fast path. `args[0]` says on what."""


class CountersDisagree(PfailError):
    """The probes and coverage.py repeatably gave different counts."""


def audit_oracle(slot: Slot, label: str, inputs: Inputs, recorded: Observation) -> list[str]:
    """Hold the oracle's outcome and counts on one input to a fresh process."""
    fresh = [_fresh(slot, inputs)]
    if _same_outcome(slot, fresh[0], recorded) and _counts(fresh[0]) == _counts(recorded):
        return []
    fresh += (_fresh(slot, inputs) for _ in range(_RETRIES))
    _require_one_answer(slot, label, inputs, fresh)
    if len({_counts(cell) for cell in fresh}) == 1 and not _is_careful(slot):
        raise ShortcutFailed(f"the oracle on {label}")
    _require_one_answer(slot, label, inputs, [recorded, fresh[0]])
    return [VARYING_COUNTS]


def explain_control(slot: Slot, label: str, batch: Batch, failure: Failure) -> None:
    """The oracle failed against its own answer to the one input of `batch`. Raise the reason."""
    assert batch.answers[0] and failure.outcome is not None
    fresh = [_fresh(slot, batch.inputs) for _ in range(2 * _RETRIES)]
    _require_one_answer(slot, label, batch.inputs, fresh)
    if not _is_careful(slot):
        raise ShortcutFailed(f"the oracle on {label}")
    first = describe(Kind.ANSWER, batch.answers[0])
    raise _not_deterministic(slot, label, batch.inputs, first, describe(failure.kind, failure.outcome))


def audit_fault(
    slot: Slot, label: str, batch: Batch, fault: str, build: Build, recorded: Kind | None
) -> list[str]:
    """Hold a faulty build's result on the one input of `batch` (None for a pass) to a fresh process."""
    found = set()
    for _ in range(_RETRIES):
        failures = units.attempt_fresh(slot, batch, build, [0], units.NO_LIMIT).failures
        found.add(failures[0].kind if failures else None)
        if found == {recorded}:
            return []
    if len(found) == 1 and not _is_careful(slot):
        raise ShortcutFailed(f"fault {fault} on {label}")
    return [
        f"The build with fault {fault} is not deterministic on {label}, so its failures will not repeat "
        "exactly."
    ]


def audit_counts(
    slot: Slot, profile: str, inputs: Inputs, recorded: list[Observation]
) -> tuple[int, list[str]]:
    """Count the first inputs with the other counter, each in its own process. Return how many agreed."""
    work = np.cumsum([np.frombuffer(cell.counts, np.int64).sum() for cell in recorded])
    positions = [at for at, cell in enumerate(recorded) if cell.kind is Kind.ANSWER and cell.complete]
    positions = positions[:1] + [at for at in positions[1:_TRACED_INPUTS] if work[at] <= _TRACED_STEPS]
    if not positions:
        return 0, []
    if slot.experiment.job.coverage_folder is None:
        return 0, [NO_TRACER]
    with slot.fresh() as worker:
        other = "coverage" if slot.experiment.counter == "probes" else "probes"
        seen: Observations = worker.call("observe", inputs.pick(positions), other)
    agreed = 0
    for position, cell in zip(positions, seen.cells, strict=True):
        if not cell.complete or cell.kind is not Kind.ANSWER:
            continue  # The tracer was disturbed, or took the last of the stack.
        if _counts(cell) != _counts(recorded[position]):
            label = f"input {position} of profile {profile}"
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


def _fresh(slot: Slot, inputs: Inputs) -> Observation:
    return units.observe_fresh(slot, inputs).cells[0]


def _is_careful(slot: Slot) -> bool:
    return slot.experiment.job.careful or slot.experiment.exhaustive


def _counts(cell: Observation) -> tuple[bytes, bytes]:
    return cell.counts, cell.import_counts


def _same_outcome(slot: Slot, one: Observation, other: Observation) -> bool:
    if isinstance(one.outcome, str) or isinstance(other.outcome, str):
        return one.kind is not Kind.ANSWER and other.kind is not Kind.ANSWER
    return agree(one.outcome, other.outcome, slot.experiment.job.tolerance)


def _require_one_answer(slot: Slot, label: str, inputs: Inputs, cells: list[Observation]) -> None:
    for other in cells[1:]:
        if not _same_outcome(slot, cells[0], other):
            raise _not_deterministic(slot, label, inputs, _words(cells[0]), _words(other))


def _words(cell: Observation) -> str:
    return describe(cell.kind, cell.outcome)


def _not_deterministic(slot: Slot, label: str, inputs: Inputs, first: str, second: str) -> InputError:
    parting = shared_length(first, second)
    text = inputs.texts[0] if inputs.pickles[0] else repr(inputs.texts[0])
    return InputError(
        f"{slot.experiment.job.study}: the oracle is not deterministic. It answered {label} in two ways.\n"
        f"  input:  {excerpt(text, 0)}\n"
        f"  first:  {excerpt(first, parting)}\n"
        f"  second: {excerpt(second, parting)}\n"
        "Set observe under [subject] to a function that leaves out what varies, such as a time, an address "
        "or a random id. If only the last digits of floats differ, set tolerance."
    )
