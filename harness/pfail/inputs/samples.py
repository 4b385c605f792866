"""Reads real inputs, for a corpus or for learning a profile: a folder of files, or JSON Lines."""

import json
import os
import unicodedata
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfail.errors import InputError, InputWarning
from pfail.text import MIB, decode, read_bytes, read_text, with_plain_newlines

MAX_SAMPLE_BYTES = 16 * MIB
MAX_TOTAL_BYTES = 256 * MIB
MAX_JSON_NESTING = 200

_JSON_LINES = (".jsonl", ".ndjson")
# What file managers and editors leave behind, besides names that start with a dot.
_STRAY_NAMES = {"thumbs.db", "desktop.ini", "__macosx", "__pycache__"}


@dataclass(frozen=True)
class Sample:
    """One real input, and the file or line that it came from."""

    place: str
    value: Any


def read_samples(path: Path) -> list[Sample]:
    """Samples in a stable order: a folder's by path, as text or all as bytes; a file's by line."""
    if path.is_dir():
        samples = _read_folder(path)
    elif path.suffix.lower() in _JSON_LINES or not path.exists():
        samples = list(_read_lines(path))
    else:
        raise InputError(
            f"{path}: samples are a folder with a file for each input, or a .jsonl file with a JSON value on "
            "each line. Put this file in a folder, or name it .jsonl if that is its form."
        )
    if not samples:
        raise InputError(
            f"{path}: there are no samples in it (hidden files and blank lines do not count). Add some."
        )
    return samples


def _read_lines(path: Path) -> Iterator[Sample]:
    text = read_text(path, what="collection of samples", limit=MAX_TOTAL_BYTES)
    # Not splitlines(): a JSON string may hold U+2028 and the like as they are.
    for number, line in enumerate(text.split("\n"), 1):
        # Files that were joined keep their byte-order marks; DOS tools end a file with Ctrl-Z.
        if line := line.lstrip("\ufeff").rstrip("\x1a").strip():
            yield Sample(f"{path.name}, line {number}", _read_value(line, f"{path}, line {number}"))


def _read_value(line: str, place: str) -> Any:
    too_deep = f"{place}: the value is nested over {MAX_JSON_NESTING} levels deep. Remove or flatten it."
    if len(line) > MAX_SAMPLE_BYTES:
        raise InputError(
            f"{place}: the sample is over the limit of {MAX_SAMPLE_BYTES // MIB} MiB. Remove it."
        )
    try:
        value = json.loads(line)
    except RecursionError:
        raise InputError(too_deep) from None
    except ValueError as error:
        cause = f"{error.msg}, column {error.colno}" if isinstance(error, json.JSONDecodeError) else error
        raise InputError(
            f"{place}: this is not JSON ({cause}). Put one whole JSON value on each line; "
            "text needs double quotes."
        ) from None
    if line.count("[") + line.count("{") > MAX_JSON_NESTING and _nesting(value) > MAX_JSON_NESTING:
        raise InputError(too_deep)
    return value


def _nesting(value: Any) -> int:
    depth, level = 0, [value]
    while level := [each for each in level if isinstance(each, list | dict)]:
        depth += 1
        level = [item for each in level for item in (each.values() if isinstance(each, dict) else each)]
    return depth


def _read_folder(folder: Path) -> list[Sample]:
    files = _files(folder)
    if sum(file.stat().st_size for _, file in files) > MAX_TOTAL_BYTES:
        raise InputError(
            f"{folder}: the samples are over the limit of {MAX_TOTAL_BYTES // MIB} MiB. "
            "Keep a random part of them."
        )
    texts: list[Sample] = []
    binaries: list[Sample] = []
    guesses: list[str] = []
    first_error = None
    for name, file in files:
        content = read_bytes(file, what="sample", limit=MAX_SAMPLE_BYTES)
        try:
            text, guess = decode(content, file, "sample")
        except InputError as error:
            first_error = first_error or error
            binaries.append(Sample(name, content))
        else:
            texts.append(Sample(name, with_plain_newlines(text)))
            guesses += filter(None, [guess])
    if not binaries:
        if guesses:
            others = f" This holds for {len(guesses):,} of the {len(files):,} samples." * (len(guesses) > 1)
            warnings.warn(guesses[0] + others, InputWarning, stacklevel=2)
        return texts
    if len(binaries) > len(texts):
        return [Sample(name, read_bytes(file, what="sample", limit=MAX_SAMPLE_BYTES)) for name, file in files]
    raise InputError(
        f"{first_error} Or remove it: {len(texts):,} of the {len(files):,} files there are text."
    )


def _files(folder: Path) -> list[tuple[str, Path]]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot read this folder: {error.strerror}. Check its rights.")

    found = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not _is_stray(name)]
        for file in (Path(parent, name) for name in names if not _is_stray(name)):
            if not file.is_file():
                raise InputError(f"{file}: this is a broken link or a special file, not a sample. Remove it.")
            # macOS and Linux store accents in different forms, which would sort differently.
            found.append((unicodedata.normalize("NFC", file.relative_to(folder).as_posix()), file))
    return sorted(found)


def _is_stray(name: str) -> bool:
    return name.startswith((".", "~$")) or name.endswith("~") or name.lower() in _STRAY_NAMES
