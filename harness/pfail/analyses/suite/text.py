"""The result of `pfail suite` in words."""

from collections import Counter
from collections.abc import Iterator, Sequence

from pfail.analyses.suite.records import SuiteResult, TriedFault, by_file
from pfail.render.numbers import count, percent, plural
from pfail.render.passages import Aside, Headline, Passage, Points, Table

WORDS = (
    "A fault is caught if a test that passes on the unchanged source does not pass with it. It is missed if "
    "tests run the changed statement and all pass, and unreached if none runs it."
)
_MOST_FILES, _MOST_FAULTS, _MOST_TESTS = 15, 10, 10


def describe(result: SuiteResult) -> Iterator[Passage]:
    yield headline(result)
    if result.faults:
        files = sorted(by_file(result).items(), key=lambda file: -sum(f.status != "caught" for f in file[1]))
        yield Table.of([{"File": name, **tally(faults)} for name, faults in files[:_MOST_FILES]])
        if len(files) > _MOST_FILES:
            yield Aside(f"The report has {plural(len(files) - _MOST_FILES, 'more file')}.")
    if missed := most_reached(result, _MOST_FAULTS):
        yield "These missed faults are run by the most tests:" if len(missed) < result.missed else "Missed:"
        rows = [[f"{f.file}:{f.line}", f.summary, count(f.reaching_tests)] for f in missed]
        yield Table(["Place", "Fault", "Tests"], rows, left=2)
    yield from cautions(result, _MOST_TESTS)
    yield f"Wrote suite.csv, mutation.json and report.html in {result.folder}."


def headline(result: SuiteResult) -> Headline:
    if not result.faults:
        return Headline(f"{result.name}: there is no fault to try, so the suite was not run.")
    return Headline(
        f"{result.name}: {plural(result.tests, 'test')} caught {count(result.caught)} of "
        f"{plural(len(result.faults), 'fault')} ({percent(result.score)}), missed {count(result.missed)}, "
        f"and left {count(result.unreached)} unreached."
    )


def tally(faults: Sequence[TriedFault]) -> dict[str, str]:
    statuses = Counter(fault.status for fault in faults)
    return {
        "Caught": count(statuses["caught"]),
        "Missed": count(statuses["missed"]),
        "Unreached": count(statuses["unreached"]),
        "Score": percent(statuses["caught"] / len(faults)),
    }


def most_reached(result: SuiteResult, most: int) -> list[TriedFault]:
    """One missed fault from each line, or all of them if they are few."""
    missed = [fault for fault in result.faults if fault.status == "missed"]
    if len(missed) > most:
        missed = list({(fault.file, fault.line): fault for fault in missed}.values())
    return sorted(missed, key=lambda fault: -fault.reaching_tests)[:most]


def cautions(result: SuiteResult, most_tests: int | None = None) -> Iterator[Passage]:
    reasons = [f"{test}: {reason}" for test, reason in result.set_aside.items()]
    shown = reasons[:most_tests]
    more = [f"The report names {count(len(reasons) - len(shown))} more."] if len(shown) < len(reasons) else []
    yield Points(f"{plural(len(reasons), 'test')} set aside", shown + more, "mixed")
    yield Points("Notes", result.notes)


def how_caught(fault: TriedFault) -> str:
    """What became of the first test that catches it."""
    return {
        "failure": "fails",
        "skip": "is no longer run",
        "collection": "cannot be collected",
        "session": "fails, though no test does",
        "crash": "ends the process",
        "hang": "hangs",
    }[fault.how or "failure"]
