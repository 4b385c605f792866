"""Stand-ins for the functions of `time` and `datetime` that read a clock."""

import datetime
import sys
import time
import warnings
from collections.abc import Callable
from functools import update_wrapper
from types import FrameType
from typing import Any

from pfail.worker.clock import timeline
from pfail.worker.clock.c_types import replace_member
from pfail.worker.clock.stopwatches import ends_interval
from pfail.worker.processes.stand_ins import caller, package_of, replace

ON_REAL_TIME = ("pfail", "subprocess")
"""`subprocess` polls for a child's end, as often as chance has it."""

_STOPWATCHES = ("monotonic", "perf_counter", "process_time", "thread_time")


def install() -> None:
    stand_ins: dict[Any, Callable[..., Any]] = {}
    for suffix in ("", "_ns"):
        for name in ("time", *_STOPWATCHES):
            real = getattr(time, name + suffix)
            stand_ins[real] = _reader(real, is_date=name == "time")
        real = getattr(time, "clock_gettime" + suffix)
        stand_ins[real] = _reader_by_number(real)
    for real in (time.gmtime, time.localtime, time.ctime):
        stand_ins[real] = _of_seconds(real)
    stand_ins[time.asctime] = _of_fields(time.asctime, 0)
    stand_ins[time.strftime] = _of_fields(time.strftime, 1)
    replace(stand_ins)
    methods: list[tuple[type, str, Callable[..., Any]]] = [
        (datetime.datetime, "now", _now),
        (datetime.datetime, "utcnow", _utcnow),
        (datetime.date, "today", _today),
    ]
    for owner, name, ours in methods:
        replace_member(owner, name, classmethod(update_wrapper(ours, getattr(owner, name))))


def _nanoseconds(frame: FrameType, *, is_date: bool = True) -> int:
    origin = timeline.start if is_date else timeline.uptime
    if package_of(frame) == "logging":  # However much a build logs, it is not waiting.
        return origin + timeline.elapsed
    return origin + timeline.read() + timeline.TICK * ends_interval(frame)


def _reader(real: Callable[[], float], *, is_date: bool) -> Callable[[], float]:
    whole = real.__name__.endswith("_ns")

    def read() -> float:
        frame = caller()
        if package_of(frame) in ON_REAL_TIME:
            return real()
        reading = _nanoseconds(frame, is_date=is_date)
        return reading if whole else reading / 10**9

    return read


def _reader_by_number(real: Callable[[int], float]) -> Callable[[int], float]:
    whole = real.__name__.endswith("_ns")

    def read(clock: int, /) -> float:
        if clock not in (time.CLOCK_REALTIME, time.CLOCK_MONOTONIC):
            return real(clock)
        reading = _nanoseconds(caller(), is_date=clock == time.CLOCK_REALTIME)
        return reading if whole else reading / 10**9

    return read


def _of_seconds(real: Callable[[float], Any]) -> Callable[..., Any]:
    def convert(seconds: float | None = None, /) -> Any:
        return real(_nanoseconds(caller()) // 10**9 if seconds is None else seconds)

    return convert


def _of_fields(real: Callable[..., str], others: int) -> Callable[..., str]:
    localtime = time.localtime

    def write(*arguments: Any) -> str:
        if len(arguments) == others:
            return real(*arguments, localtime(_nanoseconds(caller()) // 10**9))
        return real(*arguments)

    return write


def _moment(frame: FrameType, zone: datetime.tzinfo | None) -> datetime.datetime:
    return datetime.datetime.fromtimestamp(_nanoseconds(frame) / 10**9, zone)


def _as(kind: Any, moment: datetime.datetime) -> Any:
    if kind is datetime.datetime:
        return moment
    fold = {"fold": 1} if moment.fold else {}
    return kind(*moment.timetuple()[:6], moment.microsecond, moment.tzinfo, **fold)


def _now(kind: Any, /, tz: datetime.tzinfo | None = None) -> Any:
    return _as(kind, _moment(caller(), tz))


def _utcnow(kind: Any, /) -> Any:
    if sys.version_info >= (3, 12):
        warnings.warn("datetime.datetime.utcnow() is deprecated", DeprecationWarning, stacklevel=2)
    return _as(kind, _moment(caller(), datetime.UTC).replace(tzinfo=None))


def _today(kind: Any, /) -> Any:
    return kind.fromtimestamp(_nanoseconds(caller()) / 10**9)
