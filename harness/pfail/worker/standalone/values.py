"""Make the arguments of a call, and collect what it gives."""

import typing


def restore(kind: type, /, **fields: object) -> typing.Any:
    """An instance with these fields, made without its constructor."""
    instance: object = object.__new__(kind)
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
    return instance


async def collect(items: typing.AsyncIterable[object]) -> list[object]:
    return [item async for item in items]
