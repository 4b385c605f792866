"""Hold `pfail suite` to plain pytest: python benchmarks/suite_verdicts.py [--count 40] [PROJECT ...]

pfail tries some automatic faults of each project in published.toml. COUNT of its verdicts are drawn, half of
them from the faults that it says are not caught. Each of those is edited into a new copy, as mutation.json
describes it, and plain pytest is run there. None of pfail's code has a part in that.
"""

import argparse
import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time
import tomllib
import urllib.parse
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from commands import PFAIL

HOME = Path(__file__).resolve().parents[1] / "build" / "published"
PROJECTS = tomllib.loads(Path(__file__).with_name("published.toml").read_text())
UV = Path(PFAIL).with_name("uv")
PYTEST = "pytest==8.4.2"
MOST_FAULTS = 400


def download(name, version, target):
    asked = subprocess.run(
        [sys.executable, "-m", "pip", "config", "get", "global.index-url"], capture_output=True, text=True
    )
    index = os.environ.get("PIP_INDEX_URL") or asked.stdout.strip() or "https://pypi.org/simple"
    page = f"{index.rstrip('/')}/{name}/"
    with urllib.request.urlopen(page) as answer:
        link = re.search(rf'href="([^"]*-{re.escape(version)}\.tar\.gz)[#"]', answer.read().decode())[1]
    urllib.request.urlretrieve(urllib.parse.urljoin(page, link), target)


class Project:
    """The editable install leads to `root`, which `renew` makes a new copy of the source distribution."""

    def __init__(self, name):
        self.name, self.about, self.home = name, PROJECTS[name], HOME / name
        self.root, self._pristine = self.home / "project", self.home / "pristine"
        environment = self.home / "environment"
        self.python = environment / "bin" / "python"
        self.variables = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
        self.variables |= {"VIRTUAL_ENV": str(environment), "PATH": f"{environment}/bin:{os.environ['PATH']}"}
        self.variables |= self.about.get("variables", {})
        if not self._pristine.exists():
            self._install(environment)
        self.renew()

    def _install(self, environment):
        shutil.rmtree(self.home, ignore_errors=True)
        self.home.mkdir(parents=True)
        download(self.name, self.about["version"], archive := self.home / "source.tar.gz")
        shutil.unpack_archive(archive, self.home / "unpacked")
        next((self.home / "unpacked").iterdir()).rename(self.root)
        subprocess.run([UV, "venv", "-q", "--python", sys.executable, environment], check=True)
        needs = [PYTEST, *self.about.get("needs", ())]
        subprocess.run(
            [UV, "pip", "install", "-q", "--python", self.python, "-e", self.root, *needs], check=True
        )
        self.pytest()  # It compiles the bytecode that every later run would.
        shutil.copytree(self.root, self._pristine, symlinks=True)

    def renew(self):
        shutil.rmtree(self.root, ignore_errors=True)
        shutil.copytree(self._pristine, self.root, symlinks=True)

    def pytest(self, *more, seconds=300):
        """The exit status, or None if it does not end in time."""
        limit = ["prlimit", f"--data={2 << 30}"] if shutil.which("prlimit") else []
        command = [*limit, self.python, "-m", "pytest", "-q", "--tb=no", *self.about.get("pytest", ()), *more]
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with subprocess.Popen(
            command, cwd=self.root, env=self.variables, process_group=0, **quiet
        ) as process:
            try:
                return process.wait(seconds)
            except subprocess.TimeoutExpired:
                return None
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)

    def write_study(self, faults):
        """As `pfail init` writes it, with the number of faults and pytest's arguments."""
        study = self.root / "study.toml"
        study.unlink(missing_ok=True)
        self.pfail("init")
        found = tomllib.loads(study.read_text())
        subject = {
            key: found["subject"][key] for key in ("source", "omit", "path") if key in found["subject"]
        }
        subject |= {key: self.about[key] for key in ("source",) if key in self.about}
        arguments = self.about.get("pytest") or found.get("tests", {}).get("pytest", [])
        lines = ["[subject]", *(f"{key} = {json.dumps(value)}" for key, value in subject.items())]
        study.write_text(
            "\n".join(
                [
                    *lines,
                    f"[tests]\npytest = {json.dumps(arguments)}",
                    f"[faults]\nmutate = {json.dumps(faults)}",
                ]
            )
        )

    def pfail(self, *arguments):
        ended = subprocess.run(
            [PFAIL, *map(str, arguments)], cwd=self.root, env=self.variables, capture_output=True, text=True
        )
        if ended.returncode:
            raise RuntimeError(f"pfail {arguments[0]} ended with {ended.returncode}: {ended.stderr[-1500:]}")
        return ended.stdout

    def is_caught(self, path, text, left_out, seconds):
        self.renew()
        file = self.root / path
        file.write_text(text)
        for compiled in file.parent.glob(f"__pycache__/{file.stem}.*"):
            compiled.unlink()
        return self.pytest("-x", *left_out, seconds=seconds) != 0


