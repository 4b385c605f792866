"""The conditions of a run: whether effects count, whether the clock is pinned, and what builds may touch.

What a study leaves open is settled by watching the oracle on the first inputs. If a later input shows the
choice to be wrong, the run starts again under new conditions, so a table never mixes two sets of them.
"""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, TypeVar, get_args

from pfail.engine.experiment import Experiment
from pfail.engine.observed import Observed
from pfail.errors import PfailError
from pfail.study.model import Effect, Subject
from pfail.worker.drawing.recipe import Calls, Corpus
from pfail.worker.messages import Reconsider
from pfail.worker.sandbox.gate import Rights, RoomNeeded

ALL_EFFECTS: tuple[str, ...] = get_args(Effect)
_AN_HOUR_OR_SO = 3727.37
_MOST_ATTEMPTS = 12
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Conditions:
    """`careful` names the result on which a fresh process contradicted the fast path.

    `answers_vary` says that the oracle has been seen to return different values, and `draws_at_random` that
    it uses random numbers, so that equal inputs may have different outcomes.
    """

    effects: tuple[str, ...] = ()
    clock: float | None = None
    rights: Rights = field(default_factory=Rights)
    careful: str | None = None
    answers_vary: bool = False
    draws_at_random: bool = False

    @classmethod
    def stated(cls, subject: Subject) -> "Conditions":
        return cls(subject.effects or (), subject.clock, Rights(subject.allow or ()))

    @classmethod
    def stored(cls, record: Mapping[str, Any]) -> "Conditions":
        granted, touched, above = record["rights"]
        rights = Rights(tuple(granted), frozenset(touched), tuple(above))
        return cls(**{**record, "effects": tuple(record["effects"]), "rights": rights})

    def record(self) -> dict[str, Any]:
        granted, touched, above, _ = self.rights
        return {
            **vars(self),
            "rights": [sorted(part) for part in (granted, touched, above)],
            "effects": [*self.effects],
        }

    def applied(self, experiment: Experiment) -> Experiment:
        has_samples = any(isinstance(each.content, Corpus | Calls) for each in experiment.recipes.values())
        replay = experiment.job.replay
        job = experiment.job._replace(
            replay=replay._replace(stage="in order") if replay and self.careful else replay,
            repeats_share=has_samples and not replay and not (self.draws_at_random or experiment.exhaustive),
            effects=self.effects,
            clock=experiment.job.clock if replay else self.clock,
            rights=self.rights._replace(offline=experiment.job.rights.offline),
            careful=bool(self.careful),
        )
        return replace(experiment, job=job)


def until_settled(conditions: Conditions, attempt: Callable[[Conditions], _Result]) -> _Result:
    """Make one attempt after another, until one finds no reason to reconsider its conditions."""
    for _ in range(_MOST_ATTEMPTS):
        try:
            return attempt(conditions)
        except RoomNeeded as needed:
            rights = conditions.rights
            conditions = replace(conditions, rights=rights._replace(above=(*rights.above, needed.args[0])))
        except Reconsider as reconsider:
            conditions = replace(conditions, **reconsider.args[0])
    raise PfailError(
        "What the oracle does keeps changing, so no conditions for the run could be settled. Set effects, "
        "allow and clock under [subject]."
    )


def pinned_clock() -> dict[str, Any]:
    """Noon of today, so that a subject which asks for the date gets the one that plain Python would give."""
    return {"clock": datetime.now().replace(hour=12, minute=0, second=0, microsecond=0).timestamp()}


def another_time() -> float:
    """A time of today at which the hour, the minute and the second all differ from now."""
    return time.time() + (_AN_HOUR_OR_SO if time.localtime().tm_hour < 12 else -_AN_HOUR_OR_SO)


def clock_text(instant: float) -> str:
    return datetime.fromtimestamp(instant, UTC).isoformat().replace("+00:00", "Z")


def review_pilots(conditions: Conditions, subject: Subject, pilots: Sequence[Observed]) -> None:
    """Let every build touch what the oracle did, and compare effects if its answers say nothing.

    Raises `Reconsider` if either is news.
    """
    changes: dict[str, Any] = {}
    touched = frozenset(target for pilot in pilots for target in pilot.details("touched"))
    if touched and not conditions.rights.touched:
        changes["rights"] = conditions.rights._replace(touched=touched)
    if subject.effects is None and not (conditions.effects or conditions.answers_vary):
        has_effects = any(pilot.details("effect") for pilot in pilots)
        # A check that only accepts or rejects has told all that it does.
        if len(_returned(pilots)) == 1 and (has_effects or not any(pilot.has_rejections for pilot in pilots)):
            changes["effects"] = ALL_EFFECTS
    if changes:
        raise Reconsider(changes)


def review_chunk(
    conditions: Conditions, subject: Subject, pilots: Sequence[Observed], chunk: Observed
) -> None:
    """Raises `Reconsider` if effects were compared for want of answers, and the answers do vary."""
    if subject.effects is None and conditions.effects and len(_returned([*pilots, chunk])) > 1:
        raise Reconsider({"effects": (), "answers_vary": True})


def _returned(observed: Iterable[Observed]) -> set[bytes]:
    return set[bytes]().union(*(each.returned for each in observed))
