"""Paths as a repository has them, and a fault's diff as a patch that `git apply` takes."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

_HUNK = re.compile(r"@@ -(\d+),(\d+) ")
_NO_NEWLINE = b"\\ No newline at end of file\n"


def repository_of(folder: Path) -> Path:
    """The folder itself, if no repository holds it."""
    return next((above for above in (folder, *folder.parents) if (above / ".git").exists()), folder)


def path_in(repository: Path, path: Path, name: str) -> str:
    """A file that lies elsewhere, as an installed one does, keeps its `name`."""
    return path.relative_to(repository).as_posix() if path.is_relative_to(repository) else name


def as_patch(diff: str, paths: Mapping[str, Path], repository: Path) -> bytes:
    """`paths` has each file by its name in the diff. Line ends and encoding are those of the file today."""
    patch = b""
    for name, hunks in re.findall(
        r"(?ms)^--- a/([^\n]*)\n\+\+\+ b/[^\n]*\n(.*?)(?=^--- a/[^\n]*\n\+\+\+ b/|\Z)", diff
    ):
        path, shown = paths[name], os.fsencode(path_in(repository, paths[name], name))
        content = path.read_bytes() if path.is_file() else b""
        patch += b"--- a/%b\n+++ b/%b\n" % (shown, shown)
        for hunk in re.split(r"(?m)^(?=@@ -)", hunks)[1:]:
            patch += _hunk(hunk, content)
    return patch


def _hunk(hunk: str, content: bytes) -> bytes:
    """The lines that are kept or removed are taken from the file, byte for byte."""
    header, *lines = hunk.removesuffix("\n").split("\n")
    found, original = _HUNK.match(header), content.splitlines(keepends=True)
    start, end = (int(found[1]) - 1, int(found[1]) - 1 + int(found[2])) if found else (0, 0)
    if not found or end > len(original):
        return hunk.encode(errors="backslashreplace")
    declared = re.search(rb"coding[:=]\s*([-\w.]+)", b"".join(original[:2]))
    encoding, newline = (
        declared[1].decode() if declared else "utf-8",
        b"\r\n" if b"\r\n" in content else b"\n",
    )
    old, written = iter(original[start:end]), [f"{header}\n".encode()]
    for line in lines:
        text = line[1:].encode(encoding, "backslashreplace") + newline if line[0] == "+" else next(old)
        written.append(line[:1].encode() + (text if text.endswith(b"\n") else text + b"\n" + _NO_NEWLINE))
    return b"".join(written)
