"""Reduce an answer to tokens, so that answers from different processes compare by structure and type.

Tokens are in prefix order. A plain value is its own token; a tuple `(shape, label, size)` opens anything
else. Equal answers have equal tokens: sets and dicts are sorted, and neither addresses nor sharing leave a
trace.
"""

import marshal
import math
import pickle
import struct
import sys
from collections.abc import Iterable
from hashlib import blake2b
from itertools import chain
from types import FunctionType, SimpleNamespace
from typing import Any

from pfail.errors import InputError
from pfail.worker.answers.parts import (
    MAX_TOKENS,
    Opaque,
    Owns,
    Shape,
    SubjectRaised,
    TooLarge,
    label_of,
    word,
)
from pfail.worker.answers.places import Trail, place_of
from pfail.worker.answers.values import is_nameless, parts_of
from pfail.worker.messages import MAX_ANSWER_BYTES, Answer
from pfail.worker.subjects.functions import Rejection, message_of

MAX_DEPTH = 20_000
KEPT_TOKENS = 1500
KEPT_CHARACTERS = 20_000
CUT = (Shape.WORD, "...", 0)

_PLAIN = frozenset({str, int, bool, bytes, type(None)})
_TEXT = frozenset({str})
_NAN = (Shape.WORD, "nan", 0)
_SORTING_DEPTH = 4
_VALUE_MODULES = ("datetime", "decimal", Rejection.__module__)


class _Tokeniser:
    def __init__(self, owns: Owns) -> None:
        self._owns = owns
        self._open: dict[int, int] = {}  # Values being read, or on a cycle with one that is; numbered by id.
        self._parts: dict[int, tuple[Any, Any]] = {}  # Holds each value, so that its id stays its own.
        self.tokens: list[Any] = []
        self.trail: Trail = []
        """Filled as an exception leaves the walk."""

    def add(self, value: Any, depth: float = math.inf) -> float:
        """Add the tokens of `value`, and return the number of the earliest open value that it refers to."""
        tokens, kind = self.tokens, type(value)
        if kind in _PLAIN:
            tokens.append(value)
            return math.inf
        if kind is float:
            tokens.append(value + 0.0 if value == value else _NAN)  # The sum makes -0.0 into 0.0.
            return math.inf
        if id(value) in self._open:
            earliest: float = self._open[id(value)]
            tokens.append((Shape.WORD, f"<cycle {len(self._open) - earliest}>", 0))
            return earliest
        if len(tokens) > MAX_TOKENS:
            raise TooLarge
        parts = None
        try:
            shape, label, items = parts = self._parts_of(value)
            tokens.append((shape, label, len(items)))
            if not depth or not items:
                return math.inf
            earliest = number = self._open[id(value)] = len(self._open)
            for item in self._in_order(shape, items, depth):
                if type(item) in _PLAIN:
                    tokens.append(item)
                else:
                    earliest = min(earliest, self.add(item, depth - 1))
        except Exception:
            self.trail.append((value, parts))
            raise
        if earliest == number:
            while len(self._open) > number:
                self._open.popitem()
            return math.inf
        return earliest

    def _parts_of(self, value: Any) -> Any:
        kind = type(value)
        if kind is list:
            return Shape.LIST, "", value
        if kind is dict:
            return Shape.DICT, "", value
        if kind is tuple:
            return Shape.TUPLE, "", value
        if id(value) not in self._parts:  # An iterator can be drained only once.
            if kind is FunctionType and is_nameless(value) and not self._within_object():
                raise Opaque(value, "what matters is what it does when it is called", "(...)")
            self._parts[id(value)] = value, self._read(value)
        return self._parts[id(value)][1]

    def _read(self, value: Any) -> Any:
        """Work that an object holds, such as a query, may be meant never to run. So its error is no crash."""
        try:
            return parts_of(value, self._owns)
        except SubjectRaised as raised:
            kind = type(raised.args[0])
            if not issubclass(kind, Exception) or kind is MemoryError or not self._within_object():
                raise
            return word(f"<{label_of(type(value))} that raises {kind.__qualname__}>")

    def _within_object(self) -> bool:
        """What an object holds is part of its workings. What is handed back is the answer."""
        holders = (self._parts[key][1] for key in self._open if key in self._parts)
        return any(label and shape not in (Shape.LIST, Shape.SET) for shape, label, _ in holders)

    def _in_order(self, shape: str, items: Any, depth: float) -> Iterable[Any]:
        if shape in (Shape.LIST, Shape.TUPLE):
            return list(items)
        if shape in (Shape.PAIRS, Shape.RECORD):
            return [part for pair in items for part in pair]
        pairs = [(item,) for item in items] if shape == Shape.SET else list(items.items())
        if _TEXT.issuperset(map(type, items)):
            pairs.sort()
        else:
            pairs = self._sorted(pairs, depth)
        return chain.from_iterable(pairs)

    def _sorted(self, pairs: list[Any], depth: float) -> list[Any]:
        """Sort by the first few levels, and by all levels only where those tie."""
        keys = [self._key(pair, min(depth - 1, _SORTING_DEPTH)) for pair in pairs]
        if depth == math.inf and len(set(keys)) < len(keys):
            keys = [
                (*key, *self._key(pair, 4 * _SORTING_DEPTH)) for key, pair in zip(keys, pairs, strict=True)
            ]
        return [pairs[at] for at in sorted(range(len(pairs)), key=keys.__getitem__)]

    def _key(self, pair: tuple[Any, ...], depth: float) -> tuple[Any, ...]:
        outer, opened, self.tokens = self.tokens, len(self._open), []
        for part in pair:
            self.add(part, depth)
        key = tuple((type(token).__name__, token) for token in self.tokens)
        self.tokens = outer
        while len(self._open) > opened:
            self._open.popitem()
        return key


