"""Units of work.

Each is a function of a slot and plain arguments, so it can be redone, here or on a cluster.
"""

import sys
import time
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfail.engine.experiment import Experiment
from pfail.engine.observed import Observed
from pfail.engine.pools.shared_batch import SharedBatch
from pfail.engine.pools.slot import Slot
from pfail.engine.pools.worker_process import WorkerProcess
from pfail.store.chunks import BlockTotals
from pfail.store.records import Checkpoint, Counts
from pfail.store.weights import weigh_chunk
from pfail.worker.answers.descriptions import describe
from pfail.worker.drawing.recipe import Mixture
from pfail.worker.messages import (
    NO_LIMIT,
    Batch,
    Build,
    Change,
    Failure,
    Failures,
    Inputs,
    Kind,
    Observations,
    Remark,
    Scout,
    Trial,
)
from pfail.worker.sandbox.landlock import protection
from pfail.worker.server import Worker

Positions = NDArray[np.intp]


def draw(
    slot: Slot, profile: str, start: int, stop: int, only: Sequence[int] = ()
) -> tuple[Inputs, int, list[float] | None]:
    """Draw these inputs, or `only` some, and count those that a depth limit bent.

    Under `--rare` they also have weights.
    """
    indexes = only or range(start, stop)
    drawn = slot.drawing(profile).call(Worker.draw, profile, indexes)
    base = zlib.crc32(f"{slot.experiment.seed} {profile}".encode()) << 32
    mask = slot.experiment.mask  # An input that is text must stay whole until it is shown.
    inputs = Inputs(
        [mask(one[0]) if one[1] else one[0] for one in drawn],
        [one[1] for one in drawn],
        [base + at for at in indexes],
    )
    is_weighted = isinstance(slot.experiment.recipes[profile].content, Mixture)
    return inputs, sum(one[2] for one in drawn), [one[3] for one in drawn] if is_weighted else None


def check(slot: Slot) -> None:
    slot.worker.call(Worker.check, slot.experiment.counter)


def plan(slot: Slot, faults: Sequence[tuple[Change, ...]], room: int) -> list[Build]:
    return slot.worker.call(Worker.plan, faults, room)


