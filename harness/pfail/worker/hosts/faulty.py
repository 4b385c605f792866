"""The host that tries faulty builds against the oracle's answers."""

import gc
from collections.abc import Mapping, Sequence
from itertools import compress
from time import monotonic as _now
from types import CodeType, FunctionType, GeneratorType
from typing import Any

from pfail.blocks import copies
from pfail.blocks.constants import FunctionKey, key_of
from pfail.worker.answers.parts import Incomparable
from pfail.worker.answers.tokens import agree, pickle_digest
from pfail.worker.builds.import_hook import BuildCode
from pfail.worker.builds.tallies import TalliedBuilds
from pfail.worker.hosts.choice import host_class
from pfail.worker.hosts.host import OUT_OF_STEPS, Host, Task
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.messages import Answer, Attempt, Batch, Build, Failures, Function, Kind, Trial
from pfail.worker.processes.resources import private_bytes

_ANY_STEPS = 1000
_PUT_OFF = -1


class Checking(Task):
    """Reduces an answer to None if it agrees with the oracle's."""

    def __init__(self, host: Host, batch: Batch) -> None:
        self._host = host
        self._batch = batch
        self._gate, self._touched = host.surroundings.gate, host.job.rights.touched

    def begin(self, position: int) -> None:
        """A build may touch what the oracle did on its first inputs, or on this one."""
        if position in self._batch.touched or self._gate.permitted is not self._touched:
            own = self._batch.touched.get(position)
            self._gate.permitted = self._touched | own if own else self._touched

    def steps(self, position: int) -> int:
        return self._batch.steps[position] + self._batch.import_steps * self._host.is_late

    def reduce(self, position: int, value: Any) -> Answer | None:
        expected, reader = self._batch.answers[position], self._host.reader
        assert expected
        if expected[0] and pickle_digest(value) == expected[0]:
            return None
        actual = reader.with_effects(reader.answer(value)) if reader.effects else reader.answer(value)
        return None if agree(expected, actual, self._host.job.tolerance) else actual


class _Trying(Checking):
    """Works through some attempts.

    A record is the time, and for a failure its kind and perhaps the outcome. A trial's last has all three,
    and then the functions that the trial entered in that runner.
    """

    def __init__(self, owner: "FaultyHost", batch: Batch, attempts: Sequence[Attempt]) -> None:
        super().__init__(owner.host, batch)
        self._owner = owner
        self._budget = owner.builds.budget
        self._waiting = iter(attempts)
        self._switched_on: Build | None = None
        self._began = _now()
        self._is_all_seen = True
        self.trials: list[Trial] = []
        self._take_next()

    def _take_next(self) -> None:
        self._build, self._positions, self._allowed = next(self._waiting, (Build(), (), 0))
        self._done, self._shortest = 0, float("inf")
        self._failures = Failures()
        self._entered: frozenset[Function] | None = frozenset()

    def next(self) -> int | None:
        return self._positions[self._done] if self._positions else None

    def build(self) -> Build:
        return self._build

    def has_hung(self) -> bool:
        return self._budget.used_up

    def advance(self, record: Any) -> None:
        if len(record) > 3:
            self.take_parting(record[3])
        if record[1:] == (_PUT_OFF,):
            self.trials.append(Trial(Failures(), seconds=record[0] - self._began, is_put_off=True))
            self._began = record[0]
            return self._take_next()
        if len(record) > 1 and record[1] is not None:
            position = self._positions[self._done]
            self._failures.add(position, record[1], record[2])
            self._shortest = min(self._shortest, len(self._batch.inputs.texts[position]))
        self._done += 1
        if self._done == len(self._positions) or len(self._failures.kinds) == self._allowed:
            self.trials.append(Trial(self._failures, seconds=record[0] - self._began, entered=self._entered))
            self._began = record[0]
            self._take_next()
        return None

    def begin(self, position: int) -> None:
        super().begin(position)
        if self._build.swap and self._switched_on is not self._build:
            self._owner.swap(self._build)
            self._switched_on = self._build
        may_raise = self._host.program.shares_process
        self._budget.allow(self.steps(position), may_raise=may_raise)

    def record(self, position: int, kind: Kind, outcome: Any) -> Any:
        host, record = self._host, self._record(position, kind, outcome)
        if host.forks or host.surroundings.is_eventful or host.hook.unseen:
            self._is_all_seen = False
        if self._done + 1 == len(self._positions) or len(self._failures.kinds) + 1 == self._allowed:
            return *(*record, None, None)[:3], self.parting()
        return record

    def parting(self) -> Any:
        entered = [function for function, _ in self._budget.take()[1]]
        is_known, self._is_all_seen = self._is_all_seen and not copies.were_made(), True
        return entered if is_known else None

    def take_parting(self, told: Any) -> None:
        self._entered = None if told is None or self._entered is None else self._entered.union(told)

    def lost(self, kind: Kind, words: str) -> Any:
        if kind is Kind.HANG and words != OUT_OF_STEPS and self._build.patience:
            return _now(), _PUT_OFF
        return _now(), int(kind), words

    def _record(self, position: int, kind: Kind, outcome: Any) -> Any:
        if self._budget.used_up:
            return self.lost(Kind.HANG, OUT_OF_STEPS)
        if outcome is None:
            return (_now(),)
        if isinstance(outcome, Incomparable):
            return self.lost(Kind.ANSWER, outcome.summary)
        if len(self._batch.inputs.texts[position]) >= self._shortest and not self._build.verbose:
            return _now(), int(kind), None
        return _now(), int(kind), outcome if kind is Kind.ANSWER else self._host.crash_words(outcome)


