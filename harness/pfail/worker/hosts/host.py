"""A host is a process that has imported one build. It runs no input itself, but forks runners that do."""

import contextvars
import gc
import os
import sys
from collections.abc import Callable
from types import CodeType, FunctionType
from typing import Any

from pfail.worker.answers.parts import Incomparable, SubjectRaised, TooLarge
from pfail.worker.builds.import_hook import BuildCode, Hook
from pfail.worker.hosts.reader import Given, Reader
from pfail.worker.hosts.surroundings import Setting, Surroundings
from pfail.worker.messages import Build, Inputs, Job, Kind, Remark
from pfail.worker.processes.resources import has_children
from pfail.worker.processes.supervisor import End, Ending
from pfail.worker.sandbox.private_copy import INPUTS
from pfail.worker.shortcuts.state_guard import Guard
from pfail.worker.subjects.functions import Function, LateFunction, ObserveRaised, Program, message_of
from pfail.worker.subjects.scripts import Script

OUT_OF_STEPS = "it used up its step budget"
_SLOWER_IMPORT = 10
_INPUTS_WITH_GARBAGE = 64
"""How many a runner takes, if their garbage is never collected."""

Result = tuple[Kind, Any]
"""ANSWER with the value, or CRASH with the exception."""


class Task:
    """Which inputs to run, and what to make of each.

    A runner works on its own copy. The host keeps its copy in step by `advance`, ready for the next runner.
    """

    def next(self) -> int | None:
        """The position of the next input, if there is one."""
        raise NotImplementedError

    def advance(self, record: Any) -> None:
        """Take the record of that input."""
        raise NotImplementedError

    def begin(self, position: int) -> None:
        """In the runner: prepare for an input."""

    def build(self) -> Build | None:
        """What the next input is for, if that is not the oracle."""
        return None

    def parting(self) -> Any:
        """In a runner that leaves: what its records have not yet told."""
        return None

    def take_parting(self, told: Any) -> None:
        """In the host. It is None for a runner that could not tell."""

    def has_hung(self) -> bool:
        """In the runner: whether the last input was cut off."""
        return False

    def reduce(self, position: int, value: Any) -> Any:
        """In the runner: turn an answer into what `record` needs. Draining it may run the subject's code."""
        raise NotImplementedError

    def record(self, position: int, kind: Kind, outcome: Any) -> Any:
        """In the runner: make the record of what `reduce` gave, or of an exception, fit for `marshal`."""
        raise NotImplementedError

    def lost(self, kind: Kind, words: str) -> Any:
        """In the host: make the record of an input that ended its runner."""
        raise NotImplementedError


