"""Put live objects among a code object's constants.

Code that reaches an object as a constant needs no name for it, so no namespace of the subject changes.
"""

from collections.abc import Iterator, Mapping
from types import CodeType
from typing import Any

FunctionKey = tuple[int, str]
"""A function's first line and qualified name."""


def bind(code: CodeType, replacements: Mapping[Any, object]) -> CodeType:
    """Swap each placeholder constant for its object, in `code` and in all the code nested in it.

    A placeholder matches by type and value. The compiler must not be able to fold it into another constant,
    as it would in `(placeholder, 1)`. The result is hashable if the objects are.
    """
    kinds = {type(placeholder) for placeholder in replacements}
    objects = {(type(placeholder), placeholder): live for placeholder, live in replacements.items()}

    def swap(constant: Any) -> Any:
        if isinstance(constant, CodeType):
            return constant.replace(co_consts=tuple(map(swap, constant.co_consts)))
        if type(constant) in kinds:
            return objects.get((type(constant), constant), constant)
        return constant

    bound: CodeType = swap(code)
    return bound


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def key_of(code: CodeType) -> FunctionKey:
    return code.co_firstlineno, code.co_qualname


def index_code(code: CodeType) -> dict[FunctionKey, CodeType]:
    return {key_of(inner): inner for inner in nested_code(code)}
