"""What a suite's folder keeps for `pfail show` and for the next run, and how an earlier release's is read."""

import json
import sqlite3
from contextlib import closing, suppress
from dataclasses import dataclass
from difflib import unified_diff
from pathlib import Path
from typing import Any

from pfail.analyses.suite.records import SuiteResult, TriedFault
from pfail.errors import InputError
from pfail.store import schema
from pfail.store.connection import connect_to_read
from pfail.store.suite_records import SuiteRecord
from pfail.store.verdicts import JOURNAL
from pfail.study.model import Sources
from pfail.text import nearest
from pfail.worker.suite.messages import members


@dataclass(frozen=True)
class ShownVerdict:
    """`reached_by` has the tests that run the changed statement. `paths` says where the diff's files lie."""

    fault: TriedFault
    reached_by: tuple[str, ...]
    paths: dict[str, Path]


def to_keep(result: SuiteResult, record: SuiteRecord, sources: Sources) -> dict[str, Any]:
    return {
        "tests": record.tests,
        "paths": {name: str(file.path) for name, file in sources.files.items()},
        "faults": [vars(fault) for fault in result.faults],
        "reaching": {fault: f"{verdict.reaching:x}" for fault, verdict in record.verdicts.items()},
    }


def holds_a_suite(folder: Path) -> bool:
    return (folder / "suite.csv").is_file() or (
        (folder / JOURNAL).is_file() and not (folder / schema.FILE_NAME).exists()
    )


def show_verdict(folder: Path, fault: str) -> ShownVerdict:
    try:
        kept = _kept(folder) or _of_the_journal(folder)
        faults = {each["id"]: each for each in kept["faults"]}
        if fault not in faults:
            near = nearest(fault, list(faults))
            advice = f"Did you mean {near}?" if near else "The ids are in its suite.csv."
            raise InputError(f'{folder} has no fault "{fault}". {advice}')
        tests = tuple(kept["tests"][at] for at in members(int(kept["reaching"].get(fault, "0"), 16)))
        shown = TriedFault(**faults[fault] | {"caught_by": tuple(faults[fault]["caught_by"])})
        return ShownVerdict(
            shown, tests, {name: Path(path) for name, path in kept["paths"].items() if name in shown.diff}
        )
    except (OSError, sqlite3.Error, ValueError, TypeError, LookupError) as error:
        raise InputError(f"{folder} is damaged or unfinished: {error}. Run `pfail suite` again.") from None


def _kept(folder: Path) -> Any:
    if not (path := folder / schema.FILE_NAME).exists():
        return None
    with closing(connect_to_read(path)) as database:
        schema.check_format(database, path)
        row = database.execute("SELECT json FROM suite_settings WHERE key = 'result'").fetchone()
    return row and json.loads(row[0])


def _of_the_journal(folder: Path) -> dict[str, Any]:
    """Each line of suite.jsonl is a JSON object. A finished run's last has its record.

    The faults themselves are in mutation.json.
    """
    record = json.loads((folder / JOURNAL).read_bytes().splitlines()[-1])["record"]
    described: dict[str, dict[str, Any]] = {}
    paths = {}
    with suppress(FileNotFoundError):
        report = json.loads((folder / "mutation.json").read_bytes())
        for path, file in report["files"].items():
            paths[path] = str(Path(report["projectRoot"], path))
            described |= {each["id"]: _described(path, file["source"], each) for each in file["mutants"]}
    unknown = {"summary": "", "file": "", "line": 0, "diff": ""}
    faults = [
        {"id": fault, **described.get(fault, unknown), **rest} for fault, rest in record["verdicts"].items()
    ]
    return {"tests": record["tests"], "paths": paths, "faults": faults, "reaching": {}}


def _described(path: str, source: str, mutant: dict[str, Any]) -> dict[str, Any]:
    lines = source.split("\n")
    start, end = (mutant["location"][side] for side in ("start", "end"))
    before = lines[start["line"] - 1].encode("utf-16-le")[: 2 * start["column"] - 2].decode("utf-16-le")
    after = lines[end["line"] - 1].encode("utf-16-le")[2 * end["column"] - 2 :].decode("utf-16-le")
    new = [
        *lines[: start["line"] - 1],
        *(before + mutant["replacement"] + after).split("\n"),
        *lines[end["line"] :],
    ]
    sides = (each[:-1] if not each[-1] else each for each in (lines, new))
    diff = "".join(
        f"{line}\n" for line in unified_diff(next(sides), next(sides), f"a/{path}", f"b/{path}", lineterm="")
    )
    return {"summary": mutant["description"], "file": path, "path": path, "line": start["line"], "diff": diff}
