"""The survey of drawn inputs: the oracle's outcomes on them, and what those show of the conditions.

With a base, both versions are oracles. Inputs are drawn once, by the working tree's generator.
"""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future

import numpy as np

from pfail.engine import audits, units
from pfail.engine.bench import Bench
from pfail.engine.conditions import review_chunk, review_pilots
from pfail.engine.flows import Flow, result_of, results_of
from pfail.engine.observed import Observed
from pfail.engine.remarks import on_server
from pfail.engine.repeats import first_draws
from pfail.errors import InputWarning
from pfail.worker.messages import Kind, Reconsider

PILOT_INPUTS = 48
"""The first chunk. It is small, so that mistakes show at once, and all that is known of it is kept."""
_REHEARSED_PILOT_INPUTS = 256
_CLOCK_AUDIT_SECONDS = 0.25
_BY_CHANCE = ("RecursionError", "MemoryError")


class InputSurvey:
    """Observes the first of so many `draws` under each profile, and does `meanwhile` while workers start.

    `pilots` has those chunks. Here as elsewhere, a chunk has an item for each of the bench's pools.
    """

    def __init__(
        self, bench: Bench, draws: Mapping[str, int], meanwhile: Callable[[], object] = lambda: None
    ) -> None:
        self._bench = bench
        # A rehearsal has shown any mistakes, and each chunk of a service costs many imports.
        self.size = _REHEARSED_PILOT_INPUTS if bench.ordered and bench.deadline is None else PILOT_INPUTS
        self._imports: dict[tuple[str, int], tuple[str, ...]] = {}
        self.pilots = dict(zip(draws, bench.flows.run(self._pilots(draws, meanwhile)), strict=True))
        self._oracles = [sides[0] for sides in self.pilots.values()]
        self._name_servers(side for sides in self.pilots.values() for side in sides)
        review_pilots(bench.conditions, bench.subject, self._oracles)
        if bench.is_on_cluster:
            for profile, (pilot,) in self.pilots.items():
                inputs, kept = pilot.shared.batch.inputs, list(pilot.kept.values())
                bench.local_pool.submit(audits.audit_cluster, profile, inputs, kept).result()

    def observe(
        self, profile: str, indexes: Sequence[int], keep: Sequence[int], *, merged: bool
    ) -> Flow[list[Observed]]:
        """The chunk of these draws, with the full record of those at the positions `keep`.

        If it is `merged`, each stands for later draws of the same input too.
        """
        sides = self.pilots[profile]
        if list(indexes) != list(sides[0].indexes) or merged != (sides[0].counts is not None):
            sides = yield from self._observe(profile, indexes, keep, merged)
        self._name_servers(sides)
        review_chunk(self._bench.conditions, self._bench.subject, self._oracles, sides[0])
        return sides

    def check_first_inputs(self, profile: str, sides: Sequence[Observed]) -> list[Future[None]]:
        """Start the checks that the outcomes are not the time's, nor the probes'. All must be kept."""
        checks = []
        for pool, observed in zip(self._bench.pools, sides, strict=True):
            inputs, kept = observed.shared.batch.inputs, list(observed.kept.values())
            affordable = len(kept) * min(1, _CLOCK_AUDIT_SECONDS / observed.seconds)
            positions = np.flatnonzero(observed.included)[: max(4, int(affordable))].tolist()
            if positions and self._bench.experiment.job.clock is None:
                answered, is_merged = [kept[at] for at in positions], observed.counts is not None
                checks.append(pool.submit(audits.audit_clock, inputs.pick(positions), answered, is_merged))
            for at, cell in enumerate(kept):
                if cell.kind is Kind.CRASH and not str(cell.outcome).startswith(_BY_CHANCE):
                    label = audits.input_label(profile, observed.indexes[at])
                    checks.append(pool.submit(audits.audit_exclusion, label, inputs.pick([at]), cell))
                    break
        return checks

    def _name_servers(self, chunks: Iterable[Observed]) -> None:
        """Before any faulty build has run on these chunks."""
        for server in sorted({server for chunk in chunks for server in chunk.details("server")}):
            warnings.warn(on_server(server), InputWarning, stacklevel=1)

    def _pilots(
        self, draws: Mapping[str, int], meanwhile: Callable[[], object]
    ) -> Flow[list[list[Observed]]]:
        bench, started = self._bench, []
        checked = bench.pool.submit(units.check)  # A base need not have an exception that `rejects` names.
        for profile, size in draws.items():
            firsts = first_draws(bench.experiment, profile, range(size))
            indexes = (range(size) if firsts is None else np.unique(firsts).tolist())[: self.size]
            flow = self._observe(profile, indexes, range(len(indexes)), firsts is not None)
            started.append(bench.flows.start(flow))
        yield []
        meanwhile()
        checked.result()
        return (yield from results_of(started))

    def _observe(
        self, profile: str, indexes: Sequence[int], keep: Sequence[int], merged: bool
    ) -> Flow[list[Observed]]:
        pools, given = self._bench.pools, None
        start, stop, only = indexes[0], indexes[-1] + 1, indexes if merged else ()
        if len(pools) > 1:
            given, *_ = yield from result_of(pools[-1].submit(units.draw, profile, start, stop, only))
        imports = [self._imports.get((profile, side), ()) for side in range(len(pools))]
        sides = yield from results_of(
            pool.submit(units.observe, profile, start, stop, known, keep, given, only)
            for pool, known in zip(pools, imports, strict=True)
        )
        for side, observed in enumerate(sides):
            if merged and ("random",) in observed.remarks:
                raise Reconsider({"draws_at_random": True})
            known = (*self._imports.get((profile, side), ()), *observed.shared.batch.inputs.imports)
            self._imports[profile, side] = tuple(dict.fromkeys(known))
        return sides
