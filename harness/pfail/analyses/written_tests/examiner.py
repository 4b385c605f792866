"""Ask the builds what a case could assert, and which of those facts each fault would break."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from pfail.engine.errands import UNIMPORTED, Desk
from pfail.worker.drafting import first_draft, running
from pfail.worker.drafting.cases import Argument, Case, Setup
from pfail.worker.drafting.facts import Fact
from pfail.worker.messages import Inputs


@dataclass(frozen=True)
class Draft:
    """A case, with the files that it writes and the databases that it opens."""

    case: Case
    files: Sequence[str]
    databases: Sequence[str]


@dataclass(frozen=True)
class Examination:
    """`broken` has, for each fault that the case catches, the positions of the `facts` that it breaks.

    That is empty for a fault under which the call itself fails. `kind` sums up the oracle's outcome.
    `fleeting` counts the facts that were dropped because they do not last.
    """

    kind: object
    facts: Sequence[Fact]
    broken: Mapping[int, frozenset[int]]
    fleeting: int = 0


class Examiner:
    def __init__(self, desk: Desk, setup: Setup) -> None:
        self.desk = desk
        self.setup = setup

    def draft(self, entry: first_draft.EntryPoint, drawn: Inputs) -> Draft | None:
        given = drawn.texts[0], drawn.pickles[0], drawn.seeds[0]
        if (answer := self.desk.ask_elsewhere(UNIMPORTED, first_draft.draft, entry, *given)) is None:
            return None
        (before, arguments, after, result, watched, *rest), files, databases = answer
        arguments = tuple(Argument(*each) for each in arguments)
        return Draft(Case(before, arguments, after, result, tuple(watched), *rest), files, databases)

    def dump(self, database: str) -> list[str]:
        return self.desk.ask_elsewhere(UNIMPORTED, first_draft.dump, database) or []

    def examine(self, case: Case, faults: Sequence[int]) -> Examination | None:
        """With the facts that also hold on another day, in another process. None if the oracle fails."""
        if (answer := self.desk.ask_oracle(running.take_facts, case, self.setup).answer) is None:
            return None
        kind, facts = answer[0], [Fact(*each) for each in answer[1]]
        if (lasting := self._lasting(case, facts)) is None:
            return None
        found = self._try(case, kind, lasting, faults, stop_at_miss=False)
        return found and replace(found, fleeting=len(facts) - len(lasting))

    def catches_all(self, case: Case, before: Examination, faults: list[int]) -> bool:
        """A quick test, for shrinking. A fault that is missed moves to the front, to be tried first.

        One that gave a wrong value `before` must not merely crash now, or the test would pin no value.
        """
        answer = self.desk.ask_oracle(running.take_facts, case, self.setup).answer
        if answer is None or answer[0] != before.kind:
            return False
        found = self._try(case, before.kind, [Fact(*each) for each in answer[1]], faults, stop_at_miss=True)
        if found is None:
            return False
        caught = {fault for fault, facts in found.broken.items() if facts or not before.broken[fault]}
        faults.sort(key=caught.__contains__)
        return len(caught) == len(faults)

    def _lasting(self, case: Case, facts: Sequence[Fact]) -> list[Fact] | None:
        errand = case, self.setup, [fact.source for fact in facts]
        broken = set()
        for years in (1, 2):  # Two orders of a small set are often the same by chance.
            if (answer := self.desk.ask_elsewhere(years, running.broken_facts, *errand)) is None:
                return None
            broken.update(answer)
        return [fact for at, fact in enumerate(facts) if at not in broken]

    def _try(
        self, case: Case, kind: object, facts: Sequence[Fact], faults: Sequence[int], *, stop_at_miss: bool
    ) -> Examination | None:
        reply = self.desk.ask_oracle(running.broken_facts, case, self.setup, [fact.source for fact in facts])
        if (doubtful := reply.answer) is None:
            return None
        places = {at: new for new, at in enumerate(sorted(set(range(len(facts))) - set(doubtful)))}
        broken: dict[int, frozenset[int]] = {}
        for group in _doubling(faults) if stop_at_miss else [faults]:
            for fault, answer in self.desk.ask_faults(reply, group).items():
                if answer is None or (answer := [places[at] for at in answer if at in places]):
                    broken[fault] = frozenset(answer or ())
            if stop_at_miss and not broken.keys() >= set(group):
                break
        return Examination(kind, [facts[at] for at in places], broken)


def _doubling(faults: Sequence[int]) -> Iterable[Sequence[int]]:
    return (faults[4**power - 1 : 4 ** (power + 1) - 1] for power in range(len(faults).bit_length()))
