"""Faults decided for each processor-second, against three peers: python benchmarks/suite_speed.py [NAME ...]

A name is that of a project or a tool. Each tool has one worker, a new copy of the project and a memory limit,
and is timed as a whole command with all its descendants. It makes its own faults. One counts as decided if it
is caught or missed: those that a tool finds no test for count for no tool, pfail included.

mutmut and irradiate would take too long, so each tries two random samples of its faults, one of them tiny.
The line through those two times gives its time for all. If that is short, it does try all. Linux only.
"""

import ctypes
import json
import os
import random
import re
import resource
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from typing import NamedTuple

from commands import PFAIL
from suite_projects import PROJECTS, prepare, unpack

TINY, SAMPLE = 2, 60
ONLY_ONCE = "test_should_process_parsed_cli_arguments"
"""mutmut runs the suite twice in one process, and stops because this test of semver's then fails."""
WHOLE_SECONDS = 30
MEMORY_BYTES = 4 << 30
_SET_CHILD_SUBREAPER = 36


class Run(NamedTuple):
    faults: int
    decided: float
    seconds: float


@contextmanager
def copy_of(name):
    """Yields the copy's root, and a function that runs a command there and gives its output and time."""
    with tempfile.TemporaryDirectory() as folder:
        root, variables = unpack(name, folder)

        def run(*command):
            before = sum(os.times()[2:4])
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            ended = subprocess.run(list(map(str, command)), cwd=root, env=variables, **pipes)
            with suppress(ChildProcessError):
                while True:
                    os.wait()
            return ended, sum(os.times()[2:4]) - before

        yield root, run


def projected(sampled):
    tiny, sample = sampled(TINY), sampled(SAMPLE)
    each = (sample.seconds - tiny.seconds) / (SAMPLE - TINY)
    seconds = tiny.seconds + each * (sample.faults - TINY)
    if seconds < WHOLE_SECONDS:
        return sampled(sample.faults)
    return Run(sample.faults, sample.faults * sample.decided / SAMPLE, seconds)


def pfail(name):
    with copy_of(name) as (_, run):
        ended, seconds = run(PFAIL, "suite", "study.toml", "--jobs", 1, "--json")
    ended.check_returncode()
    result = json.loads(ended.stdout)
    return Run(len(result["faults"]), result["caught"] + result["missed"], seconds)


def moonbuggy(name):
    project = PROJECTS[name]
    with copy_of(name) as (_, run):
        only = project.mutated.removeprefix(project.package).lstrip("/")
        ended, seconds = run(
            "moonbuggy", "--source", project.package, "--include", only, "--jobs", 1, "--json"
        )
    counts = json.loads(ended.stdout)["counts"]
    decided = sum(counts[status] for status in ("killed", "killed_by_error", "survived", "timeout"))
    return Run(sum(counts.values()), decided, seconds)


def irradiate(name):
    project = PROJECTS[name]

    def sampled(count):
        with copy_of(name) as (root, run):
            options = ("--tests-dir", project.tests, "--workers", 1, "--sample", count, "--report", "json")
            # Its faults in decorated functions cost a new pytest each, and are not sampled.
            options += ("--no-source-patch",)
            source = project.mutated
            if source != project.package:  # Given one module, it finds no test that covers it.
                others = (path.relative_to(root) for path in (root / project.package).rglob("*.py"))
                options += tuple(f"--ignore={path}" for path in others if str(path) != source)
                source = os.path.dirname(project.package)
            ended, seconds = run("irradiate", "run", source, *options)
            if not (report := root / "irradiate-report.json").exists():
                sys.exit(ended.stderr)
            files = json.loads(report.read_text())["files"].values()
        statuses = [mutant["status"] for file in files for mutant in file["mutants"]]
        faults = int(re.search(r"\((\d+) mutants across", ended.stderr + ended.stdout)[1])
        return Run(faults, sum(status in ("Killed", "Survived", "Timeout") for status in statuses), seconds)

    return projected(sampled)


def mutmut(name):
    project = PROJECTS[name]
    pattern = project.mutated + "/*" * (project.mutated == project.package)
    settings = (
        f'\n[tool.mutmut]\nsource_paths = ["{project.package}"]\nonly_mutate = ["{pattern}"]\n'
        f'also_copy = ["{project.tests}", ".pytest.ini"]\n'
        f'pytest_add_cli_args_test_selection = ["{project.tests}", "-k", "not {ONLY_ONCE}"]\n'
    )

    def statuses_of(*mutants):
        with copy_of(name) as (root, run):
            with open(root / "pyproject.toml", "a") as file:
                file.write(settings)
            ended, seconds = run("mutmut", "run", "--max-children", 1, *mutants)
            tables = [json.loads(path.read_text())["exit_code_by_key"] for path in root.rglob("*.py.meta")]
        return {mutant: status for table in tables for mutant, status in table.items()}, ended, seconds

    def sampled(count):
        chosen = random.Random(0).sample(mutants, count)
        statuses, ended, seconds = statuses_of(*chosen)
        if ended.returncode:
            sys.exit(ended.stdout[-2000:] + ended.stderr)
        return Run(len(mutants), sum(statuses[mutant] not in (None, 5, 33) for mutant in chosen), seconds)

    mutants = sorted(statuses_of("none, which only lists them")[0])
    return projected(sampled)


def confine():
    """A process whose parent ends comes to this one, so that its time is counted."""
    ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))


def main(names):
    everyone = [pfail, moonbuggy, mutmut, irradiate]
    tools = [tool for tool in everyone if tool.__name__ in names] or everyone
    projects = [name for name in PROJECTS if name in names] or PROJECTS
    prepare()
    with ProcessPoolExecutor(min(2, len(tools), len(os.sched_getaffinity(0))), initializer=confine) as pool:
        runs = {name: {tool.__name__: pool.submit(tool, name) for tool in tools} for name in projects}
        for name, futures in runs.items():
            speeds = {}
            for tool, future in futures.items():
                faults, decided, seconds = future.result()
                speeds[tool] = decided / seconds
                words = f"{decided:.0f} of {faults} faults decided in {seconds:.1f} s"
                print(f"{name}, {tool}: {words}, {speeds[tool]:.1f} a second", flush=True)
            if (ours := speeds.pop("pfail", None)) and speeds:
                print(f"{name}: pfail is {ours / max(speeds.values()):.1f} times as fast as the fastest peer")


if __name__ == "__main__":
    main(sys.argv[1:])
