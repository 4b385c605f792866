"""The host that runs the oracle with scouts in it."""

from collections.abc import Mapping, Sequence
from typing import Any

from pfail.blocks import copies
from pfail.blocks.constants import bind
from pfail.worker.builds.build_code import Builds
from pfail.worker.builds.import_hook import BuildCode
from pfail.worker.hosts.faulty import Comparison
from pfail.worker.hosts.host import Host
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.messages import Batch, Kind, Scout
from pfail.worker.shortcuts.lookout import Lookout
from pfail.worker.shortcuts.scouts import PLACEHOLDER, add_scouts

_TRIAL_INPUTS = 24
"""After this many inputs, a scout that sees a difference on half of them is recalled: it saves too little."""


class _Scouting(Comparison):
    """Records a byte for each scout, 1 for no difference; or None if the oracle did not act as itself."""

    def __init__(
        self,
        host: Host,
        builds: Builds,
        batch: Batch,
        lookout: Lookout,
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
    def __init__(self, setting: Setting, builds: Builds, scouts: Sequence[Scout], batch: Batch) -> None:
        self._builds = builds
        self._lookout = Lookout()
        self._lookout.watching = [False] * len(scouts)
        by_file: dict[str, dict[int, Scout]] = {}
        for number, scout in enumerate(scouts):
            by_file.setdefault(scout.file, {})[number] = scout
        codes = {name: self._compile(name, numbered) for name, numbered in by_file.items()}
        self._host = Host(
            setting, BuildCode(lambda name: codes.get(name) or builds.oracle(name), builds.instrument)
        )
        builds.budget.allow(batch.import_steps)
        self._host.load()
        self._host.settle()

    def _compile(self, name: str, scouts: Mapping[int, Scout]) -> Any:
        source = self._builds.source[name]
        tree = source.parse(source.text)
        add_scouts(tree, scouts)
        return self._builds.budget.bind(bind(source.compile(tree), {PLACEHOLDER: self._lookout}))

    def scout(self, batch: Batch, positions: Sequence[int], active: list[bool]) -> list[bytes | None]:
        """Return records for the first of `positions`: it stops when no scout is worth its cost."""
        task = _Scouting(self._host, self._builds, batch, self._lookout, positions, active)
        self._host.run(task, batch.inputs)
        return task.records
