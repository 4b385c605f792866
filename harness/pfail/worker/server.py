"""A worker: a lean process that answers the engine, compiles, and forks hosts. It never runs the subject."""

import fcntl
import marshal
import os
import socket
import sys
import termios
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from typing import Any, Protocol, TypeVar

from pfail.blocks.probes import ProbeCounter
from pfail.blocks.uncounted import NoCounter
from pfail.errors import InputError, PfailError
from pfail.worker.builds.import_roots import borrowed
from pfail.worker.builds.layout import Layout
from pfail.worker.builds.tallies import TalliedBudget, TalliedBuilds
from pfail.worker.drawing import Recipe
from pfail.worker.drawing.draws import Drawn, Sampling
from pfail.worker.hosts.faulty import FaultyHost
from pfail.worker.hosts.host import lost_outcome
from pfail.worker.hosts.host_process import HostProcess, start_host
from pfail.worker.hosts.idle_hosts import IdleHosts
from pfail.worker.hosts.oracle import Counter, OracleHost
from pfail.worker.hosts.scout import ScoutHost
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.messages import (
    Attempt,
    Batch,
    Build,
    Change,
    CounterName,
    Failure,
    Failures,
    Inputs,
    Job,
    Kind,
    Observations,
    Reconsider,
    Scout,
    Trial,
)
from pfail.worker.processes.channel import Channel, Closed, unexpected
from pfail.worker.processes.resources import other_threads
from pfail.worker.processes.supervisor import End, Log, Supervisor
from pfail.worker.sandbox import warden
from pfail.worker.sandbox.footprints import Mark, Trail
from pfail.worker.sandbox.private_copy import PrivateCopy
from pfail.worker.sandbox.project_files import is_within
from pfail.worker.sandbox.relocation import Relocation, own_files
from pfail.worker.shortcuts.build_plans import plan_build, plan_table_build
from pfail.worker.shortcuts.process_settings import watch_setters

_ORACLE_IMPORT_SECONDS = 120
_Server = TypeVar("_Server")


class Part(Protocol):
    """A server of one workload, which other workers need not load."""

    def abandon(self) -> None:
        """End at once the processes that it has started."""


