"""Builds meet the project as it was, and touch nothing outside their copy that the oracle does not."""

import os
import signal
import socket
import subprocess
import time

import pytest

from pfail.errors import InputError
from pfail.worker.sandbox import landlock

FEW = {"inputs": 8}
needs_landlock = pytest.mark.skipif(not landlock.guards_connections(), reason="this system lacks Landlock")


def contents(folder):
    return {
        path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and "out" not in path.parts
    }


@pytest.fixture
def elsewhere(tmp_path_factory):
    return tmp_path_factory.mktemp("elsewhere")


@pytest.mark.parametrize("exhaustive", [False, True])
def test_nothing_written_carries_over_or_reaches_the_user(lab, exhaustive):
    source = """
        import os, pathlib, sqlite3, tempfile
        HERE = pathlib.Path(__file__).parent
        def f(value):
            logs = [HERE / "data/log", pathlib.Path("new"), pathlib.Path(tempfile.gettempdir(), "log")]
            for path in logs:
                with path.open("a") as file:
                    file.write("x")
            os.system("echo x >> by_child")
            with sqlite3.connect("shop.db") as database:
                database.execute("create table sale (amount)")
            return [len(path.read_text()) for path in [*logs, HERE / "by_child"]], value, value > 4
    """
    faults = {"edge": ("> 4", "> 3"), "deletes": ("    return", "    os.remove(HERE / 'gen.py')\n    return")}
    before = contents(lab.make(source, faults, files={"data/log": "old"}).folder)
    run = lab.run(inputs=3, exhaustive=exhaustive)
    assert lab.failing() == {"edge": [at for at, n in enumerate(lab.inputs(3)) if n == 4], "deletes": []}
    assert run.profiles["default"].faults[0].shortest.expected == "([4, 1, 1, 2], 4, False)"
    assert contents(lab.folder) == before


def test_files_and_connections_of_the_import_are_the_same_for_every_input(lab):
    source = """
        import sqlite3
        DATABASE = sqlite3.connect("shop.db")
        DATABASE.execute("create table sale (amount)")
        LOG = open("log", "w+")
        def f(value):
            with DATABASE:
                DATABASE.execute("insert into sale values (?)", (value,))
            print(value, file=LOG, flush=True)
            return DATABASE.execute("select count(*) from sale").fetchone()[0], LOG.tell(), value > 4
    """
    run = lab.make(source, {"edge": ("> 4", "> 3")}).run()
    assert lab.failing() == {"edge": [at for at, value in enumerate(lab.inputs()) if value == 4]}
    assert run.profiles["default"].faults[0].shortest.expected == "(1, 2, False)"


def test_paths_in_inputs_and_answers_are_the_users_own(lab):
    generator = "import os\ndef draw(rng, profile):\n    return os.path.abspath(rng.choice('ab'))\n"
    source = "def f(path):\n    open(path, 'a').write('x')\n    return path, len(open(path).read())\n"
    lab.make(source, {"twice": ("'x'", "'xx'")}, generator=generator, files={"a": "1", "b": "22"})
    shortest = lab.run(jobs=2, **FEW).profiles["default"].faults[0].shortest
    assert shortest.expected == repr((shortest.input, 1 + len((lab.folder / shortest.input).read_text())))
    assert os.path.dirname(shortest.input) == str(lab.folder)


@needs_landlock
def test_a_faulty_build_cannot_write_or_connect_outside(lab, elsewhere):
    with socket.create_server(("127.0.0.1", 0)) as server:
        attempts = {
            "writes": f"open({str(elsewhere / 'new')!r}, 'w')",
            "deletes": f"os.remove({str(lab.folder / 'gen.py')!r})",
            "by_child": f"subprocess.run(['touch', {str(elsewhere / 'new')!r}], check=True)",
            "connects": f"socket.create_connection({server.getsockname()!r})",
        }
        faults = {name: ("pass", attempt) for name, attempt in attempts.items()}
        lab.make("import os, socket, subprocess\ndef f(value):\n    pass\n    return value\n", faults)
        results = lab.run(inputs=3).profiles["default"].faults
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert [result.crashed for result in results] == [3] * 4
    assert "PermissionError" in results[0].shortest.actual
    assert not list(elsewhere.iterdir())
    assert (lab.folder / "gen.py").exists()


@pytest.mark.parametrize(
    ("deed", "allow", "alert"),
    [
        ("open(FOLDER + '/log', 'a').close()", False, "writes {folder}/log, outside"),
        ("open(FOLDER + f'/{os.getpid()}', 'a').close()", False, "changing names in {folder}"),
        ("open(FOLDER + f'/{os.getpid()}', 'a').close()", True, None),
        (
            "s = socket.create_server(('127.0.0.1', 0)); socket.create_connection(s.getsockname())",
            False,
            None,  # A build's own server.
        ),
    ],
)
@pytest.mark.slow
def test_what_the_oracle_touches_or_the_study_allows_is_open_to_every_build(
    lab, elsewhere, deed, allow, alert
):
    source = (
        f"import os, socket\nFOLDER = {str(elsewhere)!r}\ndef f(value):\n    {deed}\n    return value > 4\n"
    )
    subject = 'call = "subject:f"' + f'\nallow = ["{elsewhere}"]' * allow
    run = lab.make(source, {"edge": ("> 4", "> 3")}, subject=subject).run()
    assert lab.failing() == {"edge": [at for at, value in enumerate(lab.inputs()) if value == 4]}
    assert alert.format(folder=elsewhere) in " ".join(run.alerts) if alert else run.alerts == ()


def test_an_oracle_that_writes_the_project_by_its_full_path_is_stopped(lab):
    lab.make(f"def f(value):\n    open({str(lab.folder / 'data')!r}, 'w')\n", files={"data": "kept"})
    with pytest.raises(InputError, match="by its full path"):
        lab.run(**FEW)
    assert (lab.folder / "data").read_text() == "kept"


def test_the_next_run_clears_what_a_killed_one_left(lab, elsewhere, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(elsewhere))
    lab.make("import time\ndef f(value):\n    time.sleep(0.01)\n    return value\n")
    with subprocess.Popen(lab.command("--inputs", 10**6, "--out", lab.folder / "long")) as process:
        deadline = time.monotonic() + 60
        while len(list(elsewhere.glob("pfail-copy-*"))) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
        process.send_signal(signal.SIGKILL)
    assert list(elsewhere.glob("pfail-copy-*"))
    lab.run(**FEW)
    assert not list(elsewhere.glob("pfail-copy-*"))
