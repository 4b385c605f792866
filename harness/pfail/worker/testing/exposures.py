"""From what the survey saw, to the tests in which a fault, or a changed value, can show."""

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import or_

from pfail.worker.builds.source_code import SourceCode
from pfail.worker.messages import Build
from pfail.worker.testing.grafts.name_watch import ANY, FORK, NameWatch, mentions
from pfail.worker.testing.messages import Exposure, Holding, Suspect, Tests
from pfail.worker.testing.probes import Probes
from pfail.worker.testing.sightings import Sight, Sightings


def exposure_of(
    suspect: Suspect, build: Build, scout: int | None, probes: Probes, seen: Sightings
) -> Exposure:
    """A faulty build acts as the oracle does until one of its *triggers* moves."""
    files = [change.file for change in suspect.changes]
    changed = _known([probes.at(suspect.place)])
    if build.gates is not None:
        gates = _known(map(probes.at, build.gates))
        changed = changed if build.gates == build.entries and changed else gates
        is_placed = True
    else:
        statements = [probes.statement_of(change) for change in suspect.changes]
        is_placed = None not in statements
        gates = _known(statements if is_placed else map(probes.of_file, files))
        changed = changed or gates
        if len(gates) < len(files):  # A file that holds no statement has no counter.
            return Exposure(build, at_startup=True, acts_at_startup=True, is_read_early=True)
    elsewhere = [probes.size + counter for counter in gates]
    triggers = [*elsewhere, *(gates if scout is None else [probes.of_scout(scout)])]
    changed += [probes.size + counter for counter in changed]
    is_read_early = bool(
        seen.read_early.intersection(files) or seen.at_startup(elsewhere) or seen.in_collection(elsewhere)
    )
    importing = seen.at_startup(triggers)
    return Exposure(
        build,
        reaching=seen.in_tests(changed),
        infected=seen.in_tests(triggers) | reduce(or_, (seen.readers[name] for name in files)),
        miscollected=seen.in_collection(triggers),
        at_startup=bool(seen.at_startup(changed) or seen.in_collection(changed)),
        acts_at_startup=is_read_early or bool(importing),
        is_read_early=is_read_early,
        may_be_graft=is_placed
        and not is_read_early
        and list(importing) == files
        and seen.imports[files[0]] == 1,
    )


def readers_of(
    source: Mapping[str, SourceCode], probes: Probes, watch: NameWatch, seen: Sightings
) -> dict[Holding, tuple[Tests, Tests]]:
    """For each value of these files, the tests that read it and those that are collected with it.

    A value is left out if anything else reads it before the tests, but for its own module's import.
    """
    readers = {}
    for file, code in source.items():
        if (file, ANY) not in watch.watched:
            continue
        now, later = mentions(file, code.parse(code.text), probes)
        names = {name for own, name in watch.watched if own == file} | {
            name for name in now if name[0] == "@"
        }
        for name in names:
            kin = [name] if name[0] == "@" else [name, FORK] if "." in name else [name, FORK, ANY]
            deferred = [counter for one in kin for counter in later.get(one, ())]
            sights: list[Sight] = [*deferred, *((file, one) for one in kin)]
            sights += (counter for one in kin for counter in now.get(one, ()))
            if seen.at_startup(sights) <= {file} and not seen.at_startup(deferred):
                readers[file, name] = seen.in_tests(sights), seen.in_collection(sights)
    return readers


def _known(counters: Iterable[int | None]) -> list[int]:
    return [counter for counter in counters if counter is not None]
