"""A real cluster on loopback, started as the docs say."""

import json
import os
import signal
import socket
import subprocess
import sys

import pytest

from pfail import InputError, PfailError, suite
from pfail.version import __version__

distributed = pytest.importorskip("distributed", reason="Dask is not installed")

SOURCE = """
    import os
    import helper
    def f(value):
        if value == 7:
            pass
        return value * helper.FACTOR + int(open("data.txt").read())
"""
FAULTS = {
    "wrong": ("value *", "value % 8 *"),
    "signal": ("pass", "os.abort()"),
    "loop": ("pass", "while True: pass"),
}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    file = folder / "scheduler.json"
    dask = [sys.executable, "-m", "dask"]
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        file,
    ]
    quiet = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    processes = [subprocess.Popen([*dask, "scheduler", "--port", "0", *local], **quiet)]
    try:
        processes += (
            subprocess.Popen([*dask, "worker", "--nthreads", "1", "--no-nanny", *local], **quiet)
            for _ in range(2)
        )
        with distributed.Client(scheduler_file=file, set_as_default=False, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield json.loads(file.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_tables(lab, cluster):
    address, workers = cluster
    lab.make(SOURCE, FAULTS, files={"helper.py": "FACTOR = 2", "data.txt": "1"})
    local = lab.run(inputs=400, out=lab.folder / "local")
    hidden = lab.folder / "data.hidden"

    def progress(done, total):
        if not done:  # From here on only the copy that was shipped can serve.
            (lab.folder / "data.txt").rename(hidden)
        elif workers[0].poll() is None:
            os.kill(workers[0].pid, signal.SIGKILL)
            workers[0].wait()

    remote = lab.run(inputs=400, jobs=None, scheduler=address, progress=progress)
    assert lab.tables(remote.folder) == lab.tables(local.folder)
    assert [worker.poll() for worker in workers] == [-signal.SIGKILL, None]


def test_a_helper_script_can_be_run_on_the_cluster(lab, cluster):
    source = "import subprocess\ndef f(n):\n    return subprocess.getoutput(f'./double.sh {n + 1}')\n"
    lab.make(source, {"a": ("n + 1", "n + 2")}, files={"double.sh": "#!/bin/sh\necho $(($1 * 2))\n"})
    (lab.folder / "double.sh").chmod(0o755)
    lab.run(inputs=4, jobs=None, scheduler=cluster[0])
    assert lab.failing() == {"a": [0, 1, 2, 3]}


def test_a_suite_runs_on_the_cluster(write, tmp_path, cluster):
    write("shop/shop.py", "def price():\n    return 3\n\ndef tax():\n    return 1\n")
    write("shop/test_shop.py", "import shop\ndef test_price(): assert shop.price() == 3, shop.tax()\n")
    write("shop/pytest.ini", "[pytest]\naddopts = --disable-plugin-autoload\n")
    result = suite(tmp_path / "shop", out=tmp_path / "out", scheduler=cluster[0])
    assert {(fault.line, fault.status) for fault in result.faults} == {(2, "caught"), (5, "unreached")}


def test_a_mistake_in_the_subject_comes_back_from_the_cluster(lab, cluster):
    with pytest.raises(InputError, match="does not import"):
        lab.make("import missing_module\n").run(jobs=None, scheduler=cluster[0])


@pytest.mark.parametrize(
    ("versions", "message"), [(("3.0.0", __version__), "has Python"), (None, "has pfail")]
)
def test_another_version_is_refused(lab, cluster, monkeypatch, versions, message):
    from pfail.engine.pools import dask_worker

    monkeypatch.setattr(dask_worker, "VERSIONS", versions or (dask_worker.VERSIONS[0], "0.0.0"))
    with pytest.raises(InputError, match=message):
        lab.make("def f(value): pass\n").run(jobs=None, scheduler=cluster[0])


def test_a_scheduler_that_does_not_answer_is_a_clear_error(lab, monkeypatch):
    monkeypatch.setattr("pfail.engine.pools.dask_client._CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(PfailError, match="No Dask scheduler answered"):
            lab.make("def f(value): pass\n").run(
                jobs=None, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}"
            )
