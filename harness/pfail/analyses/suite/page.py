"""The report of `pfail suite`: the source, with each fault that got through under its line."""

from collections import defaultdict
from collections.abc import Sequence

from pfail.analyses.suite.findings import REASONS
from pfail.analyses.suite.records import SuiteResult, TriedFault, by_file
from pfail.analyses.suite.text import WORDS, cautions, how_caught, lead, tally
from pfail.render.numbers import count, plural
from pfail.render.passages import Aside, Diff, Folded, Link, Page, Passage, Points, Section, Table, line_id
from pfail.render.source import AnnotatedFile, Margin, listing
from pfail.study.model import Sources

_SHADES = {"missed": "bad", "unreached": "mixed", "caught": "good"}
_KEY = {"bad": "a fault is missed", "mixed": "a fault is unreached", "good": "all faults are caught"}
_MOST_NAMED = 3


def suite_page(result: SuiteResult, sources: Sources) -> Page:
    files = by_file(result)
    top: list[Passage] = [*lead(result), Aside(WORDS), *cautions(result)]
    if not files:
        return Page("Suite report", result.name, top, [])
    places = {name: number for number, name in enumerate(files)}
    rows = [
        {"File": Link(name, line_id(places[name], _first_to_see(faults).line)), **tally(faults)}
        for name, faults in files.items()
    ]
    by_files = Table(list(rows[0]), [list(row.values()) for row in rows], sortable=True)
    sections = [Section("Files", [by_files], "files")]
    if result.findings:
        names = {fault.id: fault.file for fault in result.faults}
        cells = [
            [
                Link(f"{each.path}:{each.line}", line_id(places[names[each.id]], each.line)),
                each.summary,
                each.id,
                REASONS[each.why] + (f" (noise: {each.kind})" if each.kind else ""),
                count(len(each.faults)),
                count(each.reaching_tests),
            ]
            for each in result.findings
        ]
        words = "Each is one statement, and needs a stricter test unless it changes nothing that matters."
        header = ["Place", "Fault", "Id", "Why it gets through", "Faults", "Tests"]
        sections.insert(
            0, Section("Findings", [words, Table(header, cells, left=4, sortable=True)], "findings")
        )
    annotated = [_annotated(name, sources.files[name].text, faults) for name, faults in files.items()]
    words = (
        "Beside each line are its caught faults and all its faults. Open the note under a line to see them."
    )
    sections.append(Section("Source", [words, listing(annotated, _KEY)], "source"))
    return Page("Suite report", result.name, top, sections)


def _first_to_see(faults: Sequence[TriedFault]) -> TriedFault:
    return min(faults, key=lambda fault: list(_SHADES).index(fault.status))


def _annotated(name: str, text: str, faults: Sequence[TriedFault]) -> AnnotatedFile:
    lines: dict[int, list[TriedFault]] = defaultdict(list)
    for fault in faults:
        lines[fault.line].append(fault)
    summary = ", ".join(
        f"{figure} {word.lower()}" for word, figure in tally(faults).items() if word != "Score"
    )
    return AnnotatedFile(name, text, summary, {line: _margin(own) for line, own in lines.items()})


def _margin(faults: Sequence[TriedFault]) -> Margin:
    shade = _SHADES[_first_to_see(faults).status]
    caught = [fault for fault in faults if fault.status == "caught"]
    passages: list[Passage] = []
    for fault in faults:
        if fault.status != "caught":
            passages += (
                f"{fault.status.capitalize()}: {fault.summary} ({fault.id})",
                Diff(_changed(fault.diff)),
            )
    passages.append(
        Points("Caught", [f"{fault.summary} ({fault.id}): {_catchers(fault)}" for fault in caught])
    )
    statuses = [fault.status for fault in faults]
    title = ", ".join(f"{statuses.count(status)} {status}" for status in _SHADES if status in statuses)
    return Margin(shade, [(shade, f"{len(caught)}/{len(faults)}")], below=[Folded(title, passages)])


def _changed(diff: str) -> str:
    """The source is all around, so the diff needs no context."""
    return "".join(f"{line}\n" for line in diff.split("\n")[2:] if line.startswith(("-", "+")))


def _catchers(fault: TriedFault) -> str:
    first, *others = fault.caught_by
    more = f" and {plural(len(others) - _MOST_NAMED, 'more test')}" if len(others) > _MOST_NAMED else ""
    also = f" Also caught by {', '.join(others[:_MOST_NAMED])}{more}." if others else ""
    return f"{first} {how_caught(fault)}.{also}"