class FaultyHost:
    """Imports a build.

    With `swaps` that is the oracle, and its runners can take on any build that allows a swap.
    """

    def __init__(
        self,
        setting: Setting,
        builds: TalliedBuilds,
        build: BuildCode,
        batch: Batch,
        *,
        swaps: bool,
    ) -> None:
        self.builds = builds
        self.host = host_class(setting)(setting, build)
        self.host.allow_any_steps = lambda: builds.budget.allow(
            _ANY_STEPS * (1 + max(batch.steps) + batch.import_steps)
        )
        self._batch = batch
        self._functions: dict[tuple[str, FunctionKey], list[FunctionType] | None] = {}
        self._code: dict[int, BuildCode] = {}
        self._swapped: dict[FunctionType, CodeType] = {}
        self._import_failure: str | None = None
        builds.budget.allow(batch.import_steps)
        try:
            self.host.load()
        except BaseException as error:
            self._import_failure = self.host.crash_words(error)
            return
        self.host.settle()
        self._taken_up = {remark[1] for remark in self.host.remarks if remark[0] in ("read", "unseen")}
        """The files of which the import has used more than the code."""
        if swaps and (not setting.job.careful or setting.job.is_in_order):
            self._find_functions()

    def import_failure(self) -> str | None:
        return self._import_failure

    def idle_bytes(self) -> int | None:
        """The memory that keeping this host costs. None if it must not wait while other builds run."""
        if self.host.job.careful or not self.host.surroundings.is_self_contained:
            return None
        return private_bytes()

    def hold(self, batch: Batch) -> None:
        self._batch = batch

    def attempt(self, attempts: Sequence[Attempt]) -> list[Trial | None]:
        """Each attempt has at least one position. Its trial is None if its swap would not be safe."""
        safe = [not build.swap or self._can_swap(build) for build, _, _ in attempts]
        # Each runner of a script imports the build, so its code is made once, here.
        now = self.host.is_late or not self.host.program.shares_process
        self._code = {
            id(build): self.builds.code_of(build, now=now) for build, _, _ in attempts if build.swap
        }
        task = _Trying(self, self._batch, list(compress(attempts, safe)))
        self.host.run(task, self._batch.inputs, attempts[0][0].patience)
        trials = (trial._replace(slow=self.host.state) for trial in task.trials)
        return [next(trials) if tried else None for tried in safe]

    def swap(self, build: Build) -> None:
        """In a runner, switch a build on and the one before it off."""
        for function, code in self._swapped.items():
            self.host.set_code(function, code)
        self._swapped = {}
        self.host.hook.build = self._code[id(build)]
        if self.host.job.is_in_order:  # Earlier calls may have made more.
            self._find_functions()
        for place, code in self._changed_code(build).items():
            for function in self._functions.get(place) or ():
                self._swapped[function] = function.__code__
                self.host.set_code(function, self.builds.budget.bind(code))

    def _can_swap(self, build: Build) -> bool:
        if copies.were_made():  # Its import pickled or marshalled code, which no swap would reach.
            return False
        if any(change.file in self._taken_up for change in build.changes):
            return False
        return all(self._functions.get(place, ()) is not None for place in self._changed_code(build))

    def _changed_code(self, build: Build) -> Mapping[tuple[str, FunctionKey], CodeType]:
        return {
            (change.file, key): code
            for change in build.changes
            if change.functions
            for key, code in self.builds.source[change.file].load_functions(change.functions).items()
        }

    def _find_functions(self) -> None:
        """Find the function objects of each piece of code.

        None marks code that something else has taken up.
        """
        names = {path: name for name, (path, _) in self.host.job.files.items()}
        imported = self.builds.oracle_code_ids()
        if not self._functions:
            gc.unfreeze()
        for thing in gc.get_objects():
            kind = type(thing)
            code = (
                thing.__code__ if kind is FunctionType else thing.gi_code if kind is GeneratorType else None
            )
            if code and code.co_filename in names:
                place = names[code.co_filename], key_of(code)
                functions = self._functions.setdefault(place, [])
                if kind is not FunctionType or id(code) not in imported:
                    self._functions[place] = None
                elif functions is not None:
                    functions.append(thing)
        gc.freeze()
