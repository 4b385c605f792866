"""Pinning is for good, so each program runs in a process of its own."""

import ast
import os
import subprocess
import sys
import textwrap

import pytest

INSTANT = 1772355600  # 2026-03-01T09:00:00Z


def pinned(program, before=""):
    """The value that `program` leaves in `result`."""
    source = (
        f"{before}\nfrom pfail.worker.clock import pin\nclock = pin({INSTANT})\n"
        f"{textwrap.dedent(program)}\nprint(repr(result))"
    )
    done = subprocess.run(
        [sys.executable, "-c", source], capture_output=True, text=True, env={**os.environ, "TZ": "EST5"}
    )
    assert done.returncode == 0, done.stderr
    return ast.literal_eval(done.stdout)


def test_every_way_to_read_the_date_gives_the_instant():
    result = pinned(
        """
        import logging, pickle, sqlite3, time
        class Stamp(datetime):
            converter = time.gmtime
        result = {
            "seconds": [early(), time.time_ns() / 1e9, time.clock_gettime(time.CLOCK_REALTIME),
                        logging.makeLogRecord({}).created, pickle.loads(pickle.dumps(time.time))()],
            "local": [str(hot()), str(datetime.today()), time.strftime("%F %T"), str(Stamp.now())],
            "utc": [str(datetime.utcnow()), str(datetime.now(tz=UTC))[:19],
                    time.strftime("%F %T", Stamp.now().converter()),
                    sqlite3.connect(":memory:").execute("select current_timestamp").fetchone()[0]],
            "words": [time.ctime(), time.asctime()],
            "others": (str(date.today()), type(Stamp.now()).__name__, type(hot()) is datetime,
                       time.gmtime(0).tm_year),
        }
        """,
        before="from time import time as early\nfrom datetime import *\n"
        "def hot(): return datetime.now()\nfor _ in range(100): hot()",
    )
    assert set(result["seconds"]) == {INSTANT}
    assert set(result["local"]) == {"2026-03-01 04:00:00"}
    assert set(result["utc"]) == {"2026-03-01 09:00:00"}
    assert set(result["words"]) == {"Sun Mar  1 04:00:00 2026"}
    assert result["others"] == ("2026-03-01", "Stamp", True, 1970)


def test_randomness_depends_on_the_seed_alone():
    program = """
        import os, random, secrets, sqlite3, tempfile, uuid
        def draws(seed):
            clock.begin(seed)
            random.seed(seed)
            import numpy
            return [str(value) for value in (
                uuid.uuid1(), uuid.uuid4(), uuid.uuid4(), getattr(uuid, "uuid7", uuid.uuid4)(),
                secrets.token_hex(), os.urandom(8), random.SystemRandom().random(), random.Random().random(),
                numpy.random.rand(), numpy.random.default_rng().random(), tempfile.mktemp(),
                sqlite3.connect(":memory:").execute("select random()").fetchone(),
            )]
        result = draws(1), draws(2), draws(1)
    """
    first, other, again = pinned(program)
    assert first == again == pinned(program)[0]
    assert len({*first, *other}) == 2 * len(first)


def test_forked_children_draw_apart():
    program = """
        import os, random, uuid
        reading, writing = os.pipe()
        for _ in range(2):
            if not os.fork():
                os.write(writing, f"{uuid.uuid4()} {random.random()} ".encode())
                os._exit(0)
            os.wait()
        result = [*os.read(reading, 999).decode().split(), str(uuid.uuid4())]
    """
    result = pinned(program)
    assert len(set(result)) == 5
    assert result == pinned(program)


def test_waits_move_the_clock_by_what_they_asked_for():
    result = pinned("""
        import asyncio, contextlib, queue, select, subprocess, threading, time
        def poll():
            deadline = time.time() + 0.025
            while time.time() < deadline:
                time.sleep(0.01)
        async def both():
            await asyncio.gather(asyncio.sleep(0.03), asyncio.sleep(0.01))
        waits = [
            poll,
            lambda: threading.Event().wait(0.03),
            lambda: queue.Queue().get(timeout=0.03),
            lambda: select.select([], [], [], 0.03),
            lambda: asyncio.run(both()),
            lambda: asyncio.run(asyncio.wait_for(asyncio.Event().wait(), 0.03)),
            lambda: subprocess.run(["sleep", "0.02"], timeout=60),
        ]
        result = []
        for wait in waits:
            clock.begin(0)
            with contextlib.suppress(queue.Empty, TimeoutError):
                wait()
            result.append(time.time_ns())
    """)
    assert [reading - INSTANT * 10**9 for reading in result] == [30_000_000] * 6 + [0]


def test_loops_that_wait_in_other_ways_end():
    spun, blocked = pinned("""
        import threading, time
        lock = threading.Lock()
        result = []
        for wait in (int, lambda: lock.acquire(timeout=0.05)):
            clock.begin(0)
            deadline = time.time() + 0.01
            while time.time() < deadline:
                wait()
            result.append(time.time())
    """)
    assert INSTANT + 0.01 <= spun < blocked


@pytest.mark.parametrize("read", ["time.time()", "time.perf_counter()", "datetime.now().timestamp()"])
def test_intervals_are_not_zero_and_more_readings_change_nothing(read):
    plain, busy = pinned(f"""
        import time
        from datetime import datetime
        def work(extra):
            clock.begin(0)
            start, started = {read}, datetime.now()
            for _ in range(extra):
                {read} - start
            ended = datetime.now()
            return 1 / ({read} - start), 1 / (ended - started).total_seconds(), {read}
        result = work(0), work(50)
    """)
    assert plain == busy
    assert plain[:2] == pytest.approx((1e5, 1e5), rel=0.05)


def test_pfail_reads_the_real_clock():
    assert pinned("""
        import time
        ours = {"__name__": "pfail.worker.processes.supervisor", "time": time}
        result = eval("time.monotonic_ns()", ours) < eval("time.sleep(0.001) or time.monotonic_ns()", ours)
        result = result, time.time()
    """) == (True, INSTANT)
