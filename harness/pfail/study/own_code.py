"""The user's own modules that a subject or a generator imports. Called through `call_in`."""

import ast
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from pfail.blocks.trees import quietly


def own_code(
    roots: Sequence[Path], references: Iterable[str], files: list[Path], skip: list[Path]
) -> list[str]:
    """Digests of the `own_files`."""
    paths = set(own_files(roots, references, files)).difference(skip)
    return sorted(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest() for path in paths)


def own_files(roots: Sequence[Path], references: Iterable[str], files: list[Path]) -> list[Path]:
    """The user's modules that these import, directly or not, within the study's own roots."""
    pending = [path for name in references for path in _files_of(name.partition(":")[0].split("."), roots)]
    pending += (path for path in files if any(path.is_relative_to(root) for root in roots))
    found: set[Path] = set()
    while pending:
        if (path := pending.pop()) not in found:
            found.add(path)
            pending += _imported(path, path.read_bytes(), roots)
    return sorted(found)


def _imported(path: Path, source: bytes, roots: Sequence[Path]) -> Iterator[Path]:
    try:
        with quietly():
            pending: list[ast.AST] = [ast.parse(source)]
    except (SyntaxError, ValueError):
        return  # If it matters, importing it will say so.
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None)
            bases = list(path.parents)[level - 1 : level] if level else roots
            for alias in node.names:
                yield from _files_of(".".join(filter(None, (module, alias.name))).split("."), bases)
        elif not isinstance(node, ast.expr):
            pending += ast.iter_child_nodes(node)


def _files_of(parts: list[str], roots: Sequence[Path]) -> Iterator[Path]:
    for root in roots:
        for depth in range(1, len(parts) + 1):
            stem = root.joinpath(*parts[:depth])
            yield from filter(Path.is_file, (stem / "__init__.py", stem.parent / f"{stem.name}.py"))
