"""What is known of a chunk of inputs once the oracle has run on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfail.engine.pools.shared_batch import SharedBatch
from pfail.store.chunks import BlockTotals, ChunkWeights
from pfail.store.records import Checkpoint, Counts
from pfail.worker.messages import Observation, Remark


@dataclass(frozen=True)
class Observed:
    """The oracle on the inputs with these `indexes`.

    `reach` has a row of packed bits for each block: the inputs that may have reached it. `imported` counts
    each block's executions in the first import. `kept` has the full record of the inputs that will be
    audited. `unseen` are the blocks that may have run without being counted. `returned` has up to two
    digests of what the oracle returned, and `answers` up to two whole answers, described. `counts` has a row
    for each input, if that was asked for: its counts outside imports, and then any within them.
    """

    indexes: Sequence[int]
    shared: SharedBatch
    included: NDArray[np.bool_]
    exclusions: dict[int, str]
    depth_limited: int
    uncounted: int
    totals: BlockTotals
    checkpoints: tuple[Checkpoint, ...]
    reach: NDArray[np.uint8]
    imported: Counts
    kept: dict[int, Observation]
    state: str | None
    size_bytes: int
    seconds: float
    remarks: frozenset[Remark]
    unseen: list[int]
    returned: frozenset[bytes]
    has_rejections: bool
    protection: str
    answers: list[tuple[bytes, str]]
    weights: ChunkWeights | None
    counts: Counts | None

    def details(self, kind: str) -> list[str]:
        """What the remarks of one kind name."""
        return sorted({remark[1] for remark in self.remarks if remark[0] == kind})

    def reaching(self, blocks: Sequence[int] | None) -> NDArray[np.bool_]:
        """Which inputs may have reached any of the blocks? With None, all that are not excluded."""
        if blocks is None or self.imported[list(blocks)].any():
            return self.included
        bits = np.bitwise_or.reduce(self.reach[list(blocks)], axis=0)
        return np.unpackbits(bits, count=len(self.included)).view(np.bool_) & self.included
