"""What a subject imports from outside itself, and whether this Python has it. The subject is not run."""

import ast
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pfail.blocks.trees import quietly
from pfail.study.modules import find_module, installed_version


@dataclass
class Needs:
    """`lacking` has words for what stops the import; `lacking_later` what it may do without at first.

    `libraries` are those that the environment provides, each with its version, or else with its place.
    """

    lacking: set[str] = field(default_factory=set)
    lacking_later: set[str] = field(default_factory=set)
    libraries: dict[str, str] = field(default_factory=dict)


def find_needs(
    modules: Sequence[str], script: Path | None, own: Sequence[Path], required: Sequence[Path]
) -> Needs:
    """Follow these modules' imports through the study's `own` roots."""
    needs, roots = Needs(), [*own, *required]
    pending = [(name, False) for name in modules]
    pending += _imports(script, "", False, needs) if script else ()
    seen = set()
    while pending:
        name, later = wanted = pending.pop()
        if wanted in seen or (name, False) in seen:
            continue
        seen.add(wanted)
        parent = name.rpartition(".")[0]
        pending += [(parent, later)] if parent else []
        location = find_module(name, roots)
        homes = _homes(name.partition(".")[0], roots)
        if location is None:
            if not parent and name not in sys.modules:
                (needs.lacking_later if later else needs.lacking).add(name)
        elif homes.intersection(own):
            if location.file and location.file.suffix == ".py":
                pending += _imports(location.file, name if location.folders else parent, later, needs)
        elif not parent and name not in sys.stdlib_module_names and homes.isdisjoint(required):
            needs.libraries[name] = installed_version(name) or str(location)
    return needs


def _homes(top: str, roots: Sequence[Path]) -> set[Path]:
    location = find_module(top, roots)
    places = (location.folders or [*filter(None, [location.file])]) if location else ()
    return {place.parent for place in places}


def _imports(file: Path, package: str, later: bool, needs: Needs) -> Iterator[tuple[str, bool]]:
    try:
        with quietly():
            pending: list[tuple[ast.AST, bool]] = [
                (node, later) for node in ast.parse(file.read_bytes()).body
            ]
    except (SyntaxError, ValueError, OSError, RecursionError):
        (needs.lacking_later if later else needs.lacking).add(f"the syntax of {file.name}")
        return
    while pending:
        node, later = pending.pop()
        if isinstance(node, ast.Import):
            yield from ((alias.name, later) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package.rsplit(".", node.level - 1)[0] if node.level else ""
            if module := ".".join(filter(None, [above, node.module])):
                yield from ((f"{module}.{alias.name}", later) for alias in node.names)
        elif not isinstance(node, ast.expr):
            later = later or not isinstance(node, ast.ClassDef | ast.With)
            pending += ((child, later) for child in ast.iter_child_nodes(node))