class Host:
    def __init__(
        self,
        setting: Setting,
        build: BuildCode,
        importing: Callable[[Callable[[], None]], None] = lambda execute: execute(),
        *,
        is_oracle: bool = False,
    ) -> None:
        self._setting = setting
        self.job, self.layout, self.supervisor = job, layout, _ = (
            setting.job,
            setting.layout,
            setting.supervisor,
        )
        self.hook = Hook(job.files, layout, build, importing, setting.copy.prefix)
        self.surroundings = Surroundings(setting, self.hook, is_oracle=is_oracle)
        self.reader = Reader(setting, self.surroundings)
        self.seconds = job.seconds + _SLOWER_IMPORT * setting.late_seconds
        self.is_late = bool(job.call and setting.imports_late)
        self.state: str | None = None
        """Why inputs could not share a runner, the last time that they could not."""
        self.forks = 0
        """How often the subject has forked, in this runner."""
        self._before = set(sys.modules)
        self.imports: dict[str, None] = {}
        """Other people's modules that the build or its runners have loaded."""
        self.remarks: list[Remark] = []
        """What the import did."""
        self.program: Program
        self._guard: Guard | None = None
        self._lasting_state: str | None = None
        self._has_finalisers = any("__del__" in text or "weakref" in text for _, text in job.files.values())
        self._seed = 0
        self.allow_any_steps: Callable[[], None] = lambda: None
        """For work that is no cell's."""

    def load(self) -> None:
        """Import the build. Raises what that raises."""
        self.supervisor.limit_resources()
        self.hook.install()
        self.surroundings.reseed(0)
        if self.is_late:
            self.program, self._lasting_state = (
                LateFunction(self.job, self._import_late),
                self._setting.imports_late,
            )
        elif self.job.call:
            self.program = Function(self.job)
        else:
            self.program = Script(self.job, self.hook, self._setting.copy.prefix + INPUTS)

    def settle(self) -> None:
        """Take the state after import as the one that every input must meet."""
        if self.program.shares_process and (reason := self.surroundings.unforkable()):
            self.supervisor.log.leave(End.UNFORKABLE, reason)
        self.remarks = self.surroundings.take_remarks()
        self.surroundings.settle()
        self.imports.update(dict.fromkeys(self._new_imports()))
        os.register_at_fork(before=self._count_fork)
        if self.program.shares_process and not self.job.careful:
            guard = Guard(self.layout.owns, self.hook)
            self._guard, self._lasting_state = None if guard.opaque else guard, guard.opaque
        gc.freeze()  # Otherwise a runner's first full collection copies every page.

    def take_remarks(self) -> list[Remark]:
        return self.surroundings.take_remarks()

    def _value(self, inputs: Inputs, position: int) -> Any:
        return self._setting.relocation.load(inputs.texts[position], inputs.pickles[position])

    def crash_words(self, error: BaseException) -> str:
        return self._setting.copy.outside(_crash_words(error, self.job))

    def set_code(self, function: FunctionType, code: CodeType) -> None:
        """Give a function other code, which the guard will not put back."""
        function.__code__ = code
        if self._guard:
            self._guard.accept(function)

    def run(self, task: Task, inputs: Inputs, patience: float = 0) -> None:
        """Fork one runner after another until the task is done.

        `patience` stands in for the study's seconds.
        """
        seconds = self.seconds + (patience - self.job.seconds if patience else 0)
        self.state = self._lasting_state
        while task.next() is not None:
            self.surroundings.restore()
            records, ending = self.supervisor.run(lambda: self._work(task, inputs), seconds)
            for record in records:
                task.advance(record)
            task.take_parting(ending.note[2] if ending.end is End.LEFT else None)
            if ending.end is End.LEFT:
                self.state = ending.note[0] or self.state
                self.imports.update(dict.fromkeys(ending.note[1]))
            elif (
                ending.end in (End.STEPS, End.CLOCK) or not records
            ):  # Else an earlier input may be to blame.
                if task.next() is None:
                    break
                task.advance(task.lost(*lost_outcome(ending, self.job.seconds)))

    def _work(self, task: Task, inputs: Inputs) -> tuple[str | None, list[str], Any]:
        log, pid, surroundings, reader = self.supervisor.log, os.getpid(), self.surroundings, self.reader
        has_effects = reader.effects or reader.is_watched
        position, spoilt = 0, None

        def conclude(answer: Callable[[], Any]) -> None:
            log.add(task.record(position, *self._outcome(task, position, answer)))
            log.leave(End.LEFT, (None, self._new_imports(), None))

        def answer() -> Any:
            value = self._value(inputs, position)
            if has_effects:
                reader.given = Given(value, inputs.pickles[position], lambda: self._value(inputs, position))
                reader.begin()
            return self.program.answer(value, inputs.texts[position], conclude)

        reader.listen()
        surroundings.note_descriptors()
        if self._guard:
            self._guard.enter_runner()
        while (upcoming := task.next()) is not None:
            if log.count() and (not self._guard or (spoilt := self._clean_up(self._guard))):
                break
            if self._has_finalisers:  # Collecting an earlier input's garbage would run them during this one.
                if log.count() == _INPUTS_WITH_GARBAGE:
                    break
                gc.freeze()
            position, self.forks, self._seed = upcoming, 0, inputs.seeds[upcoming]
            surroundings.reseed(self._seed)
            task.begin(position)
            kind, outcome = _fresh_context().run(self._outcome, task, position, answer)
            if self.forks and os.getpid() != pid:
                os._exit(0)
            out_of_memory = isinstance(outcome, MemoryError | TooLarge)
            if out_of_memory and log.count():
                break  # Earlier inputs may have used the memory: it gets a runner of its own.
            record = task.record(position, kind, outcome)
            outcome = reader.given = None
            if not log.add(record) or out_of_memory:
                break
            task.advance(record)
        return spoilt, self._new_imports(), task.parting()

    def _clean_up(self, guard: Guard) -> str | None:
        """Memory comes first, since freeing it may close files, and so write them."""
        if self.forks and has_children():
            return "a process that it leaves running"
        return guard.restore() or self.surroundings.carry_on()

    def _import_late(self, load: Callable[[], None]) -> None:
        self.surroundings.reseed(0)
        self.hook.importing(load)
        self.surroundings.streams.settle()
        self.surroundings.reseed(self._seed)
        self.reader.begin(after_writing=True)

    def _outcome(self, task: Task, position: int, answer: Callable[[], Any]) -> Result:
        """Only the subject's own exceptions become outcomes: those of `reduce` are pfail's."""
        try:
            try:
                value = answer()
            except BaseException as escaped:
                raise SubjectRaised(escaped) from None
            return Kind.ANSWER, task.reduce(position, value)
        except SubjectRaised as raised:
            error = raised.args[0]
        except Incomparable as incomparable:
            return Kind.CRASH, incomparable
        rejection = self.program.rejection(error)
        if not rejection:
            return Kind.CRASH, error
        error.__traceback__ = None  # Frees the subject's frames now, and not during some later input.
        return Kind.ANSWER, task.reduce(position, rejection)

    def _count_fork(self) -> None:
        self.forks += 1

    def _new_imports(self) -> list[str]:
        return self.layout.foreign(name for name in list(sys.modules) if name not in self._before)


def _fresh_context() -> contextvars.Context:
    """Context variables that an input sets, such as the precision of decimals, end with it."""
    context = contextvars.copy_context()
    if context and (decimal := sys.modules.get("decimal")):
        context.run(lambda: decimal.setcontext(decimal.getcontext().copy()))
    return context


def lost_outcome(ending: Ending, seconds: float) -> tuple[Kind, str]:
    if ending.end is End.STEPS:
        return Kind.HANG, OUT_OF_STEPS
    if ending.end is End.CLOCK:
        return Kind.HANG, f"no answer in {seconds:g} seconds"
    return Kind.CRASH, ending.note


def _crash_words(error: BaseException, job: Job) -> str:
    """Name the exception, and the last place in the source that it passed."""
    if isinstance(error, ObserveRaised):
        return f"in observe, {_crash_words(error.args[0], job)}"
    if isinstance(error, TooLarge):
        return "its answer is too large"
    names = {path: name for name, (path, _) in job.files.items()}
    place, trace = "", error.__traceback__
    # Where memory or the stack runs out is a matter of chance.
    while trace and not isinstance(error, MemoryError | RecursionError):
        if name := names.get(trace.tb_frame.f_code.co_filename):
            place = f" ({name}, line {trace.tb_lineno})"
        trace = trace.tb_next
    message = message_of(error)[:2000]
    return f"{type(error).__qualname__}{': ' if message else ''}{message}{place}"
