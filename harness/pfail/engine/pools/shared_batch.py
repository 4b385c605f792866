"""A batch as units pass it to each other.

On a cluster every batch goes through the one client, which looks at few of its inputs. So it travels in
columns of bytes, and the client makes objects of only the items that it asks for.
"""

import marshal
from array import array
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from pfail.worker.messages import Batch, Inputs

_Packed = tuple[bytes, "array[int]"]
"""The items, marshalled and joined, and the offsets between them."""


class SharedBatch(NamedTuple):
    """A batch with a name, by which a worker that already holds it is known."""

    name: tuple[str, int, int]
    batch: Batch

    def __reduce__(self) -> tuple[Any, ...]:
        batch = self.batch
        texts, pickles, seeds, imports = batch.inputs
        columns = [_pack(column) for column in (texts, pickles, seeds, batch.answers, batch.steps)]
        return _unpack, (self.name, columns, imports, batch[3:])


class _Column(Sequence[Any]):
    def __init__(self, packed: _Packed) -> None:
        self.packed = packed

    def __len__(self) -> int:
        return len(self.packed[1]) - 1

    def __getitem__(self, position: Any) -> Any:
        data, offsets = self.packed
        return marshal.loads(data[offsets[position] : offsets[position + 1]])

    def __reduce__(self) -> tuple[Any, ...]:
        """The subject's worker is sent a list."""
        return list, (tuple(self),)


def _pack(column: Sequence[Any]) -> _Packed:
    if isinstance(column, _Column):
        return column.packed
    items = list(map(marshal.dumps, column))
    return b"".join(items), array("q", accumulate(map(len, items), initial=0))


def _unpack(name: tuple[str, int, int], packed: list[_Packed], imports: Any, rest: Any) -> SharedBatch:
    columns: list[Any] = list(map(_Column, packed))
    texts, pickles, seeds, answers, steps = columns
    return SharedBatch(name, Batch(Inputs(texts, pickles, seeds, imports), answers, steps, *rest))
