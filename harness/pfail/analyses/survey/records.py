"""Several programs side by side: a row of results for each run and profile."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from pfail.analyses.bounds.basis import basis_of_run
from pfail.analyses.bounds.records import BoundCheck, evaluate_bounds
from pfail.analyses.measures.rates import measure
from pfail.analyses.measures.statistics import FaultCounts
from pfail.analyses.measures.verdicts import Result
from pfail.analyses.structure.records import SigmaRange, find_branch_points, predicted_ranges
from pfail.analyses.validation.summary import summarise
from pfail.stats.lognormal import LognormalFit
from pfail.stats.spread import PfailSpread
from pfail.stats.typicality import Typicality, measure_typicality
from pfail.store.records import Run

HISTORICAL = ("git", "release")


@dataclass(frozen=True)
class SurveyRow:
    """One profile of one run. The statistics and `verdicts` are those of its summary, and `bounds` those of
    `bound`.

    `origins` counts the faults by where they came from. `historical` is the typicality of those from git or
    releases.
    """

    program: str
    profile: str
    inputs: int
    independent_inputs: bool
    lognormal: LognormalFit | None
    branches: int
    published_range: SigmaRange | None
    exact_range: SigmaRange | None
    faults: FaultCounts
    origins: dict[str, int]
    typicality: Typicality | None
    historical: Typicality | None
    pfail: PfailSpread | None
    bounds: dict[str, BoundCheck]
    verdicts: dict[str, Result]


@dataclass(frozen=True)
class Survey:
    """`follows` and `does_not_follow` are sentences on what the rows show, and on what they cannot."""

    rows: tuple[SurveyRow, ...]
    follows: tuple[str, ...]
    does_not_follow: tuple[str, ...]


def survey_rows(run: Run, program: str) -> list[SurveyRow]:
    summary = summarise(run)
    branches = len(find_branch_points(run.sources))
    published, exact = predicted_ranges(branches) if branches else (None, None)
    origins = Counter(fault.origin for fault in run.faults if fault.set_apart is None)
    from_history = np.array([fault.origin in HISTORICAL for fault in run.faults], dtype=bool)
    rows = []
    for name, profile in summary.profiles.items():
        measures = measure(run, name)
        historical = measures.fault_block_rates[measures.in_fitted & from_history]
        rows.append(
            SurveyRow(
                program=program,
                profile=name,
                inputs=profile.inputs,
                independent_inputs=profile.independent_inputs,
                lognormal=profile.lognormal,
                branches=branches,
                published_range=published,
                exact_range=exact,
                faults=profile.faults,
                origins={str(origin): amount for origin, amount in sorted(origins.items())},
                typicality=profile.typicality,
                historical=measure_typicality(historical, measures.block_rates[measures.fitted]),
                pfail=profile.pfail,
                bounds=evaluate_bounds(basis_of_run(run, name), ()).checks if origins else {},
                verdicts={
                    each.assumption: each.result for each in summary.verdicts if each.profiles == (name,)
                },
            )
        )
    return rows
