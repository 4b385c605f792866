"""Hold `pfail diff` to two plain checkouts, on sqlparse's history.

    python benchmarks/diff_history.py CLONE [LAST [COMMITS [INPUTS]]]

CLONE is a clone of https://github.com/andialbrecht/sqlparse, and is only read. Each of the COMMITS
consecutive commits up to LAST is compared with its first parent. The reference exports both, and runs the
example's adapter on the same inputs in plain Python. The very same inputs must have changed.
"""

import csv
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[1] / "subjects" / "sqlparse"
PROFILES = ("application", "analyst")
PFAIL = (sys.executable, "-m", "pfail")
PLAIN = """
import hashlib, json, sys, adapter, sqlparse
assert sqlparse.__file__.startswith(sys.argv[1])
for line in sys.stdin:
    try:
        outcome = adapter.use(json.loads(line))
    except sqlparse.exceptions.SQLParseError as error:
        outcome = "rejected", str(error)
    except Exception as error:
        outcome = "crashed", type(error).__name__
    print(hashlib.sha256(repr(outcome).encode()).hexdigest())
"""


def run(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, **options).stdout


def add_study(project):
    """The example's study, with the project's own sqlparse in place of a release."""
    text = re.sub(r"(?m)^(requires|releases) = .*\n", "", (EXAMPLE / "study.toml").read_text())
    grammar = (EXAMPLE / "../../generators/sql.lark").resolve()
    (project / "study.toml").write_text(text.replace("../../generators/sql.lark", str(grammar)))
    (project / "adapter.py").write_text((EXAMPLE / "adapter.py").read_text())


def plain_outcomes(clone, commit, inputs):
    with tempfile.TemporaryDirectory() as folder:
        run("tar", "-x", "-C", folder, input=run("git", "-C", clone, "archive", commit))
        add_study(Path(folder))
        command = sys.executable, "-c", PLAIN, Path(folder).resolve()
        return {name: run(*command, cwd=folder, input=lines).split() for name, lines in inputs.items()}


def main(source, last="HEAD", commits="20", size="300"):
    with tempfile.TemporaryDirectory() as scratch:
        clone, out = Path(scratch, "clone"), Path(scratch, "out")
        run("git", "clone", "-q", source, clone)
        line = run("git", "-C", clone, "rev-list", "--first-parent", f"-{int(commits) + 1}", last, text=True)
        first, *later = reversed(line.split())
        add_study(clone)
        sized = (clone, "--inputs", size)
        inputs = {name: run(*PFAIL, "generate", *sized, "--profile", name) for name in PROFILES}
        before, agreeing = plain_outcomes(clone, first, inputs), 0
        for commit in later:
            run("git", "-C", clone, "checkout", "-q", commit)
            after = plain_outcomes(clone, commit, inputs)
            plain = {(p, at) for p in PROFILES for at, each in enumerate(after[p]) if each != before[p][at]}
            result = json.loads(run(*PFAIL, "diff", *sized, "--base", "HEAD~1", "--out", out, "--json"))
            with open(out / "changed.csv", encoding="utf-8") as file:
                found = {(row["profile"], int(row["input"])) for row in csv.DictReader(file)}
            counts = [result["profiles"][name]["changed"] for name in PROFILES]
            agrees = found == plain and sum(counts) == len(plain)
            title = run("git", "-C", clone, "log", "-1", "--format=%h %s", text=True).strip()[:70]
            print(
                f"{title:70}  pfail {counts}  plain {len(plain)}  {'same' if agrees else 'DIFFERENT'}",
                flush=True,
            )
            before, agreeing = after, agreeing + agrees
    print(f"{agreeing} of {len(later)} commits agree, on {size} inputs for each of {', '.join(PROFILES)}.")
    return agreeing < len(later)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
