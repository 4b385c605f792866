"""Find a few short scenarios that between them catch the faults."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pfail.analyses.written_tests.services.facts import candidates
from pfail.analyses.written_tests.services.rows import MOST_ROWS, Rows
from pfail.analyses.written_tests.services.stand_ins import StandIns
from pfail.analyses.written_tests.services.steps import Steps
from pfail.engine.errands import Desk
from pfail.inputs.visitors import requests_of, visitors
from pfail.study.recordings import RecordedCalls
from pfail.worker.services import errands
from pfail.worker.standalone.web import Response

_TRIES = 3
_MOST_STEPS = 120
_LONGEST_VALUE = 300
_OVER_A_YEAR = 403 * 86_400 + 33_333


@dataclass(frozen=True)
class Scenario:
    """The calls of `indexes`. `facts` has each expression's value, and `broken` those that each fault
    changes.

    A fault that breaks none makes a step raise. One that `needs_its_day` holds only at the recorded time.
    """

    indexes: tuple[int, ...]
    is_whole: bool = False
    gives_passwords: bool = False
    statements: Sequence[str] = ()
    tables: Sequence[str] = ()
    facts: Mapping[str, str] | None = None
    broken: Mapping[int, Sequence[str]] | None = None
    needs_its_day: bool = False


class ScenarioSearch:
    """`failing` has each fault's failing calls. Django's users can be given a password if `has_django`."""

    def __init__(
        self,
        recording: RecordedCalls,
        failing: Mapping[int, set[int]],
        stand_ins: StandIns,
        *,
        has_django: bool,
    ) -> None:
        self._recording, self._failing, self._stand_ins = recording, failing, stand_ins
        self._has_django = has_django
        self._requests = [request for request in requests_of(recording) if request]
        self._visitors = visitors(self._requests, [turn.answer for turn in recording.turns])

    def choose(self, desk: Desk) -> list[Scenario]:
        """A greedy cover. Of the calls that fail most faults it takes the one with fewest steps before it."""
        contents = (
            desk.ask_oracle(errands.contents, MOST_ROWS + 1).answer if self._recording.snapshot else None
        )
        tables, rest = contents or ({}, "")
        self.rows = Rows(tables, rest, self._stand_ins)
        left, tries, chosen = dict(self._failing), Counter[int](), []
        while left := {fault: calls for fault, calls in left.items() if calls and tries[fault] < _TRIES}:
            counts = Counter(index for calls in left.values() for index in calls)
            most = max(counts.values())
            last = min(
                sorted(index for index in counts if counts[index] == most)[:200],
                key=lambda at: len(self._own(at)),
            )
            hoped = [fault for fault in left if last in left[fault]]
            found = next(
                filter(None, (self._examine(desk, each, hoped) for each in self._drafts(last))), None
            )
            chosen += [found] if found else []
            for fault in hoped:
                tries[fault] += 1
                left[fault] = set() if found and fault in (found.broken or ()) else left[fault] - {last}
        return chosen

    def improve(self, desk: Desk, item: Scenario) -> Scenario:
        """Leave out ever fewer steps at a time, while the same faults are caught."""
        faults = list(item.broken or ())

        def smaller(**changes: Any) -> Scenario | None:
            return self._examine(desk, replace(item, **changes), faults, is_quick=True)

        for plainer in ("is_whole", "gives_passwords"):
            item = (getattr(item, plainer) and smaller(**{plainer: False})) or item
        for size in dict.fromkeys(max(1, len(item.indexes) >> shift) for shift in range(2, 9)):
            for end in range(len(item.indexes) - 1, 0, -size):
                item = smaller(indexes=item.indexes[: max(0, end - size)] + item.indexes[end:]) or item
        return self._examine(desk, item, faults) or item

    def conclude(self, desk: Desk, items: Sequence[Scenario]) -> Sequence[Scenario]:
        return items

    def _own(self, last: int) -> tuple[int, ...]:
        return tuple(at for at in range(last + 1) if self._visitors[at] == self._visitors[last])[
            -_MOST_STEPS:
        ]

    def _drafts(self, last: int) -> Iterator[Scenario]:
        writing = (at for at in range(last) if self._requests[at].method != "GET")
        for indexes in dict.fromkeys([self._own(last), tuple(sorted({*writing, *self._own(last)}))]):
            if len(indexes) <= _MOST_STEPS:
                yield Scenario(indexes, gives_passwords=self._has_django)
                yield Scenario(indexes, is_whole=True, gives_passwords=self._has_django)

    def _examine(
        self, desk: Desk, draft: Scenario, faults: Sequence[int], *, is_quick: bool = False
    ) -> Scenario | None:
        """None unless its last step goes as recorded, and it catches a fault.

        If it `is_quick`, all of them.
        """
        turns = self._recording.turns
        steps = Steps(self._requests, turns, draft.indexes, self._stand_ins, is_whole=draft.is_whole)
        logins = dict(reversed(steps.logins)) if draft.gives_passwords else {}
        statements = [
            *(f"give_password({name!r}, {word!r})" for name, word in logins.items()),
            *steps.statements,
        ]
        source = "\n".join(statements)
        updates, then = self.rows.updates(source), turns[draft.indexes[0]].at
        reply = desk.ask_oracle(errands.play, source, updates, then, ())
        answer = turns[draft.indexes[-1]].answer
        if not reply.answer or (
            isinstance(answer, Response) and reply.answer["statuses"][-1] != answer.status
        ):
            return None
        played = desk.ask_faults(reply, faults)
        if (
            not played
            or (is_quick and len(played) < len(faults))
            or self.rows.are_too_many(reply.answer["tables"])
        ):
            return None
        draft = replace(draft, statements=statements, tables=reply.answer["tables"])
        names = {
            each: name for one in (reply.answer, *played.values()) if one for each, name in candidates(one)
        }
        return self._with_facts(
            desk, draft, (source, updates, then), names, list(played), len(faults) if is_quick else 1
        )

    def _with_facts(
        self,
        desk: Desk,
        draft: Scenario,
        play: tuple[str, Sequence[str], float],
        names: Mapping[str, str],
        faults: Sequence[int],
        least: int,
    ) -> Scenario | None:
        """Keep those that also hold on another day, with other random numbers, in another process."""
        (source, updates, then), sources = play, list(names)
        reply = desk.ask_oracle(errands.play, *play, sources)
        other = desk.ask_elsewhere(1, errands.play, source, updates, time.time() + _OVER_A_YEAR, sources)
        if needs_its_day := not (other and reply.answer and other["statuses"] == reply.answer["statuses"]):
            other = desk.ask_elsewhere(1, errands.play, source, updates, then + 61, sources)
        if not (reply.answer and other):
            return None
        facts = {
            each: value
            for each, value, again in zip(sources, reply.answer["values"], other["values"], strict=True)
            if value is not None and value == again and len(value) <= _LONGEST_VALUE
            if self._stand_ins.is_fit_to_show(names[each], value.strip("[]"))
            and self._stand_ins.is_fit_to_show("", each)
        }
        broken = {}
        for fault, found in desk.ask_faults(reply, faults).items():
            pairs = zip(sources, found["values"], strict=True) if found else ()
            if (changed := [each for each, value in pairs if facts.get(each, value) != value]) or not found:
                broken[fault] = changed
        return (
            replace(draft, facts=facts, broken=broken, needs_its_day=needs_its_day)
            if len(broken) >= least
            else None
        )
