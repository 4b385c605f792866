"""Run a few of the cells that were copied from an earlier run again.

That audits them, and gives each crash that is shown the line that it has in today's source.
"""

import random
from collections.abc import Sequence

import numpy as np

from pfail.engine import units
from pfail.engine.bench import Bench
from pfail.engine.fault_schedule import Target
from pfail.engine.flows import Flow, result_of, results_of
from pfail.store.writing import Store
from pfail.worker.answers.descriptions import describe
from pfail.worker.messages import NO_LIMIT

_AUDITED_FAULTS, _AUDITED_INPUTS = 6, 6


def recheck(
    bench: Bench, store: Store, profile: str, targets: Sequence[Target], stop_after: int | None
) -> Flow[bool]:
    """Whether each of those cells is as it was stored."""
    rng, pool, drawn = (
        random.Random(f"kept {bench.experiment.seed} {profile}"),
        bench.pool,
        store.drawn(profile),
    )
    shortest, excluded = store.shown_inputs(profile)
    cells = {fault: {index} for fault, (index, words) in shortest.items() if ", line " in words}
    some = set(rng.sample(range(drawn), min(_AUDITED_INPUTS, drawn)))
    for fault in rng.sample(range(len(targets)), min(_AUDITED_FAULTS, len(targets))):
        failing = store.failing_inputs(profile, fault).tolist()
        tried = {index for index in some if len(failing) != stop_after or index <= failing[-1]}
        if fault not in shortest or not shortest[fault][1].startswith("hang"):
            cells[fault] = cells.get(fault, set()) | tried | set(failing[:1])
    if not (indexes := sorted(set(excluded).union(*cells.values()))):
        return True
    observed = yield from result_of(
        pool.submit(units.observe, profile, indexes[0], indexes[-1] + 1, (), (), None, indexes)
    )
    places = {index: at for at, index in enumerate(indexes) if observed.included[at]}
    shared = pool.share(observed.shared._replace(name=(f"kept {profile}", 0, 0)))
    trials = [
        (
            targets[fault].build._replace(verbose=True),
            np.array(sorted(map(places.__getitem__, own & places.keys())), np.intp),
            NO_LIMIT,
        )
        for fault, own in cells.items()
    ]
    parts = yield from results_of(
        pool.submit(units.attempt, shared, trials[at :: pool.size]) for at in range(pool.size)
    )
    words = {}
    for number, (fault, own) in enumerate(cells.items()):
        failures = {
            indexes[each.position]: each
            for each in parts[number % pool.size][number // pool.size][0].failures
        }
        if failures.keys() != own.intersection(store.failing_inputs(profile, fault).tolist()):
            return False
        if (
            fault in shortest
            and (failure := failures.get(shortest[fault][0]))
            and isinstance(failure.outcome, str)
        ):
            words[fault] = bench.experiment.mask(describe(failure.kind, failure.outcome))
    store.reword(profile, words, {indexes[at]: outcome for at, outcome in observed.exclusions.items()})
    return places.keys().isdisjoint(excluded)