def tokenise(value: Any, owns: Owns) -> list[Any]:
    """Raises `TooLarge`, `Opaque` or `SubjectRaised`; or InputError if the walk itself goes wrong."""
    tokeniser = _Tokeniser(owns)
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + MAX_DEPTH)
    try:
        tokeniser.add(value)
    except (RecursionError, MemoryError):
        raise TooLarge from None
    except (TooLarge, SubjectRaised):
        raise
    except Opaque as opaque:
        opaque.place = place_of(tokeniser.trail)
        raise
    except Exception as error:
        unread = Opaque(tokeniser.trail[0][0])
        unread.place = place_of(tokeniser.trail)
        raise InputError(
            f"pfail failed as it read the value of type {unread.kind} at {unread.place}: "
            f"{type(error).__name__}: {message_of(error)}. That is a defect of pfail's, and no verdict on "
            f"the subject. {unread.remedy()}"
        ) from None
    finally:
        sys.setrecursionlimit(limit)
    return tokeniser.tokens


def summarise(tokens: list[Any], pickled: bytes, *, keep_all: bool) -> Answer:
    data = marshal.dumps(tokens, 2)
    if len(data) > MAX_ANSWER_BYTES or len(tokens) > MAX_TOKENS:
        raise TooLarge
    digest = blake2b(data, digest_size=16).digest()
    if not keep_all and len(data) > KEPT_CHARACTERS:
        data = marshal.dumps(_beginning(tokens), 2)
    return pickled, digest, data


def _beginning(tokens: list[Any]) -> list[Any]:
    kept: list[Any] = []
    room = KEPT_CHARACTERS
    for token in tokens[:KEPT_TOKENS]:
        if type(token) in (str, bytes):
            token = token[:room]
            room -= len(token)
        kept.append(token)
        if room <= 0:
            break
    return [*kept, CUT]


def agree(expected: Answer, actual: Answer, tolerance: float | None) -> bool:
    """With a tolerance, both answers must have kept all their tokens."""
    if expected[1] == actual[1] or tolerance is None:
        return expected[1] == actual[1]
    ours, theirs = marshal.loads(expected[2]), marshal.loads(actual[2])
    if isinstance(ours, dict):  # Named parts: the answer, and each effect.
        return ours.keys() == theirs.keys() and all(agree(ours[n], theirs[n], tolerance) for n in ours)
    return len(ours) == len(theirs) and all(
        type(a) is type(b) and (a == b or (type(a) is float and math.isclose(a, b, rel_tol=tolerance)))
        for a, b in zip(ours, theirs, strict=True)
    )


class _PlainPickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        kind = value if type(value) is type else type(value)
        if kind.__module__ in _VALUE_MODULES:
            return NotImplemented
        raise pickle.PicklingError


_pack_hash = struct.Struct("qq").pack
_pieces: list[bytes] = []
_pickler = _PlainPickler(SimpleNamespace(write=_pieces.append), 4)


def pickle_digest(value: Any) -> bytes:
    """A shortcut, several times quicker than tokens: equal digests mean equal answers, but not the reverse.

    Empty for a value that holds anything but built-in types, dates, decimals and rejections.
    """
    try:
        _pickler.dump(value)
        data = b"".join(_pieces)  # Python's own hash is SipHash, and far quicker to call than any other.
        return _pack_hash(len(data), hash(data))
    except (pickle.PicklingError, RecursionError, MemoryError):
        return b""
    finally:
        _pickler.clear_memo()
        _pieces.clear()
