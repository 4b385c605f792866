"""Count blocks with probes: increments put into the syntax tree."""

import ast
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from types import CodeType

from pfail.blocks import copies
from pfail.blocks.constants import bind
from pfail.blocks.direct import TALLY, add_direct_probes
from pfail.blocks.finding import find_sites
from pfail.blocks.sparse import METER, SparseProbes
from pfail.blocks.trees import compile_tree, number_blocks, quietly

_NESTED_HANDLERS = 12
_MAY_BE_UNDER_WAY = re.compile(
    r"\b(threading|_thread|concurrent|multiprocessing|asyncio|queue|greenlet|gevent|eventlet|_exit|fork)\b"
)
"""Source that may leave a function unfinished when its input has been answered."""


class _Tally(copies.LiveConstant):
    __slots__ = ("_address", "_owner", "counts")
    counts: list[int]

    def _stand_in(self) -> object:
        return copies.Unread(counts=[0] * len(self.counts))


class ProbeCounter:
    """Counts the blocks of `texts` (file name to text), which are numbered through the files in order.

    Probes that are not `sparse` cost more to run, but far less to compile, and assume nothing of flow.
    """

    disturbed = False
    """Probes lose no counts, but by the last `take` a copy of the code may have run in another process."""

    def __init__(self, texts: Mapping[str, str], *, sparse: bool = True) -> None:
        self._texts = texts
        self._sparse = sparse
        self._first, self._size = number_blocks(texts)
        self._room = 0 if any(map(_MAY_BE_UNDER_WAY.search, texts.values())) else _NESTED_HANDLERS
        self._codes: dict[tuple[str, str], CodeType] = {}
        self._readers: list[Callable[[list[int]], None]] = []
        self._tally = _Tally()
        self._tally.counts = [0] * self._size
        self._twins = copies.Twins(self._plain, lambda path: self._codes[self._name_of(path), path])
        self._tally.register("counts", self._twins)

    def compile(self, name: str, filename: str) -> CodeType:
        """Compile the file `name` with probes; tracebacks will call it `filename`."""
        if (name, filename) not in self._codes:
            with quietly():
                self._codes[name, filename] = self._compile(name, filename)
        return self._codes[name, filename]

    def instrument(self, name: str, tree: ast.Module, filename: str) -> CodeType | None:
        """Compile a tree that an import hook has made of the file. None if it has other blocks."""
        with quietly():
            if _outline(tree) != _outline(ast.parse(self._texts[name])):
                return None
            add_direct_probes(tree, self._first[name])
            return bind(compile_tree(tree, filename), {TALLY: self._tally})

    def start(self) -> None:
        """Do nothing: probes count whenever their code runs."""

    def stop(self) -> None:
        """Do nothing: probes count whenever their code runs."""

    def take(self) -> list[int]:
        """Return each block's count since the last call.

        If a counted function is under way, its counts are right only when added to those of the next call.
        """
        self.disturbed = copies.were_made()
        counts = self._tally.counts
        self._tally.counts = [0] * self._size
        for read in self._readers:
            read(counts)
        return counts

    def _name_of(self, filename: str) -> str:
        return {path: name for name, path in self._codes}[filename]

    def _plain(self, filename: str) -> CodeType:
        with quietly():
            return compile(self._texts[self._name_of(filename)], filename, "exec", dont_inherit=True)

    def _compile(self, name: str, filename: str) -> CodeType:
        for (known, _), code in self._codes.items():
            if known == name:  # Its blocks can be read from only one meter.
                return _renamed(code, filename)
        if self._sparse:
            with suppress(SyntaxError, RecursionError):  # The handlers took it past a limit on nesting.
                return self._compile_sparse(name, filename)
        return self._compile_direct(name, filename)

    def _compile_sparse(self, name: str, filename: str) -> CodeType:
        tree = ast.parse(self._texts[name], filename)
        probes = SparseProbes(tree, self._first[name], self._room)
        code = bind(compile_tree(tree, filename), {TALLY: self._tally, METER: probes.meter})
        probes.meter.register(f"counts of {name}", self._twins)
        self._readers.append(probes.read)
        return code

    def _compile_direct(self, name: str, filename: str) -> CodeType:
        tree = ast.parse(self._texts[name], filename)
        add_direct_probes(tree, self._first[name])
        return bind(compile_tree(tree, filename), {TALLY: self._tally})


def _outline(tree: ast.Module) -> list[tuple[type, bool]]:
    return [(type(site.owner), site.block.step) for site in find_sites(tree)]


def _renamed(code: CodeType, filename: str) -> CodeType:
    constants = (
        _renamed(value, filename) if isinstance(value, CodeType) else value for value in code.co_consts
    )
    return code.replace(co_filename=filename, co_consts=tuple(constants))
