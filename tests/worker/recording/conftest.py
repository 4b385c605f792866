import json
import subprocess
import sys

import pytest

import pfail


@pytest.fixture
def recorded(write, tmp_path, monkeypatch, capfd):
    """recorded(function, source) runs main.py, checks that it behaves as it does alone, and gives calls."""
    monkeypatch.chdir(tmp_path)

    def recorded(function, source, *, command=("main.py",), compare=True, **options):
        write("main.py", source)
        out = tmp_path / "calls.jsonl"
        out.unlink(missing_ok=True)
        capfd.readouterr()
        recorded.result = pfail.record(function, [sys.executable, *command], out=out, **options)
        recorded.output = capfd.readouterr()
        if compare:
            alone = subprocess.run([sys.executable, *command], capture_output=True, text=True)
            assert (recorded.result.exit_status, *recorded.output) == (
                alone.returncode,
                alone.stdout,
                alone.stderr,
            )
        lines = out.read_text().split("\n")[:-1] if out.exists() else []
        return [
            {key: value for key, value in json.loads(line).items() if key != "function"} for line in lines
        ]

    return recorded
