"""The code of each build, with its step probes bound to one budget."""

import ast
from functools import cache
from types import CodeType

from pfail.blocks.constants import nested_code
from pfail.worker.builds.import_hook import BuildCode
from pfail.worker.builds.source_code import SourceCode, splice
from pfail.worker.builds.step_budget import StepBudget
from pfail.worker.messages import Build, Change, Job


class Builds:
    def __init__(self, job: Job, budget: StepBudget) -> None:
        self.budget = budget
        self.source = {
            name: SourceCode(path, text, job.stepped.get(name)) for name, (path, text) in job.files.items()
        }
        self._oracle: dict[str, CodeType] = {}

    def oracle(self, name: str) -> CodeType:
        if name not in self._oracle:
            self._oracle[name] = self.budget.bind(self.source[name].oracle)
        return self._oracle[name]

    def oracle_code_ids(self) -> set[int]:
        return {id(inner) for code in self._oracle.values() for inner in nested_code(code)}

    def code_of(self, build: Build, *, now: bool = False) -> BuildCode:
        """With `now`, what the build changes is compiled at once."""
        changes = {change.file: change for change in build.changes}

        @cache
        def code_for(name: str) -> CodeType:
            return self._changed(changes[name]) if name in changes else self.oracle(name)

        for name in changes if now else ():
            code_for(name)
        return BuildCode(code_for, self.instrument, {name: change.edits for name, change in changes.items()})

    def instrument(self, name: str, tree: ast.Module) -> CodeType:
        return self.budget.bind(self.source[name].compile(tree))

    def _changed(self, change: Change) -> CodeType:
        source = self.source[change.file]
        if change.module:
            return self.budget.bind(source.load_module(change.module))
        if change.functions is None:
            return self.budget.bind(source.compile_whole(change.edits, keep_lines=not change.moves_lines))
        return self.budget.bind(splice(source.oracle, source.load_functions(change.functions)))
