"""The recordings of `pfail record` that a first study can draw on. No pickle in them is loaded."""

import json
from pathlib import Path

_MAX_LINE = 64 << 20


def recorded_function(file: Path) -> str | None:
    """The function whose calls the file holds, or None if it is no recording."""
    try:
        with file.open("rb") as stream:
            function = json.loads(stream.readline(_MAX_LINE))["function"]
    except (OSError, ValueError, TypeError, KeyError, RecursionError):
        return None
    return function if isinstance(function, str) and ":" in function else None


def recordings_in(folder: Path) -> list[Path]:
    """The newest recording, and all others of the same function."""
    files = sorted(filter(Path.is_file, folder.glob("*.jsonl")), key=lambda file: file.stat().st_mtime)
    functions = {file: function for file in files if (function := recorded_function(file))}
    newest = next(reversed(functions.values()), None)
    return sorted(file for file, function in functions.items() if function == newest)
