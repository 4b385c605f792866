"""What the survey sees of each counter and each source file, and so where each fault could show."""

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from operator import or_

from pfail.worker.builds.source_code import moves_lines
from pfail.worker.messages import Build
from pfail.worker.suite.messages import Exposure, Suspect, Tests, whole
from pfail.worker.suite.probes import Probes


class Reach:
    """`readers` has the tests that read each source file as text.

    Any fault in the `unknown` files may act at once: they are read before the tests, or are `uncounted`.
    Lines of the `quoted` files are shown in tracebacks or warnings, so an edit can show where no value does.
    """

    def __init__(self, probes: Probes) -> None:
        self._probes = probes
        self._tests: dict[int, Tests] = defaultdict(int)
        self._before: set[int] = set()
        self._after: set[int] = set()
        self._last: Tests = 0
        self.readers: dict[str, Tests] = defaultdict(int)
        self.unknown: set[str] = set()
        self.uncounted: set[str] = set()
        self.quoted: set[str] = set()
        self.startup_counts = [0] * probes.block_count
        self.test_counts = [0] * probes.block_count

    def end_startup(self) -> None:
        self._before.update(self._take(self.startup_counts))

    def end_test(self, test: Tests) -> int:
        """Give the steps that it took."""
        taken = self._take(self.test_counts)
        for counter in taken:
            self._tests[counter] |= test
        self._last = test
        return sum(taken[counter] for counter in self._probes.steps.intersection(taken))

    def end_session(self) -> None:
        (self._after if self._last else self._before).update(self._take(self.startup_counts))

    def has_run_elsewhere(self, name: str) -> bool:
        """Whether a new Python has loaded this file."""
        counter = self._probes.of_file(name)
        return counter is None or counter + self._probes.size in self._tests.keys() | self._before

    def in_tests(self, counters: Iterable[int]) -> Tests:
        return reduce(or_, (self._tests.get(counter, 0) for counter in self._everywhere(counters)), 0)

    def exposure(self, suspect: Suspect, build: Build, scout: int | None) -> Exposure:
        """A faulty build acts as the oracle does until one of its *triggers* moves."""
        probes, files = self._probes, [change.file for change in suspect.changes]
        if any(self.readers[name] or name in self.unknown for name in files) and any(
            moves_lines(probes.text_of(change.file), change.edits) for change in suspect.changes
        ):
            build = whole(build)  # Code and text must agree on their lines.
        changed = _known([probes.at(suspect.place)])
        if build.gates is not None:
            gates = _known(map(probes.at, build.gates))
            changed = changed if build.gates == build.entries and changed else gates
        else:
            statements = [probes.statement_of(change) for change in suspect.changes]
            gates = _known(map(probes.of_file, files) if None in statements else statements)
            changed = changed or gates
            if len(gates) < len(files):  # A file that holds no statement has no counter.
                return Exposure(build, at_startup=True, acts_at_startup=True)
        triggers = self._everywhere(gates)
        if scout is not None and self.quoted.isdisjoint(files):  # Scouts look in this process alone.
            triggers = (triggers - set(gates)) | {probes.of_scout(scout)}
        infected = [self._tests.get(counter, 0) for counter in triggers]
        infected += (self.readers[name] for name in files)
        if not self._after.isdisjoint(triggers):
            infected.append(self._last)
        return Exposure(
            build,
            reaching=self.in_tests(changed),
            infected=reduce(or_, infected),
            at_startup=not self.uncounted.isdisjoint(files)
            or any(one in self._before or one in self._after for one in self._everywhere(changed)),
            acts_at_startup=not (self._before.isdisjoint(triggers) and self.unknown.isdisjoint(files)),
        )

    def _everywhere(self, counters: Iterable[int]) -> set[int]:
        """With the counters that new Pythons use for the same statements."""
        return {counter + offset for counter in counters for offset in (0, self._probes.size)}

    def _take(self, totals: list[int]) -> dict[int, int]:
        taken = self._probes.take()
        for counter, count in taken.items():
            if (block := counter % self._probes.size) < len(totals):
                totals[block] += count
        return taken


def _known(counters: Iterable[int | None]) -> list[int]:
    return [counter for counter in counters if counter is not None]
