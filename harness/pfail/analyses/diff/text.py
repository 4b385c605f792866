"""A diff in words: the same passages for the terminal, Markdown and the report."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from pfail.analyses.diff.records import ChangedPart, DiffResult, Group, ProfileDiff
from pfail.render.numbers import count, interval, number, percent, plural
from pfail.render.passages import (
    Aside,
    Diff,
    Example,
    Headline,
    Page,
    Passage,
    Points,
    Section,
    Table,
    first_of,
    some_of,
)
from pfail.text import excerpt, listed

KIND_TITLES = {
    "answer": "Other answer",
    "new_crash": "New crash",
    "mended_crash": "Crash mended",
    "new_hang": "New hang",
    "mended_hang": "Hang mended",
    "other_failure": "Fails otherwise",
}
_BRIEF_GROUPS, _BRIEF_ROWS, _BRIEF_LINES = 5, 15, 16
_INPUT_SIZE, _LINE_SIZE = 600, 200


def describe_diff(result: DiffResult, *, whole: bool = False) -> Page:
    """Unless it is `whole`, long lists are cut, so that it fits a screen or a pull request's comment."""
    rows, groups = (None, None) if whole else (_BRIEF_ROWS, _BRIEF_GROUPS)
    sections = [_group(result, group, place, whole) for place, group in enumerate(result.groups[:groups], 1)]
    if rest := result.groups[len(sections) :]:
        total = sum(sum(group.changed.values()) for group in rest)
        words = f"The report has {plural(len(rest), 'more group')}, with {plural(total, 'changed input')}."
        sections.append(Section("Smaller groups", [words]))
    sections.append(Section("What ran of the change", list(_coverage(result, rows)), "ran"))
    if result.notes:
        sections.append(Section("Notes", [Points("", result.notes)], "notes"))
    lead = [Points("Warnings", result.warnings, "bad"), *filter(None, [result.reproduced]), *_lead(result)]
    return Page("Diff", f"{result.name} against {result.base}", lead, sections)


def _lead(result: DiffResult) -> Iterator[Passage]:
    profiles = result.profiles
    several = len(profiles) > 1
    name, worst = max(profiles.items(), key=lambda item: (item[1].rate, item[1].rate_high))
    if worst.changed:
        under = f" under the profile {name}" if several else ""
        yield Headline(
            f"{percent(worst.rate)} of inputs{under} have another outcome than with {result.base}."
        )
    else:
        yield Headline(
            f"No input has another outcome than with {result.base}. The rate is below "
            f"{number(worst.rate_high)}{' under every profile' if several else ''}, by its 95% interval."
        )
    if unreached := sum(len(part.unreached + part.unreached_deleted) for part in result.parts):
        them = "it" if unreached == 1 else "them"
        yield f"{plural(unreached, 'changed line')} never ran, and the rates say nothing of {them}."
    kinds = [kind for kind in KIND_TITLES if any(each.kinds[kind] for each in profiles.values())]
    yield Table.of([_row(name, each, kinds) for name, each in profiles.items()])
    if changed := [each for each in worst.endpoints if each.failed]:
        rows = [[each.endpoint, count(each.calls), count(each.failed)] for each in changed]
        yield Table(["Endpoint", "Calls", "Changed"], rows)
    if result.fail_above is not None:
        verdict = f"above it under {listed(result.exceeding)}" if result.exceeding else "not above it"
        yield f"The limit is {result.fail_above:g}, and the rate is {verdict}."


def _row(name: str, profile: ProfileDiff, kinds: Sequence[str]) -> dict[str, str]:
    return {
        "Profile": name,
        "Inputs": count(profile.inputs),
        "Changed": count(profile.changed),
        "Rate": number(profile.rate),
        "95% interval": interval(profile.rate_low, profile.rate_high),
        **{KIND_TITLES[kind]: count(profile.kinds[kind]) for kind in kinds},
    }


def _group(result: DiffResult, group: Group, place: int, whole: bool) -> Section:
    parts = [result.parts[at] for at in group.parts]
    total = sum(group.changed.values())
    where = some_of([_name(part) for part in parts], 3) if parts else "no changed line"
    if parts and all(part.at_import and not part.reached for part in parts):
        where += ", at import"
    passages: list[Passage] = []
    if len(result.profiles) > 1:
        passages.append(f"By profile: {', '.join(f'{name} {n:,}' for name, n in group.changed.items())}.")
    if group.untraced and (not parts or result.other_files):
        files = f": {some_of(result.other_files, 5)}" if result.other_files else ", such as a dependency"
        passages.append(f"The cause {'may lie' if parts else 'lies'} outside the source's code{files}.")
    if parts:
        lines = [
            line[:_LINE_SIZE] for part in parts for line in [*_heading(part, parts), *part.diff.split("\n")]
        ]
        shown = lines if whole else lines[:_BRIEF_LINES]
        passages.append(Diff("\n".join([*shown, *(["..."] if len(shown) < len(lines) else [])])))
    example = group.example
    outcomes = {"Base": example.base, "Working tree": example.today}
    title = f"Shortest input ({example.profile}, number {example.number})"
    passages.append(
        Example(title, example.input if whole else excerpt(example.input, 0, _INPUT_SIZE), outcomes)
    )
    verb = "reaches" if total == 1 else "reach"
    return Section(
        f"{plural(total, 'changed input')} {verb} {where}", passages, f"group-{place}", f"Group {place}"
    )


def _heading(part: ChangedPart, parts: Sequence[ChangedPart]) -> list[str]:
    return [f"--- {part.file}"] if len({each.file for each in parts}) > 1 else []


def _coverage(result: DiffResult, rows: int | None) -> Iterator[Passage]:
    parts = sorted(result.parts, key=lambda part: -part.changed)
    if parts:
        yield Table.of([_part_row(part) for part in parts[:rows]])
        if rest := parts[len(parts[:rows]) :]:
            yield f"The report has {plural(len(rest), 'more part')}."
        if any(part.at_import and not part.reached for part in parts):
            yield Aside("Lines that ran at import may define something that no input used.")
    else:
        yield "No code in the source differs."
    if result.other_files:
        names = some_of(result.other_files, rows)
        yield f"Other files differ too, and pfail cannot tell if they were used: {names}."
    unreached = [part for part in result.parts if part.unreached or part.unreached_deleted]
    yield Points("Changed lines that never ran", first_of(list(map(_unreached, unreached)), rows))


def _unreached(part: ChangedPart) -> str:
    spans = [*_spans(part.unreached), *(f"{span} of the base" for span in _spans(part.unreached_deleted))]
    return f"{part.file}{f', in {part.function}' if part.function else ''}: {', '.join(spans)}"


def _part_row(part: ChangedPart) -> dict[str, str]:
    is_startup = part.at_import and not part.reached
    return {
        "Changed code": _name(part),
        "Inputs reaching": "at import" if is_startup else count(part.reached),
        "Changed": "" if is_startup else count(part.changed),
    }


def _name(part: ChangedPart) -> str:
    return f"{part.file}:{part.line}" + (f" in {part.function}" if part.function else "")


def _spans(lines: Sequence[int]) -> Iterator[str]:
    for _, run in groupby(enumerate(lines), key=lambda pair: pair[1] - pair[0]):
        first, *others = (line for _, line in run)
        yield f"{first}-{others[-1]}" if others else str(first)
