"""Read a finished run.

The folder may be someone else's, so it is opened read-only and nothing in it is trusted.
"""

import json
import os
import shlex
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pfail.errors import InputError, PfailError
from pfail.store import schema
from pfail.store.connection import connect_to_read
from pfail.store.records import (
    Audits,
    BlockRecord,
    Checkpoint,
    Counts,
    Exclusion,
    FailingInput,
    FaultRecord,
    FaultResult,
    OrderedCalls,
    ProfileResult,
    Run,
    SuiteResult,
)
from pfail.store.weights import read_weights

_TOO_FEW_TO_SET_APART = 20
_COLUMN_TYPES = {"TEXT": "text", "INT": "integer", "INTEGER": "integer", "REAL": "real", "BLOB": "blob"}


def open_run(folder: str | os.PathLike[str], *, weighted: bool = False) -> Run:
    """Read the run that `pfail.run` left in a folder.

    One made with `--rare` is refused, unless the caller says that it handles `weighted` inputs.
    """
    path = Path(folder)
    path = path if path.name == schema.FILE_NAME else path / schema.FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder} holds no {schema.FILE_NAME}. Name a folder that `pfail run` wrote.")
    with _reading(path) as database:
        schema.check_format(database, path)
        if not schema.has_table(database, "chunks") and schema.has_table(database, "verdicts"):
            raise InputError(
                f"{folder} holds the results of `pfail suite`. Name a folder that `pfail run` wrote."
            )
        schema.add_missing_tables(database)
        _check_types(database)
        run = _run(database, path)
    if run.weighted and not weighted:
        raise InputError(
            f"{run.folder} was run with --rare, so its inputs have weights. This analysis takes every input "
            "for an equal draw from the profile, and its figures would be wrong. Give it a run made without "
            "--rare. The commands report, show, bound and sigma handle weights."
        )
    return run


@contextmanager
def _reading(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(connect_to_read(path)) as database:
            yield database
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error}. Check its rights, and the room in the temporary folder."
        ) from None
    except (sqlite3.Error, zlib.error, LookupError, TypeError, ValueError) as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            raise PfailError(f"{path} is locked by another process. Try again when that has ended.") from None
        raise InputError(
            f"{path} is damaged or unfinished: {error}. Restore it from a copy, or run the study again."
        ) from None


def _check_types(database: sqlite3.Connection) -> None:
    for table, columns in {**schema.HEADER_TABLES, **schema.RESULT_TABLES}.items():
        declared = [column.split()[:2] for column in columns.partition(", PRIMARY KEY")[0].split(",")]
        wrong = " OR ".join(
            f"typeof(ifnull({name}, 0)) != 'integer'"
            if (table, name) == ("faults", "block")
            else f"typeof({name}) != '{_COLUMN_TYPES[kind]}'"
            for name, kind in declared
        )
        _require(
            not database.execute(f"SELECT count(*) FROM {table} WHERE {wrong}").fetchone()[0],
            f"table {table}",
        )


def _require(condition: object, part: str) -> None:
    if not condition:
        raise ValueError(f"its {part} has impossible values")


