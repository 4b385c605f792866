"""Turn a fault's edits into a build: compile what it changes, and prove what can be proven of its reach."""

import ast
import marshal
from collections.abc import Mapping
from contextlib import suppress

from pfail.blocks.constants import key_of
from pfail.worker.builds.source_code import SourceCode
from pfail.worker.messages import Build, Change, Place, Scout
from pfail.worker.shortcuts.differences import FunctionNode, differences, same_scopes
from pfail.worker.shortcuts.scouts import plan_scout
from pfail.worker.shortcuts.table_plans import plan_table


def plan_build(changes: tuple[Change, ...], code: Mapping[str, SourceCode], room: int) -> Build:
    """Prove nothing unless all edits lie in the bodies of functions: what runs at import acts everywhere.

    Such a build is imported for each chunk of inputs, so its files of up to `room` characters come compiled.
    """
    if any(change.moves_lines for change in changes):
        return Build(changes)
    with suppress(RecursionError):  # A tree too deep to compare.
        if build := _plan(changes, code):
            return build
    return Build(tuple(_with_module(change, code[change.file], room) for change in changes))


def plan_table_build(changes: tuple[Change, ...], code: Mapping[str, SourceCode]) -> Build | None:
    """If all edits lie in one table. Few inputs may need the build, so it is not compiled here."""
    scout = plan_table(changes[0], code[changes[0].file]) if len(changes) == 1 else None
    return scout and Build(changes, scout=scout)


def _with_module(change: Change, source: SourceCode, room: int) -> Change:
    if len(source.text) > room:
        return change
    return change._replace(module=marshal.dumps(source.compile_whole(change.edits)))


def _plan(changes: tuple[Change, ...], code: Mapping[str, SourceCode]) -> Build | None:
    compiled: list[Change] = []
    gates: list[Place] = []
    entries: list[Place] = []
    scouts: list[Scout | None] = []
    for change in changes:
        source = code[change.file]
        functions = source.parse_functions(change.edits)
        if functions is None:
            return None
        new_code = {}
        first, last = min(edit[0] for edit in change.edits), max(edit[1] for edit in change.edits)
        edited = range(1 + source.text.count("\n", 0, first), 2 + source.text.count("\n", 0, last))
        for function, node in functions:
            found = list(differences(function.node, node, edited))
            scouted = [plan_scout(change.file, function.node, old, new) for old, new in found]
            pair = source.compile_function(function, node)
            if pair is None:
                return None
            new_code[key_of(pair[1])] = pair[1]
            entries.append(_entry(change.file, function.node))
            if same_scopes(*pair) and not any(_declares(old) or _declares(new) for old, new in found):
                gates += [(change.file, old.lineno, old.col_offset) for old, _ in found]
                scouts += scouted
            else:
                gates.append(entries[-1])
                scouts.append(None)
        compiled.append(change._replace(functions=marshal.dumps(new_code)))
    return Build(tuple(compiled), tuple(gates), tuple(entries), scouts[0] if len(scouts) == 1 else None)


def _entry(file: str, function: FunctionNode) -> Place:
    return file, function.body[0].lineno, function.body[0].col_offset


def _declares(statement: ast.stmt | None) -> bool:
    return isinstance(statement, ast.Global | ast.Nonlocal)
