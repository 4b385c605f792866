"""Faults that compile to the same code as the oracle, or as another fault."""

from collections.abc import Iterable, Mapping

from pfail.faults.editing import apply_edits, by_file
from pfail.faults.model import Fault
from pfail.faults.syntax import build_code


def find_twins(faults: Iterable[Fault], texts: Mapping[str, str]) -> list[str]:
    """A sentence for each."""
    builds: dict[object, str] = {frozenset(): "the oracle"}
    sentences = []
    for fault in faults:
        changed = {name: apply_edits(texts[name], edits) for name, edits in by_file(fault.edits).items()}
        code = build_code(texts, changed)
        if code in builds:
            sentences.append(f"Fault {fault.id} compiles to the same code as {builds[code]}.")
        builds.setdefault(code, f"fault {fault.id}")
    return sentences
