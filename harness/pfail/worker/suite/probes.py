"""The oracle with a counter at each statement and for each scout.

The counters lie in a mapped file, so forks count too. So does a new Python that a test starts: it finds
source with probes on disk, and those count in the second half of the file.
"""

import ast
import mmap
import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from types import CodeType
from typing import Any

from pfail.blocks.constants import bind
from pfail.blocks.copies import LiveConstant, Twins, Unread
from pfail.blocks.direct import TALLY, add_direct_probe
from pfail.blocks.finding import Block, block_at, find_sites
from pfail.blocks.trees import compile_tree, is_preamble, on_line, quietly, working_statements
from pfail.worker.builds.source_code import SourceCode
from pfail.worker.messages import Change, Place, Scout
from pfail.worker.shortcuts.differences import FunctionNode
from pfail.worker.shortcuts.safe_operations import SafeOperations
from pfail.worker.shortcuts.scouts import PLACEHOLDER, add_scouts

_NOT_ZERO = re.compile(rb"[^\0]")
_MOST_LOOKS = 100
"""A scout that has looked this often in one test gives up: to run the test would cost less."""
_ON_DISK = """
with __import__("io").open({path!r}, "r+b") as _pfail:
    _pfail = __import__("mmap").mmap(_pfail.fileno(), 0)
_pfail = __import__("builtins").memoryview(_pfail).cast("q")
_pfail = __import__("types").SimpleNamespace(counts=_pfail[{size}:])
"""


class _Tally(LiveConstant, SafeOperations):
    """Scout k has the counter `first_scout + k`, which it sets when it sees a difference."""

    counts: memoryview
    first_scout: int
    looks: list[int]

    def _stand_in(self) -> object:
        return Unread(counts=[0] * len(self.counts), watching=[False] * len(self.looks))

    def look(self, number: int, values: Callable[[], tuple[Any, Any]]) -> None:
        super().look(number, values)
        self.looks[number] += 1
        if self.looks[number] > _MOST_LOOKS or not self.watching[number]:
            self.watching[number] = False
            self.counts[self.first_scout + number] = 1


