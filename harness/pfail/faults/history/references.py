"""References that an edit leaves dangling: a name, import, attribute, key or call without its definition.

This reads code and runs none, so it goes by names alone. What it misses shows in the run.
"""

import ast
import builtins
import symtable
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from typing import Literal, NamedTuple

from pfail.faults.syntax import NOT_PYTHON, Function, Piece, parse

_GLOBALS = {
    *dir(builtins),
    "__file__",
    "__path__",
    "__class__",
    "__annotations__",
    "__module__",
    "__qualname__",
}
_BUILTIN_ATTRIBUTES = {name for kind in (str, bytes, list, dict, set, int, type) for name in dir(kind)}


class Dangling(NamedTuple):
    """A reference to `name` in `file`. `detail` is the scope of a name, or else tells its like apart."""

    kind: Literal["name", "import", "attribute", "call", "key"]
    file: str
    name: str
    detail: str = ""

    def __str__(self) -> str:
        if self.kind == "call":
            return f"a call of {self.name} in {self.file} would not fit its signature"
        if self.kind == "key":
            return f'{self.file} would ask for the key "{self.name}", which no table holds'
        verb = "import" if self.kind == "import" else "use"
        return f"{self.file} would {verb} {self.name}, which is not defined"


class CallSite(NamedTuple):
    name: str
    positional: int
    keywords: frozenset[str]


class Signature(NamedTuple):
    positional: tuple[str, ...]
    keyword_only: frozenset[str]
    required: frozenset[str]
    more_positional: bool
    more_keywords: bool

    def accepts(self, call: CallSite) -> bool:
        filled = set(self.positional[: call.positional])
        return (
            (self.more_positional or call.positional <= len(self.positional))
            and (self.more_keywords or call.keywords <= {*self.positional, *self.keyword_only} - filled)
            and self.required <= filled | call.keywords
        )


@dataclass
class Facts:
    """What one file defines and refers to. `defined` has every name that could be reached as an attribute.

    Of its `strings`, the `keys` are put into a dictionary, and the `asked` are an index or a first argument.
    """

    top_level: set[str] = field(default_factory=set)
    unbound: set[tuple[str, str]] = field(default_factory=set)
    imports: set[tuple[int, str, str]] = field(default_factory=set)
    defined: set[str] = field(default_factory=set)
    attributes: set[str] = field(default_factory=set)
    signatures: dict[str, set[Signature]] = field(default_factory=dict)
    calls: set[CallSite] = field(default_factory=set)
    strings: set[str] = field(default_factory=set)
    keys: set[str] = field(default_factory=set)
    asked: set[str] = field(default_factory=set)


@lru_cache(maxsize=1024)
def facts(text: str) -> Facts:
    """A file that is not valid Python has none."""
    found = Facts()
    try:
        pieces = parse(text).pieces
        with warnings.catch_warnings(action="ignore"):
            _read_names(symtable.symtable(text, "<fault>", "exec"), found)
    except NOT_PYTHON:
        return found
    for each in map(_piece_facts, pieces):
        found.imports |= each.imports
        found.defined |= each.defined
        found.attributes |= each.attributes
        found.calls |= each.calls
        found.strings |= each.strings
        found.keys |= each.keys
        found.asked |= each.asked
        for name, own in each.signatures.items():
            found.signatures.setdefault(name, set()).update(own)
    return found


