"""Runs that are cut off, resumed, changed or contested."""

import os
import resource
import signal
import sqlite3
import subprocess
import time
from contextlib import closing

import pytest

import pfail
from pfail import InputError
from pfail.engine.flows import TimeUp
from pfail.errors import InputWarning
from pfail.store.reading import open_run
from pfail.store.writing import Store

# While the file `hold` exists outside the project, an input past the first chunk notes its process and waits.
SOURCE = """
    import os, time
    def f(value):
        if value == int(open("slow").read()) and os.path.exists(os.environ["OUTSIDE"] + "/hold"):
            open(os.environ["OUTSIDE"] + "/waiting", "w").write(f"{os.getpid()} {os.getppid()}\\n")
            time.sleep(60)
        return value % 3 == 0
"""
FAULTS = {"a": ("% 3", "% 6")}
GENERATOR = "def draw(rng, profile):\n    return rng.randrange(10**9)\n"


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return state.strip()[:1] in ("", "Z")


def stored(lab):
    try:
        with closing(sqlite3.connect(f"file:{lab.out}/run.sqlite?mode=ro", uri=True)) as database:
            return database.execute("SELECT total(size) FROM chunks").fetchone()[0]
    except sqlite3.Error:
        return 0


@pytest.mark.parametrize(
    ("stop", "status"),
    [pytest.param(signal.SIGINT, 130, marks=pytest.mark.slow), (signal.SIGKILL, -signal.SIGKILL)],
)
def test_a_run_that_is_cut_off_leaves_no_process_and_resumes(
    lab, stop, status, tmp_path_factory, monkeypatch
):
    outside = tmp_path_factory.mktemp("outside")
    monkeypatch.setenv("OUTSIDE", str(outside))
    (outside / "hold").touch()
    lab.make(SOURCE, FAULTS, generator=GENERATOR, more="[limits]\nseconds = 100\n")
    (lab.folder / "slow").write_text(str(lab.inputs(200)[150]))
    command = lab.command("--inputs", 200, "--out", lab.out, "--jobs", 2)
    waiting = outside / "waiting"
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            until(lambda: stored(lab) and waiting.exists() and waiting.read_text())
            (outside / "hold").unlink()
            with pytest.raises(InputError, match="Another run is writing"):
                lab.run(inputs=200)
        finally:
            process.send_signal(stop)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == status
    until(lambda: all(map(has_ended, waiting.read_text().split())))
    with pytest.raises(InputError, match=r"unfinished run.*Resume it with: pfail run"):
        open_run(lab.out)

    seen = []
    lab.run(inputs=200, progress=lambda done, total: seen.append(done))
    assert 0 < seen[0] < 200
    assert lab.tables(lab.out) == lab.tables(lab.run(inputs=200, out=lab.folder / "unbroken").folder)


def test_a_full_disk_loses_nothing_that_was_stored(lab):
    lab.make("def f(value):\n    return value\n", generator=GENERATOR)
    late = lab.inputs(100)[90]
    lab.make(
        lab.source,
        {"a": ("return value", f"return 'x' * 15000 * (value == {late}) or value")},
        generator=GENERATOR,
    )
    lab.run(inputs=50)
    size = (lab.out / "run.sqlite").stat().st_size
    limited = subprocess.run(
        lab.command("--inputs", 100, "--out", lab.out),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY)),
        capture_output=True,
        text=True,
    )
    assert (limited.returncode, "run the same command again" in limited.stderr) == (1, True)
    assert stored(lab) >= 50
    lab.run(inputs=100)
    assert lab.failing() == {"a": [90]}


@pytest.fixture
def finished(lab):
    files = {"helper.py": "STEP = 1", "step.txt": "1", "top.txt": "9"}
    source = "import helper\ndef f(value):\n    return value + helper.STEP + int(open('step.txt').read())\n"
    generator = "def draw(rng, profile):\n    return rng.randrange(int(open('top.txt').read()))\n"
    lab.make(source, {"a": ("value +", "value -")}, generator=generator, files=files).run()
    return lab


def test_a_change_is_noticed_and_never_mixed_in(finished):
    before = finished.tables(finished.out)
    for file, addition, message in [
        ("subject.py", "# a remark", "differs in its source"),
        ("helper.py", "\nUNUSED = 2", "differs in its source"),
        ("gen.py", "UNUSED = 2", "differs in its generator"),
        ("top.txt", "9", "top.txt has changed"),
        ("step.txt", "1", "step.txt has changed"),
    ]:
        path = finished.folder / file
        text = path.read_text()
        path.write_text(text + addition)
        with pytest.raises(InputError, match=message):
            finished.run(inputs=30)
        path.write_text(text)
    for options, message in [({"seed": 1}, "differs in its seed"), ({"inputs": 5}, "of more inputs")]:
        with pytest.raises(InputError, match=message):
            finished.run(**options)
    assert finished.tables(finished.out) == before
    assert open_run(finished.out).profiles["default"].inputs == 20


