"""The workload of `pfail diff`: the same drawn inputs on a base and on the working tree."""

import random
import warnings
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from pfail.engine import audits
from pfail.engine.bench import Bench
from pfail.engine.conditions import Conditions
from pfail.engine.flows import Flow
from pfail.engine.observed import Observed
from pfail.engine.repeats import first_draws
from pfail.engine.survey import InputSurvey
from pfail.engine.workload import Audit, Check, Lanes, Portion, Workload
from pfail.errors import InputWarning, PfailError
from pfail.store.records import OrderedCalls
from pfail.store.unfinished import Unfinished
from pfail.worker.messages import Inputs, Kind, Observation

_CHUNK_SECONDS = 1.0
_MOST_INPUTS, _MOST_BYTES = 2048, 16 << 20
_CHANGED_WITNESSES = 12
_FEWEST_OTHER_WITNESSES, _MOST_OTHER_WITNESSES, _INPUTS_TO_A_WITNESS = 4, 16, 50


class Tally(Protocol):
    def add(self, profile: str, firsts: Sequence[int], sides: Sequence[Observed]) -> Sequence[bool]:
        """Take a profile's next draws, and say of each input that was run whether its outcome changed.

        `firsts` has, for each draw, the index of the draw that was run for it. `sides` has the base and then
        the working tree on those that are new.
        """

    def drawn(self, profile: str) -> int: ...
    def dump(self) -> Any: ...
    def load(self, dumped: Any) -> None: ...


_Tally = TypeVar("_Tally", bound=Tally)


class Compared(NamedTuple, Generic[_Tally]):
    """On each side, so many `witnesses` had the same outcome again in a fresh process."""

    tally: _Tally
    conditions: Conditions
    witnesses: int
    ordered: OrderedCalls | None


class Revisions(Workload[Compared[_Tally]]):
    """`draws` is the number for each profile. `new_tally` makes an empty tally.

    When time is up, the tally is kept in `unfinished`.
    """

    def __init__(
        self,
        draws: Mapping[str, int],
        new_tally: Callable[[], _Tally],
        unfinished: Unfinished,
        *,
        can_stop_early: bool,
    ) -> None:
        self._unfinished = unfinished
        self.can_stop_early = can_stop_early
        self._draws = draws
        self._new_tally = new_tally

    def survey(self, bench: Bench) -> None:
        self._survey = InputSurvey(bench, self._draws)

    def reuse(self, bench: Bench) -> str | None:
        self._tally = self._new_tally()
        if not (dumped := self._unfinished.read(bench.conditions.record(), bench.experiment.ground())):
            return None
        self._tally.load(dumped)
        done = sum(map(self._tally.drawn, self._draws))
        return f"Kept the results of {done:,} inputs, since nothing that they depend on has changed."

    def plan(self, bench: Bench) -> Iterator[Lanes]:
        bench.expect(total := sum(self._draws.values()))
        bench.advance(done := sum(map(self._tally.drawn, self._draws)))
        self._witnesses = _Witnesses(total - done)
        yield [
            _Lane(bench, self._survey, self._tally, self._witnesses, profile, size).chunks()
            for profile, size in self._draws.items()
            if self._tally.drawn(profile) < size
        ]

    def finish(self, bench: Bench) -> Compared[_Tally]:
        if bench.stopped == "interrupt":
            raise KeyboardInterrupt
        if bench.stopped:
            if not all(map(self._tally.drawn, self._draws)):
                raise PfailError(
                    "Time was up before the first inputs of each profile were done. Give more --time."
                )
            for check in self._witnesses.take():
                bench.pools[0 if check.on_base else -1].submit(check.unit, *check.arguments).result()
            ground = bench.experiment.ground()
            footprint = {mark: ground.digest(mark) for mark in bench.footprint}
            self._unfinished.write(bench.conditions.record(), footprint, self._tally.dump())
            words = "Time is up, so the rates are those of fewer inputs. The same command goes on from there."
            warnings.warn(words, InputWarning, stacklevel=1)
        else:
            self._unfinished.remove()
        return Compared(self._tally, bench.conditions, self._witnesses.audited, bench.ordered)


