"""What a suite costs after an edit: python benchmarks/suite_reuse.py [--faults N] [PROJECT ...]

The edits are made one after another in a project of published.toml. Start-up is the time of a run that
surveys the suite and tries no fault, and is taken off both sides of each share. At the end the statuses
are held to those of a fresh run.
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
        project.root / name.rpartition("project/")[2]  # pytest may take a folder above for its root.
        for name, _ in files
        if Path(name).name.startswith("test") and name.endswith(".py")
    ]


def new_test(project, report):
    """A copy of the first test of the largest file, under another name."""
    path = [each for each in files_of_tests(project, report) if "def test" in each.read_text()][-1]
    text = path.read_text()
    node = next(node for node in ast.walk(ast.parse(text)) if getattr(node, "name", "").startswith("test"))
    lines, first = text.split("\n"), min(each.lineno for each in (node, *node.decorator_list))
    copy = "\n".join(lines[first - 1 : node.end_lineno]).replace(
        f"def {node.name}", f"def {node.name}_again", 1
    )
    path.write_text("\n".join([*lines[: node.end_lineno], "", copy, *lines[node.end_lineno :]]))


def edit_function(project, report):
    """Of the functions that tests reach, the one with the median number of faults."""
    functions = []
    for name, file in report["files"].items():
        lines = [one["location"]["start"]["line"] for one in file["mutants"] if one.get("coveredBy")]
        for node in (
            each for each in ast.walk(ast.parse(file["source"])) if isinstance(each, ast.FunctionDef)
        ):
            if count := sum(node.lineno <= line <= node.end_lineno for line in lines):
                functions.append((count, name, node.lineno, node))
    _, name, _, node = statistics.median_low(functions)
    path, last = project.root / name, node.body[-1]
    lines = path.read_text().split("\n")
    at = last.lineno - 1 + lines[0].startswith("# A new comment.")
    path.write_text("\n".join([*lines[:at], lines[at][: last.col_offset] + "pass", *lines[at:]]))


def delete_tests(project, report):
    """The median file of those that no other imports."""
    files = files_of_tests(project, report)
    text = "".join(file.read_text() for file in files)
    files = [file for file in files if f"{file.stem} import" not in text]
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
    parser.add_argument("projects", nargs="*", default=["isodate", "itsdangerous", "pathspec"])
    parser.add_argument("--faults", type=int, default=400)
    options = parser.parse_args()
    print(
        "| Project | Faults | First run, s | Start-up, s | Comment | New test | Function | Deleted tests | "
        "Differ |"
    )
    for each in options.projects:
        measure(each, options.faults)
