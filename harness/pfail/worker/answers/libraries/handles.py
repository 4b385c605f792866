"""The standard library's files and other handles, by what they give access to, or else by type alone."""

import gc
import os
import stat
import sys
from contextlib import suppress
from typing import Any

from pfail.worker.answers.parts import (
    Opaque,
    Parts,
    Shape,
    TooLarge,
    is_generated,
    label_of,
    looking_into,
    record,
    word,
)
from pfail.worker.messages import MAX_ANSWER_BYTES

_WITHOUT_CONTENT = (
    *("random.SystemRandom", "select.poll", "select.epoll", "select.kqueue", "lxml._BaseParser"),
    *("_thread.lock", "_thread.RLock", "_thread._ThreadHandle", "threading.Thread", "threading.Condition"),
    *(
        "multiprocessing.SemLock",
        "concurrent.Executor",
        "asyncio.AbstractEventLoop",
        "selectors.BaseSelector",
    ),
    *("_json.Scanner", "ssl.SSLContext", "builtins.traceback", "builtins.frame", "_abc._abc_data"),
)


def _only(value: Any, content: Any) -> Parts:
    return Parts(Shape.FIELDS, label_of(type(value)), {"": content})


def _type_alone(value: Any) -> Parts:
    return word(f"<{label_of(type(value))}>")


def _in_memory(stream: Any) -> Parts:
    return _only(stream, None if stream.closed else stream.getvalue())


def _file(file: Any) -> Parts:
    """All that can be read from it. What was written to a file is an effect, and not part of the answer."""
    try:
        if file.closed or any(file is stream for stream in (sys.stdin, sys.stdout, sys.stderr)):
            return _type_alone(file)
    except ValueError:  # It is detached from its buffer.
        return _type_alone(file)
    with suppress(OSError, AttributeError):  # It may have no descriptor.
        descriptor = file.fileno()
        if descriptor <= 2 or not file.readable():
            return _type_alone(file)
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            raise Opaque(file, "reading a pipe or a device might never end", ".read()")
    source = getattr(file, "buffer", file)
    with looking_into(file):
        file.flush()
        position = source.tell() if source.seekable() else None
        if position is not None:
            source.seek(0)
        content = source.read(MAX_ANSWER_BYTES + 1)
        if position is not None:
            source.seek(position)
    if content and len(content) > MAX_ANSWER_BYTES:
        raise TooLarge
    return _only(file, content)


def _socket(socket: Any) -> Parts:
    if socket.fileno() >= 0:
        raise Opaque(socket, "it is open")
    return _type_alone(socket)


def _future(future: Any) -> Parts:
    if not future.done():
        raise Opaque(future, "it has not finished", ".result()")
    if future.cancelled():
        return record(future, cancelled=True)
    error = future.exception()
    return record(future, result=future.result()) if error is None else record(future, exception=error)


def _proxy(proxy: Any) -> Parts:
    try:
        return _only(proxy, getattr(proxy.__repr__, "__self__", None))
    except ReferenceError:
        return _only(proxy, None)


def _csv_writer(writer: Any) -> Parts:
    """Its dialect, and the `write` of its file."""
    return _only(writer, [held for held in gc.get_referents(writer) if held is not type(writer)])


def _dialect(dialect: Any) -> Parts:
    return record(dialect, **{name: getattr(dialect, name) for name in dir(dialect) if name[0] != "_"})


def _simple_queue(queue: Any) -> Parts:
    items = [queue.get_nowait() for _ in range(queue.qsize())]
    for item in items:
        queue.put(item)
    return _only(queue, items)


def _code(code: Any) -> Parts:
    if is_generated(code):
        return record(code, co_code=code.co_code, co_consts=code.co_consts, co_names=code.co_names)
    return word(f"<code {code.co_qualname}>")


READERS = {
    **dict.fromkeys(_WITHOUT_CONTENT, _type_alone),
    "_io.StringIO": _in_memory,
    "_io.BytesIO": _in_memory,
    "_io._IOBase": _file,
    "tempfile._TemporaryFileWrapper": lambda wrapper: _file(wrapper.file),
    "tempfile.SpooledTemporaryFile": lambda spool: _only(spool, spool._file),
    "_socket.socket": _socket,
    "_asyncio.Future": _future,
    "concurrent.Future": _future,
    "_queue.SimpleQueue": _simple_queue,
    "_thread._local": lambda local: _only(local, dict(local.__dict__)),
    "weakref.ReferenceType": lambda reference: _only(reference, reference()),
    "weakref.ProxyType": _proxy,
    "weakref.CallableProxyType": _proxy,
    "posix.DirEntry": lambda entry: record(entry, path=entry.path),
    "_csv.writer": _csv_writer,
    "_csv.Dialect": _dialect,
    "_contextvars.ContextVar": lambda variable: record(variable, name=variable.name),
    "_struct.Struct": lambda layout: record(layout, format=layout.format),
    "itertools.count": lambda counter: word(repr(counter)),
    "collections.UserString": lambda text: _only(text, text.data),
    "hmac.HMAC": lambda mac: record(mac, hexdigest=mac.hexdigest()),
    "builtins.code": _code,
    "pathlib.PurePath": lambda path: word(sys.modules["pathlib"].PurePath.__repr__(path)),
    "packaging.SpecifierSet": lambda specifiers: _only(specifiers, str(specifiers)),
    "builtins.property": lambda member: _only(member, (member.fget, member.fset, member.fdel)),
    "builtins.staticmethod": lambda method: _only(method, method.__func__),
    "builtins.classmethod": lambda method: _only(method, method.__func__),
}
