"""What a cluster's client and scheduler cost, against its workers: python benchmarks/cluster.py [INPUTS]

It starts a scheduler and two workers on loopback, and runs tomllib with `--stop-after 100`, where an input
brings little work. The workers' processor time over the client's is how many cores one client can keep busy.
A client sizes its tasks by the cluster, so it is told that the two threads are THREADS. A first run lets the
common faults end. The measure is of extending it, after the start. What the client and the scheduler spend
while idle is taken off, since it does not grow with the work. It needs the extra `dask`, and Linux.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import distributed
import numpy as np

import pfail
from pfail.engine.pools import dask_client

THREADS = 400
FIRST_INPUTS = 2000
IDLE_SECONDS = 15


def processor_seconds(pid):
    """Of a process and all its descendants, living or ended."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    children = [child for path in tasks for child in path.read_text().split()]
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK") + sum(map(processor_seconds, children))


def measure(scheduler, workers, address, inputs):
    def spent(done=0):
        working = sum(processor_seconds(worker.pid) for worker in workers)
        ours = time.process_time()
        return np.array([time.monotonic(), done, ours, processor_seconds(scheduler.pid), working])

    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=60)
        time.sleep(2)
        before = spent()
        time.sleep(IDLE_SECONDS)
        idle = (spent() - before) / IDLE_SECONDS
    dask_client._TASKS_A_SECOND *= 2 / THREADS
    marks = []
    with tempfile.TemporaryDirectory() as out:
        run = partial(pfail.run, "tomllib", profiles=["records"], stop_after=100, out=out, report=False)
        run(inputs=FIRST_INPUTS)
        run(inputs=inputs, scheduler=address, progress=lambda done, total: marks.append(spent(done)))
    gross = marks[-1] - next(mark for mark in marks if mark[1] > FIRST_INPUTS)
    _, done, ours, scheduling, working = gross - idle * gross[0]
    print(
        f"An input costs the workers {1e6 * working / done:,.0f} µs, the client {1e6 * ours / done:.1f} µs "
        f"and the scheduler {1e6 * scheduling / done:.1f} µs. A client feeds {working / ours:.0f} cores "
        f"({gross[4] / gross[2]:.0f} with idle time left in), and a scheduler {working / scheduling:.0f}."
    )


def main(folder, inputs):
    file = Path(folder, "scheduler.json")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    roles = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *role, *local, "--scheduler-file", file],
            cwd=folder,
            stderr=subprocess.DEVNULL,
        )
        for role in roles
    ]
    try:
        with distributed.Client(scheduler_file=file, timeout=60):
            address = json.loads(file.read_text())["address"]
        measure(processes[0], processes[1:], address, inputs)
    finally:
        for process in processes:
            process.kill()
            process.wait()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(name, int(sys.argv[1]) if sys.argv[1:] else 100_000)
