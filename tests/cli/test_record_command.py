import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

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
