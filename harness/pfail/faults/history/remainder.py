"""What a fault leaves of its commit. A fault edits source files, and cannot add or remove one."""

import ast
from collections.abc import Mapping
from pathlib import PurePosixPath

from pfail.faults.history.differences import Files
from pfail.faults.history.lines import code_lines
from pfail.faults.history.references import facts
from pfail.faults.history.renames import find_renames
from pfail.faults.history.undoing import Obstacle
from pfail.faults.syntax import NOT_PYTHON, Function, is_inert, parse


def whole_files_left(before: Files, after: Files, build: Files, today: Mapping[str, str]) -> list[str]:
    """Phrases for the added and removed files that may hold part of the fix. `today` has files' later names.

    A new file that the commit imports is undone with that import. An `Obstacle` is raised if the `build`
    would still run code that the commit changed as it moved it to a new file.
    """
    earlier = find_renames(before, after)
    added = [name for name in after if name not in before and name not in earlier]
    removed = [name for name in before if name not in after and name not in earlier.values()]
    old = {each for text in before.values() if added for each in _definitions(text).items()}
    old_names = {name for name, _ in old}
    for file in added:
        moved = [name for name, _ in _definitions(after[file]).items() - old if name in old_names]
        if moved and _is_imported(today.get(file, file), build):
            raise Obstacle(f"it moves {min(moved)} to {file} and changes it, and that file is still in use")
    return [
        *(
            f"the new file {name}"
            for name in added
            if code_lines(after[name]) and not _is_imported(name, after)
        ),
        *(f"the removal of {name}" for name in removed if _has_code(before[name])),
    ]


def _has_code(text: str) -> bool:
    try:
        return bool(code_lines(text))
    except NOT_PYTHON:
        return True


def _definitions(text: str) -> dict[str, str]:
    """The code of each top-level function, class and constant, without its docstring."""
    try:
        tops = parse(text).tree.body
    except NOT_PYTHON:
        return {}
    found = {}
    for top in tops:
        if isinstance(top, Function | ast.ClassDef):
            head = top.bases if isinstance(top, ast.ClassDef) else [top.args]
            parts = [*top.decorator_list, *head, *(each for each in top.body if not is_inert(each))]
            found[top.name] = "".join(map(ast.dump, parts))
        elif isinstance(top, ast.Assign | ast.AnnAssign) and top.value:
            name = ast.unparse(top.targets[0] if isinstance(top, ast.Assign) else top.target)
            if not name.startswith("__"):
                found[name] = ast.dump(top.value)
    return found


def _is_imported(file: str, files: Files) -> bool:
    path = PurePosixPath(file)
    module = path.parent.name if path.stem == "__init__" else path.stem
    return any(
        module in (*source.split("."), imported)
        for name, text in files.items()
        if name != file
        for _, source, imported in facts(text).imports
    )
