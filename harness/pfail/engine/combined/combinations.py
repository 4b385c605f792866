"""Which faults one build can hold, and such a build made from parts that were compiled before."""

import threading
from collections.abc import Iterable, Sequence
from functools import lru_cache

from pfail.engine.bench import Bench
from pfail.engine.experiment import Blocks, changes_of
from pfail.engine.fault_schedule import Target, plan_targets
from pfail.engine.flows import Flows
from pfail.faults.editing import apply_edits, by_file, overlap
from pfail.faults.model import Edit, Fault
from pfail.faults.syntax import compiles
from pfail.store.records import Counts
from pfail.study.model import Sources
from pfail.study.pythons.calls import call_in
from pfail.study.pythons.model import Python
from pfail.worker.builds.function_code import function_keys, join_functions
from pfail.worker.messages import Build, Change

_REMEMBERED = 4096


class Combinations:
    """Sets of faults, each known by its place in `faults`. Several threads may ask at once."""

    def __init__(self, faults: Sequence[Fault], sources: Sources) -> None:
        self.faults = faults
        self.python = sources.python
        self._sources = sources
        self._compiling = threading.Lock()  # Silencing the compiler's warnings is not safe in threads.
        self._compiles = lru_cache(_REMEMBERED)(self._file_compiles)

    def admit(self, build: frozenset[int], candidates: Sequence[int], most: int) -> list[int]:
        """The first `most` candidates that neither overlap those before nor fail to compile with them."""
        hopeful = self._admit(build, candidates, most, compiling=False)
        return hopeful if self.compiles({*build, *hopeful}) else self._admit(build, candidates, most)

    def compiles(self, build: Iterable[int]) -> bool:
        return all(self._compiles(tuple(edits)) for edits in by_file(self._edits(build)).values())

    def changes(self, build: Iterable[int]) -> tuple[Change, ...]:
        return changes_of(self._edits(build), self._sources)

    def _admit(
        self, build: frozenset[int], candidates: Sequence[int], most: int, *, compiling: bool = True
    ) -> list[int]:
        taken: list[int] = []
        for candidate in candidates:
            if len(taken) == most:
                break
            others = [*build, *taken]
            if any(overlap(self.faults[candidate], self.faults[other]) for other in others):
                continue
            if not compiling or self.compiles([*others, candidate]):
                taken.append(candidate)
        return taken

    def _edits(self, build: Iterable[int]) -> list[Edit]:
        return [edit for fault in sorted(build) for edit in self.faults[fault].edits]

    def _file_compiles(self, edits: tuple[Edit, ...]) -> bool:
        with self._compiling:
            return call_in(self.python, compiles, apply_edits(self._sources.files[edits[0].file].text, edits))


class Assembler:
    """Plans builds of many faults. Those that share a function make one part, which is compiled once.

    So a fix costs the compiling of one function, and not of all that hold a fault.
    """

    def __init__(self, combinations: Combinations, bench: Bench, blocks: Blocks, imported: Counts) -> None:
        self._combinations = combinations
        self._bench = bench
        self._blocks = blocks
        self._imported = imported
        self._part = lru_cache(_REMEMBERED)(self._plan)
        self._keys = lru_cache(_REMEMBERED)(lambda code: call_in(combinations.python, function_keys, code))

    def target(self, build: frozenset[int]) -> Target:
        parts = [self._part(group) for group in self._groups(build)]
        compiled = [change for part in parts for change in part.build.changes]
        changes = tuple(
            change._replace(
                functions=_joined(
                    [each for each in compiled if each.file == change.file], self._combinations.python
                )
            )
            for change in self._combinations.changes(build)
        )
        if any(part.gates is None for part in parts):
            return Target(Build(changes), None)
        swap = all(part.build.swap for part in parts)
        return Target(Build(changes, swap=swap), [gate for part in parts for gate in part.gates or ()])

    def _plan(self, group: frozenset[int]) -> Target:
        changes = [self._combinations.changes(group)]
        return Flows().run(plan_targets(self._bench, changes, self._blocks, self._imported, room=0))[0]

    def _groups(self, build: frozenset[int]) -> list[frozenset[int]]:
        groups: dict[frozenset[int], set[object]] = {}
        for fault in sorted(build):
            group = frozenset({fault})
            functions: set[object] = {
                (change.file, key)
                for change in self._part(group).build.changes
                for key in (self._keys(change.functions) if change.functions else ())
            }
            for other in [other for other, theirs in groups.items() if theirs & functions]:
                group |= other
                functions |= groups.pop(other)
            groups[group] = functions
        return list(groups)


def _joined(changes: Sequence[Change], python: Python) -> bytes | None:
    """The changed functions of one file, or None if it must be compiled whole."""
    if any(change.functions is None for change in changes):
        return None
    return call_in(python, join_functions, [change.functions for change in changes if change.functions])
