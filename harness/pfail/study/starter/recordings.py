"""The recordings of `pfail record` that a first study can draw on. No pickle in them is loaded."""

import warnings
from pathlib import Path

from pfail.errors import InputError, InputWarning
from pfail.study.json_lines import read_json_lines


def recorded_function(file: Path) -> str | None:
    """The function whose calls the file holds, or None if it is no recording."""
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # The study will give those.
            function = next(read_json_lines(file, what="recording"))[1]["function"]
    except (InputError, StopIteration, TypeError, KeyError):
        return None
    return function if isinstance(function, str) and ":" in function else None


def recordings_in(folder: Path) -> list[Path]:
    """The newest recording, and all others of the same function."""
    files = sorted(filter(Path.is_file, folder.glob("*.jsonl")), key=lambda file: file.stat().st_mtime)
    functions = {file: function for file in files if (function := recorded_function(file))}
    newest = next(reversed(functions.values()), None)
    return sorted(file for file, function in functions.items() if function == newest)
