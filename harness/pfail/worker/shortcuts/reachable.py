"""Find everything that the subject's modules can reach, and that one input could change for the next."""

import ast
import gc
import sys
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from operator import attrgetter
from types import BuiltinFunctionType, CellType, FunctionType, GeneratorType, ModuleType
from typing import Any

from pfail.worker.answers.parts import native_base, own_dict

MAX_OBJECTS = 150_000
"""Past this, checking costs more than a fork."""

ATOMS = frozenset({str, int, float, bool, bytes, complex, range, type(None), type(...), type(NotImplemented)})
CONTAINERS = (dict, list, set, deque, OrderedDict, defaultdict, CellType)

_TYPING = ("typing", "typing_extensions", "annotationlib")

_REGISTRIES = {
    "logging": ("root", "Logger.manager", "_levelToName", "_nameToLevel"),
    "copyreg": ("dispatch_table",),
    "decimal": ("DefaultContext",),
    "mimetypes": ("types_map",),
    "_csv": ("_dialects",),
    "_sqlite3": ("adapters", "converters"),
}
"""Where the standard library keeps what a program configures through its functions."""

_EVERY_OPERATOR = (
    "del a; a = not -+~a and a or a + a - a * a @ a / a % a ** a << a >> a | a ^ a & a // a"
    " == a != a < a <= a > a >= a is a is not a in a not in a"
)
_SHARED_NODES = [vars(node) for node in ast.walk(ast.parse(_EVERY_OPERATOR)) if not node._fields]
"""Every syntax tree in a process has these very nodes, and a linter may leave its marks on them."""

_UNCHANGING = {
    *(
        "str",
        "int",
        "float",
        "bytes",
        "complex",
        "code",
        "Pattern",
        "Match",
        "Struct",
        "Decimal",
        "ContextVar",
    ),
    *("date", "time", "datetime", "timedelta", "timezone", "ZoneInfo", "ReferenceType", "SRE_Template"),
    *(
        "getset_descriptor",
        "member_descriptor",
        "method_descriptor",
        "wrapper_descriptor",
        "PyCapsule",
        "_lru_list_elem",
    ),
    *("classmethod_descriptor", "_tuplegetter", "_abc_data", "TypeVar", "ParamSpec", "TypeVarTuple"),
    *("TypeAliasType", "GenericAlias", "UnionType", "Union", "ufunc", "_ArrayFunctionDispatcher", "CField"),
    *("cython_function_or_method", "fused_cython_function", "ProxyType", "CallableProxyType"),
}
"""Types written in C, by name, whose instances hold nothing that changes."""

_TRANSPARENT = {
    *("object", "frozenset", "mappingproxy", "slice", "method", "method-wrapper", "property"),
    *(
        "staticmethod",
        "classmethod",
        "partial",
        "itemgetter",
        "attrgetter",
        "methodcaller",
        "SimpleNamespace",
    ),
    *("dict_keys", "dict_values", "dict_items", "Scanner", "Encoder"),
    *("SchemaValidator", "SchemaSerializer"),  # Every pydantic model has these.
}
"""Those that hold only references, which the garbage collector can list."""

_READERS: dict[str, Callable[[Any], object]] = {
    "_lru_cache_wrapper": lambda cache: cache.cache_info(),
    "Random": lambda generator: native_base(type(generator)).getstate(generator),  # type: ignore[attr-defined]
    "bytearray": bytes,
    "array": bytes,
    "ndarray": lambda array: (array.shape, array.tobytes()),
    "count": repr,
    "Context": repr,
    "lock": repr,
    "RLock": repr,
}
"""Those whose hidden state can be read."""