@lru_cache(maxsize=4096)
def _piece_facts(piece: Piece) -> Facts:
    """All but what needs the whole file. Walking trees is slow, so it is done once for each piece."""
    found = Facts()
    top = piece.node
    owners: dict[ast.AST, str] = {top: piece.owner} if piece.owner else {}
    is_header = isinstance(top, ast.ClassDef) and not piece.owner
    roots = (
        [part for part in ast.iter_child_nodes(top) if not isinstance(part, ast.stmt)] if is_header else [top]
    )
    for node in chain.from_iterable(map(ast.walk, roots)):
        if isinstance(node, ast.Attribute):
            (found.defined if isinstance(node.ctx, ast.Store) else found.attributes).add(node.attr)
        elif isinstance(node, ast.Constant):
            found.strings |= _strings([node])
        elif isinstance(node, ast.Dict):
            found.keys |= _strings(node.keys)
        elif isinstance(node, ast.Subscript):
            (found.keys if isinstance(node.ctx, ast.Store) else found.asked).update(_strings([node.slice]))
        elif isinstance(node, ast.Call):
            found.asked |= _strings(node.args[:1])
            name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
            keywords = frozenset(keyword.arg or "**" for keyword in node.keywords)
            if name and "**" not in keywords and not any(isinstance(part, ast.Starred) for part in node.args):
                found.calls.add(CallSite(name, len(node.args), keywords))
        elif isinstance(node, ast.ClassDef):
            owners |= dict.fromkeys(node.body, node.name)
        elif isinstance(node, Function):
            name = owners.get(node, node.name) if node.name == "__init__" else node.name
            found.signatures.setdefault(name, set()).add(_signature(node, is_method=node in owners))
        elif isinstance(node, ast.Import):
            found.imports |= {(0, alias.name, "") for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            found.imports |= {(node.level, node.module or "", alias.name) for alias in node.names}
    return found


def _strings(nodes: Iterable[ast.expr | None]) -> set[str]:
    return {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}


def _read_names(table: symtable.SymbolTable, found: Facts) -> None:
    is_function = isinstance(table, symtable.Function)
    is_module = table.get_type() == "module"
    for symbol in table.get_symbols():
        name = symbol.get_name()
        if symbol.is_assigned() or symbol.is_imported():
            if is_module or symbol.is_declared_global():
                found.top_level.add(name)
            if not is_function:
                found.defined.add(name)
        elif symbol.is_referenced() and (is_module or symbol.is_global()) and name not in _GLOBALS:
            found.unbound.add((name, "" if is_module else table.get_name()))
    for child in table.get_children():
        _read_names(child, found)


def _signature(node: Function, *, is_method: bool) -> Signature:
    parameters = node.args
    names = [each.arg for each in [*parameters.posonlyargs, *parameters.args]]
    static = any(getattr(decorator, "id", None) == "staticmethod" for decorator in node.decorator_list)
    positional = tuple(names[is_method and not static :])
    keyword_only = dict(
        zip((each.arg for each in parameters.kwonlyargs), parameters.kw_defaults, strict=True)
    )
    required = {*positional[: max(len(positional) - len(parameters.defaults), 0)]}
    required |= {name for name, default in keyword_only.items() if default is None}
    return Signature(
        positional,
        frozenset(keyword_only),
        frozenset(required),
        bool(parameters.vararg),
        bool(parameters.kwarg),
    )


def signatures(texts: Iterable[str]) -> dict[str, set[Signature]]:
    """Every signature that goes by each name. A class goes by its `__init__`."""
    merged: dict[str, set[Signature]] = {}
    for text in texts:
        for name, own in facts(text).signatures.items():
            merged[name] = merged.get(name, set()) | own
    return merged


class References:
    """Checks builds of an oracle into which lines of an `earlier` version are put back."""

    def __init__(self, oracle: Mapping[str, str], earlier: Mapping[str, str]) -> None:
        self.oracle = oracle
        both = [*oracle.values(), *earlier.values()]
        self.own_modules = {_module(name) for name in [*oracle, *earlier]}
        self.own_attributes = {name for text in both for name in facts(text).defined} - _BUILTIN_ATTRIBUTES
        self.own_keys = {key for text in both for key in facts(text).keys if len(key) > 1}
        now, then = signatures(oracle.values()), signatures(earlier.values())
        self.changed_signatures = {name for name in then if name in now and not then[name] <= now[name]}
        # What dangled in the earlier version is the very fault that was fixed.
        then_dangling = [
            each
            for each in self._dangling({**oracle, **earlier})
            if each.file in earlier or each.kind == "key"
        ]
        self.already = {*self._dangling(oracle), *then_dangling}

    def dangling(self, changed: Mapping[str, str]) -> list[Dangling]:
        """What dangles with these files in place of the oracle's, and did not before."""
        return sorted(set(self._dangling({**self.oracle, **changed})) - self.already)

    def _dangling(self, files: Mapping[str, str]) -> Iterator[Dangling]:
        known = {name: facts(text) for name, text in files.items()}
        modules = {_module(name): each for name, each in known.items()}
        missing = self.own_attributes.difference(*(each.defined for each in known.values()))
        missing_keys = self.own_keys.difference(*(each.keys for each in known.values()))
        accepted = signatures(files.values()) if self.changed_signatures else {}
        for file, each in known.items():
            bound = set(each.top_level)
            for level, module, name in each.imports:
                module = ".".join(filter(None, [*(file.split("/")[:-level] if level else []), module]))
                source = modules.get(module)
                if name == "*":
                    bound |= source.top_level if source else {unbound for unbound, _ in each.unbound}
                elif source is None:
                    if module in self.own_modules:
                        yield Dangling("import", file, module.rpartition(".")[2])
                elif name and not _offers(source, name) and f"{module}.{name}" not in modules:
                    yield Dangling("import", file, name, module)
            yield from (
                Dangling("name", file, name, scope) for name, scope in each.unbound if name not in bound
            )
            yield from (Dangling("attribute", file, name) for name in each.attributes & missing)
            yield from (Dangling("key", file, key) for key in each.asked & missing_keys)
            for call in each.calls:
                if call.name in self.changed_signatures and not any(
                    signature.accepts(call) for signature in accepted.get(call.name, ())
                ):
                    yield Dangling("call", file, call.name, f"{call.positional} {sorted(call.keywords)}")


def _offers(module: Facts, name: str) -> bool:
    return bool({name, "__getattr__"} & module.top_level) or any(each == "*" for _, _, each in module.imports)


def _module(file: str) -> str:
    return file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
