"""The files that a process counts, and their code with probes."""

import ast
import marshal
import os
import zlib
from contextlib import suppress
from types import CodeType

from pfail.blocks.constants import bind
from pfail.blocks.copies import Twins
from pfail.blocks.direct import TALLY, add_direct_probes
from pfail.blocks.trees import is_preamble, on_line, quietly
from pfail.worker.counting import MANIFEST, NOTE_SUFFIX
from pfail.worker.counting.tally import Tally
from pfail.worker.injection.files import ProbedFiles
from pfail.worker.injection.hooks import install


class CountedFiles(ProbedFiles):
    """The manifest gives each real path its first block's number and the CRC-32 of its bytes."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._manifest: dict[str, tuple[int, int]]
        with open(os.path.join(folder, MANIFEST), "rb") as file:
            size, self._manifest = marshal.load(file)
        self._tally = Tally(folder, size, Twins(self._plain, self.compile))

    def __contains__(self, path: object) -> bool:
        try:
            return isinstance(path, str | os.PathLike) and os.path.realpath(path) in self._manifest
        except (OSError, ValueError):
            return False

    def add_probes(self, tree: ast.Module, source: bytes, path: str) -> None:
        """Put probes into a counted file's tree, unless its blocks are no longer those of the manifest."""
        first, expected = self._manifest[os.path.realpath(path)]
        if zlib.crc32(source) != expected:
            self.note(path, "it changed during the run")
            return
        add_direct_probes(tree, first)
        start = next(index for index, statement in enumerate(tree.body) if not is_preamble(statement, tree))
        context = ast.parse(f"{TALLY!r}.running(__name__)", mode="eval").body
        wrapper = on_line(ast.With([ast.withitem(context)], []), tree.body[start].lineno)
        wrapper.body, tree.body[start:] = tree.body[start:], [wrapper]

    def _plain(self, path: str) -> CodeType:
        """The code without probes, which `marshal` can write. Raises LookupError if the file has changed."""
        with suppress(OSError), open(path, "rb") as file, quietly():
            if zlib.crc32(source := file.read()) == self._manifest[os.path.realpath(path)][1]:
                return compile(source, path, "exec", dont_inherit=True)
        raise LookupError(path)

    def bind(self, code: CodeType) -> CodeType:
        return bind(code, {TALLY: self._tally})

    def note(self, path: str, reason: str) -> None:
        """Tell the command that a counted file runs without probes."""
        first, _ = self._manifest[os.path.realpath(path)]
        with suppress(OSError), open(os.path.join(self._folder, f"{first}{NOTE_SUFFIX}"), "w") as file:
            file.write(reason)


def start(folder: str) -> None:
    """Count, in this process, the files of the manifest in `folder`."""
    install(CountedFiles(folder))
