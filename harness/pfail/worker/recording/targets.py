"""What a name such as `Cart.total` stands for, and so which code runs when it is called."""

from types import FunctionType, GetSetDescriptorType, MemberDescriptorType, MethodType, ModuleType
from typing import Any, NamedTuple

from pfail.worker.answers.parts import slots_of
from pfail.worker.recording.failures import is_ours

_MISSING = object()


class Target(NamedTuple):
    """`bound` is what `holder` has under `name`, and `function` the Python function behind it, if any.

    A call counts if `function`'s first argument is the `receiver`, which callers do not pass themselves,
    or an instance of `of_class`. For a class method, subclasses of the receiver count too. A descriptor
    that `binds` in a way of its own, as `singledispatchmethod` does, is asked each time what to call.
    """

    holder: Any
    name: str
    bound: Any
    function: Any
    receiver: Any = None
    of_class: type | None = None
    constructs: bool = False
    binds: bool = False


def find_target(namespace: dict[str, Any], path: str) -> Target | None:
    """None while the path leads nowhere, or to something that cannot be called."""
    first, *rest = path.split(".")
    holder: Any = namespace
    name, bound = first, namespace.get(first, _MISSING)
    for name in rest:
        holder = bound
        bound = _MISSING if holder is _MISSING else _attribute(holder, name)
    if bound is _MISSING:
        return None
    target = Target(holder, name, bound, None)
    kind = type(bound)
    if issubclass(kind, staticmethod):
        return target._replace(function=_python(bound.__func__))
    if issubclass(kind, classmethod):
        return target._replace(function=_python(bound.__func__), receiver=holder)
    if issubclass(type(holder), type) and not issubclass(kind, type) and hasattr(kind, "__get__"):
        getter = getter_of(bound)
        if getter or kind is FunctionType or (callable(bound) and kind.__module__ == "functools"):
            return target._replace(function=_python(getter or bound), of_class=holder)
        if not hasattr(kind, "__set__"):
            return target._replace(of_class=holder, binds=True)
    if kind is FunctionType:
        return target._replace(function=bound)
    if kind is MethodType and _python(bound.__func__):
        return target._replace(function=bound.__func__, receiver=bound.__self__)
    if issubclass(kind, type):
        if new := _python(getattr(declared(bound, "__new__"), "__func__", None)):
            return target._replace(function=new, receiver=bound, constructs=True)
        initialiser = _python(declared(bound, "__init__"))
        return initialiser and target._replace(function=initialiser, receiver=bound, constructs=True)
    if call := _python(declared(kind, "__call__")):
        return target._replace(function=call, receiver=bound)
    return target if callable(bound) else None


def instance_target(instance: Any) -> Target | None:
    """The target for an object that has no name, such as what a factory returned."""
    target = find_target({"it": instance}, "it")
    return target if target and target.function else None


def declared(owner: type, name: str) -> Any:
    """What a class has under a name, before any descriptor has had its say."""
    return next((vars(base)[name] for base in owner.__mro__ if name in vars(base)), _MISSING)


def getter_of(bound: Any) -> Any:
    """The function behind a property or a cached property; None for anything else."""
    if issubclass(type(bound), property):
        return bound.fget
    return bound.func if type(bound).__name__ == "cached_property" else None


def dict_of(value: Any) -> dict[str, Any]:
    """An object's own dict, even if its class has a property of that name, as proxies do."""
    for base in type(value).__mro__:
        member = vars(base).get("__dict__")
        if type(member) in (GetSetDescriptorType, MemberDescriptorType):
            fields = member.__get__(value)  # type: ignore[union-attr]
            return fields if type(fields) is dict else {}
    return {}


def slot_values(value: Any) -> dict[str, Any]:
    values = {}
    for slot in slots_of(type(value)):
        try:
            values[slot.__name__] = slot.__get__(value)
        except AttributeError as error:
            if not is_ours(error):
                raise
    return values


def _attribute(holder: Any, name: str) -> Any:
    if issubclass(type(holder), type):
        return declared(holder, name)
    if type(holder) is ModuleType:
        return vars(holder).get(name, _MISSING)
    # `getattr` comes last, since it may run the program's code.
    if name in dict_of(holder):
        return dict_of(holder)[name]
    member = declared(type(holder), name)
    if type(member) in (FunctionType, classmethod, staticmethod):
        return member.__get__(holder, type(holder))
    if type(member) is MemberDescriptorType:
        return slot_values(holder).get(name, _MISSING)
    try:
        return getattr(holder, name)
    except Exception:
        return _MISSING


def _python(function: Any) -> FunctionType | None:
    return function if type(function) is FunctionType else None
