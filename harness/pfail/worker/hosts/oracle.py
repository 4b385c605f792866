"""The host that counts blocks and takes the oracle's answers."""

import struct
import time
import traceback
from collections.abc import Callable
from operator import add
from types import CodeType
from typing import Any, Protocol

from pfail.errors import InputError
from pfail.worker.answers.parts import MAX_TOKENS, Opaque, TooLarge
from pfail.worker.answers.tokens import MAX_DEPTH, pickle_digest, summarise, tokenise
from pfail.worker.hosts.host import Host, Setting, Task, crash_words
from pfail.worker.messages import MAX_ANSWER_BYTES, Answer, Inputs, Kind, Observation, Observations
from pfail.worker.subjects.functions import Function, ObserveRaised

_TRACING_SLOWS_BY = 50


class Counter(Protocol):
    disturbed: bool

    def compile(self, name: str, filename: str) -> CodeType: ...
    def start(self) -> None: ...
    def take(self) -> list[int]: ...


class OracleHost(Task):
    def __init__(self, setting: Setting, counter: Counter, *, traced: bool) -> None:
        self._job = job = setting.job
        self._counter = counter
        self._host = Host(setting, lambda name: counter.compile(name, job.files[name][0]), self._importing)
        if traced:
            self._host.seconds *= _TRACING_SLOWS_BY
        self._zeros = counter.take()
        self._pack = struct.Struct(f"{len(self._zeros)}q").pack
        self._importing_now = False
        self._before_imports = self._in_imports = self._zeros
        counter.start()
        started = time.monotonic()
        self._load()
        self._import_seconds = time.monotonic() - started
        self._import_counts = self._pack(*self._sum(self._in_imports, self._before_imports, counter.take()))
        if not self._host.program.shares_process:
            for name in job.files:  # Once here, and not in each runner.
                self._host.hook.code_for(name)
        self._host.settle()
        self._known_imports = 0
        self._crashed = False
        self._positions = range(0)
        self._cells: list[Any] = []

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
            self._host.supervisor.run(self._host.program.check_rejects, self._host.seconds + 60)

    def observe(self, inputs: Inputs, start: int) -> Observations:
        """Observe from position `start` on.

        Stops early where a runner loaded a module that others could share.
        """
        self._known_imports = len(self._host.imports)
        self._cells, self._positions = [], range(start, len(inputs.texts))
        self._host.run(self, inputs)
        cells = [Observation(Kind(kind), *rest) for kind, *rest in self._cells]
        return Observations(
            cells, self._import_counts, self._import_seconds, tuple(self._host.imports), self._host.state
        )

    def begin(self, position: int) -> None:
        self._before_imports = self._in_imports = self._zeros
        if self._crashed:  # Its counts, and those of what was finalised with its frames, belong to no rate.
            self._counter.take()

    def reduce(self, position: int, value: Any) -> Answer:
        pickled = pickle_digest(value)
        tokens = tokenise(value, self._host.layout.owns)
        return summarise(tokens, pickled, keep_all=self._job.tolerance is not None)

    def record(self, position: int, kind: Kind, outcome: Any) -> Any:
        self._crashed = kind is Kind.CRASH
        if self._crashed:
            return self.lost(kind, self._crash(outcome))
        counts = self._counter.take()
        complete = not (self._host.forks or self._counter.disturbed)
        if self._in_imports is self._zeros:
            return 0, outcome, self._pack(*counts), b"", complete
        counts = self._sum(counts, self._before_imports)
        return 0, outcome, self._pack(*counts), self._pack(*self._in_imports), complete

    def lost(self, kind: Kind, words: str) -> Any:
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
                f"{crash_words(error.args[0], self._job)}. It must accept every result that the subject "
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
        return crash_words(error, self._job)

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
