"""From a tally to rates, parts and groups."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pfail.analyses.diff.grouping import Mask, group_inputs
from pfail.analyses.diff.outcomes import KINDS
from pfail.analyses.diff.parts import Part
from pfail.analyses.diff.records import ChangedPart, Group, ProfileDiff
from pfail.analyses.diff.tally import Seen, Tally, brevity
from pfail.analyses.measures.ordered import EndpointCount, by_endpoint
from pfail.stats.intervals import failure_rates, grouped_rate
from pfail.store.records import OrderedCalls

LineBlocks = Mapping[int, Sequence[int]]
"""For each of a part's lines on one side, its blocks, numbered as the engine numbers them."""


class ChangeSummary:
    """`lines` has, for the base and then the working tree, the lines of each part."""

    def __init__(
        self,
        tally: Tally,
        parts: Sequence[Part],
        lines: Sequence[Sequence[LineBlocks]],
        ordered: OrderedCalls | None,
    ) -> None:
        self._ordered = ordered
        self._tally = tally
        self._inputs = [(name, number) for name, own in tally.entries.items() for number in range(len(own))]
        self._entries = entries = [entry for own in tally.entries.values() for entry in own]
        self._changed = np.array([bool(entry.kind) for entry in entries])
        packed = np.frombuffer(b"".join(entry.parts for entry in entries), np.uint8)
        bits = np.unpackbits(packed.reshape(len(entries), len(entries[0].parts)), axis=1, count=len(parts))
        self._reach: Mask = bits.T.astype(np.bool_)
        self._group_of = np.zeros(len(entries), np.intp)
        self.profiles = {name: self._profile(name) for name in tally.entries}
        self.parts = tuple(map(self._part, parts, self._reach, *lines))
        self.groups = tuple(self._groups())

    def changed_rows(self) -> Iterator[tuple[str, int, str | None, int]]:
        """Each changed input's profile, number, kind and group."""
        for at in np.flatnonzero(self._changed):
            yield *self._inputs[at], self._entries[at].kind, int(self._group_of[at])

    def _profile(self, name: str) -> ProfileDiff:
        entries = self._tally.entries[name]
        kinds = Counter(entry.kind for entry in entries if entry.kind)
        rate, endpoints = failure_rates(kinds.total(), len(entries)), tuple[EndpointCount, ...]()
        if self._ordered:
            rate = grouped_rate(self._changed, self._ordered.groups[: len(entries)])
            endpoints = by_endpoint(self._ordered.endpoints[: len(entries)], np.flatnonzero(self._changed))
        return ProfileDiff(
            inputs=len(entries),
            changed=kinds.total(),
            rate=float(rate.value),
            rate_low=float(rate.low),
            rate_high=float(rate.high),
            kinds={kind: kinds[kind] for kind in KINDS},
            failing=sum(entry.fails for entry in entries),
            reaching=sum(any(entry.parts) for entry in entries),
            distinct=self._tally.distinct(name),
            endpoints=endpoints,
        )

    def _part(self, part: Part, reach: Mask, old: LineBlocks, new: LineBlocks) -> ChangedPart:
        base, today = self._tally.seen
        place = part.today if new else part.base
        return ChangedPart(
            file=place.file,
            line=min(place.blocks),
            function=part.function,
            diff="\n".join(part.diff),
            reached=int(reach.sum()),
            changed=int((reach & self._changed).sum()),
            at_import=any(
                not seen.imported.isdisjoint(blocks)
                for seen, lines in ((base, old), (today, new))
                for blocks in lines.values()
            ),
            unreached=tuple(_unreached(new, today)),
            unreached_deleted=tuple(line for line in _unreached(old, base) if line in part.deleted),
        )

    def _groups(self) -> Iterator[Group]:
        """The last row stands for what all inputs share: what ran at import, other files and dependencies."""
        shared = len(self.parts)
        reach = np.vstack([self._reach, np.ones_like(self._changed)])
        found = sorted(group_inputs(reach, self._changed), key=lambda group: -group[1].sum())
        for number, (rows, members) in enumerate(found, 1):
            self._group_of[members] = number
            positions = np.flatnonzero(members)
            at_import = [at for at, part in enumerate(self.parts) if part.at_import and shared in rows]
            examples = (
                self._tally.shortest[parts] for parts in {self._entries[at].parts for at in positions}
            )
            yield Group(
                parts=tuple(sorted({*rows, *at_import} - {shared})),
                untraced=shared in rows,
                changed=dict(Counter(self._inputs[at][0] for at in positions)),
                example=min(examples, key=brevity),
            )


def _unreached(lines: LineBlocks, seen: Seen) -> list[int]:
    """A line that holds several blocks, as `if late: fee = 5` does, has run once all of them have."""
    ran = (seen.entered, seen.imported, seen.unseen)
    return [line for line, blocks in lines.items() if not all(any(b in each for each in ran) for b in blocks)]
