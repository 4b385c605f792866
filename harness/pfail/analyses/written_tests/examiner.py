"""Ask the builds what a case could assert, and which of those facts each fault would break."""

import json
import marshal
import pickle
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from pfail.engine import units
from pfail.engine.pools.slot import Slot
from pfail.engine.pools.worker_process import WorkerProcess
from pfail.store.records import Counts
from pfail.worker.drafting import first_draft, running
from pfail.worker.drafting.cases import Argument, Case, Errand, Setup
from pfail.worker.drafting.facts import Fact
from pfail.worker.messages import Build, Inputs, Kind, Outcome
from pfail.worker.server import Worker

_NUMBERS = count(1)
_OVER_A_YEAR = 403 * 86_400 + 33_333.7
_UNIMPORTED = 0
"""In place of a number of years: the worker of today in which the subject has not been imported."""


@dataclass(frozen=True)
class Draft:
    """A case, with the files that it writes and the databases that it opens."""

    case: Case
    files: Sequence[str]
    databases: Sequence[str]


@dataclass(frozen=True)
class Findings:
    """`broken` has, for each fault that the case catches, the positions of the `facts` that it breaks.

    That is empty for a fault under which the call itself fails. `kind` sums up the oracle's outcome.
    `fleeting` counts the facts that were dropped because they do not last.
    """

    kind: object
    facts: Sequence[Fact]
    broken: Mapping[int, frozenset[int]]
    fleeting: int = 0


class Examiner:
    """Works at one slot. `builds` are the faults, by their positions in the run."""

    def __init__(self, slot: Slot, builds: Mapping[int, Build], setup: Setup) -> None:
        self.slot = slot
        self._builds = builds
        self._imports: tuple[str, ...] = ()
        self._others: dict[int, WorkerProcess] = {}
        self._closing = ExitStack()
        self.setup = setup

    def close(self) -> None:
        self._closing.close()

    def draft(self, entry: first_draft.Entry, drawn: Inputs) -> Draft | None:
        errand = _inputs(first_draft.draft, entry, drawn.texts[0], drawn.pickles[0], drawn.seeds[0])
        if (answer := self._elsewhere(errand, _UNIMPORTED)) is None:
            return None
        (before, arguments, after, result, watched, *rest), files, databases = answer
        arguments = tuple(Argument(*each) for each in arguments)
        return Draft(Case(before, arguments, after, result, tuple(watched), *rest), files, databases)

    def dump(self, database: str) -> list[str]:
        return self._elsewhere(_inputs(first_draft.dump, database), _UNIMPORTED) or []

    def examine(self, case: Case, faults: Sequence[int]) -> Findings | None:
        """With the facts that also hold on another day, in another process. None if the oracle fails."""
        if (answer := _answer(self._observe(running.take_facts, case, self.setup))) is None:
            return None
        kind, facts = answer[0], [Fact(*each) for each in answer[1]]
        if (lasting := self._lasting(case, facts)) is None:
            return None
        found = self._try(case, kind, lasting, faults, stop_at_miss=False)
        return found and replace(found, fleeting=len(facts) - len(lasting))

    def catches_all(self, case: Case, before: Findings, faults: list[int]) -> bool:
        """A quick test, for shrinking. A fault that is missed moves to the front, to be tried first.

        One that gave a wrong value `before` must not merely crash now, or the test would pin no value.
        """
        answer = _answer(self._observe(running.take_facts, case, self.setup))
        if answer is None or answer[0] != before.kind:
            return False
        found = self._try(case, before.kind, [Fact(*each) for each in answer[1]], faults, stop_at_miss=True)
        if found is None:
            return False
        caught = {fault for fault, facts in found.broken.items() if facts or not before.broken[fault]}
        faults.sort(key=caught.__contains__)
        return len(caught) == len(faults)

    def _lasting(self, case: Case, facts: Sequence[Fact]) -> list[Fact] | None:
        errand = _inputs(running.broken_facts, case, self.setup, [fact.source for fact in facts])
        broken = set()
        for years in (1, 2):  # Two orders of a small set are often the same by chance.
            if (answer := self._elsewhere(errand._replace(seeds=[years]), years)) is None:
                return None
            broken.update(answer)
        return [fact for at, fact in enumerate(facts) if at not in broken]

    def _try(
        self, case: Case, kind: object, facts: Sequence[Fact], faults: Sequence[int], *, stop_at_miss: bool
    ) -> Findings | None:
        observed = self._observe(running.broken_facts, case, self.setup, [fact.source for fact in facts])
        if (doubtful := _answer(observed)) is None:
            return None
        places = {at: new for new, at in enumerate(sorted(set(range(len(facts))) - set(doubtful)))}
        broken: dict[int, frozenset[int]] = {}
        for group in _doubling(faults) if stop_at_miss else [faults]:
            trials = [(self._builds[fault]._replace(verbose=True), np.arange(1), 1) for fault in group]
            for fault, (trial, _) in zip(
                group, units.attempt(self.slot, observed.shared, trials), strict=True
            ):
                for failure in trial.failures:
                    answer = _decoded(failure.outcome) if failure.kind is Kind.ANSWER else None
                    if answer is None or (answer := [places[at] for at in answer if at in places]):
                        broken[fault] = frozenset(answer or ())
            if stop_at_miss and not broken.keys() >= set(group):
                break
        return Findings(kind, [facts[at] for at in places], broken)

    def _observe(self, function: Callable[..., str], *arguments: object) -> units.Observed:
        number = next(_NUMBERS)  # A worker knows the batch that it holds by its number.
        observed = units.observe(
            self.slot, "", number, number + 1, self._imports, (), _inputs(function, *arguments)
        )
        self._imports = observed.shared.batch.inputs.imports
        return observed

    def _elsewhere(self, errand: Inputs, years: int) -> Any:
        """Ask the oracle in another worker, whose clock is so many years ahead and whose hashes differ."""
        experiment = self.slot.experiment
        if years not in self._others:
            later = {"clock": time.time() + years * _OVER_A_YEAR, "hash_seed": years}
            changes: dict[str, Any] = {"call": BLANK_SUBJECT} if years == _UNIMPORTED else later
            worker = self.slot.fresh(careful=experiment.job.careful, **changes)
            self._others[years] = self._closing.enter_context(worker)
        self._others[years].call(Worker.start_oracle, experiment.counter, self._imports)
        return _decoded(self._others[years].call(Worker.observe, errand, experiment.counter).cells[0].outcome)


BLANK_SUBJECT = "builtins:id"
"""For a job whose errands import the subject themselves."""


def import_counts(slot: Slot) -> Counts:
    """How often each block runs as the job's subject is imported."""
    return units.observe(slot, "", -1, 0, given=_inputs(str)).imported


def _inputs(function: Callable[..., str], *arguments: object) -> Inputs:
    return Inputs([""], [pickle.dumps(Errand(function, arguments))], [0])


def _answer(observed: units.Observed) -> Any:
    return _decoded(observed.shared.batch.answers[0])


def _decoded(outcome: Outcome | None) -> Any:
    """What an errand answered, or None if it crashed or hung."""
    return json.loads(marshal.loads(outcome[2])[0]) if isinstance(outcome, tuple) else None


def _doubling(faults: Sequence[int]) -> Iterable[Sequence[int]]:
    return (faults[4**power - 1 : 4 ** (power + 1) - 1] for power in range(len(faults).bit_length()))
