"""Find the cases: choose inputs, then make each smaller, on as many cores as there are."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

from pfail.analyses.written_tests.examiner import Examiner
from pfail.analyses.written_tests.origin import Origin
from pfail.analyses.written_tests.selection import Cell, Chosen, Selection
from pfail.analyses.written_tests.smaller import smaller_case, smaller_databases
from pfail.engine.bench import Progress, Workers
from pfail.engine.errands import BLANK_SUBJECT, Desk, Errands, for_errands
from pfail.engine.experiment import changes_of
from pfail.engine.lab import Lab
from pfail.worker.drafting.cases import Setup
from pfail.worker.drafting.first_draft import EntryPoint


class _OpensDatabases(Exception):
    """The subject must not be imported before its test's scratch databases are in place."""


def find_cases(
    origin: Origin, failing: Mapping[int, set[Cell]], jobs: int | None, progress: Progress
) -> tuple[Setup, Sequence[Chosen]]:
    changes = {at: changes_of(origin.faults[at].edits, origin.sources) for at in failing}
    # Errands see to effects themselves, and no two of them are the same.
    conditions = replace(origin.conditions, effects=(), draws_at_random=True)

    def search(call: str) -> tuple[Setup, Sequence[Chosen]]:
        lab = Lab(
            origin.study.subject, for_errands(origin.experiment, call), Workers(jobs), progress, conditions
        )
        return lab.run(Errands(_Search(origin, failing), changes, origin.blocks))

    try:
        return search(origin.experiment.job.call or BLANK_SUBJECT)
    except _OpensDatabases:
        return search(BLANK_SUBJECT)


class _Search:
    def __init__(self, origin: Origin, failing: Mapping[int, set[Cell]]) -> None:
        job = origin.experiment.job
        words = [os.path.relpath(job.script, job.folder)] if job.script else ["-m", job.module or ""]
        self._entry = EntryPoint(job.folder, job.call, (*words, *job.args), job.observe, job.effects)
        self._setup = Setup((job.call.partition(":")[0],) if job.call else (), job.effects, job.tolerance, {})
        self._failing = failing

    def choose(self, desk: Desk) -> list[Chosen]:
        examiner = Examiner(desk, self._setup)
        selection = Selection(examiner, self._entry, self._failing)
        while (chosen := selection.choose()) is None:
            if examiner.setup.databases and desk.job.call != BLANK_SUBJECT:
                raise _OpensDatabases
        self._setup = examiner.setup
        return chosen

    def improve(self, desk: Desk, item: Chosen) -> Chosen:
        return smaller_case(Examiner(desk, self._setup), item)

    def conclude(self, desk: Desk, items: Sequence[Chosen]) -> tuple[Setup, Sequence[Chosen]]:
        return smaller_databases(Examiner(desk, self._setup), items)
