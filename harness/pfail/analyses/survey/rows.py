"""A run's rows of a survey: one for each profile."""

from collections import Counter

import numpy as np

from pfail.analyses.bounds.basis import basis_of_run
from pfail.analyses.bounds.curves import evaluate_bounds
from pfail.analyses.measures.rates import measure
from pfail.analyses.run.summary import summarise
from pfail.analyses.structure.spread import predicted_ranges, run_branch_points
from pfail.analyses.survey.records import HISTORICAL, SurveyRow
from pfail.stats.typicality import measure_typicality
from pfail.store.records import Run


def survey_rows(run: Run, program: str) -> list[SurveyRow]:
    summary = summarise(run)
    branches = len(run_branch_points(run))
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
