"""Write an outcome for people. Answers are written from their tokens, so they show just what was compared."""

import marshal
from collections.abc import Iterator
from typing import Any

from pfail.worker.answers.effects import named_parts
from pfail.worker.answers.parts import Shape
from pfail.worker.answers.tokens import CUT, KEPT_CHARACTERS, agree
from pfail.worker.messages import Answer, Kind, Outcome

_KEYED = (Shape.DICT, Shape.PAIRS)
_NAMED = (Shape.FIELDS, Shape.RECORD)
_BRACKETS = {
    Shape.LIST: "[]",
    **dict.fromkeys((Shape.TUPLE, *_NAMED), "()"),
    **dict.fromkeys((Shape.SET, *_KEYED), "{}"),
}
_DECIMAL_BITS = 10_000
_SILENCE = marshal.dumps([""], 2)


def describe(kind: Kind, outcome: Outcome) -> str:
    if isinstance(outcome, str):
        return shorten(outcome if kind is Kind.ANSWER else f"{kind.name.lower()}: {outcome}")
    if parts := named_parts(outcome):
        return _describe_parts(
            parts, [name for name, part in parts.items() if name == "answer" or part[2] != _SILENCE]
        )
    return shorten("".join(_pieces(marshal.loads(outcome[2]))))


def contrast(expected: Answer, kind: Kind, actual: Outcome, tolerance: float | None) -> tuple[str, str]:
    """Both outcomes. Where they have effects, only the parts that differ."""
    ours, theirs = named_parts(expected), None if isinstance(actual, str) else named_parts(actual)
    if not (ours and theirs):
        return describe(Kind.ANSWER, expected), describe(kind, actual)
    names = [
        name
        for name in {**ours, **theirs}
        if not (name in ours and name in theirs and agree(ours[name], theirs[name], tolerance))
    ]
    return _describe_parts(ours, names), _describe_parts(theirs, names)


def _describe_parts(parts: dict[str, Answer], names: list[str]) -> str:
    def line(name: str) -> str:
        text = describe(Kind.ANSWER, parts[name]) if name in parts else "unchanged"
        return f"{name}: {'deleted' if name.startswith('file ') and text == 'None' else text}"

    return shorten("\n".join(map(line, names)))


def shorten(text: str) -> str:
    return text if len(text) <= KEPT_CHARACTERS else f"{text[:KEPT_CHARACTERS]}..."


def _pieces(tokens: list[Any]) -> Iterator[str]:
    opened: list[list[Any]] = []  # The shape, tokens written and tokens in all, of each unfinished value.
    for token in tokens:
        if token == CUT:
            yield " ..."
            return
        shape, written = opened[-1][:2] if opened else (Shape.WORD, 0)
        is_key = shape in _KEYED + _NAMED and written % 2 == 0
        if written and (is_key or shape not in _KEYED + _NAMED):
            yield ", "
        elif written and shape in _KEYED:
            yield ": "
        if opened:
            opened[-1][1] += 1
        if type(token) is not tuple:
            if is_key and shape in _NAMED:
                yield f"{token}=" if token else ""
            else:
                yield hex(token) if type(token) is int and token.bit_length() > _DECIMAL_BITS else repr(token)
        elif token[0] == Shape.WORD:
            yield token[1]
        else:
            yield (token[1] or ("set" if token == (Shape.SET, "", 0) else "")) + _BRACKETS[token[0]][0]
            opened.append([token[0], 0, token[2] * (2 if token[0] in _KEYED + _NAMED else 1)])
        while opened and opened[-1][1] == opened[-1][2]:
            yield _BRACKETS[opened.pop()[0]][1]
