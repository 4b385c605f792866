"""The host that counts blocks and takes the oracle's answers."""

import ast
import struct
import time
import traceback
from collections.abc import Callable
from operator import add
from types import CodeType
from typing import Any, Protocol

from pfail.errors import InputError
from pfail.worker.answers.parts import MAX_TOKENS, Opaque, TooLarge
from pfail.worker.answers.tokens import MAX_DEPTH, pickle_digest
from pfail.worker.builds.import_hook import BuildCode
from pfail.worker.hosts.choice import host_class
from pfail.worker.hosts.host import Task
from pfail.worker.hosts.surroundings import Setting, random_state
from pfail.worker.messages import (
    MAX_ANSWER_BYTES,
    Answer,
    Inputs,
    Kind,
    Observation,
    Observations,
    Reconsider,
    Remark,
)
from pfail.worker.subjects.functions import Function, ObserveRaised, Rejection

_TRACING_SLOWS_BY = 50
_HOPELESS_HANGS = 8


class Counter(Protocol):
    disturbed: bool

    def compile(self, name: str, filename: str) -> CodeType: ...
    def instrument(self, name: str, tree: ast.Module, filename: str) -> CodeType | None: ...
    def start(self) -> None: ...
    def take(self) -> list[int]: ...


class OracleHost(Task):
    """With `lost_threads`, a library that the worker loaded for all builds had threads, which no fork has."""

    def __init__(self, setting: Setting, counter: Counter, *, traced: bool, lost_threads: bool) -> None:
        self._job = job = setting.job
        self._counter = counter
        self._lost_threads = lost_threads
        build = BuildCode(
            lambda name: counter.compile(name, job.files[name][0]),
            lambda name, tree: counter.instrument(name, tree, job.files[name][0]),
        )
        self._host = host_class(setting)(setting, build, self._importing, is_oracle=True)
        if traced:
            self._host.seconds *= _TRACING_SLOWS_BY
        self._zeros = counter.take()
        self._pack = struct.Struct(f"{len(self._zeros)}q").pack
        self._importing_now = False
        self._before_imports = self._in_imports = self._zeros
        counter.start()
        started = time.monotonic()
        self._load()
        self._import_seconds = time.monotonic() - started + setting.late_seconds
        self._import_counts = self._pack(*self._sum(self._in_imports, self._before_imports, counter.take()))
        if not self._host.program.shares_process:
            for name in job.files:  # Once here, and not in each runner.
                build.code_for(name)
        self._host.settle()
        self._known_imports = 0
        self._crashed = False
        self._positions = range(0)
        self._cells: list[Any] = []
        self._randomness: object = None
        self._returned = b""
        self._effects: list[Remark] = []

    def _load(self) -> None:
        try:
            self._host.load()
        except InputError:
            raise
        except BaseException as error:
            frames = traceback.extract_tb(error.__traceback__)
            theirs = [frame for frame in frames if "/pfail/worker/" not in frame.filename and frame.line]
            place = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
            remedy = (
                "Add what it needs to requires or path" if isinstance(error, ImportError) else "Mend that"
            )
            raise InputError(
                f"{self._job.study}: the subject does not import: {type(error).__name__}: {error}{place}. "
                f"{remedy}. A program that does its work as it is imported is a script, not a call."
            ) from None

    def check(self) -> None:
        """Raise InputError for a mistake in the study that would otherwise show only as excluded inputs."""
        if isinstance(self._host.program, Function):
            self._host.surroundings.restore()
            self._host.supervisor.run(self._host.program.check_rejects, self._host.seconds + 60)

    def observe(self, inputs: Inputs, start: int, watch: bool) -> Observations:
        """Observe from position `start` on. With `watch`, look for every kind of effect.

        Stops early where a runner loaded a module that others could share.
        """
        self._known_imports = len(self._host.imports)
        self._cells, self._positions = [], range(start, len(inputs.texts))
        host = self._host
        host.reader.is_watched = watch
        host.run(self, inputs)
        cells = [Observation(Kind(kind), *rest) for kind, *rest in self._cells]
        return Observations(
            cells, self._import_counts, self._import_seconds, tuple(host.imports), host.state, host.remarks
        )

    def begin(self, position: int) -> None:
        self._randomness = self._job.repeats_share and random_state()
        self._before_imports = self._zeros
        if not (self._job.replay and self._host.is_late):  # Such a runner imports once, for all its inputs.
            self._in_imports = self._zeros
        # A crash's counts belong to no rate. Nor do those of the calls that only led up to this one.
        if self._crashed or self._job.replay:
            self._counter.take()

    def reduce(self, position: int, value: Any) -> Answer:
        reader = self._host.reader
        answer = reader.answer(value, pickle_digest(value))
        self._returned = b"" if type(value) is Rejection else answer[1]
        if reader.is_watched:
            self._effects = [("effect", effect) for effect in reader.effects_seen()]
        return reader.with_effects(answer) if reader.effects else answer

    def record(self, position: int, kind: Kind, outcome: Any) -> Any:
        self._crashed = kind is Kind.CRASH
        remarks = self._host.take_remarks()
        if self._randomness and self._randomness != random_state():
            remarks.append(("random",))
        if self._crashed:
            partial = self._pack(*self._counter.take()) if self._job.counts_crashes else b""
            return int(kind), self._crash(outcome), partial, b"", True, b"", remarks
        counts, imported = self._counter.take(), b""
        complete = not (self._host.forks or self._counter.disturbed)
        if self._in_imports is not self._zeros:
            counts, imported = self._sum(counts, self._before_imports), self._pack(*self._in_imports)
        return 0, outcome, self._pack(*counts), imported, complete, self._returned, remarks + self._effects

    def lost(self, kind: Kind, words: str) -> Any:
        if kind is Kind.HANG and self._lost_threads:
            raise Reconsider({"careful": "the oracle, which hung without a library's threads"})
        hangs = sum(cell[0] == Kind.HANG for cell in self._cells) + (kind is Kind.HANG)
        if self._host.reader.is_watched and hangs == len(self._cells) + 1 == _HOPELESS_HANGS:
            raise InputError(
                f"{self._job.study}: every one of the first {hangs} inputs was excluded, since the oracle "
                f"gave {words}. If the subject needs longer, raise seconds under [limits]."
            )
        return int(kind), words

    def next(self) -> int | None:
        learnt = not self._job.careful and len(self._host.imports) > self._known_imports
        return (
            None if learnt or len(self._cells) == len(self._positions) else self._positions[len(self._cells)]
        )

    def advance(self, record: Any) -> None:
        self._cells.append(record)

    def _crash(self, error: BaseException) -> str:
        if isinstance(error, ObserveRaised):
            raise InputError(
                f"{self._job.study}, subject.observe: on one of the oracle's results it raised "
                f"{self._host.crash_words(error.args[0])}. It must accept every result that the subject "
                "gives."
            )
        if isinstance(error, Opaque):
            raise InputError(f"{self._job.study}: {error}")
        if isinstance(error, TooLarge):
            raise InputError(
                f"{self._job.study}: one of the oracle's answers is past the limits of "
                f"{MAX_ANSWER_BYTES >> 20} MiB, {MAX_TOKENS:,} values and {MAX_DEPTH:,} levels, or never "
                "ends. Set observe to a function that returns the part that matters."
            )
        return self._host.crash_words(error)

    def _importing(self, execute: Callable[[], None]) -> None:
        """Keep what runs during an import apart, also where an input brings the import about."""
        if self._importing_now:
            execute()
            return
        self._importing_now = True
        self._before_imports = self._sum(self._before_imports, self._counter.take())
        try:
            execute()
        finally:
            self._importing_now = False
            self._in_imports = self._sum(self._in_imports, self._counter.take())

    @staticmethod
    def _sum(total: list[int], *more: list[int]) -> list[int]:
        for counts in more:
            total = list(map(add, total, counts))
        return total
