"""Read what a build did with an input: its answer, and those of its effects that the study compares."""

import marshal
import os
import pickle
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pfail.errors import InputError
from pfail.worker.answers.effects import combine, file_content
from pfail.worker.answers.parts import Incomparable, SubjectRaised, TooLarge
from pfail.worker.answers.paths import is_left_out, without
from pfail.worker.answers.tokens import CUT, summarise, tokenise
from pfail.worker.hosts.surroundings import Setting, Surroundings
from pfail.worker.messages import MAX_ANSWER_BYTES, Answer
from pfail.worker.processes.resources import unnamed_file
from pfail.worker.sandbox.private_copy import INPUTS, TEMPORARY
from pfail.worker.sandbox.project_files import is_within
from pfail.worker.subjects.shutdown import flush_streams

_ENDS_CUT = marshal.dumps(CUT, 2)
_JOURNALS = ("-journal", "-wal", "-shm")
_MOST_FILES = 10_000


class Given(NamedTuple):
    """What the subject was given, and may have changed; its pickle from before; and a way to make it anew."""

    value: Any
    packed: bytes | None
    again: Callable[[], Any]


class Reader:
    """A script's output is its answer, and it has no arguments, so its only effect is on files."""

    def __init__(self, setting: Setting, surroundings: Surroundings) -> None:
        self._job = job = setting.job
        self._copy = setting.copy
        self._owns = setting.layout.owns
        self._surroundings = surroundings
        self._mark = os.path.basename(setting.copy.folder).encode()
        self._stdout: int | None = None
        self._earlier: dict[str, Any] = {}
        self.effects = job.effects if job.call else tuple(each for each in job.effects if each == "files")
        self.effects += ("more",) if job.replay else ()
        self.more: dict[str, Any] = {}
        """A service's further effects, by name."""
        self.left_out: frozenset[str] = frozenset()
        """The parts of this input's outcome that vary."""
        self.is_watched = False
        """All effects are looked for, and not only those that are compared."""
        self.given: Given | None = None

    def listen(self) -> None:
        """In a new runner, collect what is printed, if that is compared or the subject `is_watched`."""
        if self._job.call and (self.is_watched or "stdout" in self.effects):
            with self._surroundings.gate:
                self._stdout = unnamed_file(self._copy.folder)
            flush_streams()
            os.dup2(self._stdout, 1)

    def begin(self, *, after_writing: bool = False) -> None:
        """What has been printed or written until now is not the call's doing."""
        if self._stdout is not None:
            flush_streams()
            os.ftruncate(self._stdout, 0)
            os.lseek(self._stdout, 0, os.SEEK_SET)
        if after_writing and (self.is_watched or "files" in self.effects):
            self._earlier = dict(self._files())

    def answer(self, value: Any, pickled: bytes = b"", name: str = "") -> Answer:
        """Reduce a value. A path in the private copy reads as the user's own, so that all workers agree."""
        tokens, exact = tokenise(value, self._owns), self._job.tolerance is None
        if self._job.ignore or self.left_out:
            tokens = without(tokens, self.left_out.union(self._job.ignore), name)
        answer = summarise(tokens, pickled, keep_all=not exact)
        if self._mark in (marshal.dumps(tokens, 2) if answer[2].endswith(_ENDS_CUT) else answer[2]):
            return summarise(list(map(self._outside, tokens)), b"", keep_all=not exact)
        return answer

    def with_effects(self, answer: Answer) -> Answer:
        """Call it after `answer`, since draining a generator has effects too."""
        parts = {"answer": answer}
        if "arguments" in self.effects and (changed := self._changed_arguments()):
            parts["arguments"] = changed
        if "stdout" in self.effects:
            parts["stdout"] = self.answer(self._printed())
        if "files" in self.effects:
            parts.update((f"file {name}", self.answer(content)) for name, content in self._files())
        for name, value in self.more.items():
            if not is_left_out(name, self.left_out.union(self._job.ignore)):
                parts[name] = self.answer(value, name=name)
        return combine(parts)

    def effects_seen(self) -> Iterator[str]:
        tests: dict[str, Callable[[], object]] = {
            "arguments": self._changed_arguments,
            "stdout": lambda: self._stdout is not None and self._printed(),
            "files": self._files,
        }
        for effect, test in tests.items():
            try:
                seen = test()
            except (Incomparable, SubjectRaised, InputError):  # Something is there, which cannot be read.
                seen = True
            if seen:
                yield effect

    def _changed_arguments(self) -> Answer | None:
        given = self.given
        if not (given and given.packed and self._job.call) or _pickled(given.value) == given.packed:
            return None
        now = self.answer(given.value)
        return None if now == self.answer(given.again()) else now

    def _printed(self) -> str:
        assert self._stdout is not None
        flush_streams()
        if (size := os.fstat(self._stdout).st_size) > MAX_ANSWER_BYTES:
            raise TooLarge
        return os.pread(self._stdout, size, 0).decode("utf-8", "surrogateescape")

    def _files(self) -> list[tuple[str, Any]]:
        """Each path whose content has changed, named from the study's folder.

        Temporary files do not count.
        """
        copy, found = self._copy, {}
        self._surroundings.flush()
        if not copy.is_touched():
            return []
        with self._surroundings.gate:
            for number, path in enumerate(copy.written()):
                if number > _MOST_FILES:
                    raise TooLarge
                if path.endswith(_JOURNALS) and os.path.isfile(copy.prefix + path.rpartition("-")[0]):
                    path = path.rpartition("-")[0]
                if is_within(path, [TEMPORARY, INPUTS, *self._surroundings.edited]) or "__pycache__" in path:
                    continue
                now = file_content(copy.prefix + path, copy.folder)
                name = (
                    os.path.relpath(copy.prefix + path, self._job.folder)
                    if copy.inside(path) != path
                    else path
                )
                if now != self._earlier.get(name, file_content(copy.untouched(path), copy.folder)):
                    found[name] = now
        return sorted(found.items())

    def _outside(self, token: Any) -> Any:
        if type(token) is tuple:
            return tuple(map(self._outside, token))
        if type(token) is bytes:
            return os.fsencode(self._copy.outside(os.fsdecode(token)))
        return self._copy.outside(token) if type(token) is str else token


def _pickled(value: Any) -> bytes | None:
    try:
        return pickle.dumps(value)
    except Exception:  # The subject put something into it.
        return None
