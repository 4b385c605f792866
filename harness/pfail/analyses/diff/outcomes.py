"""Whether an input's outcome has changed, and in what way.

Answers compare as they do in a run, except that a class or a function may have moved to another module. Two
crashes are alike if their exceptions are of one type, since a message often names a line or an address.
"""

import marshal
import re
from collections import defaultdict
from collections.abc import Mapping

from pfail.study.model import Sources
from pfail.worker.answers.descriptions import contrast, describe
from pfail.worker.answers.effects import combine, named_parts
from pfail.worker.answers.outcomes import Likeness, same_outcome
from pfail.worker.answers.tokens import summarise
from pfail.worker.messages import Answer, Kind, Observation

KINDS = ("answer", "new_crash", "mended_crash", "new_hang", "mended_hang", "other_failure")
_TRANSITIONS = {
    (Kind.ANSWER, Kind.ANSWER): "answer",
    (Kind.ANSWER, Kind.CRASH): "new_crash",
    (Kind.CRASH, Kind.ANSWER): "mended_crash",
    (Kind.ANSWER, Kind.HANG): "new_hang",
    (Kind.HANG, Kind.ANSWER): "mended_hang",
}
_DEFINITION = re.compile(r"(?m)^(?:class|def|async def) +(\w+)")


def moved_names(base: Sources, today: Sources) -> dict[str, str]:
    """Today's full name for each of the base's definitions that is now in one other module."""
    before, now = _definitions(base), _definitions(today)
    homes = defaultdict(list)
    for module, name in now - before:
        homes[name].append(module)
    return {
        f"{old}.{name}": f"{homes[name][0]}.{name}" for old, name in before - now if len(homes[name]) == 1
    }


def _definitions(sources: Sources) -> set[tuple[str, str]]:
    return {
        (name.removesuffix(".py").removesuffix("/__init__").replace("/", "."), defined)
        for name, file in sources.files.items()
        for defined in _DEFINITION.findall(file.text)
    }


class Comparer:
    """With `moved` names, answers must have kept all their tokens, as they do under any `tolerance`."""

    def __init__(self, tolerance: float | None, moved: Mapping[str, str]) -> None:
        self.tolerance = 0.0 if moved and tolerance is None else tolerance
        self._moved = moved
        self._names = re.compile(rf"(?<![\w.])({'|'.join(map(re.escape, moved))})(?!\w)")

    def kind(self, base: Observation, today: Observation) -> str | None:
        """One of `KINDS`, or None if the outcome is the same."""
        if self.is_same(base, today) or self.is_same(self._renamed(base), today):
            return None
        return _TRANSITIONS.get((base.kind, today.kind), "other_failure")

    def is_same(self, one: Observation, other: Observation) -> bool:
        return same_outcome(one[:2], other[:2], self.tolerance, Likeness.BY_TYPE)

    def words(self, base: Observation, today: Observation) -> tuple[str, str]:
        earlier = self._renamed(base).outcome
        if isinstance(earlier, str):
            return describe(base.kind, earlier), describe(today.kind, today.outcome)
        return contrast(earlier, today.kind, today.outcome, self.tolerance)

    def _renamed(self, base: Observation) -> Observation:
        if isinstance(base.outcome, str) or not self._moved:
            return base
        return base._replace(outcome=self._with_new_names(base.outcome))

    def _with_new_names(self, answer: Answer) -> Answer:
        if parts := named_parts(answer):
            return combine({name: self._with_new_names(part) for name, part in parts.items()})
        tokens = [
            (token[0], self._names.sub(lambda old: self._moved[old[0]], token[1]), token[2])
            if type(token) is tuple and token[1]
            else token
            for token in marshal.loads(answer[2])
        ]
        return summarise(tokens, b"", keep_all=True)
