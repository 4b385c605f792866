"""What `pfail init` returns, and how it writes: all of its files or none, and over nothing of the user's."""

import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pfail.errors import InputError


@dataclass(frozen=True)
class NewStudy:
    """The files written. The study cannot run until `to_fill_in` is done; `to_check` is advice.

    `found` says what was taken for the environment, the source and the tests. `next_steps` maps each
    purpose to its command.
    """

    study: Path
    files: tuple[Path, ...]
    to_fill_in: tuple[str, ...]
    to_check: tuple[str, ...]
    found: tuple[str, ...] = ()
    next_steps: Mapping[str, str] = field(default_factory=dict)


def command_line(*words: str | Path) -> str:
    return shlex.join(map(str, words))


def relative(path: str | os.PathLike[str], folder: Path) -> str:
    return os.path.relpath(Path(path).resolve(), folder)


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(
            f"{path} already exists, and is left as it is. Choose another name: --out NAME.toml."
        )


def write_all(contents: Mapping[Path, str]) -> None:
    for path in contents:
        refuse_existing(path)
    for path, text in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
