"""What a cluster's client and scheduler cost, against its workers: python benchmarks/cluster.py

It starts a scheduler and two workers on loopback. Each figure is the difference between a run and one of
six times the inputs, so that start-up is left out. The workers' processor time over the client's is how
many cores one client can keep busy. A client sizes its tasks by the cluster, so it is told that the two
threads are THREADS. It needs the extra `dask`, and Linux.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import distributed
import numpy as np
from commands import children_seconds, timed, warm_up

THREADS = 400
# The example, its profile, the smaller number of inputs, and further options.
CASES = [
    ("tomllib", "records", 1000, ()),
    ("tomllib", "records", 8000, ("--stop-after", 100)),
]
CLIENT = f"""
import pfail.cli, pfail.engine.pools.dask_client as pool
pool._TASKS_A_SECOND *= 2 / {THREADS}
pfail.cli.main()
"""


def processor_seconds(pid):
    """Of a process and all its descendants, living or ended."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    children = [child for path in tasks for child in path.read_text().split()]
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK") + sum(map(processor_seconds, children))


def spent(client, scheduler, workers):
    """The seconds of the clients, the scheduler and the workers so far, and the tasks run."""
    time.sleep(1)  # The workers' own processes end after the run.
    clients = children_seconds()
    tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
    return np.array(
        [
            clients,
            processor_seconds(scheduler.pid),
            sum(processor_seconds(worker.pid) for worker in workers),
            sum(tasks.values()),
        ]
    )


def measure(client, scheduler, workers, address):
    for example, profile, inputs, options in CASES:
        warm_up(example, "--scheduler", address)
        marks = [spent(client, scheduler, workers)]
        for factor in (1, 6):
            words = ("--profile", profile, "--inputs", inputs * factor, "--scheduler", address, *options)
            with tempfile.TemporaryDirectory() as out:
                timed([sys.executable, "-c", CLIENT, "run", example, "--no-report", "--out", out, *words])
            marks.append(spent(client, scheduler, workers))
        ours, scheduling, working, tasks = np.diff(marks, 2, axis=0)[0]
        print(
            f"{example} {' '.join(map(str, options))}: for each of {tasks:.0f} tasks, the workers "
            f"{1e3 * working / tasks:.0f} ms, the client {1e3 * ours / tasks:.1f} ms, the scheduler "
            f"{1e3 * scheduling / tasks:.1f} ms. A client feeds {working / ours:.0f} cores, and a scheduler "
            f"{working / scheduling:.0f}.",
            flush=True,
        )


def main(folder):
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
        with distributed.Client(scheduler_file=file, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            measure(client, processes[0], processes[1:], json.loads(file.read_text())["address"])
    finally:
        for process in processes:
            process.kill()
            process.wait()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(name)
