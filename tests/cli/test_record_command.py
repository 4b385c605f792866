import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import pfail
from pfail.cli import main

RECORD = [sys.executable, "-m", "pfail", "record", "wait:f", "--out", "calls.jsonl", "--"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_reaches_the_program_and_the_calls_are_kept(write, tmp_path, number):
    write(
        "wait.py", "import time\ndef f(n): pass\nf('é'), f(time.gmtime(0))\nprint(flush=True), time.sleep(60)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*RECORD, sys.executable, "wait.py"], start_new_session=True, **pipes) as process:
        assert process.stdout.read(1) == "\n"
        process.send_signal(number)
        said = process.stderr.read()
        assert process.wait(20) == -number
    file = tmp_path / "calls.jsonl"
    assert file.read_text().startswith('{"function": "wait:f", "args": ["é"]}\n')
    assert file.stat().st_mode & 0o777 == 0o600
    assert "Recorded 2 calls of wait:f" in said
    assert "users' data" in said
    assert "holds pickles (1 call)" in said


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("shop:f --out old.jsonl -- python", "overwrites no recording"),
        ("shop.f --out new.jsonl -- python", "Write MODULE:FUNCTION"),
        ("shop:f --out new.jsonl --keep 0 -- python", "keep=0"),
        ("shop:f --out new.jsonl -- shop.py", "Write python shop.py"),
        ("shop:f --out new.jsonl -- true", "no Python loaded the recorder"),
    ],
)
def test_a_mistake_is_explained_and_leaves_nothing_behind(write, tmp_path, line, words):
    old = write("old.jsonl", "precious")
    result = CliRunner().invoke(main, ["record", *line.split()])
    assert result.exit_code == 2
    assert words in result.stderr
    assert (list(tmp_path.iterdir()), old.read_text()) == ([old], "precious")


WAITING = (
    "import sys\ndef f(n): pass\nf('SECRET')\nprint(flush=True), sys.stdin.read(), f('SECRET'), print('end')"
)


@pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere the log has a name.")
def test_the_file_is_claimed_and_a_killed_recorder_leaves_neither_data_nor_claim(write, tmp_path):
    write("wait.py", WAITING)
    (temporary := tmp_path / "temporary").mkdir()
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    command = [sys.executable, "wait.py"]
    with subprocess.Popen([*RECORD, *command], env=os.environ | {"TMPDIR": temporary}, **options) as first:
        assert first.stdout.readline() == "\n"
        with pytest.raises(pfail.InputError, match="another `pfail record` is writing"):
            pfail.record("wait:f", command, out="calls.jsonl")
        first.kill(), first.wait()
        assert first.communicate()[0] == "end\n"
    assert not [file for file in temporary.rglob("*") if file.is_file() and b"SECRET" in file.read_bytes()]
    (tmp_path / "calls.jsonl").chmod(0o644)
    write("wait.py", "def f(n): pass\nf(1)")
    assert pfail.record("wait:f", command, out="calls.jsonl").file.stat().st_mode & 0o777 == 0o600


def record(write, ending):
    write("wait.py", f"import os, resource, subprocess, sys\ndef f(n): pass\n{ending}")
    return subprocess.run([*RECORD, sys.executable, "wait.py"], capture_output=True, text=True).stderr


@pytest.mark.skipif(sys.platform != "linux", reason="It needs prlimit.")
def test_a_full_disk_gets_a_smaller_sample_of_whole_lines(write, tmp_path):
    said = record(
        write,
        "for n in range(1000): f(n)\nresource.prlimit(os.getppid(), resource.RLIMIT_FSIZE, (9000, 9000))",
    )
    kept = [json.loads(line)["args"][0] for line in (tmp_path / "calls.jsonl").read_text().splitlines()]
    assert f"calls.jsonl holds only {len(kept)} of the 1,000 sampled calls: File too large" in said
    assert kept == sorted(kept)
    assert kept[0] < 200 < 800 < kept[-1]
    assert sorted(file.name for file in tmp_path.iterdir()) == ["calls.jsonl", "wait.py"]


def test_what_a_full_temporary_folder_leaves_is_not_called_uniform(write):
    said = record(write, "resource.setrlimit(resource.RLIMIT_FSIZE, (900, 900))\nfor n in range(100): f(n)")
    assert "no fair sample" in said
    assert "uniform" not in said


def test_a_file_that_took_the_name_meanwhile_is_not_overwritten(write, tmp_path):
    said = record(write, "f(1), open('calls.jsonl', 'w').write('precious')")
    (other,) = tmp_path.glob("calls-*.jsonl")
    assert (tmp_path / "calls.jsonl").read_text() == "precious"
    assert f"Recorded 1 call of wait:f in {other.name}" in said


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux lists a command's processes.")
@pytest.mark.parametrize("is_daemon", [False, True])
def test_a_process_that_outlives_the_command_is_waited_for_or_named(write, monkeypatch, is_daemon):
    write("wait.py", "def f(n): pass")
    child = "import wait; wait.f(1)"
    if is_daemon:
        monkeypatch.setattr("pfail.worker.recording.sample._GRACE_SECONDS", 0.1)
        child = "import time; time.sleep(60)"
    command = ["sh", "-c", '"$0" -c "$1" & echo $! > child', sys.executable, child]
    recording = pfail.record("wait:f", command, out="calls.jsonl")
    if is_daemon:
        number = int(Path("child").read_text())
        os.kill(number, signal.SIGKILL)
        assert f"left processes running ({number})" in recording.warnings[-1]
    else:
        assert (recording.kept, recording.warnings) == (1, ())
