"""Reads real inputs, for a corpus or for learning a profile: a folder of files, or JSON Lines."""

import os
import unicodedata
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfail.errors import InputError, InputWarning
from pfail.study.json_lines import MAX_SAMPLE_BYTES, MAX_TOTAL_BYTES, read_json_lines
from pfail.text import MIB, decode, read_bytes, with_plain_newlines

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
        lines = read_json_lines(path, what="collection of samples")
        samples = [Sample(f"{path.name}, line {number}", value) for number, value in lines]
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
            others = (
                f" This holds for {len(guesses):,} of the {len(files):,} samples." if len(guesses) > 1 else ""
            )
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