def test_without_out_another_run_gets_another_folder(lab, monkeypatch):
    lab.make("def f(value):\n    return value\n")
    monkeypatch.chdir(lab.folder)
    folders = [lab.run(out=None, seed=seed, inputs=2).folder for seed in (0, 1, 0)]
    assert [str(folder).removeprefix(str(folders[0])) for folder in folders] == ["", "-2", ""]


@pytest.mark.parametrize("name", ["notes.txt", "faults.csv", "run.sqlite"])
def test_a_folder_that_holds_something_else_is_left_alone(lab, name):
    lab.make(
        "def f(value):\n    return value\n", files={f"out/{name}": "mine, and long enough to be no database"}
    )
    with pytest.raises(InputError, match="--out"):
        lab.run(inputs=2)
    assert os.listdir(lab.out) == [name]
    assert (lab.out / name).read_text().startswith("mine")


def test_the_same_run_of_an_earlier_release_is_kept_and_measured_anew(finished):
    tables = finished.tables(finished.out)
    with closing(sqlite3.connect(finished.out / "run.sqlite", isolation_level=None)) as database:
        older = "json_set(json, '$.pfail version', '0.1.0')"
        database.execute(f"UPDATE settings SET json = {older} WHERE key = 'identity'")
        database.execute("UPDATE faults SET summary = 'as it was'")
        database.execute("PRAGMA user_version = 1")
    with pytest.warns(UserWarning, match="measured anew.*earlier-1"):
        finished.run(inputs=finished.last.profiles["default"].inputs)
    assert finished.tables(finished.out) == tables
    assert open_run(finished.out / "earlier-1").faults[0].summary == "as it was"


def test_damaged_and_newer_runs_are_refused(finished):
    path = finished.out / "run.sqlite"
    whole = path.read_bytes()
    for statement, message in [
        ("PRAGMA user_version = 99", "newer pfail"),
        ("DROP TABLE counts", "damaged"),
        ("UPDATE results SET wrong = 1000", "damaged"),
        ("UPDATE faults SET line = '<b>'", "damaged"),
        ("UPDATE faults SET block = 99", "damaged"),
    ]:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.execute(statement)
        with pytest.raises(InputError, match=message):
            open_run(finished.out)
        path.write_bytes(whole)
    path.write_bytes(whole[:5000])
    with pytest.raises(InputError, match="damaged"):
        open_run(finished.out)


@pytest.mark.slow
def test_a_comment_keeps_every_rate_and_an_edit_keeps_none(lab, caplog):
    source = "def f(value):\n    if value == 3:\n        raise KeyError\n    return 12 // (value + 9)\n"
    lab.make(source, {"crash": ("value + 9", "value - 2"), "wrong": ("12 //", "99 //")}).run()
    subject = lab.folder / "subject.py"
    caplog.set_level("INFO", "pfail")

    def run(name, **options):
        caplog.clear()
        folder = pfail.run(
            lab.study, inputs=40, jobs=1, report=False, out=lab.out.with_name(name), **options
        ).folder
        stored = open_run(folder).profiles["default"]
        return lab.tables(folder), [fault.shortest for fault in stored.faults], stored.exclusions

    run("first")
    subject.write_text(
        "# Moved.\n" + source.replace("12 // (value + 9)", "12 // (\n        value + 9\n    )")
    )
    kept = run("kept", reuse=lab.out.with_name("first"))
    assert "Kept the results of 40 of 40 inputs" in caplog.text
    assert kept == run("fresh", fresh=True)
    subject.write_text(source.replace("== 3", "== 2"))
    run("edited", reuse=lab.out.with_name("first"))
    assert "since the code or the faults have changed" in caplog.text


def test_a_run_whose_time_is_up_reports_fewer_inputs_and_goes_on(lab, monkeypatch):
    lab.make("def f(value):\n    return value + 1\n", {"a": ("+ 1", "+ (value > 2)")})
    add = Store.add

    def add_and_stop(*arguments):
        add(*arguments)
        raise TimeUp

    with monkeypatch.context() as patch, pytest.warns(InputWarning, match="Time is up"):
        patch.setattr(Store, "add", add_and_stop)
        pfail.run(lab.study, inputs=200, jobs=1, report=False, out=lab.out, time="1h")
    assert open_run(lab.out).profiles["default"].inputs == 48
    pfail.run(lab.study, inputs=200, jobs=1, report=False, out=lab.out, time="1h")
    whole = pfail.run(lab.study, inputs=200, jobs=1, report=False, out=lab.out.with_name("whole"))
    assert lab.tables(lab.out) == lab.tables(whole.folder)
