"""The files that get probes in a process."""

import ast
from types import CodeType

from pfail.blocks.trees import compile_tree, quietly


class ProbedFiles:
    def __contains__(self, path: object) -> bool:
        raise NotImplementedError

    def add_probes(self, tree: ast.Module, source: bytes, path: str) -> None:
        raise NotImplementedError

    def bind(self, code: CodeType) -> CodeType:
        """Put live objects in place of the probes' placeholders."""
        raise NotImplementedError

    def note(self, path: str, reason: str) -> None:
        """Tell the command that one of the files runs without probes."""
        raise NotImplementedError

    def compile(self, path: str) -> CodeType:
        """Compile a file with probes, and without the compiler's warnings."""
        with open(path, "rb") as file:
            source = file.read()
        with quietly():
            try:
                tree = ast.parse(source, path)
                self.add_probes(tree, source, path)
                return self.bind(compile_tree(tree, path))
            except (SyntaxError, RecursionError):
                self.note(path, "it is nested too deeply to take probes")
                return compile(source, path, "exec", dont_inherit=True)
