"""Waits take their real time, and those that run out move the pinned clock by just what they asked for."""

import select
import selectors
import threading
import time
from collections.abc import Callable
from functools import wraps
from typing import Any

from pfail.worker.clock import timeline
from pfail.worker.clock.readers import ON_REAL_TIME
from pfail.worker.processes.stand_ins import caller, package_of, replace


def install() -> None:
    replace(
        {
            time.sleep: _timed(time.sleep, 0, lambda result, _: True),
            select.select: _timed(select.select, 3, lambda ready, _: not any(ready)),
        }
    )
    # Events, queues, semaphores and futures wait on a condition, and event loops on a selector.
    _time_method(threading.Condition, "wait", lambda notified, _: not notified)
    _time_method(threading.Thread, "join", lambda _, thread: thread.is_alive())
    for name in ("SelectSelector", "PollSelector", "EpollSelector", "KqueueSelector"):
        if hasattr(selectors, name):
            _time_method(getattr(selectors, name), "select", lambda ready, _: not ready)


def _time_method(owner: type, name: str, ran_out: Callable[[Any, Any], bool]) -> None:
    real = getattr(owner, name)
    setattr(owner, name, wraps(real)(_timed(real, 1, ran_out)))


def _timed(
    real: Callable[..., Any], position: int, ran_out: Callable[[Any, Any], bool]
) -> Callable[..., Any]:
    """The timeout is the argument at `position`. `ran_out` is given the result and the first argument."""

    def wait(*arguments: Any, **named: Any) -> Any:
        since = timeline.elapsed
        result = real(*arguments, **named)
        seconds = arguments[position] if len(arguments) > position else named.get("timeout")
        if seconds and ran_out(result, arguments[0]) and package_of(caller()) not in ON_REAL_TIME:
            timeline.waited(since, seconds)
        return result

    return wait
