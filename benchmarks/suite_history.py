"""Replay commits as pull requests: python benchmarks/suite_history.py CLONE PYTHON LAST COUNT [PYTEST_ARGS]

CLONE is a working clone, which is checked out at each of the COUNT commits that end at LAST. PYTHON has what
its tests need. A full run makes the baseline, and each pull request that fails the gate is then accepted into
it.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from commands import PFAIL


def main(clone, python, last, count, *pytest):
    variables = os.environ | {"VIRTUAL_ENV": str(Path(python).parents[1])}

    def git(*words):
        return subprocess.check_output(["git", *words], cwd=clone, text=True).strip()

    def suite(*words):
        command = [PFAIL, "suite", "--baseline", baseline, "--json", *words, "--", *pytest]
        began = time.monotonic()
        ended = subprocess.run(command, cwd=clone, env=variables, capture_output=True, text=True)
        if ended.returncode not in (0, 3):
            sys.exit(ended.stderr)
        return json.loads(ended.stdout), ended.returncode, time.monotonic() - began

    first, *commits = git("rev-list", "--first-parent", "--reverse", f"-{int(count) + 1}", last).split()
    with tempfile.TemporaryDirectory() as folder:
        baseline = f"{folder}/baseline.txt"
        git("checkout", "-q", first)
        result, _, seconds = suite("--update-baseline")
        print(f"baseline: {len(result['faults'])} faults in {seconds:.0f} s", flush=True)
        for commit in commits:
            git("checkout", "-q", commit)
            result, status, seconds = suite("--changed-since", "HEAD~1")
            title = git("log", "-1", "--format=%h %<(60,trunc)%s")
            print(
                f"{title} {len(result['faults']):4} faults {seconds:5.1f} s",
                "FAILS" if status else "passes",
                flush=True,
            )
            for finding in result["findings"] if status else ():
                if not finding["kind"]:
                    print(f"    {finding['path']}:{finding['line']} {finding['summary']} ({finding['why']})")
            if status:
                suite("--changed-since", "HEAD~1", "--update-baseline")


if __name__ == "__main__":
    main(*sys.argv[1:])
