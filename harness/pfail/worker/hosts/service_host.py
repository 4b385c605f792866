"""The host for an ordered recording. Its inputs are the calls' indexes.

The database is put to each call's state by its front. For memory there are two ways.

- *Apart*: the subject keeps nothing there. The host is warmed up, and a runner makes calls in any order. It
  is replaced for each fault, and after a call that may have spoilt it.
- *In order*: a runner makes all the oracle's calls in turn, and forks to try a fault on one.
"""

import _thread
import gc
import marshal
import os
import pickle
import sys
from contextlib import suppress
from typing import Any

from pfail.errors import InputError
from pfail.worker.hosts.host import Host, Task
from pfail.worker.messages import Inputs, Kind, Remark
from pfail.worker.processes import resources
from pfail.worker.processes.supervisor import End, death
from pfail.worker.services.database_line import connections
from pfail.worker.services.memory import Memory
from pfail.worker.services.reproduction import aliases, as_recorded
from pfail.worker.services.service import Service
from pfail.worker.subjects.functions import Program

_MOST_WARMING_CALLS = 40
_LINGERS, _LINGERS_AMONG_THREADS = 1.0, 0.01


class ServiceHost(Host):
    def load(self) -> None:
        setting, replay = self._setting, self.job.replay
        assert replay and setting.script
        self._script, self._stage, self._front = setting.script, replay.stage, replay.front
        lingers = _LINGERS_AMONG_THREADS if self.is_late else _LINGERS
        self.supervisor.limit_resources()
        self.hook.install()
        self.service = Service(setting, self._script, self.surroundings.reseed, lingers)
        self.program = Program(self.job._replace(observe=None))
        self._next = 0
        self._found: list[Remark] = []
        if not self.is_late:
            self._start()

    def settle(self) -> None:
        if not self.is_late:
            self.surroundings.settle()
            if self._stage == "apart" and not (self.job.careful or self.hook.build.edits):
                self._warm_up()
            if reason := self._unforkable():
                self.supervisor.log.leave(End.UNFORKABLE, reason)
        self.remarks = self.surroundings.take_remarks()
        self.imports.update(dict.fromkeys(self._new_imports()))
        gc.freeze()

    def take_remarks(self) -> list[Remark]:
        found, self._found = self._found, []
        return [*super().take_remarks(), *found]

    def _start(self) -> None:
        self.service.start()
        self._memory = Memory(self.layout.owns)

    def _warm_up(self) -> None:
        """A framework does much on the first call of each endpoint."""
        firsts = {name: index for index, name in reversed(list(enumerate(self._script.endpoints)))}
        for index in sorted(firsts.values())[:_MOST_WARMING_CALLS]:
            self._replay_unseen(index)
        self.surroundings.restore()
        if self._memory.has_changed():
            self.supervisor.log.leave(End.UNFORKABLE, "memory that its calls change")

    def _replay_unseen(self, index: int) -> None:
        self.allow_any_steps()
        self.supervisor.log.beat()
        with suppress(Exception):
            self.service.replay(index)

    def _unforkable(self) -> str | None:
        if _thread._count() or resources.other_threads():
            return "a thread that it starts"
        peers = (str(peer) for _, peer in connections() if peer)
        is_shared = any(not peer.startswith(os.path.dirname(self._front) or "\0") for peer in peers)
        return "a connection that it keeps open" if is_shared else None

    def _work(self, task: Task, inputs: Inputs) -> tuple[str | None, list[str], Any]:
        log, copy, build = self.supervisor.log, self._setting.copy, task.build()
        first_layer = copy.layer
        self.reader.listen()
        self.surroundings.note_descriptors()
        if self.service.database:
            self.service.database.enter_fork()
        while (position := task.next()) is not None and task.build() is build:
            value = self._value(inputs, position)
            if self._stage == "apart" or type(value) is not int:
                record, is_spoilt = self._attempt(task, position, value)
                is_spoilt = is_spoilt or self._memory.has_changed() or bool(self.surroundings.carry_on())
            elif value < self._next:
                break
            else:
                self._walk_to(value)
                self.surroundings.keep_files()
                is_swapped = build and build.swap and build.changes
                record = (
                    self._in_a_fork(task, position, value)
                    if is_swapped
                    else self._attempt(task, position, value)[0]
                )
                self._next, is_spoilt = value + (not is_swapped), False
            if not log.add(record) or is_spoilt:
                break
            task.advance(record)
        if copy.layer is not first_layer:
            with self.surroundings.gate:
                copy.restore(first_layer)
                copy.forget(os.getpid())
        return None, self._new_imports(), None

    def _attempt(self, task: Task, position: int, value: Any) -> tuple[Any, bool]:
        """The record, and whether the call may have left the process unfit for another."""
        is_spoilt = True

        def answer() -> Any:
            nonlocal is_spoilt
            self._start_late()
            assert self.service.function
            self.reader.begin()
            self.reader.more = {}
            if type(value) is not int:
                return value.function(self.service, *value.arguments)
            self.reader.left_out = self._script.vary.get(self._script.endpoints[value], frozenset())
            result = self._replay(value)
            is_spoilt = not self.service.ended.is_tidy
            return self.service.function.observed(result)

        task.begin(position)
        kind, outcome = self._outcome(task, position, answer)
        return task.record(position, kind, outcome), is_spoilt or kind is not Kind.ANSWER or task.has_hung()

    def _replay(self, index: int) -> Any:
        modules, result = len(sys.modules), None
        if self._stage == "apart":
            self._memory.empty_caches()
        try:
            result = self.service.replay(index)
        except Exception as error:
            result = error
            raise
        finally:
            rows = {f"rows.{table}": changes for table, changes in self.service.ended.rows.items()}
            self.reader.more = rows | ({"requests": sent} if (sent := self.service.provider.requests) else {})
            if self._stage == "first":
                self._look_at_first(index, result, list(sys.modules)[modules:])
        return result

    def _look_at_first(self, index: int, result: Any, modules: list[str]) -> None:
        """The first replay also says what each call gives, and what it leaves in the process."""
        script = self._script
        recorded, replayed = script.turns[index].answer, as_recorded(result)
        self._found += [("gave", pickle.dumps(replayed)), *(("module", name) for name in modules)]
        assert isinstance(script.calls, list)
        for old, new in aliases(recorded, replayed).items() if recorded else ():
            self._found.append(("alias", old, new))
            script.calls[index + 1 :] = [call.replace(old, new) for call in script.calls[index + 1 :]]
        if reason := self._unforkable():
            self._found.append(("unforkable", reason))
        if modules:  # An import sets names in its package.
            self._memory = Memory(self.layout.owns)
        elif self._memory.has_changed():
            self._found.append(("remembers",))

    def _start_late(self) -> None:
        if not self.service.function:
            self.hook.importing(self._start)
            self.surroundings.settle()

    def _walk_to(self, index: int) -> None:
        if self._next < index:
            self.allow_any_steps()
            self._start_late()
        for earlier in range(self._next, index):
            self._replay_unseen(earlier)

    def _in_a_fork(self, task: Task, position: int, index: int) -> Any:
        if reason := self._setting.imports_late or self._unforkable():
            raise InputError(
                f"{self.job.study}: the subject keeps state in memory from one call to the next, and has "
                f"{reason}. So that state cannot be put back after a fault. Record it with its state in the "
                "database, or start it without that."
            )
        log = self.supervisor.log
        reading, writing = os.pipe()
        if not (pid := os.fork()):
            log.writer = os.getpid()
            if self.service.database:
                self.service.database.enter_fork()
            with open(writing, "wb") as pipe:
                marshal.dump(self._attempt(task, position, index)[0], pipe)
            os._exit(0)
        os.close(writing)
        with open(reading, "rb") as pipe:
            data = pipe.read()
        status = os.waitpid(pid, 0)[1]
        if log.has_left():
            os._exit(0)
        self.surroundings.restore()
        return marshal.loads(data) if data else task.lost(Kind.CRASH, death(status))
