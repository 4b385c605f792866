"""The weights of a `--rare` run in its database: each input's, and each block's weighted counts."""

import sqlite3
from math import fsum

import numpy as np

from pfail.arrays import FloatArray
from pfail.store import schema
from pfail.store.chunks import ChunkWeights
from pfail.store.records import Counts, WeightedSums, Weights

_FLOAT = np.dtype("<f8")
_HEAVIEST = 2.0


def weigh_chunk(weights: FloatArray, counts: Counts) -> ChunkWeights:
    """`counts` has a row for each input and a column for each block."""
    terms = (weights[:, None] * each for each in (counts, counts > 0))
    return ChunkWeights(weights, np.stack([_sum(each**power) for each in terms for power in (1, 2)], axis=1))


def _sum(terms: FloatArray) -> FloatArray:
    """Sum the rows into two, of which the second is what rounding took from the first (Knuth's two-sum).

    That doubles the precision, so a table does not depend on where one chunk ended and the next began.
    """
    lost = np.zeros(terms.shape[1:])
    while (half := len(terms) // 2) > 0:
        first, second = terms[:half], terms[half : 2 * half]
        total = first + second
        kept = total - first
        lost += ((first - (total - kept)) + (second - kept)).sum(axis=0)
        terms = np.concatenate([total, terms[2 * half :]])
    return np.stack([terms[0], lost])


def add_weights(database: sqlite3.Connection, profile: str, start: int, chunk: ChunkWeights) -> None:
    database.execute("INSERT INTO weights VALUES (?, ?, ?)", (profile, start, _packed(chunk.inputs)))
    before = _block_sums(database, profile, chunk.blocks.shape[2])
    sums = _packed(_sum(np.concatenate([before, chunk.blocks])))
    database.execute("INSERT OR REPLACE INTO weighted_counts VALUES (?, ?)", (profile, sums))


def read_weights(
    database: sqlite3.Connection, profile: str, inputs: int, excluded: Counts, blocks: int, faults: int
) -> Weights | None:
    """None for a plain run. Raises ValueError if the tables are damaged."""
    rows = database.execute("SELECT weights FROM weights WHERE profile = ? ORDER BY start", (profile,))
    weights = np.frombuffer(b"".join(packed for (packed,) in rows), _FLOAT).copy()
    if not (len(weights) or database.execute("SELECT count(*) FROM plans").fetchone()[0]):
        return None
    sums = _block_sums(database, profile, blocks).sum(axis=0)
    if len(weights) != inputs or not (((weights >= 0) & (weights <= _HEAVIEST)).all() and (sums >= 0).all()):
        raise ValueError("its table of weights has impossible values")

    def summed(indexes: Counts) -> tuple[float, float, int]:
        chosen = weights[indexes]
        return fsum(chosen.tolist()), float(np.square(chosen).sum()), int((indexes % 2 == 0).sum())

    total, squares, plain = summed(np.setdiff1d(np.arange(inputs), excluded))
    failing = np.array([summed(schema.failing_inputs(database, profile, fault)) for fault in range(faults)])
    failures, failure_squares, plain_failures = failing.reshape(faults, 3).T
    return Weights(
        total=total,
        squares=squares,
        executions=WeightedSums(*sums[:2]),
        reached=WeightedSums(*sums[2:]),
        failures=WeightedSums(failures, failure_squares),
        plain_inputs=plain,
        plain_failures=plain_failures.astype(np.int64),
    )


def _block_sums(database: sqlite3.Connection, profile: str, blocks: int) -> FloatArray:
    row = database.execute("SELECT sums FROM weighted_counts WHERE profile = ?", (profile,)).fetchone()
    return np.frombuffer(row[0], _FLOAT).reshape(2, 4, blocks) if row else np.zeros((2, 4, blocks))


def _packed(values: FloatArray) -> bytes:
    return values.astype(_FLOAT).tobytes()
