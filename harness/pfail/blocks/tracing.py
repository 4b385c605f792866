"""Count blocks through coverage.py: its C tracer reports each line event to a plug-in.

This is slow, and shares no counting code with the probes, which makes it their audit.
"""

import ast
import atexit
import os
import sys
from collections.abc import Mapping
from importlib.util import find_spec
from types import CodeType, FrameType

import coverage

from pfail.blocks.entries import find_entries
from pfail.blocks.trees import number_blocks, quietly
from pfail.errors import PfailError

_CLAIMED = "pfail-counted-blocks"
_NO_LINES = (-1, -1)
_SPARE_FRAMES = 4


class _Plugin(coverage.CoveragePlugin, coverage.FileTracer):
    """Claims the subject's files, and counts the line events that are entries."""

    def __init__(self, size: int) -> None:
        self.counts = [0] * size
        self.base_names: set[str] = set()
        self.entries: dict[int, dict[int, int]] = {}  # By id: equal code objects can come from two files.
        self.filenames: set[str] = set()
        self.out_of_stack = self.met_copy = False

    def file_tracer(self, filename: str) -> coverage.FileTracer | None:
        return self if os.path.basename(filename) in self.base_names else None

    def source_filename(self) -> str:
        return _CLAIMED

    def line_number_range(self, frame: FrameType) -> tuple[int, int]:
        try:
            number = self.entries[id(frame.f_code)].get(frame.f_lasti)
            if number is not None:
                self.counts[number] += 1
                _descend(_SPARE_FRAMES)
        except KeyError:
            self.met_copy |= frame.f_code.co_filename in self.filenames  # Else another file of that name.
        except RecursionError:
            self.out_of_stack = True
            sys.settrace(None)  # A few frames deeper this method could not even be called.
        return _NO_LINES


def _descend(frames: int) -> None:
    if frames > 1:
        _descend(frames - 1)


class CoverageCounter:
    """Counts the blocks of `texts` (file name to text), which are numbered through the files in order.

    Only threads that begin after `start` are traced. So start once, before the subject is imported.
    """

    def __init__(self, texts: Mapping[str, str]) -> None:
        self.disturbed = False
        """The last `take` may be short: the stack ran out, the tracer was replaced, or code was copied."""
        self._texts = texts
        self._first, self._size = number_blocks(texts)
        self._codes: dict[tuple[str, str], CodeType] = {}
        self._plugin = _Plugin(self._size)
        self._plugin.base_names.update(map(os.path.basename, texts))
        self._tracer: object = None
        self._coverage = self._new_coverage()
        self.start()  # coverage.py imports the rest of what it needs now, before the subject's path is set.
        core = type(self._tracer).__name__
        self.stop()
        if core != "CTracer":
            raise PfailError(
                "coverage.py is installed without its C tracer, which counting needs. "
                "Reinstall it from a wheel: pip install --force-reinstall --only-binary coverage coverage"
            )

    def compile(self, name: str, filename: str) -> CodeType:
        """Compile the file `name` for tracing; tracebacks will call it `filename`, which must be a path."""
        if (name, filename) not in self._codes:
            with quietly():
                entries = find_entries(self._texts[name], filename)
            for code, blocks in entries.offsets:
                numbered = {offset: self._first[name] + number for offset, number in blocks.items()}
                self._plugin.entries[id(code)] = numbered
            self._plugin.base_names.add(os.path.basename(os.path.realpath(filename)))
            self._plugin.filenames.add(filename)
            self._codes[name, filename] = entries.code
        return self._codes[name, filename]

    def instrument(self, name: str, tree: ast.Module, filename: str) -> None:
        """The entries of blocks are known only for the code of a file's own text."""

    def start(self) -> None:
        self._coverage.start()
        atexit.unregister(self._coverage._atexit)  # It would stop tracing before a script's finalisers run.
        self._tracer = sys.gettrace()

    def stop(self) -> None:
        with quietly():  # coverage.py warns if the subject replaced the tracer.
            self._coverage.stop()
        self._tracer = None

    def take(self) -> list[int]:
        """Return each block's count since the last call."""
        counts, self._plugin.counts = self._plugin.counts, [0] * self._size
        running = self._tracer is not None
        self.disturbed = self._plugin.out_of_stack or (running and sys.gettrace() is not self._tracer)
        if self.disturbed:  # The tracer may have lost its place on the stack, or given up on the plug-in.
            self.stop()
            self._plugin.out_of_stack = False
            self._coverage = self._new_coverage()
            if running:
                self.start()
        self.disturbed |= self._plugin.met_copy
        self._plugin.met_copy = False
        return counts

    def _new_coverage(self) -> coverage.Coverage:
        # Even with no file, coverage.py takes settings from variables such as COVERAGE_CORE.
        settings = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith("COVERAGE_")}
        try:
            measurement = coverage.Coverage(
                data_file=None,
                config_file=False,
                include=[f"*/{_CLAIMED}"],
                # Each greenlet has a stack of its own, as under SQLAlchemy's async sessions.
                concurrency=["thread", "greenlet"] if find_spec("greenlet") else ["thread"],
                plugins=[lambda registry: registry.add_file_tracer(self._plugin)],
            )
        finally:
            os.environ.update(settings)
        measurement.set_option("run:core", "ctrace")
        return measurement