class Reachable:
    """What was found, by how it is watched.

    The references that `holders` hold, and the items of `tables`, can be listed and put back. Those of
    `foreign` namespaces are watched but not ours to put back. `definitions` are functions, classes and
    modules. `readable` pairs an object with a function of its state. `opaque` names the first thing found
    whose state cannot be read at all.
    """

    def __init__(self, owns: Callable[[str], bool], *unwatched: object) -> None:
        self._owns = owns
        self.holders: list[Any] = []
        self.tables: list[dict[Any, Any]] = []
        self.definitions: list[Any] = []
        self.classes: dict[int, type] = {}
        self.foreign: list[Any] = []
        self.readable: list[tuple[Any, Callable[[Any], object]]] = []
        self.opaque: str | None = None
        self.module_of: dict[int, str] = {}
        random = sys.modules.get("random")
        # These are reset for each input, or watched as part of the process.
        exempt = [getattr(random, "_inst", None), sys.stdin, sys.stdout, sys.stderr, sys.modules, vars(sys)]
        self._seen = {id(value): value for value in (*exempt, *unwatched)}
        self._weight = 0
        self._strict = True
        modules = {name: one for name, one in sys.modules.copy().items() if issubclass(type(one), ModuleType)}
        self._modules = {id(own_dict(module)): module for module in modules.values()}
        for name, module in sys.modules.copy().items():
            if name != "__main__" and owns(name):
                self._walk(module, name)
        self._strict = False  # A log file that the subject cannot reach must not cost a fork for each input.
        for name in filter(modules.__contains__, _REGISTRIES):
            for attribute in _REGISTRIES[name]:
                with suppress(AttributeError):  # The subject may have a module of that name.
                    self._walk(attrgetter(attribute)(modules[name]), name)
        self._walk(modules.get("logging"), "logging")
        for fields in _SHARED_NODES:
            self._walk(fields, "ast")

    def _walk(self, root: object, module: str) -> None:
        pending = [root]
        while pending and not self.opaque:
            value = pending.pop()
            if type(value) in ATOMS or id(value) in self._seen:
                continue
            self._seen[id(value)] = value
            self.module_of[id(value)] = module
            found = self._visit(value)
            self._weight += len(found)
            if self._weight > MAX_OBJECTS:
                self.opaque = "more objects than can be checked quickly"
            pending += found

    def _visit(self, value: Any) -> list[Any]:
        kind = type(value)
        if issubclass(kind, type):
            if not self._owns(str(type.__getattribute__(value, "__module__"))):
                return []
            (namespace,) = gc.get_referents(type.__getattribute__(value, "__dict__"))
            self.classes[id(namespace)] = value
            self.definitions.append(value)
            return [*self._namespace(namespace), *value.__bases__, kind]
        if issubclass(kind, ModuleType):
            namespace = own_dict(value) or {}
            if self._owns(str(namespace.get("__name__"))):
                self.definitions.append(value)
                return self._namespace(namespace)
            if namespace is not vars(sys):
                self.foreign.append(namespace)
            return []
        if kind is FunctionType:
            return self._function(value)
        if id(value) in self._modules:
            return [self._modules[id(value)]]
        if issubclass(kind, BuiltinFunctionType):
            return [] if type(value.__self__) is ModuleType else [value.__self__]
        return self._instance(value, kind)

    def _function(self, function: FunctionType) -> list[Any]:
        self.definitions.append(function)
        found = [vars(function), function.__defaults__, function.__kwdefaults__, function.__closure__]
        names = function.__globals__
        if id(names) not in self._modules and id(names) not in self._seen and "__file__" in names:
            found += self._namespace(names)  # Its module was loaded by path, and not kept.
        return found

    def _namespace(self, namespace: dict[str, Any]) -> list[Any]:
        self._seen[id(namespace)] = namespace
        self.holders.append(namespace)
        return [
            item for key, item in namespace.items() if key not in ("__builtins__", "__spec__", "__loader__")
        ]

    def _instance(self, value: Any, kind: type) -> list[Any]:
        base = native_base(kind)
        name = base.__name__
        maker = str(getattr(value, "__module__", "") if name == "_lru_cache_wrapper" else kind.__module__)
        if not self._owns(maker) and (
            maker in _TYPING
            or (name == "_lru_cache_wrapper" and maker.partition(".")[0] in sys.stdlib_module_names)
        ):
            return []  # Their caches hold what would be computed again.
        if kind is GeneratorType and value.gi_frame is None:
            return []  # It has ended for good.
        if name == "_local":
            return [value.__dict__, kind]
        fields = own_dict(value)  # Asking for it moves the fields there, so ask before listing references.
        if name in _UNCHANGING or any(ancestor.__name__ in ("dtype", "generic") for ancestor in base.__mro__):
            return [fields, kind]
        if name == "_lru_cache_wrapper" and not value.cache_info().currsize:
            self.readable.append((value, _READERS[name]))
            return [fields, getattr(value, "__wrapped__", None)]
        if name in _READERS:
            self.readable.append((value, _READERS[name]))
        elif not (base in CONTAINERS or name in _TRANSPARENT or issubclass(base, tuple | BaseException)):
            if self._strict:
                self.opaque = f"an object of type {kind.__qualname__} in {self.module_of[id(value)]}"
            return []
        if base in CONTAINERS or base is object or issubclass(base, BaseException):
            self.holders.append(value)
        if issubclass(base, dict) and value:
            self.tables.append(value)
        return [fields, *gc.get_referents(value)]
