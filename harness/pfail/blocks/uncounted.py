"""A counter that counts nothing, to tell what a subject does in itself from what probes make it do."""

import ast
from collections.abc import Mapping
from types import CodeType

from pfail.blocks.trees import quietly


class NoCounter:
    disturbed = False

    def __init__(self, texts: Mapping[str, str]) -> None:
        self._texts = texts

    def compile(self, name: str, filename: str) -> CodeType:
        with quietly():
            return compile(self._texts[name], filename, "exec", dont_inherit=True)

    def instrument(self, name: str, tree: ast.Module, filename: str) -> None:
        """Leave the tree to whoever made it."""

    def start(self) -> None:
        """Do nothing."""

    def take(self) -> list[int]:
        return []
