"""Give short names to what the tests import, and gather the definitions that their file must carry."""

import ast
import builtins
import importlib
import inspect
import sys
from collections.abc import Iterable

from pfail.worker.drafting.cases import STANDALONE

Origin = tuple[str, str]
"""A module, and a name in it; or no name, for the module itself."""
_OF_CARRIED_CODE = ("datetime", "time", "json", "types", "typing", "io", "os", "sys", "gc", "collections")


class Names(ast.NodeTransformer):
    """`taken` are the names of variables, which no import may get."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = {*taken, *vars(builtins), "PROJECT", "DATABASES", "surroundings"}
        self._names: dict[Origin, str] = {}
        self.used: dict[Origin, None] = {}
        """What the expressions have needed, in order."""

    def expression(self, source: str) -> ast.expr:
        node: ast.expr = self.visit(ast.parse(source, mode="eval").body)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if not (isinstance(node.func, ast.Name) and node.func.id == "IMPORT"):
            return self.generic_visit(node)
        module, name = map(ast.literal_eval, node.args)
        if module == "datetime":  # Its classes would take the name that the carried code needs for it.
            self.used[module, ""] = None
            return ast.Attribute(ast.Name(module), name)
        if (module, name) not in self._names:
            short = name or module
            is_carried = module.startswith(STANDALONE)
            while name and not is_carried and self._clashes(short):
                short = f"{module.rpartition('.')[2]}_{short}"
            self._names[module, name] = short
        self.used[module, name] = None
        return ast.Name(self._names[module, name])

    def _clashes(self, name: str) -> bool:
        is_a_test = name.startswith(("test", "Test"))  # pytest would collect it.
        carried = name in _OF_CARRIED_CODE or any(name in _definitions(each) for each in _CARRIED)
        return name in self._taken or name in self._names.values() or carried or is_a_test

    def import_lines(self, origins: Iterable[Origin]) -> list[str]:
        modules: dict[str, list[str]] = {}
        plain = set()
        for module, name in sorted(origins):
            if not name:
                plain.add(f"import {module}")
            else:
                short = self._names[module, name]
                modules.setdefault(module, []).append(name if short == name else f"{name} as {short}")
        return [
            *sorted(plain),
            *(f"from {module} import {', '.join(each)}" for module, each in modules.items()),
        ]


def is_standard(origin: Origin) -> bool:
    return origin[0].partition(".")[0] in sys.stdlib_module_names


def carried_code(origins: Iterable[Origin]) -> tuple[list[Origin], list[str]]:
    """The imports and the source of those of `origins` that are pfail's, with all that they use in turn."""
    imports: list[Origin] = []
    sources: list[str] = []
    origins = list(origins)
    for module in _CARRIED:
        definitions = _definitions(module)
        pending = [name for home, name in origins if home == module]
        needed: set[str] = set()
        while pending:
            needed.add(name := pending.pop())
            words = (
                node.id
                for node in ast.walk(ast.parse(definitions.get(name, "")))
                if isinstance(node, ast.Name)
            )
            pending += set(words) - needed
        sources += (source for name, source in definitions.items() if name in needed)
        tree = ast.parse(inspect.getsource(importlib.import_module(module)))
        wanted = (alias.name for node in tree.body if isinstance(node, ast.Import) for alias in node.names)
        imports += ((name, "") for name in wanted if name.partition(".")[0] in needed)
    return imports, sources


_CARRIED = [
    f"{STANDALONE}.{name}"
    for name in ("values", "web", "programs", "surroundings", "provider", "postgres", "scenarios")
]


def _definitions(module: str) -> dict[str, str]:
    members = vars(importlib.import_module(module)).items()
    return {
        name: inspect.getsource(member).rstrip()
        for name, member in members
        if getattr(member, "__module__", None) == module
    }
