"""The host that runs the oracle with scouts in it."""

from collections.abc import Collection, Mapping, Sequence
from operator import and_
from typing import Any

from pfail.blocks import copies
from pfail.blocks.constants import bind
from pfail.worker.builds.build_code import Builds
from pfail.worker.builds.import_hook import BuildCode
from pfail.worker.hosts.faulty import Checking
from pfail.worker.hosts.host import Host
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.messages import Batch, Kind, Scout
from pfail.worker.processes.supervisor import End
from pfail.worker.shortcuts.safe_operations import SafeOperations
from pfail.worker.shortcuts.scouts import PLACEHOLDER, add_scouts
from pfail.worker.shortcuts.table_plans import add_watches, asks_types
from pfail.worker.shortcuts.watched_tables import TableLookout

_TRIAL_INPUTS = 24
"""After this many inputs, a scout that sees a difference on half of them is recalled: it saves too little."""


class _Scouting(Checking):
    """Records a byte for each scout, 1 for no difference; or None if the oracle did not act as itself."""

    def __init__(
        self,
        host: Host,
        builds: Builds,
        batch: Batch,
        lookout: SafeOperations,
        positions: Sequence[int],
        active: list[bool],
    ) -> None:
        super().__init__(host, batch)
        self._budget = builds.budget
        self._lookout = lookout
        self._positions = positions
        self._active = active
        self.records: list[bytes | None] = []

    def next(self) -> int | None:
        done = len(self.records)
        return self._positions[done] if done < len(self._positions) and any(self._active) else None

    def advance(self, record: Any) -> None:
        self.records.append(record)
        done = len(self.records)
        if done >= _TRIAL_INPUTS and done.bit_count() <= 2:  # Ever more rarely.
            table, width = b"".join(filter(None, self.records)), len(self._active)
            self._active = [
                active and 2 * table[number::width].count(1) > done
                for number, active in enumerate(self._active)
            ]

    def begin(self, position: int) -> None:
        super().begin(position)
        self._budget.allow(self.steps(position))
        self._lookout.watching = self._active.copy()

    def record(self, position: int, kind: Kind, outcome: Any) -> bytes | None:
        host = self._host
        remarks = [*host.remarks, *host.surroundings.take_remarks()]
        is_unseen = any(remark[0] in ("read", "unseen") for remark in remarks)
        elsewhere = host.forks or copies.were_made() or is_unseen or host.hook.was_rewritten
        return bytes(self._lookout.watching) if outcome is None and not elsewhere else None

    def lost(self, kind: Kind, words: str) -> None:
        return None


class ScoutHost:
    """The scouts are all of tables, or all of expressions."""

    def __init__(self, setting: Setting, builds: Builds, scouts: Sequence[Scout], batch: Batch) -> None:
        self._setting, self._builds, self._batch = setting, builds, batch
        self._size = len(scouts)
        self._of_tables = scouts[0].of_table
        self._lookout = TableLookout() if self._of_tables else SafeOperations()
        numbered = dict(enumerate(scouts))
        while self._of_tables and numbered and (spoilers := self._spoilers(numbered)):
            numbered = {number: scout for number, scout in numbered.items() if number not in spoilers}
        self._host = self._new_host(numbered)
        self._host.load()
        self._sound = self._lookout.watching.copy() if self._of_tables else [True] * self._size
        """For each scout, whether the import is known to have been the oracle's."""
        self._host.settle()

    def _spoilers(self, scouts: Mapping[int, Scout]) -> Collection[int]:
        """Import in a fork, to find the tables that had better stay as they are."""

        def trial() -> list[int]:
            assert isinstance(self._lookout, TableLookout)
            host = self._new_host(scouts)
            try:
                host.load()
            except BaseException:
                return list(self._lookout.misused or scouts)
            return list(self._lookout.misused)

        seconds = self._setting.job.seconds + 10 * self._batch.import_seconds
        ending = self._setting.supervisor.run(trial, seconds)[1]
        return set(ending.note) if ending.end is End.LEFT else scouts.keys()

    def _new_host(self, scouts: Mapping[int, Scout]) -> Host:
        builds, by_file = self._builds, dict[str, dict[int, Scout]]()
        if self._of_tables and scouts:
            by_file = {name: {} for name, source in builds.source.items() if asks_types(source.text)}
        for number, scout in scouts.items():
            by_file.setdefault(scout.file, {})[number] = scout
        codes = {name: self._compile(name, numbered) for name, numbered in by_file.items()}
        self._lookout.watching = [self._of_tables and number in scouts for number in range(self._size)]
        builds.budget.allow(self._batch.import_steps)
        return Host(
            self._setting, BuildCode(lambda name: codes.get(name) or builds.oracle(name), builds.instrument)
        )

    def _compile(self, name: str, scouts: Mapping[int, Scout]) -> Any:
        source = self._builds.source[name]
        tree = source.parse(source.text)
        (add_watches if self._of_tables else add_scouts)(tree, scouts)
        return self._builds.budget.bind(bind(source.compile(tree), {PLACEHOLDER: self._lookout}))

    def scout(self, batch: Batch, positions: Sequence[int], active: list[bool]) -> list[bytes | None]:
        """Return records for the first of `positions`: it stops when no scout is worth its cost."""
        active = list(map(and_, active, self._sound))
        task = _Scouting(self._host, self._builds, batch, self._lookout, positions, active)
        self._host.run(task, batch.inputs)
        return task.records
