"""The result of `pfail suite` in words."""

from collections import Counter
from collections.abc import Iterator, Sequence

from pfail.analyses.suite.findings import REASONS, in_words
from pfail.analyses.suite.folder import ShownVerdict
from pfail.analyses.suite.records import Finding, SuiteResult, TriedFault, by_file
from pfail.render.numbers import count, percent, plural
from pfail.render.passages import Aside, Diff, Headline, Passage, Points, Table, first_of, some_of

WORDS = (
    "A fault is caught if pytest passes on the unchanged source and does not with the fault. It is missed if "
    "tests run the changed statement and pytest passes, and unreached if none runs it."
)
_MOST_FILES, _MOST_FINDINGS, _MOST_TESTS, _MOST_IN_A_SUMMARY = 15, 10, 10, 50


def describe(result: SuiteResult) -> Iterator[Passage]:
    yield from summary(result, _MOST_FINDINGS)
    yield from cautions(result, _MOST_TESTS)
    yield f"Wrote suite.csv, mutation.json and report.html in {result.folder}."
    if result.findings:
        yield Aside(f"To see one fault: pfail show {result.folder} {result.findings[0].id}")


def summary(result: SuiteResult, most: int = _MOST_IN_A_SUMMARY) -> Iterator[Passage]:
    yield from lead(result)
    gaps = [finding for finding in result.findings if not finding.kind]
    missed = [finding for finding in gaps if finding.why != "unreached"]
    sentences = [f"{each.path}:{each.line} ({each.id}): {in_words(each)}" for each in missed[:most]]
    if len(missed) > most:
        sentences.append(f"The report has {plural(len(missed) - most, 'more finding')}.")
    yield Points("New findings" if result.baseline else "Findings", sentences)
    yield Points("No test runs these statements", _unreached(gaps, most))
    if noise := Counter(finding.kind for finding in result.findings if finding.kind):
        kinds = ", ".join(f"{size:,} in {kind}" for kind, size in noise.most_common())
        yield Aside(f"Findings that are only noise are left to the report: {kinds}.")
    yield Points(f"Entries of {result.baseline} that no longer apply", first_of(result.stale, most))
    if files := sorted(by_file(result).values(), key=lambda faults: -sum(f.gets_through for f in faults)):
        yield Table.of([{"File": faults[0].path, **tally(faults)} for faults in files[:_MOST_FILES]])
        if len(files) > _MOST_FILES:
            yield Aside(f"The report has {plural(len(files) - _MOST_FILES, 'more file')}.")


def lead(result: SuiteResult) -> Iterator[Passage]:
    size = len(result.faults) - result.ignored
    if not size:
        yield Headline(f"{result.name}: there is no fault to try, so the suite was not run.")
    elif result.untried:
        interval = f"{percent(result.score_low)} to {percent(result.score_high)}"
        score = (
            f"from {interval}"
            if result.score is None
            else f"about {percent(result.score)} (95% interval {interval})"
        )
        yield Headline(
            f"{result.name}: {plural(result.tests, 'test')} catch {score} of {plural(size, 'fault')}."
        )
        yield (
            f"So far {count(result.caught)} are caught, {count(result.missed)} missed and "
            f"{count(result.unreached)} unreached. Run the same command again to go on with the other "
            f"{count(result.untried)}."
        )
    else:
        yield Headline(
            f"{result.name}: {plural(result.tests, 'test')} caught {count(result.caught)} of "
            f"{plural(size, 'fault')} ({percent(result.score)}), missed {count(result.missed)}, "
            f"and left {count(result.unreached)} unreached."
        )
    if result.ignored:
        yield f"Comments in the source ignore {plural(result.ignored, 'more fault')}."
    if result.kept:
        kept = plural(result.kept, "verdict")
        yield f"Kept {kept} from an earlier run, since nothing that they rest on has changed."
    for words, ids in {"Newly caught": result.newly_caught, "Newly missed": result.newly_missed}.items():
        if ids:
            yield f"{words} since the last run: {some_of(ids, 5)}."
    if result.baseline and not (result.fails_baseline or result.untried):
        yield f"Nothing gets through but noise and what {result.baseline} lists."


def describe_verdict(shown: ShownVerdict) -> Iterator[Passage]:
    fault = shown.fault
    yield Headline(f"{fault.id}, {fault.status or 'not yet tried'}: {fault.summary}")
    kind = f" It is noise of the kind {fault.kind}." if fault.kind else ""
    why = f" It gets through because {REASONS[fault.why]}." if fault.why else ""
    yield f"{fault.path}:{fault.line}.{why}{kind}"
    yield Diff(fault.diff)
    yield Points(
        "Caught by",
        [f"{test} {how_caught(fault)}" for test in fault.caught_by[:1]] + list(fault.caught_by[1:]),
    )
    yield Points("Tests that reach it", first_of(shown.reached_by, _MOST_IN_A_SUMMARY))


def _unreached(findings: Sequence[Finding], most: int) -> list[str]:
    files: dict[str, list[Finding]] = {}
    for finding in sorted(findings, key=lambda finding: finding.line):
        if finding.why == "unreached":
            files.setdefault(finding.path, []).append(finding)
    sentences = [
        f"{path}:{own[0].line} ({own[0].id})"
        + (
            f", and {'lines' if len(own) > 2 else 'line'} {some_of([str(each.line) for each in own[1:]], 12)}"
            if own[1:]
            else ""
        )
        for path, own in sorted(files.items(), key=lambda file: -len(file[1]))
    ]
    return first_of(sentences, most)


def tally(faults: Sequence[TriedFault]) -> dict[str, str]:
    statuses = Counter(fault.status for fault in faults)
    return {
        "Caught": count(statuses["caught"]),
        "Missed": count(statuses["missed"]),
        "Unreached": count(statuses["unreached"]),
        "Score": percent(statuses["caught"] / len(faults)),
    }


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
