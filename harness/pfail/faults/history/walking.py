"""Walk through a package's releases, and undo each difference on the oracle."""

import re
from collections.abc import Collection, Iterator
from hashlib import blake2b
from itertools import pairwise

from pfail.faults.history.differences import Difference, Files, find_differences
from pfail.faults.history.grouping import edited, group
from pfail.faults.history.partners import find_partners
from pfail.faults.history.program import make_fault
from pfail.faults.history.references import References
from pfail.faults.history.undoing import Obstacle, undo
from pfail.faults.model import Edit, Fault, FaultSet
from pfail.faults.syntax import build_code


def walk_releases(
    package: str, releases: dict[str, Files], oracle: Files, editable: Collection[str]
) -> FaultSet:
    faults: dict[object, Fault] = {}
    left_out: list[str] = []
    total = applied = without_code = 0
    for (old, before), (new, after) in pairwise(releases.items()):
        step = f"{package} {old} to {new}"
        differences, notes = find_differences(before, after)
        differences = [each for each in differences if each.file in editable or each.file not in oracle]
        undone, obstacles = _undo_each(differences, oracle, editable)
        groups, ungrouped = (
            group(undone, find_partners(differences, before, after), References(oracle, before))
            if undone
            else ([], {})
        )
        obstacles |= ungrouped
        in_code = [difference for difference in differences if difference.changes_code]
        for members in groups:
            edits = [edit for member in members for edit in undone[member]]
            code = build_code(oracle, edited(oracle, edits))
            if not code:
                in_code = [difference for difference in in_code if difference not in members]
            elif code in faults:
                obstacles |= dict.fromkeys(members, f"undoing it gives fault {faults[code].id} again")
            else:
                faults[code] = _fault(
                    oracle, members, edits, new, step, {fault.id for fault in faults.values()}
                )
                applied += sum(member.changes_code for member in members)
        total += len(in_code)
        without_code += len(differences) - len(in_code)
        left_out += (f"From {step}, {note}." for note in notes)
        left_out += (
            f"From {step}, the difference at {difference.place} is left out: {obstacles[difference]}."
            for difference in in_code
            if difference in obstacles
        )
    first, *_, last = releases
    counts = (
        f"Differences in code from {package} {first} to {last}: {total}. Undone: {applied}, grouped into "
        f"{len(faults)} fault{'s' if len(faults) != 1 else ''}. Left out: {total - applied}. Not counted, "
        f"being only of formatting, types, imports or metadata: {without_code}."
    )
    return FaultSet(tuple(faults.values()), (counts, *left_out))


def _undo_each(
    differences: list[Difference], oracle: Files, editable: Collection[str]
) -> tuple[dict[Difference, list[Edit]], dict[Difference, str]]:
    undone, obstacles = {}, {}
    for difference in differences:
        try:
            edits = undo(difference, oracle)
            if any(edit.file not in editable for edit in edits):
                raise Obstacle("its lines have moved out of the study's source")
            undone[difference] = edits
        except Obstacle as obstacle:
            obstacles[difference] = str(obstacle)
    return undone, obstacles


def _fault(
    oracle: Files, members: list[Difference], edits: list[Edit], new: str, step: str, taken: set[str]
) -> Fault:
    scopes = [member.scope for member in members if member.changes_code and member.scope]
    places = list(dict.fromkeys(scopes or (member.file for member in members)))
    listed = ", ".join(places[:3]) + (f" and {len(places) - 3} more" if len(places) > 3 else "")
    name = next(name for name in _ids(members, new) if name not in taken)
    return make_fault(
        oracle,
        edits,
        id=name,
        summary=f"Undoes a change that {new} made to {listed}",
        origin="release",
        provenance=step,
    )


def _ids(members: list[Difference], version: str) -> Iterator[str]:
    """From the release and the text that it changed, so that an id outlasts a change of oracle."""
    hunk = members[0].hunks[0]
    old = [hunk.before[line.start : line.code_end] for line in hunk.old_lines]
    new = [hunk.after[line.start : line.code_end] for line in hunk.new_lines]
    digest = blake2b("\0".join([hunk.file, members[0].scope, *old, "", *new]).encode(), digest_size=3)
    while True:
        yield f"r{re.sub('[^0-9A-Za-z.]', '.', version)}-{digest.hexdigest()}"
        digest.update(b"again")
