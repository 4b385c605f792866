"""A Python that can parse some source, for commands that have no study to name one."""

import ast
import shutil
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from pfail.blocks.trees import quietly
from pfail.errors import InputError
from pfail.study.pythons.calls import call_in
from pfail.study.pythons.finding import NEWEST, OLDEST, inspect_python, project_interpreters
from pfail.study.pythons.model import Python, own_python


def parsing_python(texts: Collection[str], *folders: Path, hint: str | None = None) -> Python:
    """pfail's own if it parses them all. Else the first that does of `hint`, those for `folders` and PATH's.

    If none does, pfail's own again, whose error will name the file.
    """
    own = own_python()
    if refused := _refused(list(texts)):
        for interpreter in [*([Path(hint)] if hint else []), *_interpreters(folders)]:
            with suppress(InputError):
                if not call_in(python := inspect_python(interpreter), _refused, refused):
                    return python
    return own


def _interpreters(folders: Collection[Path]) -> Iterator[Path]:
    for folder in folders:
        yield from project_interpreters(folder)
    for minor in range(NEWEST[1], OLDEST[1], -1):
        if command := shutil.which(f"python3.{minor}"):
            yield Path(command).absolute()


def _refused(texts: list[str]) -> list[str]:
    refused = []
    for text in texts:
        try:
            with quietly():
                ast.parse(text)
        except (SyntaxError, ValueError, RecursionError):
            refused.append(text)
    return refused