class Worker:
    def __init__(self, job: Job, engine: Channel, copy: PrivateCopy) -> None:
        relocation = Relocation(copy)
        job, script = relocation.moved(job), None
        if job.replay:
            from pfail.worker.services.admission import admit

            job, script, self._lease = admit(job)
        self._job = job
        self._copy = copy
        self._layout = Layout(job)
        log = Log()
        supervisor, reset_clock = Supervisor(log, engine, job.memory_mb), _pinned(job.clock)
        self._setting = Setting(
            job,
            self._layout,
            copy,
            relocation,
            job.rights,
            reset_clock,
            supervisor,
            has_random=bool(reset_clock),
            script=script,
        )
        watch_setters()
        self._builds = TalliedBuilds(job, TalliedBudget(job, lambda: log.leave(End.STEPS)))
        self._own_path = list(sys.path)
        self._hosts: dict[str, HostProcess[Any]] = {}
        self._idle = IdleHosts()
        self._samplings: dict[str, Sampling] = {}
        self._preloaded: set[str] = set()
        self._scouts: dict[str, Sequence[Scout]] = {}
        self._parts: dict[Callable[[Setting], Part], Part] = {}
        self._batch: Batch
        self._host_has_batch = False
        sys.dont_write_bytecode = True
        relocation.enter(
            job.folder, [*job.roots, *(root for root in job.spare_roots if root.startswith(copy.prefix))]
        )
        self._layout.enter()
        self._trail = Trail(copy.folder)

    def take_marks(self) -> set[Mark]:
        """What builds have read since the last call, by the user's paths, but for Python's own files."""
        marks = {(kind, name.removeprefix(self._copy.prefix)) for kind, name in self._trail.take()}
        marks.update(("file", path) for path in self._copy.take_used())
        libraries = [os.path.dirname(os.__file__), os.path.dirname(os.path.dirname(__file__))]
        return {mark for mark in marks if not is_within(mark[1], [self._copy.folder, *libraries])}

    def close_hosts(self) -> None:
        for part in self._parts.values():
            part.abandon()
        self._idle.close()
        while self._hosts:
            self._hosts.popitem()[1].close()

    def use(self, part: Callable[[Setting], Part], method: str, *arguments: object) -> object:
        """Pass on a call of `WorkerProcess.call_part`."""
        if part not in self._parts:
            self._parts[part] = part(self._setting)
        return getattr(self._parts[part], method)(*arguments)

    def learn(self, recipe: Recipe, seed: int, profile: str) -> None:
        self._samplings[profile] = Sampling(self._setting, recipe, seed, profile)

    def draw(self, profile: str, indexes: Sequence[int]) -> list[Drawn]:
        return self._samplings[profile].draw(indexes)

    def stepped(self) -> dict[str, bytes]:
        return {name: marshal.dumps(source.oracle) for name, source in self._builds.source.items()}

    def plan(self, faults: Sequence[tuple[Change, ...]], room: int) -> list[Build]:
        source = self._builds.source
        return [plan_table_build(changes, source) or plan_build(changes, source, room) for changes in faults]

    def check(self, counter: CounterName) -> None:
        self._oracle(counter).call(OracleHost.check)

    def start_oracle(self, counter: CounterName, imports: Sequence[str]) -> None:
        self._preload(imports)
        self._oracle(counter)

    def observe(self, inputs: Inputs, counter: CounterName, watch: bool = False) -> Observations:
        cells: list[Any] = []
        imports = dict.fromkeys(inputs.imports)
        while True:
            part = self._oracle(counter).call(OracleHost.observe, inputs, len(cells), watch)
            cells += part.cells
            imports.update(dict.fromkeys(part.imports))
            if len(cells) == len(inputs.texts):
                return part._replace(cells=cells, imports=tuple(imports))
            self._preload(part.imports)

    def hold(self, batch: Batch) -> None:
        """Keep the batch that the next calls of `attempt` and `scout` refer to."""
        self._preload(batch.inputs.imports)
        self._batch, self._host_has_batch = batch, False
        rights = self._setting.rights
        if (touched := rights.touched.union(*batch.touched.values())) != rights.touched:
            # A process can only give up rights.
            touched = self._job.rights.touched.union(*batch.touched.values())
            self._setting = self._setting._replace(rights=rights._replace(touched=touched))
            self.close_hosts()

    def attempt(self, attempts: Sequence[Attempt]) -> list[Trial]:
        """Builds that allow a swap share runners, since a fork costs as much as a hundred small inputs."""
        swapping = [attempt for attempt in attempts if attempt[0].swap and attempt[1]]
        swapped = iter(self._swapping_host().call(FaultyHost.attempt, swapping) if swapping else ())
        return [
            ((next(swapped) if build.swap else None) or self._imported(build, positions, allowed))
            if positions
            else Trial(Failures(), entered=frozenset())
            for build, positions, allowed in attempts
        ]

    def scout(
        self, scouts: Sequence[Scout], positions: Sequence[int], active: list[bool]
    ) -> list[bytes | None]:
        role = "table scout" if scouts[0].of_table else "scout"
        if role in self._hosts and scouts != self._scouts[role]:
            self._hosts.pop(role).close()
        self._scouts[role] = scouts
        host = self._host(role, lambda setting: ScoutHost(setting, self._builds, scouts, self._batch))
        return host.call(ScoutHost.scout, self._batch, positions, active)

    def _swapping_host(self) -> HostProcess[FaultyHost]:
        is_new = "faulty" not in self._hosts
        host = self._host("faulty", self._faulty_host(Build()))
        if is_new and (crash := host.call(FaultyHost.import_failure)):
            self._make_room_for_import()
            raise PfailError(f"The oracle imported once, but not a second time: {crash}.")
        if not (is_new or self._host_has_batch):
            host.call(FaultyHost.hold, self._batch)
        self._host_has_batch = True
        return host

    def _imported(self, build: Build, positions: Sequence[int], allowed: int) -> Trial:
        seconds = (build.patience or self._job.seconds) + 10 * self._batch.import_seconds
        edits = tuple((change.file, change.edits) for change in build.changes)
        idle, is_kept = self._idle.take(edits), False
        host = idle or start_host(self._setting, self._faulty_host(build), seconds)
        try:
            if idle:
                host.call(FaultyHost.hold, self._batch)
            if host.failure and host.failure.end is End.CLOCK and build.patience:
                return Trial(Failures(), is_put_off=True)
            if host.failure:
                kind, words = lost_outcome(host.failure, self._job.seconds)
            elif crash := host.call(FaultyHost.import_failure):
                kind, words = Kind.CRASH, crash
            else:
                (trial,) = host.call(FaultyHost.attempt, [(build._replace(swap=False), positions, allowed)])
                assert trial  # Only a swap can be declined.
                is_kept = self._idle.offer(edits, host)
                return trial
        finally:
            if not is_kept:
                host.close()
        failing = positions if allowed < 0 else positions[:allowed]
        return Trial(
            Failures(Failure(position, kind, f"during import, {words}") for position in failing),
            imports=False,
        )

    def _faulty_host(self, build: Build) -> Callable[[Setting], FaultyHost]:
        """Compile here, so that an error of pfail's cannot pass for one of the build's."""
        for name in self._job.files:
            self._builds.oracle(name)
        code = self._builds.code_of(build, now=True)
        return lambda setting: FaultyHost(setting, self._builds, code, self._batch, swaps=not build.changes)

    def _oracle(self, name: CounterName) -> HostProcess[OracleHost]:
        def make(setting: Setting) -> OracleHost:
            return OracleHost(setting, self._counter(name), traced=name == "coverage", lost_threads=threads)

        threads = name not in self._hosts and bool(self._preloaded and other_threads())
        return self._host(name, make)

    def _counter(self, name: CounterName) -> Counter:
        texts = {file: text for file, (_, text) in self._job.files.items()}
        if name == "probes":
            return ProbeCounter(texts, sparse=not self._job.careful)
        if name == "none":
            return NoCounter(texts)
        assert self._job.coverage_folder
        loaded = set(sys.modules)
        with borrowed("coverage", self._job.coverage_folder, self._own_path):
            from pfail.blocks.tracing import CoverageCounter

            counter = CoverageCounter(texts)
        self._layout.forget_rivals(sys.modules.keys() - loaded)
        return counter

    def _host(self, role: str, make: Callable[[Setting], _Server]) -> HostProcess[_Server]:
        """The lasting host with this role. All of them import the oracle."""
        if role not in self._hosts:
            host = start_host(self._setting, make, self._job.seconds + _ORACLE_IMPORT_SECONDS)
            if host.failure:
                words = lost_outcome(host.failure, self._job.seconds + _ORACLE_IMPORT_SECONDS)[1]
                raise InputError(
                    f"{self._job.study}: the subject does not import: {words}. "
                    "A program that does its work as it is imported is a script, not a call."
                )
            self._hosts[role] = host
        return self._hosts[role]

    def _make_room_for_import(self) -> None:
        """An import may write a file outside whose name is new each time, such as a log with its process
        id."""
        rights = self._job.rights
        folders = {os.path.dirname(path) for path in rights.touched if path.startswith("/")}
        if more := sorted(folders.difference(rights.granted)):
            raise Reconsider({"rights": rights._replace(granted=(*rights.granted, *more))})

    def _preload(self, names: Sequence[str]) -> None:
        new = [name for name in names if name not in self._preloaded]
        if new and not self._job.careful:
            self._preloaded.update(new)
            if "random" in new:
                self._setting = self._setting._replace(has_random=True)
            self.close_hosts()
            self._copy.restore()
            self._layout.preload(new)
            self._copy.keep()


