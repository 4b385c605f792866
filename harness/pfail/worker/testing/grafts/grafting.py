"""Work out a fault's graft, and put it into the module that the oracle has imported."""

import sys
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

from pfail.worker.builds.build_code import Builds
from pfail.worker.testing.grafts.slots import Slots
from pfail.worker.testing.grafts.twins import Twins
from pfail.worker.testing.messages import Exposure, Graft, Survey


def _module_of(path: str) -> ModuleType | None:
    modules = [one for one in sys.modules.copy().values() if type(one) is ModuleType]
    found = {id(one): one for one in modules if vars(one).get("__file__") == path}
    return next(iter(found.values())) if len(found) == 1 else None


class GraftPlanner:
    """For one file, in a fork that is thrown away: to run a module again may leave anything behind."""

    def __init__(self, builds: Builds, file: str, survey: Survey) -> None:
        self._file = file
        self._survey = survey
        self._budget = builds.budget
        self._twins: Twins | None = None
        if module := _module_of(builds.source[file].path):
            try:
                twins = Twins(builds, file, module)
                self._oracle = Slots(twins.oracle.names, twins.imported)
                # What is new at each run, such as a serial number, would pass for the fault's doing.
                if Slots(twins.again().names, twins.imported).digests == self._oracle.digests:
                    self._twins = twins
            except BaseException:
                return

    def grafted(self, exposure: Exposure) -> Exposure | None:
        """The exposure of the fault once it is a graft. Whatever goes wrong, a session will show it."""
        try:
            return self._grafted(exposure, self._twins) if self._twins else None
        except BaseException:
            return None

    def _grafted(self, exposure: Exposure, twins: Twins) -> Exposure | None:
        self._budget.allow(self._survey.startup_steps)
        twin = twins.faulty(exposure.build.changes[0].edits)
        if twin is None:
            return None
        old, new = self._oracle, Slots(twin.names, twins.imported)
        if list(old.digests) != list(new.digests):
            return None
        changed = [key for key, digest in new.digests.items() if old.digests[key] != digest]
        if not (old.entangled | new.entangled).isdisjoint(changed):
            return None
        affected = twins.affected(twin, {key[0] for key in changed})
        if affected is None or any(key[0] in affected for key in old.opaque | new.opaque):
            return None
        infected, miscollected = exposure.infected, exposure.miscollected
        for key in changed:
            readers = self._survey.readers.get((self._file, new.holding(key) or ""))
            if readers is None:
                return None
            infected, miscollected = infected | readers[0], miscollected | readers[1]
        imported = tuple(name for name, value in twin.names.items() if id(value) in twins.imported)
        graft = (
            Graft(self._file, imported, new.pack(changed), old.pack(changed))
            if changed and infected
            else None
        )
        return exposure._replace(
            infected=infected, miscollected=miscollected, acts_at_startup=False, graft=graft
        )


class Grafter:
    """In the walker. `items` are pytest's, among which a doctest has a copy of its module's names."""

    def __init__(self, builds: Builds, items: Iterable[Any]) -> None:
        self._builds = builds
        self._slots: dict[str, Slots] = {}
        self._copies = [item.dtest.globs for item in items if hasattr(item, "dtest")]

    def prepare(self, graft: Graft) -> Callable[[], Callable[[], bool]] | None:
        """Give a function that puts the graft in.

        That gives one that takes it out, and says if it was unchanged.
        """
        path = self._builds.source[graft.file].path
        try:
            if graft.file not in self._slots:
                names = vars(_module_of(path))
                self._slots[graft.file] = Slots(names, {id(names[name]) for name in graft.imported})
            slots = self._slots[graft.file]
            values = slots.unpack(graft.values)
            before = {key: slots.get(key) for key in values}
            if before != slots.unpack(graft.oracle_values):
                return None
        except Exception:  # Something has changed the module since its import.
            return None

        def put(chosen: dict[Any, Any]) -> None:
            for key, value in chosen.items():
                slots.set(key, value)
                for names in self._copies if len(key) == 1 else ():
                    if names.get("__file__") == path:
                        names[key[0]] = value

        def take_out() -> bool:
            fresh = slots.unpack(graft.values)
            is_same = all(slots.get(key) is value and value == fresh[key] for key, value in values.items())
            put(before)
            return is_same

        def put_in() -> Callable[[], bool]:
            put(values)
            return take_out

        return put_in
