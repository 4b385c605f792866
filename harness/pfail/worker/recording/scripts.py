"""The script that was run, as a module: a call's arguments may be of classes that it defines."""

import ast
import os
import sys
from typing import Any

from pfail.worker.recording.failures import Unstorable


def script_name(folder: str) -> str:
    """The name by which the running script can be imported from `folder`."""
    script = vars(sys.modules.get("__mp_main__") or sys.modules["__main__"])
    if script.get("__spec__"):
        return str(script["__spec__"].name)
    path = script.get("__file__") or ""
    if not path.endswith(".py"):
        raise Unstorable("an argument's class is defined in a script that is no .py file")
    parts = os.path.relpath(os.path.join(folder, path), folder).removesuffix(".py").split(os.sep)
    return parts[-1] if os.pardir in parts else ".".join(parts)


def load_script(name: str) -> str:
    """Load a script without doing its work, and give its name in `sys.modules`.

    Of one that does not test `__name__`, only the definitions are run, with what they need.
    """
    from importlib import import_module
    from importlib.util import module_from_spec

    spec = _find(name)
    if spec.name not in sys.modules:
        with open(spec.origin, "rb") as file:
            tree = ast.parse(file.read(), spec.origin)
        if any(isinstance(each, ast.If) and "__name__" in _used(each.test) for each in tree.body):
            import_module(spec.name)
        else:
            module = sys.modules[spec.name] = module_from_spec(spec)
            tree.body = _definitions(tree.body)
            exec(compile(tree, f"<definitions of {spec.name}>", "exec", dont_inherit=True), vars(module))
    return str(spec.name)


def _find(name: str) -> Any:
    """A study may have the project's folder on its path, or the script's own."""
    from importlib.util import find_spec

    parts = name.split(".")
    for start in range(len(parts)):
        try:
            if spec := find_spec(".".join(parts[start:])):
                return spec
        except ModuleNotFoundError:
            continue
    raise ModuleNotFoundError(f"The recorded calls need classes of the script {name}, which is not there")


def _definitions(body: list[ast.stmt]) -> list[ast.stmt]:
    """Imports, classes and functions, classes that a call makes, and the assignments that those need."""
    kept = {
        each
        for each in body
        if isinstance(
            each, ast.Import | ast.ImportFrom | ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef
        )
        or _makes_class(each)
    }
    assignments = [each for each in body if isinstance(each, ast.Assign | ast.AnnAssign)]
    while True:
        needed = set().union(*(_used(each) for each in kept if not isinstance(each, ast.FunctionDef)))
        more = {each for each in assignments if _used(each, ast.Store) & needed} - kept
        if not more:
            return [each for each in body if each in kept]
        kept |= more


def _makes_class(statement: ast.stmt) -> bool:
    """As `Row = namedtuple("Row", ...)` does."""
    match statement:
        case ast.Assign([ast.Name(name)], ast.Call(args=[ast.Constant(first), *_])):
            return name == first
    return False


def _used(node: ast.AST, how: type = ast.Load) -> set[str]:
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name) and isinstance(each.ctx, how)}