def _pinned(instant: float | None) -> Callable[[int], None] | None:
    if instant is None:
        return None
    from pfail.worker.clock import pin  # It loads modules that other workers can do without.

    return pin(instant).begin


def serve() -> None:
    """Work for the engine until it hangs up or dies. Nothing that this process started is left behind."""
    warden.start()
    engine = Channel(detach())
    with suppress(Closed):
        job = engine.receive()
        try:
            copy = copy_for(job)
        except OSError as error:
            engine.send((unexpected(error), None))
        else:
            with closing(copy):
                work(job, engine, copy)
    os._exit(0)


def detach() -> socket.socket:
    """Take the engine's socket from standard input. From here on the standard streams lead nowhere."""
    engine = socket.socket(fileno=os.dup(0))
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 2):
        os.dup2(nowhere, descriptor)
    os.close(nowhere)
    with suppress(OSError), open("/dev/tty", "rb", buffering=0) as terminal:
        fcntl.ioctl(terminal, termios.TIOCNOTTY)  # Nor may a subject reach the user's terminal.
    return engine


def copy_for(job: Job) -> PrivateCopy:
    return PrivateCopy(job.project, own_files(job), job.snapshot)


def work(job: Job, engine: Channel, copy: PrivateCopy) -> None:
    worker = Worker(job, engine, copy)
    try:
        engine.serve(worker, copy.outside)
    finally:
        worker.close_hosts()
