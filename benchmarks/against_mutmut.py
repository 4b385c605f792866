"""Faults decided a second, against mutmut: python benchmarks/against_mutmut.py [EXAMPLE ...]

Both tools get the same copy of the subject, the same inputs and all cores, and both are timed as whole
commands. It is not like for like: each makes its own mutants, mutmut goes through pytest and finds a hang by
the clock, and pfail also draws the inputs, counts blocks and audits itself. mutmut gets the inputs in the
form that is quickest for it, one test that loops over them and stops at the first failure.
"""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from commands import spread, timed, timed_run

import pfail
from pfail.study.sources import locate_sources

REQUIREMENT = "mutmut==3.10.0"
ENVIRONMENT = Path(__file__).resolve().parents[1] / "build" / REQUIREMENT.replace("==", "-")
REPEATS = 1
"""Runs of pfail before mutmut's one, and again after it, since the machine's speed drifts."""
# The profile, the inputs, the package's name in the copy, and the part to mutate. The two slower subjects
# would keep mutmut busy for hours, so each has one module mutated, and the slowest has fewer inputs.
# tomllib is renamed, as pytest uses it.
EXAMPLES = {
    "tomllib": ("records", 2000, "tomlcopy", "tomlcopy"),
    "antenna": ("radar", 2000, "antenna", "antenna/grids.py"),
    "sqlparse": ("application", 400, "sqlparse", "sqlparse/utils.py"),
}

TEST = """
import json
from pathlib import Path
from {module} import {function}

def outcome(text):
    try:
        return repr({function}(text))
    except Exception as error:
        return type(error).__name__ + str(error)

def test_inputs():
    for text, expected in json.loads(Path({cases!r}).read_text()):
        assert outcome(text) == expected

if __name__ == "__main__":
    cases = Path({cases!r})
    cases.write_text(json.dumps([(text, outcome(text)) for text in json.loads(cases.read_text())]))
"""


def peer():
    if not (ENVIRONMENT / "bin" / "mutmut").exists():
        venv.create(ENVIRONMENT, with_pip=True, symlinks=True)
        subprocess.run([ENVIRONMENT / "bin" / "pip", "install", "--quiet", REQUIREMENT, "pytest"], check=True)
    return ENVIRONMENT / "bin" / "mutmut"


def lay_out(example, folder):
    """Write one project that both tools can run."""
    profile, inputs, package, mutated = EXAMPLES[example]
    study = pfail.load_study(example)
    source = locate_sources(study).files[f"{example}/__init__.py"].path.parent
    shutil.copytree(source, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    adapters = [Path(shutil.copy(path, folder)).name for path in study.file.parent.glob("*.py")]
    module, function = study.subject.call.replace(example, package).split(":")
    rejects = [name.replace(example, package) for name in study.subject.rejects]
    profiles = "\n".join(f"[profiles.{part}" for part in study.text.split("\n[profiles.")[1:]).split(
        "\n[faults]"
    )[0]
    (folder / "study.toml").write_text(
        f'[subject]\ncall = "{module}:{function}"\nsource = ["{mutated}"]\nrejects = {json.dumps(rejects)}\n'
        f"[generator]\ngrammar = {json.dumps(study.profiles[profile].generator.target)}\n"
        f'[faults]\nmutate = "all"\n{profiles}'
    )
    cases = folder / "cases.json"
    cases.write_text(f"[{','.join(pfail.generate(study, profile=profile, inputs=inputs))}]")
    (folder / "test_inputs.py").write_text(TEST.format(module=module, function=function, cases=str(cases)))
    subprocess.run([sys.executable, "test_inputs.py"], cwd=folder, check=True)
    (folder / "pyproject.toml").write_text(
        f'[tool.mutmut]\nsource_paths = ["{package}"]\n'
        f'only_mutate = ["{mutated}{"/*" * (mutated == package)}"]\n'
        f"also_copy = {json.dumps(['test_inputs.py', *adapters])}\n"
    )


def measure(example):
    profile, inputs, _, mutated = EXAMPLES[example]
    mutmut = peer()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        lay_out(example, folder)
        options = ("--profile", profile, "--inputs", inputs, "--stop-after", 1)
        ours = [timed_run(folder / "study.toml", *options) for _ in range(REPEATS)]
        theirs = timed([mutmut, "run"], cwd=folder)
        ours += (timed_run(folder / "study.toml", *options) for _ in range(REPEATS))
        timed([mutmut, "export-cicd-stats"], cwd=folder)
        mutants = json.loads((folder / "mutants" / "mutmut-cicd-stats.json").read_text())
    rows = ours[0].fault_rows
    their_speed = mutants["total"] / theirs.seconds
    print(
        f"{example} ({mutated}, {inputs} inputs): "
        f"{spread([len(rows) / run.seconds / their_speed for run in ours])} times mutmut's speed. pfail: "
        f"{len(rows)} faults, {sum(row['failures'] == '0' for row in rows)} never failed, in "
        f"{statistics.median(run.seconds for run in ours):.1f} s. "
        f"mutmut: {mutants['total']} mutants, {mutants['survived']} survived, "
        f"{mutants['timeout']} timed out, in {theirs.seconds:.0f} s.",
        flush=True,
    )


if __name__ == "__main__":
    for example in sys.argv[1:] or EXAMPLES:
        measure(example)
