"""What is kept of each input: how its outcome changed, and which parts of the change it reached."""

import marshal
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from pfail.analyses.diff.outcomes import Comparer
from pfail.analyses.diff.records import ChangedInput
from pfail.engine.observed import Observed
from pfail.text import excerpt, shared_length
from pfail.worker.answers.descriptions import shorten
from pfail.worker.messages import Kind, Remark

_KEPT_CHARACTERS, _CAUSE_CHARACTERS = 2000, 300


class InputResult(NamedTuple):
    """`kind` is None if the outcome is the same. `parts` are packed bits. One that `fails` does so alike."""

    kind: str | None
    parts: bytes
    fails: bool


@dataclass
class Seen:
    """One side over all inputs. Blocks are given by number."""

    entered: set[int] = field(default_factory=set)
    imported: set[int] = field(default_factory=set)
    unseen: set[int] = field(default_factory=set)
    modules: set[str] = field(default_factory=set)
    remarks: set[Remark] = field(default_factory=set)
    answers: dict[bytes, str] = field(default_factory=dict)
    failures: Counter[str] = field(default_factory=Counter)
    state: str | None = None

    def add(self, observed: Observed) -> None:
        self.entered.update(np.flatnonzero(observed.reach.any(axis=1)).tolist())
        self.imported.update(np.flatnonzero(observed.imported).tolist())
        self.unseen.update(observed.unseen)
        self.modules.update(name.partition(".")[0] for name in observed.shared.batch.inputs.imports)
        self.remarks |= observed.remarks
        self.answers |= dict(observed.answers) if len(self.answers) < 2 else {}
        self.failures.update(words[:_CAUSE_CHARACTERS] for words in observed.exclusions.values())
        self.state = self.state or observed.state


class Tally:
    """`part_blocks` has, for each side, the blocks of each part."""

    def __init__(
        self,
        profiles: Sequence[str],
        part_blocks: Sequence[Sequence[list[int]]],
        comparison: Comparer,
        mask: Callable[[str], str],
    ) -> None:
        self._mask = mask
        self._part_blocks = part_blocks
        self._comparison = comparison
        self._inputs: Mapping[str, set[bytes]] = {name: set() for name in profiles}
        self.entries: dict[str, list[InputResult]] = {name: [] for name in profiles}
        self.seen = Seen(), Seen()
        self.shortest: dict[bytes, ChangedInput] = {}
        """For each set of parts, the shortest changed input that reaches just those."""
        self.alike = Counter[str]()
        """The failures that both sides share."""

    @property
    def size(self) -> int:
        return sum(map(len, self.entries.values()))

    def drawn(self, profile: str) -> int:
        return len(self.entries[profile])

    def dump(self) -> Any:
        """As plain values."""
        entries = {name: list(map(tuple, own)) for name, own in self.entries.items()}
        seen = [{**vars(side), "failures": dict(side.failures)} for side in self.seen]
        shortest = {parts: astuple(each) for parts, each in self.shortest.items()}
        return self._inputs, entries, seen, shortest, dict(self.alike)

    def load(self, dumped: Any) -> None:
        self._inputs, entries, seen, shortest, alike = dumped
        self.entries = {name: [InputResult(*each) for each in own] for name, own in entries.items()}
        base, today = (Seen(**{**side, "failures": Counter(side["failures"])}) for side in seen)
        self.seen, self.alike = (base, today), Counter(alike)
        self.shortest = {parts: ChangedInput(*each) for parts, each in shortest.items()}

    def distinct(self, profile: str) -> int:
        return len(self._inputs[profile])

    def add(self, profile: str, firsts: Sequence[int], sides: Sequence[Observed]) -> list[bool]:
        """As the engine's `Tally` has it."""
        inputs = sides[0].shared.batch.inputs
        pairs = zip(inputs.texts, inputs.pickles, strict=True)
        self._inputs[profile].update(
            blake2b(marshal.dumps(pair, 2), digest_size=8).digest() for pair in pairs
        )
        reach = np.zeros((len(self._part_blocks[0]), len(inputs.texts)), np.bool_)
        for observed, blocks, seen in zip(sides, self._part_blocks, self.seen, strict=True):
            seen.add(observed)
            for row, numbers in zip(reach, blocks, strict=True):
                bits = np.bitwise_or.reduce(observed.reach[numbers], axis=0)
                row |= np.unpackbits(bits, count=len(row)).view(np.bool_)
        new = {
            sides[0].indexes[position]: self._entry(profile, sides, position, parts.tobytes())
            for position, parts in enumerate(np.packbits(reach.T, axis=1))
        }
        entries = self.entries[profile]
        entries += [new.get(first) or entries[first] for first in firsts]
        return [bool(entry.kind) for entry in new.values()]

    def _entry(self, profile: str, sides: Sequence[Observed], position: int, parts: bytes) -> InputResult:
        base, today = (side.kept[position] for side in sides)
        if kind := self._comparison.kind(base, today):
            number, text = (
                sides[0].indexes[position],
                self._mask(shorten(sides[0].shared.batch.inputs.texts[position])),
            )
            candidate = ChangedInput(profile, number, kind, text, "", "")
            if parts not in self.shortest or brevity(candidate) < brevity(self.shortest[parts]):
                both = list(map(self._mask, self._comparison.words(base, today)))
                before, now = (excerpt(words, shared_length(*both), _KEPT_CHARACTERS) for words in both)
                self.shortest[parts] = ChangedInput(profile, number, kind, text, before, now)
        if fails := not kind and today.kind is not Kind.ANSWER:
            self.alike[sides[1].exclusions[position][:_CAUSE_CHARACTERS]] += 1
        return InputResult(kind, parts, fails)


def brevity(changed: ChangedInput) -> tuple[int, str, int]:
    return len(changed.input), changed.profile, changed.number
