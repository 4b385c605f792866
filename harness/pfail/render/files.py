"""Writing a result so that a reader, or a crash, meets the old file or the new one and never half of one."""

import os
from pathlib import Path

from pfail.errors import InputError


def write_atomically(path: Path, content: str | bytes) -> None:
    """Text is UTF-8 with its line ends as given; a lone surrogate in users' text is spelt out."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def figure_format(path: Path) -> str:
    """Check, before any long work, that a figure can be saved at `path`."""
    if path.suffix.lower() not in (".svg", ".png"):
        raise InputError(f"{path}: a figure is saved as SVG or PNG. End the name with .svg or .png.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist. Make it, or choose another.")
    return path.suffix.lower()[1:]


def figure_path(plot: str | os.PathLike[str] | None) -> Path | None:
    """Where a figure is to be saved, if one is wanted."""
    if plot is None:
        return None
    figure_format(Path(plot))
    return Path(plot)