class Probes:
    """The first counters are the blocks', through the files in order. A block's is its first statement's."""

    def __init__(self, source: Mapping[str, SourceCode], scouts: Sequence[Scout], folder: str) -> None:
        self._source = source
        self._path = os.path.join(folder, "counters")
        self._trees = {name: code.parse(code.text) for name, code in source.items()}
        all_sites = {name: find_sites(tree) for name, tree in self._trees.items()}
        self._blocks: dict[str, list[Block]] = {}
        self._first: dict[str, int] = {}
        self.block_count = 0
        for name, sites in all_sites.items():
            self._first[name], self._blocks[name] = self.block_count, [site.block for site in sites]
            self.block_count += len(sites)
        self._bodies = {
            name: [
                range(site.statements[0].lineno, (site.body[-1].end_lineno or 0) + 1)
                for site in sites
                if isinstance(site.owner, FunctionNode) and site.statements[0] is site.body[0]
            ]
            for name, sites in all_sites.items()
        }
        self.size = self.block_count
        self._later: dict[int, list[tuple[tuple[int, int], int]]] = {}
        """For each block, the starts of its statements after the first, and their counters."""
        self.steps: set[int] = set()
        self._scouts: dict[str, dict[int, Scout]] = {}
        self._scout_count = len(scouts)
        for name, sites in all_sites.items():
            for number, site in enumerate(sites, self._first[name]):
                later = working_statements(site)[1:]
                self._later[number] = [(_start(one), counter) for counter, one in enumerate(later, self.size)]
                self.size += len(later)
                self.steps.update([number] if site.block.step else [])
        self._tally = _Tally()
        self._tally.first_scout = self.size
        self.size += len(scouts)
        for number, scout in enumerate(scouts):
            self._scouts.setdefault(scout.file, {})[number] = scout
        self._codes: dict[str, CodeType] = {}
        names = {code.path: name for name, code in source.items()}

        def plain(path: str) -> CodeType:
            with quietly():
                return compile_tree(ast.parse(source[names[path]].text), path)

        self._tally.register("survey", Twins(plain, lambda path: self.code(names[path])))
        self._open()

    def at(self, place: Place) -> int | None:
        """The counter of the statement that holds a place."""
        name, line, column = place
        block = block_at(self._blocks[name], line, column)
        if block is None:
            return None
        number = self._first[name] + block
        return max([number, *(counter for start, counter in self._later[number] if start <= (line, column))])

    def statement_of(self, change: Change) -> int | None:
        """The counter of the one statement outside all functions that holds these edits, or else the
        file's."""
        name, text = change.file, self._source[change.file].text
        ends = min(start for start, _, _ in change.edits), max(end for _, end, _ in change.edits)
        places = [
            (name, 1 + text.count("\n", 0, at), len(text[text.rfind("\n", 0, at) + 1 : at].encode()))
            for at in ends
        ]
        counter = self.at(places[0])
        keeps_lines = all(text.count("\n", start, end) == new.count("\n") for start, end, new in change.edits)
        is_inside = any(places[0][1] in lines for lines in self._bodies[name])
        if keeps_lines and not is_inside and counter is not None and counter == self.at(places[1]):
            return counter
        return None

    def text_of(self, name: str) -> str:
        return self._source[name].text

    def of_file(self, name: str) -> int | None:
        return self._first[name] if self._blocks[name] else None

    def of_scout(self, number: int) -> int:
        return self._tally.first_scout + number

    def _open(self) -> None:
        """Make the counters. There are `size` for this process and its forks, and then as many for others."""
        with open(self._path, "w+b") as file:
            file.truncate(16 * self.size + 8)
            self._memory = mmap.mmap(file.fileno(), 0)
        self._tally.counts = memoryview(self._memory).cast("q")
        self._zeros = bytes(len(self._memory))
        self.take()

    def take(self) -> dict[int, int]:
        """The counters that are not zero. They start again, and so do the scouts."""
        counts, moved = self._tally.counts, _NOT_ZERO.finditer(self._memory)
        taken = {number: counts[number] for number in {match.start() >> 3 for match in moved}}
        self._memory[:] = self._zeros
        self._tally.watching, self._tally.looks = [True] * self._scout_count, [0] * self._scout_count
        return taken

    def code(self, name: str) -> CodeType:
        if name not in self._codes:
            tree = self._probed(name, self._scouts.get(name, {}))
            with quietly():
                code = compile_tree(tree, self._source[name].path)
            self._codes[name] = bind(code, {TALLY: self._tally, PLACEHOLDER: self._tally})
        return self._codes[name]

    def instrument(self, name: str, tree: ast.Module) -> CodeType | None:
        """Put probes into a tree that another hook has made of a file. None if a statement is not in it."""
        counters: dict[tuple[int, int], int] = {}
        original = self._source[name].parse(self._source[name].text)
        for number, site in enumerate(find_sites(original), self._first[name]):
            counters.update({_start(first): number for first in working_statements(site)[:1]})
            counters.update(self._later[number])
        missing = set(counters)
        for owner in list(ast.walk(tree)):
            for body in (getattr(owner, field, None) for field in ("body", "orelse", "finalbody")):
                firsts = {
                    _start(statement): statement
                    for statement in (reversed(body) if isinstance(body, list) else ())
                    if not is_preamble(statement, owner)
                }
                for start in firsts.keys() & missing:
                    missing.remove(start)
                    probe = ast.parse(f"{TALLY!r}.counts[{counters[start]}] += 1").body[0]
                    body.insert(body.index(firsts[start]), on_line(probe, start[0]))  # type: ignore[union-attr]
        with quietly():
            return (
                None if missing else bind(compile_tree(tree, self._source[name].path), {TALLY: self._tally})
            )

    @cached_property
    def texts(self) -> dict[str, bytes]:
        """Each file as a new Python is to find it."""
        texts = {}
        for name, source in self._source.items():
            tree = self._probed(name, {})
            top = sum(is_preamble(statement, tree) for statement in tree.body)
            tree.body[top:top] = ast.parse(_ON_DISK.format(path=self._path, size=self.size)).body
            shebang = source.text.partition("\n")[0] if source.text.startswith("#!") else ""
            text = ast.unparse(tree).replace(repr(TALLY), "_pfail")
            texts[name] = f"{shebang}\n{text}\n".encode(errors="backslashreplace")
        return texts

    def _probed(self, name: str, scouts: Mapping[int, Scout]) -> ast.Module:
        tree = self._trees.pop(name, None) or self._source[name].parse(self._source[name].text)
        if scouts:
            add_scouts(tree, scouts)
        for number, site in enumerate(find_sites(tree), self._first[name]):
            for statement, (start, counter) in zip(
                working_statements(site)[1:], self._later[number], strict=True
            ):
                probe = on_line(ast.parse(f"{TALLY!r}.counts[{counter}] = 1").body[0], start[0])
                site.body.insert(site.body.index(statement), probe)
            add_direct_probe(site, number)
        return tree


def _start(statement: ast.stmt) -> tuple[int, int]:
    decorators = getattr(statement, "decorator_list", ())
    return (decorators[0].lineno, 0) if decorators else (statement.lineno, statement.col_offset)
