"""What the engine hands to the store: a run's header, and then one chunk of inputs after another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfail.store.records import BlockRecord, Checkpoint, Counts, Exclusion, FailingInput, FaultRecord


@dataclass(frozen=True)
class ProfileHeader:
    """`fingerprints` has a digest of each of the first inputs, and of the oracle's answer to it."""

    name: str
    generator: str
    settings: Mapping[str, Any]
    independent: bool
    fingerprints: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Header:
    """A run continues another only if their `identity` is equal. `files` maps names to paths and texts.

    `conditions` are the engine's, as JSON holds them. Answers can be compared only under the same ones.
    `available` has the size of each profile's recording that holds fewer calls than `inputs`.
    """

    name: str
    study_text: str
    command: tuple[str, ...]
    seed: int
    inputs: int
    counter: str
    exhaustive: bool
    stop_after: int | None
    versions: Mapping[str, str]
    identity: Mapping[str, str]
    files: Mapping[str, tuple[str, str]]
    blocks: Sequence[BlockRecord]
    faults: Sequence[FaultRecord]
    left_out: Sequence[str]
    profiles: Sequence[ProfileHeader]
    conditions: Mapping[str, Any]
    study_file: str
    available: Mapping[str, int]
    meaning: str
    """A digest of the source that comments and layout do not change."""
    signatures: Sequence[str]
    """The same of each fault."""
    frames: str
    """The same of all that lies outside the bodies of functions."""
    functions: Sequence[str]
    """The same of each function."""
    ordered: Mapping[str, Any] | None = None
    """The fields of `OrderedCalls`."""


@dataclass(frozen=True)
class BlockTotals:
    """Sums over a chunk's inputs for each block. Executions during import are kept apart."""

    executions: Counts
    squares: NDArray[np.float64]
    inputs_reached: Counts
    first_input: Counts
    import_executions: Counts
    import_inputs: Counts


@dataclass(frozen=True)
class FaultFailures:
    """One fault's failures in a chunk.

    `size` is the length of the shortest failing input before it was cut. There is no `shortest` if each
    failing input repeats one of an earlier chunk.
    """

    fault: int
    positions: Sequence[int]
    wrong: int
    crashed: int
    hung: int
    imports: bool
    size: int
    shortest: FailingInput | None


@dataclass(frozen=True)
class ChunkWeights:
    """Under `--rare`: each input's weight, and the sums that `store.weights` keeps for each block."""

    inputs: NDArray[np.float64]
    blocks: NDArray[np.float64]


@dataclass(frozen=True)
class Chunk:
    """The results of `size` inputs from `start` on. `checkpoints` count from the chunk's start.

    `protection` says what held builds to their private copies. `unseen` are the blocks that may have run
    without being counted. `answers` describes up to two different answers of the oracle's, by their digests.
    """

    start: int
    size: int
    exclusions: Sequence[Exclusion]
    depth_limited: int
    totals: BlockTotals
    checkpoints: Sequence[Checkpoint]
    failures: Sequence[FaultFailures]
    counted_inputs: int
    fresh_cells: int
    notes: Sequence[str]
    protection: str
    alerts: Sequence[str] = ()
    unseen: Sequence[int] = ()
    answers: Sequence[tuple[bytes, str]] = ()
    weights: ChunkWeights | None = None
