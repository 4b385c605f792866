"""Make a case's arguments smaller, by the delta debugging of Zeller and Hildebrandt (2002).

Lists lose items and texts lose lines, then words, so what remains still reads like the original. An object
whose constructor would not see the change is left whole, since a program may never meet it in another state.
"""

import ast
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from pfail.analyses.written_tests.layout import flat
from pfail.worker.drafting.cases import STANDALONE, Case

Item = TypeVar("Item")
_LONG_WORD = 16
_CUTS = (r"[^\n]*\n|[^\n]+", r"[^\s&,;]*[\s&,;]+|[^\s&,;]+", rf"\w{{1,{_LONG_WORD}}}|\s+|.")


class OutOfTime(Exception):
    """Raised by a test of acceptance, to end the search with the best so far."""


def fewer(items: Sequence[Item], accepts: Callable[[list[Item]], bool]) -> list[Item]:
    """Drop runs of items, long runs first, as long as `accepts` takes what is left."""
    kept, size = list(items), len(items)
    while size and kept:
        start = 0
        while start < len(kept):
            shorter = kept[:start] + kept[start + size :]
            if accepts(shorter):
                kept = shorter
            else:
                start += size
        size = size > 1 and min(len(kept), -(-size // 2))
    return kept


def shrink(case: Case, accepts: Callable[[Case], bool]) -> Case:
    """The smallest case that was found and accepted."""
    shrinker = _Shrinker(case, accepts)
    with suppress(OutOfTime):
        before = None
        while before != shrinker.case:
            before = shrinker.case
            shrinker.sweep()
    return shrinker.case


class _Shrinker:
    def __init__(self, case: Case, accepts: Callable[[Case], bool]) -> None:
        self.case = case
        self._accepts = accepts
        self._refused: set[Case] = set()

    def sweep(self) -> None:
        for argument in self.case.arguments:
            if argument.keyword and not argument.variable:
                others = tuple(each for each in self.case.arguments if each is not argument)
                self._offer(self.case._replace(arguments=others))
        self._trees = [ast.parse(each.source, mode="eval").body for each in self.case.arguments]
        level: Sequence[ast.expr] = self._trees
        if self.case.result == "response":  # A request keeps its URL, and each header that stays is whole.
            for argument, tree in zip(self.case.arguments, self._trees, strict=True):
                if argument.keyword in ("headers", "body"):
                    self._shrink(tree)
            return
        while level:  # Whole parts first, so that no time is spent inside one that can go.
            level = [part for node in level for part in self._shrink(node)]

    def _offer(self, case: Case) -> bool:
        if case not in self._refused and self._accepts(case):
            self.case = case
            return True
        self._refused.add(case)
        return False

    def _change(self, node: ast.expr, **fields: Any) -> bool:
        before = {name: getattr(node, name) for name in fields}
        vars(node).update(fields)
        pairs = zip(self.case.arguments, self._trees, strict=True)
        arguments = tuple(argument._replace(source=flat(tree)) for argument, tree in pairs)
        if self._offer(self.case._replace(arguments=arguments)):
            return True
        vars(node).update(before)
        return False

    def _shrink(self, node: ast.expr) -> Sequence[ast.expr]:
        """Shrink a node, and give those of its parts that may be shrunk in turn."""
        match node:
            case ast.List() | ast.Tuple() | ast.Set():
                is_set = isinstance(node, ast.Set)
                return fewer(
                    node.elts, lambda kept: bool(kept or not is_set) and self._change(node, elts=kept)
                )
            case ast.Dict():
                fewer(
                    list(zip(node.keys, node.values, strict=True)),
                    lambda kept: self._change(
                        node, keys=[key for key, _ in kept], values=[value for _, value in kept]
                    ),
                )
                return node.values
            case ast.Constant(value=str() | bytes()):
                self._shrink_text(node)
            case ast.Constant(value=int() | float() as number) if (
                not isinstance(number, bool) and number < 1e300
            ):
                simpler = [1, round(number, -len(f"{number:.0f}") + 1), round(number), round(number, 1)]
                for candidate in map(type(number), simpler):
                    if len(repr(candidate)) < len(repr(number)) and self._change(node, value=candidate):
                        break
            case ast.Call(func=ast.Call(args=[ast.Constant(value=str(module)), *_])) if _checks_fields(
                module
            ):
                return [keyword.value for keyword in node.keywords]
        return ()

    def _shrink_text(self, node: ast.Constant) -> None:
        is_bytes = isinstance(node.value, bytes)

        def accepts(pieces: list[str]) -> bool:
            text = "".join(pieces)
            return self._change(node, value=text.encode("latin-1") if is_bytes else text)

        for cut in _CUTS:
            text = node.value.decode("latin-1") if isinstance(node.value, bytes) else str(node.value)
            fewer(re.findall(cut, text, re.DOTALL), accepts)


def _checks_fields(module: str) -> bool:
    """Whether a call of something from this module is one of the program's own constructors."""
    return not module.startswith(STANDALONE) and module.partition(".")[0] not in sys.stdlib_module_names
