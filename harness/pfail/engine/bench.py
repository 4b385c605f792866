"""A bench is the lab under one set of conditions: its workers, and the work that is done and expected."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import cached_property
from typing import Literal, NamedTuple

from pfail.engine.conditions import Conditions
from pfail.engine.experiment import Experiment
from pfail.engine.flows import Flows
from pfail.engine.pools.local import LocalPool, Pool
from pfail.store.records import OrderedCalls
from pfail.study.model import Subject
from pfail.worker.sandbox.footprints import Footprint
from pfail.worker.sandbox.mirror import Mirror
from pfail.worker.services.script import Script

TODAY = "the working tree"

Progress = Callable[[float, float], None]
"""Is told how much is done, and of how much."""


class Workers(NamedTuple):
    """So many `jobs` here, by default one for each core, or else those of a Dask `scheduler`."""

    jobs: int | None = None
    scheduler: str | None = None


class Revision(NamedTuple):
    """Another version of the project, which `alter` makes out of a snapshot. `title` begins its errors."""

    title: str
    experiment: Experiment
    alter: Callable[[Mirror], None]


class Bench:
    """Workers start when they are first needed. What is entered into `closing` is closed after them."""

    def __init__(
        self,
        subject: Subject,
        experiment: Experiment,
        conditions: Conditions,
        workers: Workers,
        progress: Progress | None,
        base: Revision | None,
        alter: Callable[[Mirror], None] | None,
    ) -> None:
        self.subject = subject
        self.conditions = conditions
        self.experiment = conditions.applied(experiment)
        self.flows = Flows()
        self.closing = ExitStack()
        self.is_on_cluster = workers.scheduler is not None
        self._scheduler = workers.scheduler
        self._jobs = workers.jobs or _usable_cores()
        self._base = base
        self._alter = alter
        self._progress = progress
        self.stopped: Literal["time", "interrupt"] | None = None
        self.ordered: OrderedCalls | None = None
        self.script: Script | None = None
        self.deadline: float | None = None
        self._done = self._total = 0.0
        self._open = ExitStack()
        self.earlier_footprint: Footprint = {}
        self._threads = self.closing.enter_context(ThreadPoolExecutor(self._jobs, thread_name_prefix="pfail"))

    @cached_property
    def pool(self) -> Pool:
        """The workers that hold the oracle and its faulty builds."""
        if self._scheduler is None:
            return self.local_pool
        from pfail.engine.pools.dask_client import ClusterPool

        return self._open.enter_context(closing(ClusterPool(self.experiment, self._scheduler)))

    @cached_property
    def local_pool(self) -> Pool:
        """The same on this machine, even if there is a cluster."""
        title = TODAY if self._base else None
        pool = LocalPool(self.experiment, self._jobs, self._threads, title, self._alter)
        return self._open.enter_context(closing(pool))

    @cached_property
    def pools(self) -> tuple[Pool, ...]:
        """The base's workers, if there is a base, and then `pool`. Together they do only so many jobs."""
        if self._base is None:
            return (self.pool,)
        title, experiment, alter = self._base
        base = LocalPool(self.conditions.applied(experiment), self._jobs, self._threads, title, alter)
        return self._open.enter_context(closing(base)), self.pool

    @property
    def footprint(self) -> Footprint:
        """What builds have read so far."""
        pools = vars(self).get("pools") or ([self.pool] if "pool" in vars(self) else [])
        return dict(self.earlier_footprint) | {
            mark: value for pool in pools for mark, value in dict(pool.footprint).items()
        }

    def reopen(self, experiment: Experiment) -> None:
        """End the workers, and go on with those of another experiment."""
        self.earlier_footprint = self.footprint
        self._open.close()
        self.experiment = experiment
        for name in ("pool", "local_pool", "pools"):
            vars(self).pop(name, None)

    def go_alone(self) -> None:
        """From now on do one thing at a time, here: builds share something outside their copies."""
        if self._jobs > 1 or self._scheduler:
            self._jobs, self._scheduler = 1, None
            self._threads = self.closing.enter_context(ThreadPoolExecutor(1, thread_name_prefix="pfail"))
            self.reopen(self.experiment)

    def stop(self, reason: Literal["time", "interrupt"]) -> None:
        """End the work that is under way."""
        self.stopped, self.flows = reason, Flows()
        self.reopen(self.experiment)

    def expect(self, work: float) -> None:
        """Say how much there is in all, in the measure that `advance` is given."""
        self._total = work

    def advance(self, work: float) -> None:
        self._done += work
        if self._progress and self._total:
            self._progress(min(self._done, self._total), self._total)

    def close(self) -> None:
        with self.closing:
            self._open.close()


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
