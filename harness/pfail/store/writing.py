"""Write a run's database. Each chunk is one transaction, so a run can be cut off at any moment."""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from pfail.errors import PfailError
from pfail.store import schema
from pfail.store.chunks import Chunk, Header
from pfail.store.records import Counts, SuiteResult
from pfail.store.weights import add_weights

SHOWN_EXCLUSIONS = 10
_SETTINGS = (
    "study_file",
    "available",
    "name",
    "study_text",
    "command",
    "seed",
    "inputs",
    "counter",
    "exhaustive",
    "stop_after",
)


class Store:
    """An open database in a locked folder. `release` is called once, with whether any result is stored."""

    def __init__(self, folder: Path, database: sqlite3.Connection, release: Callable[[bool], None]) -> None:
        self.folder = folder
        self._database = database
        self._release = release

    def close(self) -> None:
        try:
            has_results = self.has_results()
        except sqlite3.Error:
            has_results = True
        self._database.close()
        self._release(has_results)

    def has_results(self) -> bool:
        return not schema.is_blank(self._database) and bool(self._one("SELECT count(*) FROM chunks"))

    def begin(self, header: Header) -> None:
        """Start a new run, in place of any that is stored."""
        with self._transaction():
            for table, columns in {**schema.HEADER_TABLES, **schema.RESULT_TABLES}.items():
                self._database.execute(f"DROP TABLE IF EXISTS {table}")
                self._database.execute(f"CREATE TABLE {table} ({columns})")
            self._database.execute(f"PRAGMA application_id = {schema.APPLICATION_ID}")
            self._database.execute(f"PRAGMA user_version = {schema.FORMAT}")
            self._describe(header)
            self._set(
                versions=header.versions,
                identity=header.identity,
                left_out=header.left_out,
                careful=header.conditions["careful"],
                conditions=header.conditions,
                finished=None,
            )
            self._insert("files", ((name, *file) for name, file in header.files.items()))
            blocks = ((b.file, b.first_line, b.last_line, json.dumps(b.lines)) for b in header.blocks)
            self._insert("blocks", ((number, *row) for number, row in enumerate(blocks)))
            faults = (
                (f.id, f.summary, f.origin, f.provenance, f.file, f.line, f.block, f.diff)
                for f in header.faults
            )
            self._insert("faults", ((number, *row) for number, row in enumerate(faults)))
            self._insert(
                "profiles",
                (
                    (
                        p.name,
                        p.generator,
                        json.dumps(p.settings, default=str),
                        p.independent,
                        json.dumps(p.fingerprints),
                    )
                    for p in header.profiles
                ),
            )

    def conflict(self, header: Header) -> str | None:
        """Say why the run of `header` cannot continue the one stored here, if it cannot."""
        stored = self._setting("identity")
        changed = [
            part for part in {**header.identity, **stored} if stored.get(part) != header.identity.get(part)
        ]
        if changed:
            return f"that differs in its {_listed(changed)}"
        for profile in header.profiles:
            before = json.loads(
                self._one("SELECT fingerprints_json FROM profiles WHERE profile = ?", profile.name)
            )
            is_alike = header.conditions == self.conditions()  # They also decide which inputs come first.
            for (text, answer), now in zip(
                before if is_alike else before[:1], profile.fingerprints, strict=False
            ):
                if text != now[0]:
                    return "whose generator gave other inputs"
                if answer != now[1] and is_alike:
                    return "whose subject gave other answers"
            if self.drawn(profile.name) > header.inputs:
                return f"of more inputs ({self.drawn(profile.name):,})"
        return None

    def is_from_earlier_release(self, header: Header) -> bool:
        """Whether this is the run of `header`, but stored in an earlier format."""
        stored = self._setting("identity")
        changed = [part for part, value in header.identity.items() if stored.get(part) != value]
        return changed == ["pfail version"] and self._one("PRAGMA user_version") < schema.FORMAT

    def resume(self, header: Header) -> None:
        with self._transaction():
            self._describe(header)
            self._database.executemany(
                "UPDATE files SET path = ? WHERE name = ?",
                _clean((p, n) for n, (p, _) in header.files.items()),
            )

    def drawn(self, profile: str) -> int:
        return int(self._one("SELECT total(size) FROM chunks WHERE profile = ?", profile))

    def failure_counts(self, profile: str) -> list[int]:
        query = "SELECT fault, wrong + crashed + hung FROM results WHERE profile = ?"
        counts = dict(self._database.execute(query, (profile,)))
        return [counts.get(fault, 0) for fault in range(self._one("SELECT count(*) FROM faults"))]

    def failing_inputs(self, profile: str, fault: int) -> Counts:
        return schema.failing_inputs(self._database, profile, fault)

    def plan(self, profile: str) -> str | None:
        """What the first stage of `--rare` found, if it has ended."""
        plan: str | None = self._one("SELECT max(patterns_json) FROM plans WHERE profile = ?", profile)
        return plan

    def add_plan(self, profile: str, plan: str) -> None:
        with self._transaction():
            self._insert("plans", [(profile, plan)])

    def is_finished(self) -> bool:
        return bool(self._setting("finished") == self._setting("inputs"))

    def finish(self, set_apart: Mapping[int, str]) -> None:
        """`set_apart` gives, by position, the reason why a fault is to be in no statistic."""
        with self._transaction():
            self._database.execute("DELETE FROM set_apart")
            self._insert("set_apart", set_apart.items())
            self._set(finished=self._setting("inputs"))

    def keep_suite(self, suite: SuiteResult | None) -> None:
        """Replace what is stored of the subject's own tests."""
        with self._transaction():
            for table in ("suite", "suite_faults", "suite_blocks"):
                self._database.execute(f"DELETE FROM {table}")
            if suite:
                self._insert("suite", [(suite.tests, json.dumps(suite.notes))])
                self._insert("suite_faults", enumerate(suite.statuses))
                self._insert("suite_blocks", suite.block_tests.items())

    def conditions(self) -> dict[str, Any]:
        conditions: dict[str, Any] = self._setting("conditions")
        return conditions

    def has_included(self) -> bool:
        """Whether the oracle has answered any input."""
        return bool(self._one("SELECT total(size - excluded) FROM chunks"))

    def drop_results(self) -> None:
        with self._transaction():
            for table in schema.RESULT_TABLES:
                self._database.execute(f"DELETE FROM {table}")

    def add(self, profile: str, chunk: Chunk) -> None:
        """Add the chunk that follows those stored."""
        with self._transaction():
            self._add_checkpoints(profile, chunk)
            excluded = schema.pack([exclusion.index - chunk.start for exclusion in chunk.exclusions])
            sizes = (chunk.start, chunk.size, len(chunk.exclusions), chunk.depth_limited)
            self._insert("chunks", [(profile, *sizes, chunk.counted_inputs, chunk.fresh_cells, excluded)])
            room = SHOWN_EXCLUSIONS - self._one("SELECT count(*) FROM exclusions WHERE profile = ?", profile)
            self._insert("exclusions", ((profile, *astuple(shown)) for shown in chunk.exclusions[:room]))
            self._add_counts(profile, chunk)
            self._add_failures(profile, chunk)
            if chunk.weights:
                add_weights(self._database, profile, chunk.start, chunk.weights)
            self._add_remarks(profile, chunk)

    def _add_remarks(self, profile: str, chunk: Chunk) -> None:
        once = "ON CONFLICT DO NOTHING"
        self._insert("notes", ((note,) for note in chunk.notes), once)
        self._insert("alerts", ((alert,) for alert in chunk.alerts), once)
        self._insert("protection", [(chunk.protection,)], once)
        self._insert("unseen", ((profile, block) for block in chunk.unseen), once)
        if self._one("SELECT count(*) FROM answers WHERE profile = ?", profile) < 2:
            self._insert("answers", ((profile, *answer) for answer in chunk.answers), once)

    def _add_checkpoints(self, profile: str, chunk: Chunk) -> None:
        if not chunk.checkpoints:
            return
        inputs = int(self._one("SELECT total(size - excluded) FROM chunks WHERE profile = ?", profile))
        before = np.zeros_like(chunk.totals.executions)
        for block, count in self._database.execute(
            "SELECT block, executions FROM counts WHERE profile = ?", (profile,)
        ):
            before[block] = count
        rows = (
            (profile, inputs + c.inputs, json.dumps((before + c.executions).tolist()))
            for c in chunk.checkpoints
        )
        self._insert("checkpoints", rows, "ON CONFLICT DO NOTHING")

    def _add_counts(self, profile: str, chunk: Chunk) -> None:
        totals = chunk.totals
        blocks = np.flatnonzero(totals.executions + totals.import_executions)
        columns = [column[blocks].tolist() for column in vars(totals).values()]
        summed = _sums("executions", "squares", "inputs_reached", "import_executions", "import_inputs")
        first = "first_input = CASE WHEN first_input < 0 THEN excluded.first_input ELSE first_input END"
        rows = ((profile, *row) for row in zip(blocks.tolist(), *columns, strict=True))
        self._insert("counts", rows, f"ON CONFLICT (profile, block) DO UPDATE SET {summed}, {first}")

    def _add_failures(self, profile: str, chunk: Chunk) -> None:
        update, found = "ON CONFLICT (profile, fault) DO UPDATE SET", chunk.failures
        self._insert("failures", ((profile, f.fault, chunk.start, schema.pack(f.positions)) for f in found))
        self._insert(
            "results",
            (
                (profile, f.fault, f.wrong, f.crashed, f.hung, f.imports, chunk.start + f.positions[-1])
                for f in found
            ),
            f"{update} {_sums('wrong', 'crashed', 'hung')}, last_failure = excluded.last_failure",
        )
        replaced = ", ".join(
            f"{name} = excluded.{name}" for name in ("size", "input_index", "input", "expected", "actual")
        )
        rows = ((profile, f.fault, f.size, *vars(f.shortest).values()) for f in found if f.shortest)
        self._insert("shortest", rows, f"{update} {replaced} WHERE excluded.size < size")

    def _describe(self, header: Header) -> None:
        self._set(**{key: getattr(header, key) for key in _SETTINGS})

    def _set(self, **settings: object) -> None:
        rows = ((key, json.dumps(value)) for key, value in settings.items())
        self._insert("settings", rows, "ON CONFLICT (key) DO UPDATE SET json = excluded.json")

    def _setting(self, key: str) -> Any:
        return json.loads(self._one("SELECT json FROM settings WHERE key = ?", key))

    def _one(self, query: str, *parameters: object) -> Any:
        return self._database.execute(query, parameters).fetchone()[0]

    def _insert(self, table: str, rows: Iterable[Sequence[object]], on_conflict: str = "") -> None:
        if cleaned := _clean(rows):
            marks = ", ".join("?" * len(cleaned[0]))
            self._database.executemany(f"INSERT INTO {table} VALUES ({marks}) {on_conflict}", cleaned)

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._database:
                self._database.execute("BEGIN IMMEDIATE")
                yield
        except sqlite3.OperationalError as error:
            raise PfailError(
                f"{self.folder / schema.FILE_NAME} could not be written: {error}. What was stored before is "
                "safe. Make room on the disk, then run the same command again to resume."
            ) from None


def _clean(rows: Iterable[Sequence[object]]) -> list[list[object]]:
    """Spell out lone surrogates, which users' text may hold and SQLite cannot."""
    return [
        [cell.encode(errors="backslashreplace").decode() if isinstance(cell, str) else cell for cell in row]
        for row in rows
    ]


def _sums(*columns: str) -> str:
    return ", ".join(f"{column} = {column} + excluded.{column}" for column in columns)


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
