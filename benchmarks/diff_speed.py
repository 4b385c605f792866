"""What `pfail diff` costs, as a multiple of the bare subject: python benchmarks/diff_speed.py [INPUTS]

Each example's source goes into a new repository, and one of its functions gets a line that does nothing. The
times are processor times of whole process trees, the least of two rounds. A command's start-up is its time
on one input, and is taken off. The bare subject is one side alone, on inputs that are already drawn.
"""

import ast
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from commands import children_seconds

from pfail.study.loading import load_study
from pfail.study.sources import locate_sources

EXAMPLES = {
    "sqlparse": "sqlparse/engine/grouping.py",
    "pycparser": "pycparser/c_parser.py",
    "tomllib": "tomllib/_parser.py",
}
ROUNDS = 2
PFAIL = (sys.executable, "-m", "pfail")
BARE = """
import json, pkgutil, sys
call = pkgutil.resolve_name(sys.argv[1])
for line in sys.stdin:
    try:
        call(json.loads(line))
    except Exception:
        pass
"""


def seconds(command, folder, given=b""):
    before = children_seconds()
    subprocess.run(list(map(str, command)), cwd=folder, input=given, stdout=subprocess.DEVNULL, check=True)
    return children_seconds() - before


def make_project(study, edited, folder):
    for file in [*locate_sources(study).files.values()]:
        (folder / file.name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(file.path, folder / file.name)
    for file in study.file.parent.glob("*.py"):
        shutil.copy(file, folder)
    (folder / "study.toml").write_text(study.text.replace('"../../', f'"{study.file.parents[2]}/'))
    identity = ("-c", "user.name=benchmark", "-c", "user.email=benchmark@example.org")
    for words in (["init", "-q"], ["add", "-A"], [*identity, "commit", "-qm", "Base"]):
        subprocess.run(["git", *words], cwd=folder, check=True)
    lines = (folder / edited).read_text().split("\n")
    last = [node for node in ast.walk(ast.parse("\n".join(lines))) if isinstance(node, ast.Return)][-1]
    lines.insert(last.lineno - 1, " " * last.col_offset + "pass")
    (folder / edited).write_text("\n".join(lines))


def main(size="1500"):
    print("example     bare, µs an input   diff ÷ bare   start-up, s")
    for name, edited in EXAMPLES.items():
        study = load_study(name)
        profile = next(iter(study.profiles))
        with tempfile.TemporaryDirectory() as scratch:
            make_project(study, edited, folder := Path(scratch))
            chosen = ("study.toml", "--profile", profile, "--inputs")
            inputs = subprocess.check_output([*PFAIL, "generate", *chosen, size], cwd=folder)
            bare, diff = (
                (sys.executable, "-c", BARE, study.subject.call),
                (*PFAIL, "diff", "--base", "HEAD", *chosen),
            )
            ways = [
                (bare, inputs),
                (bare, inputs.partition(b"\n")[0]),
                ((*diff, size), b""),
                ((*diff, 1), b""),
            ]
            rounds = [[seconds(command, folder, given) for command, given in ways] for _ in range(ROUNDS)]
        whole, empty, both, start = map(min, zip(*rounds, strict=True))
        each = 1e6 * (whole - empty) / int(size)
        print(
            f"{name:10}  {each:17,.0f}   {(both - start) / (whole - empty):11.2f}   {start:11.1f}", flush=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
