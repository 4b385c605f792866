"""The functions of a project that are most worth recording, judged from its text. Called through `call_in`.

A web application comes first, since all use passes through it. A function ranks by how much of the source
it may reach, and by how often the README and the tests call it. Calls are matched by name alone, which is
rough but enough for a suggestion.
"""

import ast
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from pfail.blocks.trees import quietly

_Function = ast.FunctionDef | ast.AsyncFunctionDef
_INTERFACES = {
    **dict.fromkeys(("Flask", "APIFlask"), "flask"),
    **dict.fromkeys(("get_wsgi_application",), "django"),
    **dict.fromkeys(("FastAPI", "Starlette", "Litestar", "Quart"), "asgi"),
    **dict.fromkeys(("Bottle", "make_wsgi_app"), "wsgi"),
}
_README_WEIGHT = 5


@dataclass(frozen=True)
class EntryPoint:
    """`name` is as `pfail record` takes it. `server` is flask, django, asgi or wsgi for a web application."""

    name: str
    server: str | None = None


def entry_points(texts: Mapping[str, str], readme: str, tests: str) -> list[EntryPoint]:
    """Best first. `texts` has each source file's text under its name; `tests` is the text of all tests."""
    modules = {}
    for name, text in texts.items():
        with suppress(SyntaxError, ValueError, RecursionError), quietly():
            modules[name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")] = ast.parse(text)
    applications = [found for module, tree in modules.items() for found in _applications(module, tree)]
    if applications:
        return sorted(applications, key=lambda found: found.name.endswith("()"))
    reach = _Reach(modules)
    uses, shown = (Counter(re.findall(r"(\w+)\(", text)) for text in (tests, readme))
    scores = {}
    for module, tree in modules.items():
        package = module.partition(".")[0]
        exported = _bound_names(modules[package]) if package in modules else set()
        for path, called_as in _callables(tree):
            is_exported = path.partition(".")[0] in exported
            if is_exported or not re.search(r"(^|\.)_", module):
                fame = math.log2(2 + uses[called_as] + _README_WEIGHT * shown[called_as])
                score = math.sqrt(reach.size(called_as)) * fame * (2 if is_exported else 1)
                scores[f"{module}:{path}"] = score / (2 if "." in path else 1)
    return [EntryPoint(name) for name in sorted(scores, key=lambda name: -scores[name])]


def _applications(module: str, tree: ast.Module) -> Iterator[EntryPoint]:
    for statement in tree.body:
        calls = (node.func for node in ast.walk(statement) if isinstance(node, ast.Call))
        server = next(filter(None, (_INTERFACES.get(_last_name(call)) for call in calls)), None)
        match statement:
            case ast.Assign(targets=[ast.Name(name)]) | ast.AnnAssign(target=ast.Name(name)) if server:
                yield EntryPoint(f"{module}:{name}", server)
            case ast.FunctionDef(name, args) if server and len(args.args) <= len(args.defaults):
                yield EntryPoint(f"{module}:{name}()", server)


def _callables(tree: ast.Module) -> Iterator[tuple[str, str]]:
    """Public functions, classes and methods that take an argument, each with the name that callers write."""
    for statement in tree.body:
        if isinstance(statement, _Function) and _is_offered(statement, own=0):
            yield statement.name, statement.name
        elif isinstance(statement, ast.ClassDef) and statement.name[0] != "_":
            for member in statement.body:
                if isinstance(member, _Function) and _is_offered(member, own=1):
                    yield f"{statement.name}.{member.name}", member.name


def _is_offered(function: _Function, own: int) -> bool:
    """A command's own function is passed over: its arguments name files, and its answer is printed."""
    marks = {_last_name(getattr(each, "func", each)) for each in function.decorator_list}
    arguments = function.args
    count = len([*arguments.posonlyargs, *arguments.args, *arguments.kwonlyargs]) + bool(arguments.vararg)
    return (
        count > (0 if "staticmethod" in marks else own)
        and not re.fullmatch(r"_\w*|main|cli|cmd_\w+", function.name)
        and marks.isdisjoint(("command", "group", "setter", "overload", "abstractmethod", "deprecated"))
    )


def _bound_names(tree: ast.Module) -> set[str]:
    imported = {alias.name for node in tree.body if isinstance(node, ast.ImportFrom) for alias in node.names}
    return imported | {node.name for node in tree.body if isinstance(node, _Function | ast.ClassDef)}


def _last_name(node: ast.AST) -> str:
    return str(getattr(node, "attr", None) or getattr(node, "id", ""))


class _Reach:
    def __init__(self, modules: Mapping[str, ast.Module]) -> None:
        self._sizes: Counter[str] = Counter()
        self._mentions: dict[str, set[str]] = defaultdict(set)
        for tree in modules.values():
            for node in ast.walk(tree):
                if isinstance(node, _Function | ast.ClassDef):
                    self._add(node)
        for mentions in self._mentions.values():
            mentions.intersection_update(self._sizes)

    def _add(self, definition: _Function | ast.ClassDef) -> None:
        """To name a class is to run its special methods, such as `__init__`."""
        parts = definition.body
        if isinstance(definition, ast.ClassDef):
            parts = [part for part in parts if getattr(part, "name", "").startswith("__")]
        nodes = [node for part in parts for node in ast.walk(part)]
        self._sizes[definition.name] += sum(isinstance(node, ast.stmt) for node in nodes)
        self._mentions[definition.name].update(map(_last_name, nodes))

    def size(self, name: str) -> int:
        """The statements of all definitions that this name leads to."""
        seen, pending = {name}, [name]
        while pending:
            new = self._mentions[pending.pop()] - seen
            seen |= new
            pending += new
        return sum(self._sizes[each] for each in seen)
