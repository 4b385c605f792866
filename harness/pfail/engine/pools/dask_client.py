"""Run units on a `dask.distributed` cluster.

A Dask thread does what a local thread does: it talks to a worker process of its own, so no build ever runs in
the Dask worker itself. Dask redoes the units of a worker that it loses.
"""

import threading
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any, TypeVar, TypeVarTuple

from pfail.engine.experiment import Experiment
from pfail.engine.pools import dask_worker
from pfail.engine.pools.local import FORK_WORTH_SECONDS
from pfail.engine.pools.shipment import pack
from pfail.engine.pools.slot import Slot
from pfail.errors import InputError, PfailError
from pfail.version import __version__
from pfail.worker.sandbox.footprints import Mark

try:
    import dask.config
    import distributed
except ImportError:
    raise InputError(
        "--scheduler needs Dask, which is not installed. Install pfail with its extra: pip install '.[dask]'"
    ) from None

_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")
_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 120
"""How long a cluster may be without any worker."""
_POLL_SECONDS = 2
_TASKS_A_SECOND = 50
"""About half of what one client and one scheduler can handle."""
_RESUME = "What is stored is safe: run the same command again to resume."


class ClusterPool:
    def __init__(self, experiment: Experiment, address: str) -> None:
        self.footprint: dict[Mark, str] = {}
        self._address = address
        self._name = uuid.uuid4().hex
        self._pending: dict[Future[Any], Any] = {}
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._failure: PfailError | None = None
        self._client = _connect(address)
        try:
            self._check_workers()
            self.size = max(1, sum(self._client.nthreads().values()))
            self.unit_seconds = max(FORK_WORTH_SECONDS, self.size / _TASKS_A_SECOND)
            self._shipment = self.share(pack(experiment))
        except BaseException:
            self._client.close()
            raise
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(
        self, unit: Callable[[Slot, *_Arguments], _Result], *arguments: *_Arguments
    ) -> Future[_Result]:
        result: Future[_Result] = Future()
        # Dask searches lists and tuples for futures and tasks, so all else travels in closed parcels.
        parcels = [
            part if isinstance(part, distributed.Future) else dask_worker.Parcel(part) for part in arguments
        ]
        remote = self._submit(
            dask_worker.perform,
            self._name,
            dask_worker.VERSIONS,
            self._shipment,
            dask_worker.Parcel(unit),
            *parcels,
        )
        with self._lock:
            self._pending[result] = remote
        remote.add_done_callback(lambda done: self._deliver(result, done))
        return result

    def share(self, value: Any) -> Any:
        """Unlike scattered data, a task's result is made again when the worker that held it is lost."""
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 GiB"}):
            return self._submit(dask_worker.keep, dask_worker.Parcel(value))

    def close(self) -> None:
        self._closing.set()
        with suppress(Exception):  # Where this fails, outposts close when they have been idle for a while.
            if self._failure is None:
                self._client.cancel(list(self._pending.values()))
                self._client.run(
                    dask_worker.leave, self._name, on_error="ignore", callback_timeout=_CONNECT_SECONDS
                )
        self._pending.clear()
        with suppress(Exception):
            self._client.close(timeout=_CONNECT_SECONDS)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self._failure:
            raise self._failure
        try:
            return self._client.submit(function, *arguments, pure=False, retries=2)
        except (OSError, RuntimeError, CancelledError) as error:
            raise self._lost(error) from None

    def _deliver(self, result: Future[Any], remote: Any) -> None:
        try:
            error, value = remote.result().open()
        except (Exception, CancelledError) as lost:
            error, value = self._lost(lost), None
        with self._lock:
            if self._pending.pop(result, None) is None:
                return
        if error:
            result.set_exception(error)
        else:
            self.footprint.update(value[1])
            result.set_result(value[0])

    def _lost(self, error: BaseException) -> PfailError:
        cause = str(error).partition("\n")[0] or type(error).__name__
        return PfailError(
            f"The cluster at {self._address} could not finish a unit of work: {cause}\n{_RESUME}"
        )

    def _watch(self) -> None:
        """Dask would wait for ever for a worker."""
        idle = 0
        while not self._closing.wait(_POLL_SECONDS):
            try:
                idle = (
                    0 if self._client.nthreads(callback_timeout=_PATIENCE_SECONDS) else idle + _POLL_SECONDS
                )
                problem = "has had no worker for two minutes" if idle >= _PATIENCE_SECONDS else None
            except Exception:
                problem = "no longer answers"
            if problem and not self._closing.is_set():
                self._failure = PfailError(f"The scheduler at {self._address} {problem}. {_RESUME}")
                with self._lock:
                    pending, self._pending = self._pending, {}
                for result in pending:
                    result.set_exception(self._failure)
                return

    def _check_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise PfailError(
                f"The scheduler at {self._address} has no worker. Start one with: dask worker {self._address}"
            ) from None
        # Only built-in functions are sent, since a worker may be unable to load our code.
        question = "__import__('platform').python_version(), __import__('pfail').__version__"
        for worker, answer in self._client.run(eval, question, {}, on_error="return").items():
            if isinstance(answer, BaseException):
                raise InputError(
                    f"The Dask worker {worker} cannot import pfail: {answer}. Install pfail {__version__} "
                    "there."
                )
            dask_worker.require_same(tuple(answer), dask_worker.VERSIONS, f"The Dask worker {worker}")


def _connect(address: str) -> Any:
    try:
        client: Any = distributed.Client
        return client(address, timeout=_CONNECT_SECONDS, set_as_default=False, name="pfail")
    except (ValueError, TypeError) as error:
        raise InputError(
            f"scheduler={address!r} is not an address such as tcp://host:8786: {error}"
        ) from None
    except OSError:
        raise PfailError(
            f"No Dask scheduler answered at {address} in {_CONNECT_SECONDS} seconds. "
            "Check the address, or start one with: dask scheduler"
        ) from None
