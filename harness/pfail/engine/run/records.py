"""A chunk's results, in the form in which the store takes them."""

from bisect import bisect_left

from pfail.engine.experiment import Experiment
from pfail.engine.observed import Observed
from pfail.store.chunks import Chunk, FaultFailures
from pfail.store.records import Exclusion, FailingInput
from pfail.worker.answers.descriptions import contrast, shorten
from pfail.worker.messages import Failures, Kind, Trial


def fault_failures(
    observed: Observed, number: int, found: Failures, trial: Trial, experiment: Experiment
) -> FaultFailures:
    batch = observed.shared.batch
    size, position = min((len(batch.inputs.texts[position]), position) for position in found.outcomes)
    shortest, kinds = found[bisect_left(found.positions, position)], found.kinds
    expected = batch.answers[position]
    assert expected and shortest.outcome is not None
    return FaultFailures(
        fault=number,
        positions=found.positions,
        wrong=kinds.count(Kind.ANSWER),
        crashed=kinds.count(Kind.CRASH),
        hung=kinds.count(Kind.HANG),
        imports=trial.imports,
        size=size,
        shortest=FailingInput(
            observed.indexes[position],
            shorten(experiment.mask(batch.inputs.texts[position])),
            *map(
                experiment.mask, contrast(expected, shortest.kind, shortest.outcome, experiment.job.tolerance)
            ),
        ),
    )


def chunk_record(
    observed: Observed,
    results: list[FaultFailures],
    counted: int,
    fresh: int,
    notes: list[str],
    alerts: list[str],
) -> Chunk:
    texts = observed.shared.batch.inputs.texts
    return Chunk(
        start=observed.indexes[0],
        size=len(observed.included),
        exclusions=[
            Exclusion(observed.indexes[position], shorten(texts[position]), outcome)
            for position, outcome in observed.exclusions.items()
        ],
        depth_limited=observed.depth_limited,
        totals=observed.totals,
        checkpoints=observed.checkpoints,
        failures=results,
        counted_inputs=counted,
        fresh_cells=fresh,
        notes=notes,
        protection=observed.protection,
        alerts=alerts,
        unseen=observed.unseen,
        answers=observed.answers,
        weights=observed.weights,
    )
