"""Count the blocks that one ordinary run of a script or module executes."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pfail.errors import InputError
from pfail.render.sheets import write_csv
from pfail.study.drafts import draft_study, starting_python
from pfail.study.model import SourceFile
from pfail.study.pythons.calls import call_in
from pfail.study.pythons.model import Python
from pfail.study.source_blocks import compiling_blocks
from pfail.study.source_files import find_source_files
from pfail.worker.counting.launch import run_counted

_TABLE = "blocks.csv"
_COLUMNS = ("profile", "file", "first_line", "last_line", "startup", "executions", "inputs_reached", "rate")
_MARKER = ".pfail-count"
_TEST_RUNNERS = ("pytest", "unittest")


@dataclass(frozen=True)
class BlockCount:
    """How often a block was entered. A startup block ran only while a counted module was being imported."""

    file: str
    first_line: int
    last_line: int
    startup: bool
    executions: int


@dataclass(frozen=True)
class CountedRun:
    """`exit_status` is the program's, or minus the signal that ended it. `warnings` name uncounted files.

    `notes` say which Python ran it, where there was a choice.
    """

    exit_status: int
    table: Path
    blocks: tuple[BlockCount, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()


def count(
    program: Sequence[str | os.PathLike[str]],
    *,
    out: str | os.PathLike[str],
    source: Sequence[str | os.PathLike[str]] = (),
    python: str | os.PathLike[str] | None = None,
) -> CountedRun:
    """Run a program once, on this process's stdin, stdout and stderr, and write `blocks.csv` into `out`.

    `program` is what would follow `python`: `["report.py", "--year", "2024"]` or `["-m", "json.tool"]`.
    `source` names the modules, packages, files or folders to count. The default is the script, or the
    module's top package, or the current folder for pytest and unittest. `python` is an environment or an
    interpreter; without it the choice is as for a study.
    """
    arguments = _strings("program", program)
    folder = Path(out).absolute()
    chosen, found = _find_source(
        arguments, _strings("source", source), None if python is None else os.fspath(python)
    )
    files, warnings = call_in(chosen, compiling_blocks, found)
    _claim(folder)

    places = [(file.name, block) for file, blocks in files for block in blocks]
    manifest = {}
    first = 0
    for file, blocks in files:
        manifest[file.path] = first
        first += len(blocks)
    totals = run_counted([str(chosen.executable), *arguments], manifest, len(places))

    counts = tuple(
        BlockCount(name, block.first_line, block.last_line, imported > 0 and not ran, ran + imported)
        for (name, block), ran, imported in zip(places, totals.in_program, totals.in_imports, strict=True)
    )
    warnings += [f"{places[first][0]} ran uncounted: {why}." for first, why in sorted(totals.notes.items())]
    if not totals.notes and not any(block.executions for block in counts):
        warnings.append("No counted block ran. Name the code that the program runs with --source.")
    _write_table(folder, counts)
    return CountedRun(totals.exit_status, folder / _TABLE, counts, tuple(warnings), chosen.notes)


def _strings(name: str, values: Sequence[str | os.PathLike[str]]) -> list[str]:
    if isinstance(values, str | os.PathLike):
        raise InputError(f"{name}={values!r} must be a list. Write {name}=[{values!r}].")
    return [os.fspath(value) for value in values]


def _find_source(
    arguments: list[str], names: list[str], python: str | None
) -> tuple[Python, list[SourceFile]]:
    here = Path.cwd()
    match arguments:
        case ["-m", module, *_] if module:
            top = module.partition(".")[0]
            entry = {"module": module} if all(map(str.isidentifier, module.split("."))) else {}
            place, roots, default = "-m", [here], "./" if top in _TEST_RUNNERS else top
        case [script, *_] if script and not script.startswith("-"):
            if not os.path.exists(script):
                raise InputError(f"There is no script {script} in {here}. For a module, write -m {script}.")
            path = Path(script).resolve()
            entry = {"script": str(path)} if path.is_file() else {}
            place, roots, default = script, [path if path.is_dir() else path.parent, here], str(path)
        case _:
            raise InputError(
                f"Cannot run {' '.join(arguments) or 'nothing'}. Give SCRIPT ARGS or -m MODULE ARGS. "
                "For Python's own options use its variables, such as PYTHONOPTIMIZE for -O."
            )
    roots += [here / "src"] if (here / "src").is_dir() else []
    draft = draft_study({**entry, "source": [default]})
    chosen = starting_python(python, draft, for_suite=default == "./")
    place = "--source" if names else place
    found = call_in(chosen, find_source_files, names or [default], roots, base=here, place=place)
    return chosen, list(found.values())


def _claim(folder: Path) -> None:
    """Make the folder ours before the program runs, so that no run is wasted."""
    if folder.exists() and not (folder / _MARKER).is_file():
        if not folder.is_dir():
            raise InputError(f"--out: {folder} is a file. Name a new or empty folder.")
        if other := sorted(entry.name for entry in folder.iterdir() if entry.name != ".DS_Store"):
            raise InputError(
                f"--out: {folder} holds {other[0]}, which pfail count did not write. "
                "Name a new or empty folder."
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _MARKER).write_text(f"pfail count may replace {_TABLE} in this folder.\n")
    except OSError as error:
        raise InputError(f"--out: cannot write in {folder}: {error.strerror}. Name another folder.") from None


def _write_table(folder: Path, counts: Sequence[BlockCount]) -> None:
    """The run is the one input of the profile `default`, so a block's rate is its count."""
    rows = [
        ("default", block.file, block.first_line, block.last_line, int(block.startup), n, int(n > 0), n)
        for block in counts
        for n in [block.executions]
    ]
    folder.mkdir(parents=True, exist_ok=True)  # The program may have cleaned it away.
    write_csv(folder / _TABLE, _COLUMNS, rows)