def edited(text, mutant):
    lines = text.split("\n")

    def offset(position):
        *before, line = lines[: position["line"]]
        line = line.encode("utf-16-le")[: 2 * (position["column"] - 1)].decode("utf-16-le")
        return len("\n".join([*before, line]))

    start, end = (offset(mutant["location"][side]) for side in ("start", "end"))
    return text[:start] + mutant["replacement"] + text[end:]


def verdicts(project, count):
    """Draw more faults until half of COUNT are caught and half are not, or there are no more."""
    out, faults = project.home / "out", count * 3 // 2
    shutil.rmtree(out, ignore_errors=True)
    while True:
        project.write_study(faults)
        result = json.loads(project.pfail("suite", "study.toml", "--jobs", 1, "--out", out, "--json"))
        fewer = min(result["caught"], len(result["faults"]) - result["caught"])
        if fewer >= count // 2 or len(result["faults"]) < faults or faults == MOST_FAULTS:
            return result, json.loads((out / "mutation.json").read_text())
        faults = min(MOST_FAULTS, int(1.3 * faults * (count // 2) / max(fewer, 1)))


def compare(name, count):
    project, began = Project(name), time.monotonic()
    result, report = verdicts(project, count)
    took, began = time.monotonic() - began, time.monotonic()
    left_out = [f"--deselect={test}" for test in result["set_aside"]]
    if left_out and "pytest-cov" in project.about.get("needs", ()):
        left_out.append("--cov-fail-under=0")
    project.renew()
    if project.pytest(*left_out):
        raise RuntimeError("plain pytest fails without a fault")
    seconds = 10 + 5 * (time.monotonic() - began)
    faults = [(path, one) for path, file in report["files"].items() for one in file["mutants"]]
    random.Random(0).shuffle(faults)
    through = sorted(
        (each for each in faults if each[1]["status"] != "Killed"),
        key=lambda each: each[1]["status"] != "Survived",
    )
    caught = [each for each in faults if each[1]["status"] == "Killed"]
    sample = through[: max(count // 2, count - len(caught))]
    sample += caught[: count - len(sample)]
    differing = [
        f"{one['id']} ({one['status']}, {one.get('statusReason')})"
        for path, one in sample
        if project.is_caught(path, edited(report["files"][path]["source"], one), left_out, seconds)
        != ("killedBy" in one)
    ]
    slow = [note for note in result["notes"] if "plain pytest" in note.lower()]
    not_caught = sum("killedBy" not in one for _, one in sample)
    cells = [
        f"{name} {project.about['version']}",
        result["tests"],
        len(result["set_aside"]),
        len(faults),
        f"{took:.0f}",
    ]
    cells += [len(sample), not_caught, len(sample) - len(differing)]
    print("|", " | ".join(map(str, cells)), "|", *differing, *slow, flush=True)
    return not differing


def check(name, count):
    try:
        return compare(name, count)
    except (RuntimeError, subprocess.CalledProcessError) as error:
        print(f"{name}: {error}", flush=True)
        return False


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("projects", nargs="*")
    parser.add_argument("--count", type=int, default=40)
    options = parser.parse_args()
    print(
        "| Project | Tests | Set aside | Faults | pfail's seconds | Compared | Of those, not caught | Agree |"
    )
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        agreements = list(threads.map(lambda name: check(name, options.count), options.projects or PROJECTS))
    sys.exit(not all(agreements))
