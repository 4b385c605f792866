"""Let code that has probes be copied by `marshal`, cloudpickle or dill.

Probes reach live objects through constants, and those cannot leave the process. So a copy carries only an
address. Where something is registered under that address, the copy's probes work again. Anywhere else, with
or without pfail, it runs as plain code.

`marshal` has no hook for this, so its functions are wrapped. The wrappers change only what would have failed.
"""

import marshal
from collections.abc import Callable
from functools import cache, wraps
from importlib.machinery import SourceFileLoader as _Directory
from types import CodeType
from typing import Any, Protocol

from pfail.blocks.constants import index_code, key_of

_MARK = "\0pfail copy\0"
_MARK_BYTES = _MARK.encode()
_made = False


class Owner(Protocol):
    """Gives code its probes, and takes them away."""

    def without_probes(self, code: CodeType) -> CodeType:
        """Return code that `marshal` can write. Raise LookupError if there is none."""

    def with_probes(self, code: CodeType) -> CodeType:
        """Undo that, in this process or another."""


class LiveConstant:
    """An object that `bind` puts into code. A subclass with slots lists the two below among them."""

    __slots__ = ()
    _address: str
    _owner: Owner

    def register(self, name: str, owner: Owner) -> None:
        """Take up the address `name`. A pickle can look it up without importing pfail."""
        self._address, self._owner = f"_pfail {name}", owner  # type: ignore[misc]
        setattr(_Directory, self._address, self)
        _wrap_marshal()

    def _stand_in(self) -> object:
        """Give what a pickled copy's probes use where this address is unknown."""
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        _note_copy()
        return getattr, (_Directory, self._address, self._stand_in())


class Unread:
    """Counts that nothing reads. Unpickles as a class, which is hashable and needs no module."""

    def __init__(self, **attributes: object) -> None:
        self._attributes = attributes

    def __reduce__(self) -> tuple[Any, ...]:
        return type, ("Uncounted", (), self._attributes)


class Twins:
    """An owner that compiles whole files both ways. Each of its functions takes a code's `co_filename`."""

    def __init__(self, plain: Callable[[str], CodeType], probed: Callable[[str], CodeType]) -> None:
        self._plain = cache(lambda filename: index_code(plain(filename)))
        self._probed = cache(lambda filename: index_code(probed(filename)))

    def without_probes(self, code: CodeType) -> CodeType:
        return self._plain(code.co_filename)[key_of(code)].replace(co_name=code.co_name)

    def with_probes(self, code: CodeType) -> CodeType:
        if code != self.without_probes(code):
            raise LookupError(code.co_qualname)
        return self._probed(code.co_filename)[key_of(code)].replace(co_name=code.co_name)


def were_made() -> bool:
    """Has this process, or one that it was forked from, copied code with probes? That may run elsewhere."""
    return _made


def _note_copy() -> None:
    global _made
    _made = True


def _in_code(value: Any, change: Callable[[CodeType], CodeType], done: dict[int, Any]) -> Any:
    """Apply `change` to the code in whatever `marshal` can write. Parts that were shared still are."""
    kind = type(value)
    if id(value) in done:
        return done[id(value)]
    if kind is CodeType:
        done[id(value)] = change(value)
    elif kind is list:
        items = done[id(value)] = []
        items += (_in_code(item, change, done) for item in value)
    elif kind is dict:
        table = done[id(value)] = {}
        table.update((_in_code(key, change, done), _in_code(value[key], change, done)) for key in value)
    elif kind is tuple or kind is set or kind is frozenset:
        done[id(value)] = kind(_in_code(item, change, done) for item in value)
    return done.get(id(value), value)


def _export(code: CodeType) -> CodeType:
    for constant in code.co_consts:
        if isinstance(constant, LiveConstant):
            _note_copy()
            plain = constant._owner.without_probes(code)
            return plain.replace(co_consts=(*plain.co_consts, _MARK + constant._address))
    return code.replace(co_consts=_in_code(code.co_consts, _export, {}))


def _adopt(code: CodeType) -> CodeType:
    last = code.co_consts[-1] if code.co_consts else None
    if type(last) is not str or not last.startswith(_MARK):
        return code.replace(co_consts=_in_code(code.co_consts, _adopt, {}))
    try:
        owner: Owner = vars(_Directory)[last.removeprefix(_MARK)]._owner
        return owner.with_probes(code.replace(co_consts=code.co_consts[:-1]))
    except LookupError:
        return code


@cache
def _wrap_marshal() -> None:
    real_dumps, real_loads, real_load = marshal.dumps, marshal.loads, marshal.load

    @wraps(real_dumps)
    def dumps(value: Any, /, *version: Any, **options: Any) -> bytes:
        try:
            return real_dumps(value, *version, **options)
        except ValueError as refusal:
            try:
                portable = _in_code(value, _export, {})
            except (LookupError, RecursionError):
                raise refusal from None
        return real_dumps(portable, *version, **options)

    @wraps(marshal.dump)
    def dump(value: Any, file: Any, /, *version: Any, **options: Any) -> Any:
        return file.write(dumps(value, *version, **options))

    @wraps(real_loads)
    def loads(data: Any, /, **options: Any) -> Any:
        value = real_loads(data, **options)
        marked = isinstance(data, bytes | bytearray) and _MARK_BYTES in data
        return _in_code(value, _adopt, {}) if marked else value

    @wraps(real_load)
    def load(file: Any, /, **options: Any) -> Any:
        value = real_load(file, **options)
        return _in_code(value, _adopt, {}) if _MARK_BYTES in real_dumps(value) else value

    vars(marshal).update(dumps=dumps, dump=dump, loads=loads, load=load)