def _run(database: sqlite3.Connection, path: Path) -> Run:
    settings = {key: json.loads(value) for key, value in database.execute("SELECT * FROM settings")}
    if settings["finished"] != settings["inputs"]:
        command = shlex.join([*map(str, settings["command"]), "--out", str(path.parent)])
        raise InputError(f"{path.parent} holds an unfinished run. Resume it with: {command}")
    files = database.execute("SELECT * FROM files ORDER BY rowid").fetchall()
    rows = database.execute("SELECT file, first_line, last_line, lines_json FROM blocks ORDER BY block")
    blocks = tuple(
        BlockRecord(file, first, last, tuple(map(int, json.loads(lines))))
        for file, first, last, lines in rows
    )
    faults = [FaultRecord(*row[1:], None) for row in database.execute("SELECT * FROM faults ORDER BY fault")]  # type: ignore[call-arg]
    _require({block.file for block in blocks} <= {file[0] for file in files}, "list of blocks")
    _require(all(fault.block is None or 0 <= fault.block < len(blocks) for fault in faults), "list of faults")
    profiles = {
        row[0]: _profile(database, settings, row, len(blocks), len(faults))
        for row in database.execute("SELECT * FROM profiles ORDER BY rowid").fetchall()
    }
    _require(profiles, "list of profiles")
    for number, kind, statement, ignored in database.execute("SELECT * FROM labels"):
        faults[number] = replace(faults[number], kind=kind, statement=statement, is_ignored=bool(ignored))
    artefacts = dict(database.execute("SELECT * FROM set_apart"))
    broken = {fault for (fault,) in database.execute("SELECT fault FROM results WHERE NOT imports")}
    for number, fault in enumerate(faults):
        if fault.origin == "release":
            results = [profile.faults[number] for profile in profiles.values()]
            faults[number] = replace(
                fault, set_apart=_set_apart(number in broken, results) or artefacts.get(number)
            )
    alerts = [alert for (alert,) in database.execute("SELECT alert FROM alerts ORDER BY alert")]
    for name, number, done in settings.get("behind", ()):
        failures = profiles[name].faults[number].failures
        words = f"it is slow or hangs, and so far has failed on {failures:,} of only {done:,} inputs"
        faults[number] = replace(faults[number], set_apart=words)
        alerts.append(
            f"Fault {faults[number].id} is in no figure: {words}. The same command goes on with it."
        )
    return Run(
        folder=path.parent,
        name=str(settings["name"]),
        study_text=str(settings["study_text"]),
        command=tuple(map(str, settings["command"])),
        seed=int(settings["seed"]),
        counter=settings["counter"],
        exhaustive=bool(settings["exhaustive"]),
        stop_after=settings["stop_after"] and int(settings["stop_after"]),
        versions=dict(settings["versions"]),
        hashes={part: str(settings["identity"][part]) for part in ("source", "generator", "faults")},
        sources={name: text for name, _, text in files},
        paths={name: where for name, where, _ in files},
        blocks=blocks,
        faults=tuple(faults),
        left_out=tuple(map(str, settings["left_out"])),
        profiles=profiles,
        audits=_audits(database, settings),
        failing_inputs=partial(_failing_inputs, path.absolute()),
        excluded_inputs=partial(_excluded_inputs, path.absolute()),
        alerts=tuple(alerts),
        suite=_suite(database, len(faults), len(blocks)),
        study_file=str(settings.get("study_file", "")),
        conditions=settings.get("conditions"),
    )


def _suite(database: sqlite3.Connection, faults: int, blocks: int) -> SuiteResult | None:
    if not (row := database.execute("SELECT * FROM suite").fetchone()):
        return None
    statuses = tuple(status for _, status in database.execute("SELECT * FROM suite_faults ORDER BY fault"))
    block_tests = dict(database.execute("SELECT * FROM suite_blocks ORDER BY block"))
    _require(len(statuses) == faults and {*statuses} <= {"caught", "missed", "unreached", "ignored"}, "suite")
    _require(all(0 <= block < blocks for block in block_tests), "suite")
    return SuiteResult(row[0], statuses, block_tests, tuple(map(str, json.loads(row[1]))))


def _set_apart(broken: bool, results: list[FaultResult]) -> str | None:
    if broken:
        return "it does not import"
    tried = sum(result.inputs for result in results)
    if tried >= _TOO_FEW_TO_SET_APART and all(result.failures == result.inputs for result in results):
        return "it fails on every input"
    return None


def _audits(database: sqlite3.Connection, settings: dict[str, Any]) -> Audits:
    counted, fresh = map(
        int, database.execute("SELECT total(counted_inputs), total(fresh_cells) FROM chunks").fetchone()
    )
    notes = [note for (note,) in database.execute("SELECT note FROM notes ORDER BY note")]
    if careful := settings["careful"]:
        notes.append(
            f"A fresh process contradicted the fast path for {careful}, probably through state kept in "
            "another library. All was measured again with no shortcut, and a process for each input."
        )
    reason = "coverage.py did not check the counts: the first inputs were excluded, or ran out of its sight."
    protection = tuple(sentence for (sentence,) in database.execute("SELECT * FROM protection ORDER BY 1"))
    return Audits(
        counted, None if counted else reason, fresh, tuple(notes), "conditions" in settings, protection
    )