class _Witnesses:
    """Inputs that wait for the audit. They gather over all lanes, since each check starts a worker."""

    def __init__(self, draws: int) -> None:
        self.draws_left = draws
        self.audited = 0
        self._waiting: list[tuple[str, Inputs, list[Observation]]] = []

    def add(self, profile: str, sides: Sequence[Observed], position: int) -> None:
        label = audits.input_label(profile, sides[0].indexes[position])
        cells = [side.kept[position] for side in sides]
        self._waiting.append((label, sides[0].shared.batch.inputs.pick([position]), cells))

    def take(self) -> list[Check]:
        taken, self._waiting = self._waiting, []
        self.audited += len(taken)
        return [
            Check(
                audits.audit_outcomes,
                [(label, one, cells[side]) for label, one, cells in taken],
                on_base=not side,
            )
            for side in (0, 1)
            if taken
        ]


class _Lane:
    """One profile. Its witnesses are the first inputs that changed, and some others from all over it."""

    def __init__(
        self, bench: Bench, survey: InputSurvey, tally: Tally, witnesses: _Witnesses, profile: str, draws: int
    ) -> None:
        self.bench, self.survey, self.profile, self.witnesses = bench, survey, profile, witnesses
        self._tally = tally
        firsts = first_draws(bench.experiment, profile, range(draws))
        self.is_merged = firsts is not None
        self._firsts = np.arange(draws) if firsts is None else firsts
        self._indexes: Sequence[int] = range(draws) if firsts is None else np.unique(firsts).tolist()
        self._size = survey.size
        self._changed_witnesses = 0
        others = min(max(_FEWEST_OTHER_WITNESSES, draws // _INPUTS_TO_A_WITNESS), _MOST_OTHER_WITNESSES)
        rng = random.Random(f"audit {bench.experiment.seed} {profile}")
        self._others = set(rng.sample(self._indexes, min(others, len(self._indexes))))

    def chunks(self) -> Iterator[Portion]:
        start = bisect_left(self._indexes, self._tally.drawn(self.profile))
        while start < len(self._indexes):
            stop = start + min(self._size, max(self.survey.size, 8 * start))
            end = self._indexes[stop] if stop < len(self._indexes) else len(self._firsts)
            yield _Chunk(self, self._indexes[start:stop], range(self._indexes[start], end))
            start = stop

    def add(self, sides: Sequence[Observed], draws: range) -> int:
        """Return how many of the inputs changed."""
        changed = self._tally.add(self.profile, self._firsts[draws.start : draws.stop].tolist(), sides)
        for position, index in enumerate(sides[0].indexes):
            if any(side.kept[position].kind is Kind.HANG for side in sides):
                _warn_of_hangs(self.bench.experiment.job.seconds)
            elif changed[position] and self._changed_witnesses < _CHANGED_WITNESSES:
                self._changed_witnesses += 1
                self.witnesses.add(self.profile, sides, position)
            elif index in self._others:
                self.witnesses.add(self.profile, sides, position)
        self.witnesses.draws_left -= len(draws)
        timely = _CHUNK_SECONDS * len(changed) / max(side.seconds for side in sides)
        small = _MOST_BYTES / (1 + max(side.size_bytes for side in sides) / len(changed))
        self._size = max(8, int(min(timely, small, _MOST_INPUTS)))
        return sum(changed)


class _Chunk(Portion):
    """The inputs with these `indexes`, which stand for the `draws`."""

    def __init__(self, lane: _Lane, indexes: Sequence[int], draws: range) -> None:
        self._lane, self._indexes, self._draws = lane, indexes, draws

    def attempt(self) -> Flow[None]:
        lane, every = self._lane, range(len(self._indexes))
        self._sides = yield from lane.survey.observe(
            lane.profile, self._indexes, every, merged=lane.is_merged
        )
        if self._draws.start == 0:
            self.started = lane.survey.check_first_inputs(lane.profile, self._sides)

    def settle(self) -> None:
        changed, left = self._lane.add(self._sides, self._draws), self._lane.witnesses.draws_left
        # Noise changes most answers, and is best found before the long part.
        is_suspect = self._draws.start == 0 and 2 * changed > len(self._indexes) and left > 9 * changed
        self._is_audited = is_suspect or not left

    def checks(self, affordable: int) -> list[Check]:
        return self._lane.witnesses.take() if self._is_audited else []

    def store(self, audit: Audit) -> int:
        return len(self._draws)


def _warn_of_hangs(seconds: float) -> None:
    words = (
        f"Some inputs hang, and each takes {seconds:g} seconds. Lower seconds under [limits] to wait less."
    )
    warnings.warn(words, InputWarning, stacklevel=1)
