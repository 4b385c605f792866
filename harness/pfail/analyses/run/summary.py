"""A run's summary: its statistics, the verdicts that they bear, and what the reader should be warned of."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pfail.analyses.measures.statistics import ProfilePair, ProfileSummary, summarise_pairs, summarise_profile
from pfail.analyses.measures.verdicts import Verdict, judge, judge_by_reach
from pfail.analyses.run.alerts import alerts_for
from pfail.analyses.run.cautions import warnings_for
from pfail.analyses.run.suite_gaps import SuiteSummary, summarise_suite
from pfail.store.records import Audits, Run

FORMAT = 1


@dataclass(frozen=True)
class Summary:
    """What `summary.json` holds, with the `audits` and the path of the `report`, if one was made.

    The file leaves those two out, so that it is the same wherever and however the run was carried out.
    `warnings` start with the alerts, if there are any.
    """

    format: int
    name: str
    seed: int
    stop_after: int | None
    profiles: Mapping[str, ProfileSummary]
    pairs: tuple[ProfilePair, ...]
    verdicts: tuple[Verdict, ...]
    verdicts_by_reach: tuple[Verdict, ...]
    warnings: tuple[str, ...]
    audits: Audits
    suite: SuiteSummary | None = None
    report: Path | None = None


def summarise(run: Run) -> Summary:
    profiles = {name: summarise_profile(run, name) for name in run.profiles}
    pairs = summarise_pairs(run)
    return Summary(
        format=FORMAT,
        name=run.name,
        seed=run.seed,
        stop_after=run.stop_after,
        profiles=profiles,
        pairs=pairs,
        verdicts=judge(profiles, pairs, run.stop_after),
        verdicts_by_reach=judge_by_reach(profiles, pairs, run.stop_after),
        warnings=(
            *alerts_for(run, profiles),
            *warnings_for(run, profiles),
            *(run.suite.notes if run.suite else ()),
        ),
        audits=run.audits,
        suite=summarise_suite(run),
    )
