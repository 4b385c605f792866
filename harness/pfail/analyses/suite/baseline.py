"""A baseline: the faults that are known to get through, as sorted text with one on each line."""

import re
from collections.abc import Sequence
from pathlib import Path

from pfail.analyses.suite.records import TriedFault
from pfail.errors import InputError
from pfail.render.files import write_atomically
from pfail.text import read_text

_ENTRY = re.compile(r"(?P<entry>[^#]*?\[(?P<key>[0-9a-f]{10})\][^#]*?)(?P<comment>\s*#.*)?")
_HEADING = (
    "# Faults that are known to get through. `pfail suite --update-baseline` writes this, and keeps comments."
)


class Baseline:
    """Only the key in brackets identifies a fault. `entries` has each one's line, without comments."""

    def __init__(self, path: Path, *, may_be_new: bool) -> None:
        self.path = path
        self.entries: dict[str, str] = {}
        self._above: dict[str, list[str]] = {}
        self._beside: dict[str, str] = {}
        self._loose = [_HEADING]
        if may_be_new and not path.exists():
            if not path.parent.is_dir():
                raise InputError(f"--baseline: the folder {path.parent} does not exist. Make it first.")
            return
        if not path.exists():
            raise InputError(f"--baseline: there is no {path}. Add --update-baseline to write it.")
        self._loose, waiting = [], list[str]()
        for number, line in enumerate(map(str.strip, read_text(path, what="baseline").split("\n")), 1):
            if line.startswith("#"):
                waiting.append(line)
            elif not line:
                self._loose, waiting = self._loose + waiting, []
            elif found := _ENTRY.fullmatch(line):
                self.entries[found["key"]] = found["entry"]
                self._above[found["key"]], waiting = waiting, []
                self._beside[found["key"]] = found["comment"] or ""
            else:
                raise InputError(
                    f"{path}, line {number}: this is no entry of a baseline, since it has no key such as "
                    "[0123abcdef]. Delete the line, or begin it with # if it is a comment."
                )
        self._loose += waiting

    def stale(self, faults: Sequence[TriedFault], *, has_all: bool) -> list[str]:
        """The keys of the entries that no longer apply. A run of some faults knows nothing of the others."""
        standing = {fault.key for fault in faults if fault.gets_through or not fault.status}
        settled = self.entries.keys() if has_all else {fault.key for fault in faults}
        return [key for key in self.entries if key in settled and key not in standing]

    def update(self, faults: Sequence[TriedFault], *, has_all: bool) -> None:
        """The comments of an entry that goes join those at the top."""
        for key in self.stale(faults, has_all=has_all):
            self._loose += filter(None, [*self._above[key], self._beside[key].strip()])
            del self.entries[key]
        for fault in faults:
            if fault.gets_through and not fault.kind:
                words = " ".join(f"{fault.path} [{fault.key}] {fault.summary}".split())
                self.entries[fault.key] = words.replace("#", "\\x23")
        lines = [*self._loose, ""] if self._loose else []
        for key in sorted(self.entries, key=self.entries.__getitem__):
            lines += (*self._above.get(key, ()), self.entries[key] + self._beside.get(key, ""))
        write_atomically(self.path, "".join(f"{line}\n" for line in lines))