def observe(
    slot: Slot,
    profile: str,
    start: int,
    stop: int,
    imports: tuple[str, ...] = (),
    keep: Sequence[int] = (),
    given: Inputs | None = None,
    only: Sequence[int] = (),
) -> Observed:
    """Draw inputs, unless they are `given`, and run the oracle on them. `keep` are positions among them.

    With `only` some indexes are drawn, and each one's own counts are kept, for the draws that repeat it.
    """
    experiment, watch, indexes = slot.experiment, start == 0, only or range(start, stop)
    if not given:
        slot.drawing(profile)
    if not experiment.exhaustive:
        slot.worker.call(Worker.start_oracle, experiment.counter, imports)
    began = time.monotonic()  # From here on, time grows with the number of inputs.
    inputs, depth_limited, weights = (given, 0, None) if given else draw(slot, profile, start, stop, only)
    if experiment.exhaustive:
        each = [observe_fresh(slot, inputs.pick([position]), watch=watch) for position in range(len(indexes))]
        seen = each[0]._replace(cells=[one.cells[0] for one in each], imports=())
    else:
        seen = slot.worker.call(Worker.observe, inputs._replace(imports=imports), experiment.counter, watch)
    cells = seen.cells
    included = np.array([cell.kind is Kind.ANSWER for cell in cells])
    complete = np.array([cell.complete for cell in cells])
    counts = _matrix([cell.counts for cell in cells], experiment.block_count)
    imported = np.frombuffer(seen.import_counts, np.int64)
    steps = list(experiment.step_blocks)
    late = any(cell.import_counts for cell in cells)
    in_imports = _matrix([cell.import_counts for cell in cells], experiment.block_count) if late else None
    everything = counts if in_imports is None else counts + in_imports
    answers = [None if isinstance(cell.outcome, str) else cell.outcome for cell in cells]
    batch = Batch(
        inputs._replace(imports=seen.imports),
        answers,
        everything[:, steps].sum(axis=1).tolist(),
        int(imported[steps].sum()),
        seen.import_seconds,
        {
            at: touched
            for at, cell in enumerate(cells)
            if cell.remarks and (touched := _touched(cell.remarks))
        },
    )
    remarks = frozenset(chain(seen.remarks, *(cell.remarks for cell in cells)))
    reach = (everything > 0) | ~complete[:, None]
    for at, own in [(slice(None), seen.remarks), *enumerate(cell.remarks for cell in cells)]:
        if own:
            reach[at] |= _blocks_in(experiment, own, ("read", "unseen"))
    unseen = _blocks_in(experiment, remarks, ("unseen",)) | (not complete.all())
    distinct = {answer[1]: answer for answer in answers if answer}
    returned = {cell.returned for cell in cells if cell.kind is Kind.ANSWER}
    return Observed(
        indexes=indexes,
        shared=SharedBatch((profile, start, stop), batch),
        included=included,
        exclusions={
            at: experiment.mask(describe(cell.kind, cell.outcome))
            for at, cell in enumerate(cells)
            if isinstance(cell.outcome, str)
        },
        depth_limited=depth_limited,
        uncounted=int((~complete).sum()),
        totals=_totals(indexes, counts, in_imports, imported, included),
        checkpoints=_checkpoints(start, counts, included),
        reach=np.packbits(reach.T, axis=1),
        imported=imported,
        kept={position: cells[position] for position in keep},
        state=seen.state,
        size_bytes=2 * sum(map(len, inputs.texts)) + sum(len(answer[2]) for answer in answers if answer),
        seconds=time.monotonic() - began,
        remarks=remarks,
        unseen=np.flatnonzero(unseen).tolist(),
        returned=frozenset(islice(filter(None, returned), 2)),
        protection=protection(),
        has_rejections=b"" in returned,
        answers=[
            (digest, experiment.mask(describe(Kind.ANSWER, answer)))
            for digest, answer in islice(distinct.items(), 2)
        ],
        weights=weigh_chunk(np.array(weights), counts) if weights else None,
        counts=(counts if in_imports is None else np.hstack([counts, in_imports])) if only else None,
    )


def observe_fresh(slot: Slot, inputs: Inputs, *, watch: bool = False, **changes: Any) -> Observations:
    """`changes` are the options of `Slot.fresh`."""
    with slot.fresh(**changes) as worker:
        seen = worker.call(Worker.observe, inputs, slot.experiment.counter, watch)
        slot.take_marks(worker)
        return seen


def scout(
    slot: Slot, shared: SharedBatch, scouts: Sequence[Scout], active: list[bool], positions: Positions
) -> NDArray[np.bool_]:
    """For each scout and input: is it proven that the changed expression always has the oracle's value?"""
    records = slot.holding(shared).call(Worker.scout, scouts, positions.tolist(), active)
    alike = np.zeros((len(shared.batch.answers), len(scouts)), np.bool_)
    table = b"".join(record or bytes(len(scouts)) for record in records)
    alike[positions[: len(records)]] = np.frombuffer(table, np.bool_).reshape(-1, len(scouts))
    return alike.T


def attempt(
    slot: Slot, shared: SharedBatch, trials: Sequence[tuple[Build, Positions, int]]
) -> list[tuple[Trial, float]]:
    """Try each build on its positions until so many have failed.

    Each result comes with the seconds it took.
    """
    results: dict[int, tuple[Trial, float]] = {}
    swapping = {}
    for number, (build, positions, allowed) in enumerate(trials):
        began = time.monotonic()
        if slot.experiment.exhaustive:
            trial = attempt_fresh(slot, shared.batch, build, positions.tolist(), allowed)
        elif slot.edits_an_import(build):
            unloaded = shared.batch._replace(inputs=shared.batch.inputs._replace(imports=()))
            with slot.fresh(faulty=True, careful=slot.experiment.job.careful, forked=True) as worker:
                imported = build._replace(swap=build.swap and slot.experiment.job.is_in_order)
                trial = _attempt_in(worker, unloaded, imported, positions.tolist(), allowed)
                slot.take_marks(worker)
        elif build.swap:
            swapping[number] = build, positions.tolist(), allowed
            continue
        else:
            (trial,) = slot.holding(shared).call(Worker.attempt, [(build, positions.tolist(), allowed)])
        results[number] = trial, time.monotonic() - began
    if swapping:
        swapped = slot.holding(shared).call(Worker.attempt, list(swapping.values()))
        results.update(
            (number, (trial, trial.seconds)) for number, trial in zip(swapping, swapped, strict=True)
        )
    return [results[number] for number in range(len(trials))]


