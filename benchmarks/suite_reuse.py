"""What a suite costs after an edit: python benchmarks/suite_reuse.py [--faults N] [PROJECT ...]

The edits are made one after another in a project of published.toml. Start-up is the time of a run that
surveys the suite and tries no fault, and is taken off both sides of each share. At the end the statuses are
held to those of a fresh run.
"""

import argparse
import ast
import json
import shutil
import statistics
import time
from pathlib import Path

from suite_verdicts import Project


def run(project, out, *options):
    began = time.monotonic()
    result = json.loads(project.pfail("suite", "study.toml", "--jobs", 2, "--out", out, "--json", *options))
    return result, time.monotonic() - began


def comment(project, report):
    path = project.root / next(iter(report["files"]))
    path.write_text(f"# A new comment.\n{path.read_text()}")


def files_of_tests(project, report):
    files = sorted(report["testFiles"].items(), key=lambda file: len(file[1]["tests"]))
    return [
        project.root / name
        for name, _ in files
        if Path(name).name.startswith("test") and name.endswith(".py")
    ]


def new_test(project, report):
    """A copy of the first plain test of the largest file, under another name."""
    path = files_of_tests(project, report)[-1]
    text = path.read_text()
    nodes = [
        node
        for node in ast.walk(ast.parse(text))
        if getattr(node, "name", "").startswith("test") and not node.decorator_list
    ]
    lines = text.split("\n")
    node = nodes[0]
    copy = "\n".join(lines[node.lineno - 1 : node.end_lineno]).replace(node.name, f"{node.name}_again", 1)
    path.write_text("\n".join([*lines[: node.end_lineno], "", copy, *lines[node.end_lineno :]]))


def edit_function(project, report):
    """The function whose faults that got through are reached by the median number of tests."""
    reached = [
        (len(one["coveredBy"]), path, one["location"]["start"]["line"])
        for path, file in report["files"].items()
        for one in file["mutants"]
        if one.get("coveredBy")
    ]
    _, name, line = statistics.median_low(reached)
    tree = ast.parse(report["files"][name]["source"])
    node = next(
        n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef) and n.lineno <= line <= n.end_lineno
    )
    path, last = project.root / name, node.body[-1]
    lines = path.read_text().split("\n")
    at = last.lineno - 1 + lines[0].startswith("# A new comment.")
    path.write_text("\n".join([*lines[:at], " " * last.col_offset + "pass", *lines[at:]]))


def delete_tests(project, report):
    files = files_of_tests(project, report)
    files[(len(files) - 1) // 2].unlink()


def measure(name, faults):
    project = Project(name)
    project.write_study(faults)
    out, other = project.home / "reuse", project.home / "other"
    for folder in (out, other):
        shutil.rmtree(folder, ignore_errors=True)
    first, whole = run(project, out)
    report = json.loads((out / "mutation.json").read_text())
    start = run(project, other, "--time", 0.01)[1]
    cells = [name, len(first["faults"]), f"{whole:.0f}", f"{start:.1f}"]
    for edit in (comment, new_test, edit_function, delete_tests):
        edit(project, report)
        result, seconds = run(project, out)
        cells.append(f"{(seconds - start) / (whole - start):.0%}")
    fresh = run(project, other, "--fresh")[0]
    differing = sum(
        one["status"] != each["status"] for one, each in zip(result["faults"], fresh["faults"], strict=True)
    )
    print("|", " | ".join(map(str, [*cells, differing])), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("projects", nargs="*", default=["parse", "isodate", "itsdangerous"])
    parser.add_argument("--faults", type=int, default=400)
    options = parser.parse_args()
    print(
        "| Project | Faults | First run, s | Start-up, s | Comment | New test | Function | Deleted tests | "
        "Differ |"
    )
    for each in options.projects:
        measure(each, options.faults)
