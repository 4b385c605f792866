"""Find the cases: choose inputs, then make each smaller, on as many cores as there are."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import TypeVar

from pfail.analyses.written_tests.examiner import BLANK_SUBJECT, Examiner, import_counts
from pfail.analyses.written_tests.origin import Origin
from pfail.analyses.written_tests.selection import Cell, Chosen, Selection
from pfail.analyses.written_tests.smaller import smaller_case, smaller_databases
from pfail.engine.experiment import Experiment, changes_of
from pfail.engine.fault_schedule import plan_targets
from pfail.engine.pools.local import Flows, LocalPool
from pfail.engine.pools.slot import Slot
from pfail.worker.drafting.cases import Setup
from pfail.worker.drafting.first_draft import Entry
from pfail.worker.messages import Build

_Result = TypeVar("_Result")


class _OpensDatabases(Exception):
    """The subject must not be imported before its test's scratch databases are in place."""


def find_cases(
    origin: Origin, failing: Mapping[int, set[Cell]], jobs: int | None, advance: Callable[[float], None]
) -> tuple[Setup, Sequence[Chosen]]:
    """`advance` is told the share of the work that is done."""
    try:
        return _search(origin, origin.experiment.job.call or BLANK_SUBJECT, failing, jobs, advance)
    except _OpensDatabases:
        return _search(origin, BLANK_SUBJECT, failing, jobs, advance)


def _search(
    origin: Origin,
    call: str,
    failing: Mapping[int, set[Cell]],
    jobs: int | None,
    advance: Callable[[float], None],
) -> tuple[Setup, Sequence[Chosen]]:
    job = origin.experiment.job
    words = [os.path.relpath(job.script, job.folder)] if job.script else ["-m", job.module or ""]
    entry = Entry(job.folder, job.call, (*words, *job.args), job.observe, job.effects)
    modules = (job.call.partition(":")[0],) if job.call else ()
    setup = Setup(modules, job.effects, job.tolerance, {})

    examiners: dict[Slot, Examiner] = {}

    def at_slot(slot: Slot, work: Callable[..., _Result], *arguments: object) -> _Result:
        if slot not in examiners:
            examiners[slot] = last.enter_context(closing(Examiner(slot, builds, setup)))
        examiners[slot].setup = setup
        return work(examiners[slot], *arguments)

    def choose(examiner: Examiner) -> tuple[Setup, list[Chosen]]:
        selection = Selection(examiner, entry, failing)
        while (chosen := selection.choose()) is None:
            if examiner.setup.databases and call != BLANK_SUBJECT:
                raise _OpensDatabases
        return examiner.setup, chosen

    with ExitStack() as last, closing(LocalPool(_for_errands(origin.experiment, call), jobs)) as pool:
        builds = _builds(pool, origin, list(failing))
        setup, chosen = pool.submit(at_slot, choose).result()
        started, smaller = [pool.submit(at_slot, smaller_case, each) for each in chosen], []
        for done, future in enumerate(started, 1):
            advance(done / (len(started) + 2))
            smaller.append(future.result())
        setup, kept = pool.submit(at_slot, smaller_databases, smaller).result()
        return setup, kept


def _for_errands(experiment: Experiment, call: str) -> Experiment:
    """An errand's answer is all that counts, and a tolerance of zero has it kept whole."""
    job = experiment.job._replace(
        call=call,
        script=None,
        module=None,
        args=(),
        observe=None,
        rejects=(),
        effects=(),
        tolerance=0.0,
        repeats_share=False,
    )
    return replace(experiment, job=job)


def _builds(pool: LocalPool, origin: Origin, positions: Sequence[int]) -> dict[int, Build]:
    changes = [changes_of(origin.faults[at].edits, origin.sources) for at in positions]
    if origin.experiment.job.careful:
        return dict(zip(positions, map(Build, changes), strict=True))
    imported = pool.submit(import_counts).result()
    targets = Flows().run(plan_targets(pool, changes, origin.blocks, imported))
    return {at: target.build for at, target in zip(positions, targets, strict=True)}
