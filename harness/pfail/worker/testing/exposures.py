"""From what the survey saw of each counter, to the tests in which a fault can show."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from operator import or_

from pfail.worker.messages import Build
from pfail.worker.testing.messages import Exposure, Suspect, Tests
from pfail.worker.testing.probes import Probes


@dataclass(frozen=True)
class Sightings:
    """For each counter, the `tests` in which it moved, and those during whose `collection` it did.

    Those of `startup` moved before any test and on behalf of all. `readers` are the tests that read each
    source file as text. The files of `read_early` are read before any test.
    """

    tests: defaultdict[int, Tests] = field(default_factory=lambda: defaultdict(int))
    collection: defaultdict[int, Tests] = field(default_factory=lambda: defaultdict(int))
    startup: set[int] = field(default_factory=set)
    readers: defaultdict[str, Tests] = field(default_factory=lambda: defaultdict(int))
    read_early: set[str] = field(default_factory=set)


def exposure_of(
    suspect: Suspect, build: Build, scout: int | None, probes: Probes, seen: Sightings
) -> Exposure:
    """A faulty build acts as the oracle does until one of its *triggers* moves."""
    files = [change.file for change in suspect.changes]
    changed = _known([probes.at(suspect.place)])
    if build.gates is not None:
        gates = _known(map(probes.at, build.gates))
        changed = changed if build.gates == build.entries and changed else gates
    else:
        gates = _known(probes.around(change) for change in suspect.changes)
        changed = changed or gates
        # A file that holds no statement has no counter.
        if len(gates) < len(files):
            return Exposure(build, at_startup=True, acts_at_startup=True, is_read_early=True)
    elsewhere = [probes.size + counter for counter in gates]
    triggers = [*elsewhere, *(gates if scout is None else [probes.of_scout(scout)])]
    changed += [probes.size + counter for counter in changed]
    is_read_early = not seen.read_early.isdisjoint(files) or bool(
        not seen.startup.isdisjoint(elsewhere) or _union(seen.collection, elsewhere)
    )
    return Exposure(
        build,
        reaching=_union(seen.tests, changed),
        infected=_union(seen.tests, triggers) | reduce(or_, (seen.readers[name] for name in files)),
        miscollected=_union(seen.collection, triggers),
        at_startup=not seen.startup.isdisjoint(changed) or bool(_union(seen.collection, changed)),
        acts_at_startup=is_read_early or not seen.startup.isdisjoint(triggers),
        is_read_early=is_read_early,
    )


def _known(counters: Iterable[int | None]) -> list[int]:
    return [counter for counter in counters if counter is not None]


def _union(table: Mapping[int, Tests], counters: Iterable[int]) -> Tests:
    return reduce(or_, (table.get(counter, 0) for counter in counters), 0)
