"""The source's functions, by what they mean: which blocks each holds, and which edit each fault is."""

from collections.abc import Sequence

from pfail.blocks.outlines import Outline, digest, outline
from pfail.engine.experiment import Blocks
from pfail.study.model import Sources
from pfail.study.pythons.calls import call_in
from pfail.worker.messages import Change, Function


class Outlines:
    """`signatures` has a digest for each fault, which no edit elsewhere changes, nor any of comments or
    layout.

    `owners` has each block's function, or None for one that lies in none.
    """

    def __init__(self, sources: Sources, blocks: Blocks, faults: Sequence[Sequence[Change]]) -> None:
        edits: dict[str, list[tuple[int, int, str]]] = {name: [] for name in sources.files}
        for change in (change for changes in faults for change in changes):
            edits[change.file] += change.edits
        self._files: dict[str, Outline] = {
            name: call_in(sources.python, outline, file.text, edits[name])
            for name, file in sources.files.items()
        }
        places = {name: iter(own.places) for name, own in self._files.items()}
        self.signatures = [
            digest([(change.file, next(places[change.file])) for change in changes for _ in change.edits])
            for changes in faults
        ]
        self.frames = {name: own.frame for name, own in self._files.items()}
        self.functions: dict[Function, str] = {
            (name, function): code
            for name, own in self._files.items()
            for function, code in own.functions.items()
        }
        self.owners: list[Function | None] = [
            (name, owner)
            if (owner := self._files[name].function_at(block.first_line, block.column))
            else None
            for name, block in blocks.all
        ]
