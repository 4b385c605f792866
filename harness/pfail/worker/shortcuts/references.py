"""Tell quickly whether some objects still hold the very references that they held."""

import ctypes
import gc
import sys
from collections.abc import Iterable
from itertools import accumulate, chain, compress, count
from operator import is_, not_
from typing import Any

_BOUNDARY = (object(),)
"""Listed between holders, so that an item moved from the end of one to the start of the next is noticed."""
_FEW = 64
_GAP_BYTES = 56
"""Room for the headers between two objects, and not for a third. Far less than a page."""
_POINTER_BYTES = tuple.__itemsize__
_compare_memory = ctypes.PyDLL(None).memcmp
_compare_memory.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t]


def items_of(table: dict[Any, Any]) -> Iterable[Any]:
    """The collector leaves out keys that are strings, and from Python 3.13 values kept in an instance."""
    return chain(dict.keys(table), dict.values(table))


def identical(now: list[Any], before: list[Any]) -> bool:
    return len(now) == len(before) and all(map(is_, now, before))


class Memory:
    """Spans of memory, each an address and a length, in objects that the caller keeps alive.

    Close neighbours are read as one, with the bytes between them, so `unchanged` may be false without cause.
    """

    def __init__(self, spans: Iterable[tuple[int, int]]) -> None:
        spans = list(spans)
        joined: list[tuple[int, int]] = []
        for address, size in sorted(spans):
            if joined and address - sum(joined[-1]) <= _GAP_BYTES:
                start, before = joined.pop()
                address, size = start, max(before, address + size - start)
            joined.append((address, size))
        self._views, self._joined = ([_view(*span) for span in each] for each in (spans, joined))
        self.stamp()

    def stamp(self) -> None:
        """Compare with the present bytes from now on."""
        self._saved, self._saved_joined = b"".join(self._views), b"".join(self._joined)

    def unchanged(self) -> bool:
        return b"".join(self._joined) == self._saved_joined

    def changed(self) -> list[int]:
        """Number the spans that differ."""
        starts = accumulate(map(len, self._views), initial=0)
        return [*compress(count(), map(not_, map(self._saved.startswith, self._views, starts)))]


def _view(address: int, size: int) -> Any:
    return memoryview((ctypes.c_char * size).from_address(address)).cast("B")


class References:
    """What `holders` refer to, and the items of `tables`.

    They are compared by identity, since `==` takes 1 for True.
    """

    def __init__(self, holders: list[Any], tables: list[dict[Any, Any]]) -> None:
        self._holders = tuple(chain.from_iterable((holder, _BOUNDARY) for holder in holders))
        self._tables = tables
        self.renew()

    def renew(self) -> None:
        """Compare with the present references from now on."""
        self._saved = self._list()

    def _list(self) -> tuple[Any, ...]:
        found = gc.get_referents(*self._holders)
        for table in self._tables:
            found += items_of(table)
        return tuple(found)

    def unchanged(self) -> bool:
        now, saved, start = self._list(), self._saved, tuple.__basicsize__
        if len(now) < _FEW:
            return len(now) == len(saved) and all(map(is_, now, saved))
        return len(now) == len(saved) and not _compare_memory(
            id(now) + start, id(saved) + start, len(now) * _POINTER_BYTES
        )


class StampedReferences:
    """The same, without listing most dicts. It can take a dict that was changed and put back for changed.

    Up to Python 3.13 a dict has a version, which every write renews (PEP 509). Reading that is several times
    quicker than listing its items, and touches none of them.
    """

    def __init__(self, holders: list[Any], tables: list[dict[Any, Any]]) -> None:
        self._dicts = {id(holder): holder for holder in holders if _has_version(holder)}
        self._versions = Memory((_address(holder, _Dict.version), 8) for holder in self._dicts.values())
        self._rest = References(
            [holder for holder in holders if id(holder) not in self._dicts],
            [table for table in tables if id(table) not in self._dicts],
        )

    def stamp(self) -> None:
        """Take the dicts to be as they were at first."""
        self._versions.stamp()

    def renew(self) -> None:
        self.stamp()
        self._rest.renew()

    def unchanged(self) -> bool:
        return self._versions.unchanged() and self._rest.unchanged()


class _Dict(ctypes.Structure):
    """CPython's PyDictObject, after the header that all objects have."""

    _fields_ = (
        ("used", ctypes.c_ssize_t),
        ("version", ctypes.c_uint64),
        ("keys", ctypes.c_void_p),
        ("values", ctypes.c_void_p),
    )


_VERSIONED = (
    sys.implementation.name == "cpython"
    and sys.version_info < (3, 14)
    and "t" not in sys.abiflags
    and dict.__basicsize__ == object.__basicsize__ + ctypes.sizeof(_Dict)
    and _POINTER_BYTES == 8
)


def _address(table: dict[Any, Any], field: Any) -> int:
    return id(table) + object.__basicsize__ + int(field.offset)


def _has_version(holder: Any) -> bool:
    """A dict that keeps its values apart is an instance's, which can write them without telling it."""
    if not _VERSIONED or type(holder) is not dict:
        return False
    return not ctypes.c_void_p.from_address(_address(holder, _Dict.values))
