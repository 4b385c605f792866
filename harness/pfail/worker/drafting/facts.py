"""All that a test could assert about a value, from the whole of it down to its single parts.

A fault decides which of them are worth asserting. `cost` says how much each would burden a reader.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from hashlib import sha256
from types import BuiltinMethodType, MethodType
from typing import Any, NamedTuple

from pfail.worker.answers.libraries.responses import OF_THE_MOMENT
from pfail.worker.answers.parts import Owns
from pfail.worker.drafting.cases import imported, new_namespace
from pfail.worker.drafting.expressions import Unwritable, literal
from pfail.worker.drafting.views import BRITTLE, views_of
from pfail.worker.standalone.programs import Finished
from pfail.worker.standalone.web import Response

_MOST_FACTS = 3000
_LONGEST_FACT = 100_000
_SHORT_TEXT = 100
_BUILT_IN = (int, float, str, bytes, list, tuple, dict, set, frozenset)


class Fact(NamedTuple):
    source: str
    cost: int


class _Part(NamedTuple):
    source: str
    value: Any
    cost: int = 0


def facts_of(watched: Sequence[tuple[str, Any]], tolerance: float | None, owns: Owns) -> list[Fact]:
    """`watched` pairs each expression with its value. Wholes come before their parts."""
    pending = deque(_Part(*each) for each in watched)
    seen: dict[int, Any] = {}
    facts: dict[str, int] = {}
    while pending and len(facts) < _MOST_FACTS:
        part = pending.popleft()
        for source, cost in _facts(part.source, part.value, tolerance):
            if len(source) < _LONGEST_FACT and " at 0x" not in source:
                facts.setdefault(source, len(source) + cost + part.cost)
        if id(part.value) not in seen and len(part.source) < 400:
            seen[id(part.value)] = part.value
            parts = _parts(part.source, part.value, owns)
            pending += (each._replace(cost=each.cost + part.cost) for each in parts)
    return [Fact(*each) for each in facts.items()]


def _facts(source: str, value: Any, tolerance: float | None) -> Iterator[Fact]:
    kind = type(value)
    if value is None or kind is bool:
        yield Fact(f"{source} is {value}", 0)
        return
    if kind is float and math.isnan(value):
        yield Fact(f"{imported('math')}.isnan({source})", 0)
    elif kind is float and tolerance:
        yield Fact(f"{imported('math')}.isclose({source}, {literal(value)}, rel_tol={tolerance!r})", 0)
    elif not (tolerance and _holds_float(value)):
        yield from _equality(source, value)
    if kind in _BUILT_IN:
        yield Fact(f"type({source}) is {kind.__name__}", BRITTLE)
    elif kind not in (Response, Finished):
        yield Fact(f"type({source}).__name__ == {kind.__name__!r}", BRITTLE)
    if kind in (str, bytes) and len(value) > _SHORT_TEXT:
        lines = [line.strip() for line in value.splitlines()]
        pieces = (line[at : at + _SHORT_TEXT] for line in lines for at in range(0, len(line), _SHORT_TEXT))
        for piece in list(dict.fromkeys(pieces))[: _MOST_FACTS // 4]:
            yield Fact(f"{piece!r} in {source}", 0)
            if (times := value.count(piece)) > 1:
                yield Fact(f"{source}.count({piece!r}) == {times}", BRITTLE // 2)
        yield Fact(f"len({source}) == {len(value)}", 3 * BRITTLE)
        data, whole = (
            (value, source) if kind is bytes else (ascii(value).encode(), f"ascii({source}).encode()")
        )
        yield Fact(
            f"{imported('hashlib')}.sha256({whole}).hexdigest() == {sha256(data).hexdigest()!r}", 4 * BRITTLE
        )
    elif kind in (list, tuple, dict, set, frozenset):
        yield Fact(f"len({source}) == {len(value)}", BRITTLE // 2)


def _equality(source: str, value: Any) -> Iterator[Fact]:
    try:
        yield Fact(f"{source} == {literal(value)}", 0)
    except Unwritable:
        return


def _holds_float(value: Any, depth: int = 0) -> bool:
    items = value.values() if type(value) is dict else value if type(value) in (list, tuple) else ()
    return type(value) is float or (depth < 40 and any(_holds_float(item, depth + 1) for item in items))


def _parts(source: str, value: Any, owns: Owns) -> Iterator[_Part]:
    kind = type(value)
    if kind is Response:
        yield from _response_parts(source, value)
    elif kind in (list, tuple):
        yield from (_Part(f"{source}[{at}]", item) for at, item in enumerate(value[:_MOST_FACTS]))
    elif kind is dict:
        yield _Part(f"list({source})", list(value), BRITTLE)
        for at, (key, item) in enumerate(list(value.items())[:_MOST_FACTS]):
            named = next(_equality("", key), None)
            yield _Part(f"{source}[{literal(key)}]" if named else f"list({source}.values())[{at}]", item)
    elif value is not None and kind not in (bool, int, float, str, bytes):
        for view, cost in views_of(value, owns):
            with suppress(Exception):  # A test could not read it either.
                seen = eval(view.replace("{}", "value"), {**new_namespace(), "value": value})
                if type(seen) not in (MethodType, BuiltinMethodType):
                    yield _Part(view.replace("{}", source), seen, cost)


def _response_parts(source: str, response: Response) -> Iterator[_Part]:
    yield _Part(f"{source}.status", response.status)
    is_json = "json" in response.headers.get("content-type", "") and response.body
    try:
        yield _Part(f"{source}.json", response.json) if is_json else _Part(f"{source}.text", response.text)
    except ValueError:
        yield _Part(f"{source}.text", response.text)
    names = sorted(name for name in response.headers if not OF_THE_MOMENT.fullmatch(name))
    for name in names:
        brittle = name in ("content-length", "set-cookie", "etag")
        yield _Part(f"{source}.headers[{name!r}]", response.headers[name], 4 * BRITTLE * brittle)
    yield _Part(f"sorted({source}.headers)", sorted(response.headers), BRITTLE)
