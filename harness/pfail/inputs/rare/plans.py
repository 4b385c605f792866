"""The outcome of a search as JSON, so that a run resumes with the mixture that it began with."""

import json
from collections.abc import Mapping
from typing import Any

from pfail.worker.drawing.steering.records import Bundle, Pattern, Pin, Shape


def write_plan(shares: Mapping[Pattern, float]) -> str:
    return json.dumps([[*pattern, share] for pattern, share in shares.items()])


def read_plan(text: str) -> dict[Pattern, float]:
    return {Pattern(_form(*form), bool(deep)): float(share) for form, deep, share in json.loads(text)}


def _form(first: Any, rest: Any) -> Shape | Bundle:
    return Bundle(first, tuple(Pin(*pin) for pin in rest)) if isinstance(first, int) else _shape(first, rest)


def _shape(pin: Any, parts: Any) -> Shape:
    return Shape(Pin(*pin), tuple([(slot, _shape(*part)) for slot, part in parts]))
