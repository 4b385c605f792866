"""What runs inside a Dask worker: it keeps a run's unpacked study and slots from one unit to the next."""

import atexit
import pickle
import platform
import threading
from collections.abc import Callable
from typing import Any

from pfail.engine.pools.shipment import unpack
from pfail.engine.pools.slot import Slot
from pfail.engine.pools.worker_process import WorkerLost
from pfail.errors import InputError
from pfail.version import __version__
from pfail.worker.sandbox.scratch import Scratch, clear_abandoned

VERSIONS = (platform.python_version(), __version__)
_IDLE_SECONDS = 60
"""A client that is killed cannot say that it has left."""


class Parcel:
    """A value that Dask passes on unopened."""

    def __init__(self, value: object) -> None:
        self._data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)

    def __sizeof__(self) -> int:
        return len(self._data)

    def open(self) -> Any:
        return pickle.loads(self._data)


class _HostedRun:
    def __init__(self, name: str, shipment: Parcel) -> None:
        self.name = name
        clear_abandoned()
        self.folder = Scratch()
        self.experiment = unpack(shipment.open(), f"{self.folder.path}/c")
        self.idle: list[Slot] = []
        self.busy: list[Slot] = []
        self.timer: threading.Timer | None = None


_runs: dict[str, _HostedRun] = {}
_lock = threading.RLock()


def keep(parcel: Parcel) -> Parcel:
    return parcel


def perform(
    name: str, versions: tuple[str, str], shipment: Parcel, unit: Parcel, *arguments: Parcel
) -> Parcel:
    """Return the unit's error, or its result and footprint.

    Only a lost worker process is raised, so that Dask tries again.
    """
    try:
        require_same(VERSIONS, tuple(versions), "A Dask worker that joined during the run")
        return Parcel((None, _in_slot(name, shipment, unit.open(), [part.open() for part in arguments])))
    except WorkerLost:
        raise
    except Exception as error:
        return Parcel((error, None))


def leave(name: str, *, only_if_idle: bool = False) -> None:
    with _lock:
        run = _runs.get(name)
        if run is None or (only_if_idle and run.busy):
            return
        del _runs[name]
        for slot in run.busy:
            slot.hang_up()
    for slot in run.idle:
        slot.close()
    run.folder.close()


def require_same(theirs: tuple[str, ...], ours: tuple[str, ...], who: str) -> None:
    for what, there, here in zip(("Python", "pfail"), theirs, ours, strict=True):
        if there != here:
            raise InputError(
                f"{who} has {what} {there}, and this command has {here}. Results could differ, so install "
                "the same version on both."
            )


def _in_slot(name: str, shipment: Parcel, unit: Callable[..., Any], arguments: list[Any]) -> Any:
    with _lock:
        if name not in _runs:
            _runs[name] = _HostedRun(name, shipment)
        run = _runs[name]
        if run.timer:
            run.timer.cancel()
        slot = run.idle.pop() if run.idle else Slot(run.experiment)
        run.busy.append(slot)
    sound = False
    try:
        result = unit(slot, *arguments), slot.take_footprint()
        sound = True
        return result
    finally:
        with _lock:
            run.busy.remove(slot)
            if sound and _runs.get(name) is run:
                run.idle.append(slot)
            else:
                slot.close()
            if not run.busy:
                run.timer = threading.Timer(_IDLE_SECONDS, leave, [name], {"only_if_idle": True})
                run.timer.daemon = True
                run.timer.start()


@atexit.register
def _leave_all() -> None:
    for name in list(_runs):
        leave(name)
