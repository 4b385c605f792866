"""The marshalled code of a change's functions, which only the Python that compiled it can read."""

import marshal
from collections.abc import Iterable


def function_keys(functions: bytes) -> list[object]:
    return list(marshal.loads(functions))


def join_functions(parts: Iterable[bytes]) -> bytes:
    return marshal.dumps({key: code for part in parts for key, code in marshal.loads(part).items()})
