"""What is kept of each input: how its outcome changed, and which parts of the change it reached."""

import hashlib
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pfail.analyses.diff.outcomes import Comparison
from pfail.analyses.diff.records import ChangedInput
from pfail.engine.units import Observed
from pfail.text import excerpt, shared_length
from pfail.worker.answers.descriptions import shorten
from pfail.worker.messages import Inputs, Kind, Observation, Remark

_CHANGED_WITNESSES, _UNCHANGED_WITNESSES = 12, 4
_KEPT_CHARACTERS, _CAUSE_CHARACTERS = 2000, 300


class Chunk(NamedTuple):
    """`firsts` has, for each input from `start` on, the number under which it was first drawn.

    `inputs` are those that are new. `observed` has the base and then the working tree on them, if there are
    any.
    """

    profile: str
    start: int
    firsts: list[int]
    inputs: Inputs
    observed: list[Observed]


class Witness(NamedTuple):
    """One input with both outcomes, kept for the audit."""

    label: str
    inputs: Inputs
    cells: tuple[Observation, Observation]


class Entry(NamedTuple):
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
    """`part_blocks` has, for each side, the blocks of each part.

    Only the `repeating` profiles reuse results.
    """

    def __init__(
        self,
        profiles: Sequence[str],
        repeating: Collection[str],
        part_blocks: Sequence[Sequence[list[int]]],
        comparison: Comparison,
    ) -> None:
        self._part_blocks = part_blocks
        self._comparison = comparison
        self._drawn: Mapping[str, dict[bytes, int]] = {name: {} for name in repeating}
        self._witnessed = Counter[tuple[str, bool]]()
        self.entries: dict[str, list[Entry]] = {name: [] for name in profiles}
        self.distinct = Counter[str]()
        self.seen = Seen(), Seen()
        self.shortest: dict[bytes, ChangedInput] = {}
        """For each set of parts, the shortest changed input that reaches just those."""
        self.alike = Counter[str]()
        """The failures that both sides share."""
        self.witnesses: list[Witness] = []
        self.size = self.changed = 0

    def first_draws(self, profile: str, start: int, inputs: Inputs) -> list[int]:
        if profile not in self._drawn:
            return list(range(start, start + len(inputs.texts)))
        keys = (
            hashlib.blake2b(packed or b"\0" + text.encode(errors="surrogatepass")).digest()
            for text, packed in zip(inputs.texts, inputs.pickles, strict=True)
        )
        return [self._drawn[profile].setdefault(key, number) for number, key in enumerate(keys, start)]

    def add(self, chunk: Chunk) -> None:
        """A profile's chunks come in the order of its inputs."""
        reach = np.zeros((len(self._part_blocks[0]), len(chunk.inputs.texts)), np.bool_)
        for observed, blocks, seen in zip(chunk.observed, self._part_blocks, self.seen, strict=False):
            seen.add(observed)
            for row, numbers in zip(reach, blocks, strict=True):
                bits = np.bitwise_or.reduce(observed.reach[numbers], axis=0)
                row |= np.unpackbits(bits, count=len(row)).view(np.bool_)
        entries, new = self.entries[chunk.profile], enumerate(np.packbits(reach.T, axis=1))
        for number, first in enumerate(chunk.firsts, chunk.start):
            if first == number:
                position, parts = next(new)
                entries.append(self._entry(chunk, position, number, parts.tobytes()))
            else:
                entries.append(entries[first])
            self.changed += bool(entries[-1].kind)
        self.size += len(chunk.firsts)
        self.distinct[chunk.profile] += len(chunk.inputs.texts)

    def _entry(self, chunk: Chunk, position: int, number: int, parts: bytes) -> Entry:
        base, today = (side.kept[position] for side in chunk.observed)
        kind, text = self._comparison.kind(base, today), chunk.inputs.texts[position]
        key, room = (chunk.profile, bool(kind)), _CHANGED_WITNESSES if kind else _UNCHANGED_WITNESSES
        if self._witnessed[key] < room and Kind.HANG not in (base.kind, today.kind):
            self._witnessed[key] += 1
            label = f"input {number} of profile {chunk.profile}"
            self.witnesses.append(Witness(label, chunk.inputs.pick([position]), (base, today)))
        if kind:
            candidate = ChangedInput(chunk.profile, number, kind, shorten(text), "", "")
            if parts not in self.shortest or brevity(candidate) < brevity(self.shortest[parts]):
                both = self._comparison.words(base, today)
                before, now = (excerpt(words, shared_length(*both), _KEPT_CHARACTERS) for words in both)
                self.shortest[parts] = ChangedInput(chunk.profile, number, kind, candidate.input, before, now)
        if fails := not kind and today.kind is not Kind.ANSWER:
            self.alike[chunk.observed[1].exclusions[position][:_CAUSE_CHARACTERS]] += 1
        return Entry(kind, parts, fails)


def brevity(changed: ChangedInput) -> tuple[int, str, int]:
    return len(changed.input), changed.profile, changed.number
