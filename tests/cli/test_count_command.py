import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

from pfail.analyses.counts.api import count
from pfail.cli import main
from pfail.errors import InputError

COUNT = [sys.executable, "-m", "pfail", "count", "--out", "out"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def invoke(line):
    return CliRunner().invoke(main, ["count", *line.split()])


def test_streams_and_status_pass_through_and_the_table_is_written(write, tmp_path):
    write(
        "=echo.py",
        "import sys\nfor line in sys.stdin:\n    print(line.upper(), end='')\nsys.exit(7)\nnever = 1",
    )
    done = subprocess.run([*COUNT, "--", "=echo.py"], input="a\nb\n", text=True, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (7, "A\nB\n", "")
    assert (tmp_path / "out/blocks.csv").read_text().splitlines() == [
        "profile,file,first_line,last_line,startup,executions,inputs_reached,rate",
        "default,'=echo.py,1,2,0,1,1,1",
        "default,'=echo.py,3,3,0,2,1,2",
        "default,'=echo.py,4,5,0,1,1,1",
    ]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_reaches_the_program_and_the_counts_are_kept(write, tmp_path, number):
    write("wait.py", "import time\nfor n in (0, 0, 60):\n    print(flush=True), time.sleep(n)")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*COUNT, "wait.py"], start_new_session=True, **pipes) as process:
        assert process.stdout.read(3) == b"\n\n\n"
        process.send_signal(number)
        assert process.wait(20) == -number
    assert (tmp_path / "out/blocks.csv").read_text().endswith("wait.py,3,3,0,3,1,3\n")


@pytest.mark.parametrize(
    "line",
    [
        "--out out -- tool.py -m slow --help",
        "--out out tool.py -m slow --help",
        "--out out -- -m tool -m slow --help",
        "--out out -m tool -m slow --help",
        "-m tool --out=out --source tool -- -m slow --help",
    ],
)
def test_the_program_gets_its_own_options(write, capfd, line):
    write("tool.py", "import sys; print(sys.argv[1:])")
    assert invoke(line).exit_code == 0
    assert capfd.readouterr().out == "['-m', 'slow', '--help']\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--out out missing.py", "no script missing.py"),
        ("--out out -m missing", "no module missing"),
        ("--out out -m", "Give SCRIPT ARGS or -m MODULE"),
        ("--out out -- -O tool.py", "PYTHONOPTIMIZE"),
        ("--out out --source tol tool.py", "Did you mean tool?"),
        ("--out theirs tool.py", "holds blocks.csv, which pfail count did not write"),
        ("--out tool.py tool.py", "is a file"),
        ("--out tool.py/below tool.py", "cannot write"),
    ],
)
def test_bad_input_stops_before_the_program_runs(write, tmp_path, line, message):
    write("tool.py", "open('ran', 'w')")
    theirs = write("theirs/blocks.csv", "precious")
    result = invoke(line)
    assert result.exit_code == 2
    assert message in result.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["theirs", "tool.py"]
    assert theirs.read_text() == "precious"


def test_a_second_count_replaces_the_first(write):
    write("tool.py", "import sys\nfor _ in sys.argv: pass")
    count(["tool.py"], out="out")
    assert count(["tool.py", "a"], out="out").table.read_text().endswith("2,2,0,2,1,2\n")


def test_a_file_that_does_not_compile_is_left_out_with_a_warning(write):
    write("app/__main__.py", "pass")
    write("app/old.py", "print 'two'")
    result = invoke("--out out -m app")
    assert result.exit_code == 0
    assert "old.py does not compile" in result.stderr


def test_a_lone_string_is_not_taken_for_a_list():
    with pytest.raises(InputError, match=r"program=\['tool.py'\]"):
        count("tool.py", out="out")