def attempt_fresh(
    slot: Slot, batch: Batch, build: Build, positions: Sequence[int], allowed: int, **changes: Any
) -> Trial:
    """The definition that all else is held to: a new Python process, and whole files, for each input."""
    whole = build._replace(
        changes=tuple(change._replace(functions=None, module=None) for change in build.changes), swap=False
    )
    whole = (build if build.swap and slot.experiment.job.is_in_order else whole)._replace(patience=0)
    failures: list[Failure] = []
    imports, began = True, time.monotonic()
    for position in positions:
        with slot.fresh(faulty=True, **changes) as worker:
            trial = _attempt_in(worker, batch.pick(position), whole, [0], NO_LIMIT)
            slot.take_marks(worker)
        failures += (failure._replace(position=position) for failure in trial.failures)
        imports &= trial.imports
        if len(failures) == allowed:
            break
    return Trial(Failures(failures), imports, time.monotonic() - began)


def _attempt_in(
    worker: WorkerProcess, batch: Batch, build: Build, positions: list[int], allowed: int
) -> Trial:
    worker.call(Worker.hold, batch)
    return worker.call(Worker.attempt, [(build, positions, allowed)])[0]


def _touched(remarks: Iterable[Remark]) -> frozenset[str]:
    return frozenset(remark[1] for remark in remarks if remark[0] == "touched")


def _blocks_in(
    experiment: Experiment, remarks: Iterable[Remark], kinds: tuple[str, ...]
) -> NDArray[np.bool_]:
    """The blocks in the files, or the lines of files, that remarks of these kinds name."""
    found = np.zeros(experiment.block_count, np.bool_)
    for _, name, *lines in (remark for remark in remarks if remark[0] in kinds):
        first, last = lines or (0, sys.maxsize)
        starts = experiment.block_starts
        found[bisect_left(starts, (name, first)) : bisect_right(starts, (name, last))] = True
    return found


def _matrix(rows: list[bytes], width: int) -> Counts:
    zeros = bytes(8 * width)
    return np.frombuffer(b"".join([row or zeros for row in rows]), np.int64).reshape(len(rows), width)


def _totals(
    indexes: Sequence[int],
    counts: Counts,
    in_imports: Counts | None,
    imported: Counts,
    included: NDArray[np.bool_],
) -> BlockTotals:
    reached = counts > 0
    inputs_reached = reached.sum(axis=0)
    import_executions, import_inputs = imported * included.sum(), (imported > 0) * included.sum()
    if in_imports is not None:
        import_executions = import_executions + in_imports.sum(axis=0)
        import_inputs = np.maximum(import_inputs, (in_imports > 0).sum(axis=0))
    return BlockTotals(
        executions=counts.sum(axis=0),
        squares=np.einsum("ij,ij->j", counts, counts, dtype=np.float64),
        inputs_reached=inputs_reached,
        first_input=np.where(inputs_reached > 0, np.asarray(indexes)[reached.argmax(axis=0)], -1),
        import_executions=import_executions,
        import_inputs=import_inputs,
    )


def checkpoint_marks(start: int, stop: int) -> list[int]:
    """How far into these draws the 1st, 2nd, 5th, 10th, ... input of the profile lie."""
    marks = (digit * 10**power for power in range(12) for digit in (1, 2, 5))
    return [mark - start for mark in marks if start < mark <= stop]


def _checkpoints(start: int, counts: Counts, included: NDArray[np.bool_]) -> tuple[Checkpoint, ...]:
    return tuple(
        Checkpoint(int(included[:mark].sum()), counts[:mark].sum(axis=0))
        for mark in checkpoint_marks(start, start + len(counts))
    )