def _profile(
    database: sqlite3.Connection, settings: dict[str, Any], row: Any, blocks: int, faults: int
) -> ProfileResult:
    name, generator, weights, independent, _ = row

    def select(columns: str, table: str, order: str = "rowid") -> list[Any]:
        return database.execute(
            f"SELECT {columns} FROM {table} WHERE profile = ? ORDER BY {order}", (name,)
        ).fetchall()

    inputs, excluded, limited = map(
        int, select("total(size), total(excluded), total(depth_limited)", "chunks")[0]
    )
    _require(inputs == settings.get("available", {}).get(name, settings["inputs"]), "table of chunks")
    counts, squares = np.zeros((5, blocks), np.int64), np.zeros(blocks)
    counts[2] = -1
    columns = "block, squares, executions, inputs_reached, first_input, import_executions, import_inputs"
    for block, square, *totals in select(columns, "counts"):
        squares[block], counts[:, block] = square, totals
    executions, reached, first, import_executions, import_inputs = counts
    _require(
        ((reached >= 0) & (reached <= np.minimum(executions, inputs - excluded))).all(), "table of counts"
    )
    startup = (executions == 0) & (import_executions > 0)
    checkpoints = [
        Checkpoint(count, np.array(json.loads(sums), np.int64).reshape(blocks))
        for count, sums in select("inputs, executions_json", "checkpoints", "inputs")
        if 0 < count < inputs - excluded
    ]
    results = [FaultResult(inputs - excluded, 0, 0, 0, False, None)] * faults
    shortest = {
        fault: FailingInput(*rest)
        for fault, *rest in select("fault, input_index, input, expected, actual", "shortest")
    }
    left_out = schema.indexes(select("start, excluded_bits", "chunks", "start") if excluded else [])
    for fault, wrong, crashed, hung, last in select("fault, wrong, crashed, hung, last_failure", "results"):
        stopped = wrong + crashed + hung == settings["stop_after"]
        tried = last + 1 - int(np.searchsorted(left_out, last)) if stopped else inputs - excluded
        results[fault] = FaultResult(tried, wrong, crashed, hung, stopped, shortest[fault])
        _require(min(wrong, crashed, hung) >= 0 and results[fault].failures <= tried, "table of results")
    for _, fault, done in (each for each in settings.get("behind", ()) if each[0] == name):
        results[fault] = replace(results[fault], inputs=done - int(np.searchsorted(left_out, done)))
    unseen = [block for (block,) in select("block", "unseen", "block")]
    answers = select("answer", "answers")
    return ProfileResult(
        name=name,
        generator=generator,
        settings=dict(json.loads(weights)),
        independent=bool(independent),
        inputs=inputs,
        excluded=excluded,
        exclusions=tuple(Exclusion(*shown) for shown in select("input_index, input, outcome", "exclusions")),
        depth_limited=limited,
        startup=startup,
        executions=np.where(startup, import_executions, executions),
        squares=np.where(
            startup, import_executions.astype(float) ** 2 / np.maximum(import_inputs, 1), squares
        ),
        inputs_reached=np.where(startup, import_inputs, reached),
        first_input=first,
        checkpoints=(
            *checkpoints,
            *([Checkpoint(inputs - excluded, executions)] if inputs > excluded else []),
        ),
        faults=tuple(results),
        uncounted=tuple(block for block in unseen if not (executions[block] or startup[block])),
        only_answer=answers[0][0] if len(answers) == 1 else None,
        weights=read_weights(database, name, inputs, left_out, blocks, faults),
        ordered=OrderedCalls(**settings["ordered"]) if settings.get("ordered") else None,
    )


def _failing_inputs(path: Path, profile: str, fault: int) -> Counts:
    with _reading(path) as database:
        return schema.failing_inputs(database, profile, fault)


def _excluded_inputs(path: Path, profile: str) -> Counts:
    query = "SELECT start, excluded_bits FROM chunks WHERE profile = ? ORDER BY start"
    with _reading(path) as database:
        return schema.indexes(database.execute(query, (profile,)).fetchall())
