"""mutation.json, in the schema that Stryker's dashboard and viewer read (mutation-testing-report-schema)."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pfail.faults.editing import apply_edits
from pfail.faults.model import Edit, Fault
from pfail.store.suite_records import SuiteRecord, Verdict
from pfail.study.model import Sources
from pfail.version import __version__
from pfail.worker.suite.messages import members


def mutation_report(
    root: Path, sources: Sources, faults: Sequence[Fault], record: SuiteRecord
) -> dict[str, Any]:
    """Files go by their paths from `root`, and tests by pytest's ids."""
    files: dict[str, Any] = {}
    for fault in faults:
        source = sources.files[fault.file]
        path = os.path.relpath(source.path, root) if source.path.is_relative_to(root) else source.name
        entry = files.setdefault(path, {"language": "python", "source": source.text, "mutants": []})
        entry["mutants"].append(_mutant(fault, source.text, record.verdicts.get(fault.id), record.tests))
    test_files: dict[str, Any] = {}
    catching = (test for verdict in record.verdicts.values() for test in verdict.caught_by)
    for test in dict.fromkeys([*record.tests, *catching]):
        path, _, name = test.partition("::")
        test_files.setdefault(path, {"tests": []})["tests"].append({"id": test, "name": name or path})
    return {
        "schemaVersion": "2",
        "thresholds": {"high": 80, "low": 60},
        "projectRoot": str(root),
        "framework": {"name": "pfail", "version": __version__},
        "files": files,
        "testFiles": test_files,
    }


def _mutant(fault: Fault, text: str, verdict: Verdict | None, tests: Sequence[str]) -> dict[str, Any]:
    """The schema has room for one stretch of one file, so a fault's edits there are joined."""
    edits = [edit for edit in fault.edits if edit.file == fault.file]
    start, end = min(edit.start for edit in edits), max(edit.end for edit in edits)
    moved = [Edit(edit.file, edit.start - start, edit.end - start, edit.text) for edit in edits]
    return {
        "id": fault.id,
        "mutatorName": fault.provenance if fault.origin == "mutation" else fault.origin,
        "description": fault.summary,
        "location": {"start": _position(text, start), "end": _position(text, end)},
        "replacement": apply_edits(text[start:end], moved),
        **_outcome(fault, verdict, tests),
    }


def _outcome(fault: Fault, verdict: Verdict | None, tests: Sequence[str]) -> dict[str, Any]:
    if not verdict:
        return {"status": "Ignored" if fault.is_ignored else "Pending"}
    if verdict.caught_by:
        return {"status": "Killed", "killedBy": list(verdict.caught_by), "statusReason": verdict.how}
    status = "Survived" if verdict.status == "missed" else "NoCoverage"
    return {"status": status, "coveredBy": [tests[at] for at in members(verdict.reaching)]}


def _position(text: str, offset: int) -> dict[str, int]:
    """Both count from one. Columns are in UTF-16 units, as the viewer's are."""
    before = text[text.rfind("\n", 0, offset) + 1 : offset]
    return {"line": 1 + text.count("\n", 0, offset), "column": 1 + len(before.encode("utf-16-le")) // 2}
