"""Write a run's database. Each chunk is one transaction, so a run can be cut off at any moment."""

import json
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from pfail.store import schema
from pfail.store.chunks import Chunk, FaultFailures, Header
from pfail.store.database import Database, clean
from pfail.store.records import Counts, SuiteResult
from pfail.store.weights import add_weights
from pfail.text import listed
from pfail.worker.sandbox.footprints import Footprint, Ground, in_words

SHOWN_EXCLUSIONS = 10
_SETTINGS = (
    "study_file",
    "available",
    "ordered",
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
    """What a run keeps in its database. One that is closed without a result is removed."""

    def __init__(self, database: Database) -> None:
        self.folder = database.folder
        self._database = database
        self._execute = database.connection.execute

    @property
    def database(self) -> Database:
        return self._database

    def close(self) -> None:
        try:
            is_kept = self.has_results() or self._database.has_table("verdicts")
        except sqlite3.Error:
            is_kept = True
        self._database.close(keep=is_kept)

    def has_results(self) -> bool:
        """Chunks that still lack the faults to be kept from an earlier run are of no use to a later one."""
        if not self._database.has_table("chunks") or self._database.setting("awaits_kept"):
            return False
        return bool(self._database.one("SELECT count(*) FROM chunks"))

    def begin(self, header: Header) -> None:
        """Start a new run, in place of any that is stored."""
        with self._database.transaction():
            self._database.create({**schema.HEADER_TABLES, **schema.RESULT_TABLES})
            self._describe(header)
            self._database.set(
                versions=header.versions,
                identity=header.identity,
                left_out=header.left_out,
                careful=header.conditions["careful"],
                conditions=header.conditions,
                finished=None,
                meaning=header.meaning,
                frames=header.frames,
                functions=header.functions,
                signatures=header.signatures,
            )
            self._database.insert("files", ((name, *file) for name, file in header.files.items()))
            blocks = ((b.file, b.first_line, b.last_line, json.dumps(b.lines)) for b in header.blocks)
            self._database.insert("blocks", ((number, *row) for number, row in enumerate(blocks)))
            faults = (
                (f.id, f.summary, f.origin, f.provenance, f.file, f.line, f.block, f.diff)
                for f in header.faults
            )
            self._database.insert("faults", ((number, *row) for number, row in enumerate(faults)))
            labels = ((at, f.kind, f.statement, f.is_ignored) for at, f in enumerate(header.faults))
            self._database.insert("labels", labels)
            self._database.insert(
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

    def conflict(self, header: Header, ground: Ground) -> str | None:
        """Say why the run of `header` cannot continue the one stored here, if it cannot."""
        stored = self._database.setting("identity")
        changed = [
            part for part in {**header.identity, **stored} if stored.get(part) != header.identity.get(part)
        ]
        if changed:
            return f"that differs in its {listed(changed)}"
        if stale := ground.changes(self._database.footprint("footprint")):
            return f"since which {in_words(stale)}"
        for profile in header.profiles:
            before = json.loads(
                self._database.one("SELECT fingerprints_json FROM profiles WHERE profile = ?", profile.name)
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
        stored = self._database.setting("identity")
        changed = {part for part, value in header.identity.items() if stored.get(part, value) != value}
        return changed <= {"pfail version"} and self._database.one("PRAGMA user_version") < schema.FORMAT

    def resume(self, header: Header) -> None:
        with self._database.transaction():
            self._describe(header)
            self._database.connection.executemany(
                "UPDATE files SET path = ? WHERE name = ?",
                clean((p, n) for n, (p, _) in header.files.items()),
            )

    def drawn(self, profile: str) -> int:
        return int(self._database.one("SELECT total(size) FROM chunks WHERE profile = ?", profile))

    def failure_counts(self, profile: str) -> list[int]:
        query = "SELECT fault, wrong + crashed + hung FROM results WHERE profile = ?"
        counts = dict(self._execute(query, (profile,)))
        return [counts.get(fault, 0) for fault in range(self._database.one("SELECT count(*) FROM faults"))]

    def failing_inputs(self, profile: str, fault: int) -> Counts:
        return schema.failing_inputs(self._database.connection, profile, fault)

    def shown_inputs(self, profile: str) -> tuple[dict[int, tuple[int, str]], list[int]]:
        """By fault, the shortest failing input's index and the outcome there; and the excluded inputs."""
        rows = self._execute("SELECT fault, input_index, actual FROM shortest WHERE profile = ?", (profile,))
        shortest = {fault: (index, actual) for fault, index, actual in rows}
        return shortest, [
            at for (at,) in self._execute("SELECT input_index FROM exclusions WHERE profile = ?", (profile,))
        ]

    def reword(self, profile: str, outcomes: Mapping[int, str], exclusions: Mapping[int, str]) -> None:
        """Replace the words on crashes, by fault and by input."""
        with self._database.transaction():
            for statement, words in (
                ("UPDATE shortest SET actual = ? WHERE profile = ? AND fault = ?", outcomes),
                ("UPDATE exclusions SET outcome = ? WHERE profile = ? AND input_index = ?", exclusions),
            ):
                self._database.connection.executemany(
                    statement, clean((text, profile, at) for at, text in words.items())
                )

    def plan(self, profile: str) -> str | None:
        """What the first stage of `--rare` found, if it has ended."""
        plan: str | None = self._database.one(
            "SELECT max(patterns_json) FROM plans WHERE profile = ?", profile
        )
        return plan

    def add_plan(self, profile: str, plan: str) -> None:
        with self._database.transaction():
            self._database.insert("plans", [(profile, plan)])

    def cut_short(self, drawn: Mapping[str, int]) -> None:
        """Make this a whole run of the inputs that are stored. The command that began it extends it."""
        with self._database.transaction():
            self._database.set(inputs=max(drawn.values()), available=drawn)

    def is_finished(self) -> bool:
        return bool(self._database.setting("finished") == self._database.setting("inputs"))

    def finish(self, set_apart: Mapping[int, str]) -> None:
        """`set_apart` gives, by position, the reason why a fault is to be in no statistic."""
        with self._database.transaction():
            self._execute("DELETE FROM set_apart")
            self._database.insert("set_apart", set_apart.items())
            self._database.set(finished=self._database.setting("inputs"))

    def keep_suite(self, suite: SuiteResult | None) -> None:
        """Replace what is stored of the subject's own tests."""
        with self._database.transaction():
            for table in ("suite", "suite_faults", "suite_blocks"):
                self._execute(f"DELETE FROM {table}")
            if suite:
                self._database.insert("suite", [(suite.tests, json.dumps(suite.notes))])
                self._database.insert("suite_faults", enumerate(suite.statuses))
                self._database.insert("suite_blocks", suite.block_tests.items())

    def conditions(self) -> dict[str, Any]:
        conditions: dict[str, Any] = self._database.setting("conditions")
        return conditions

    def has_included(self) -> bool:
        """Whether the oracle has answered any input."""
        return bool(self._database.one("SELECT total(size - excluded) FROM chunks"))

    def drop_results(self) -> None:
        with self._database.transaction():
            for table in schema.RESULT_TABLES:
                self._execute(f"DELETE FROM {table}")

    def add(self, profile: str, chunk: Chunk, footprint: Footprint) -> None:
        """Add the chunk that follows those stored, and what its builds have read."""
        with self._database.transaction():
            self._database.add_footprint("footprint", footprint)
            self._add_checkpoints(profile, chunk)
            excluded = schema.pack([exclusion.index - chunk.start for exclusion in chunk.exclusions])
            sizes = (chunk.start, chunk.size, len(chunk.exclusions), chunk.depth_limited)
            self._database.insert(
                "chunks", [(profile, *sizes, chunk.counted_inputs, chunk.fresh_cells, excluded)]
            )
            room = SHOWN_EXCLUSIONS - self._database.one(
                "SELECT count(*) FROM exclusions WHERE profile = ?", profile
            )
            self._database.insert(
                "exclusions", ((profile, *astuple(shown)) for shown in chunk.exclusions[:room])
            )
            self._add_counts(profile, chunk)
            self._add_failures(profile, chunk.start, chunk.failures)
            if chunk.weights:
                add_weights(self._database.connection, profile, chunk.start, chunk.weights)
            self._add_remarks(profile, chunk)

    def behind(self, profile: str) -> dict[int, int]:
        """The faults that were put off, each with the number of draws that it has been tried on since."""
        return {
            fault: done for name, fault, done in self._database.setting("behind") or () if name == profile
        }

    def catch_up(
        self, profile: str, fault: int, draws: range, found: FaultFailures | None, *, is_done: bool
    ) -> None:
        """Add a fault's failures on these draws. With no draws, put it off: it is to start again."""
        with self._database.transaction():
            for table in () if draws else ("failures", "results", "shortest"):
                self._execute(f"DELETE FROM {table} WHERE profile = ? AND fault = ?", (profile, fault))
            self._add_failures(profile, draws.start, [found] if found else [])
            others = [each for each in self._database.setting("behind") or () if each[:2] != [profile, fault]]
            self._database.set(behind=others if is_done else [*others, [profile, fault, draws.stop]])

    def _add_remarks(self, profile: str, chunk: Chunk) -> None:
        once = "ON CONFLICT DO NOTHING"
        self._database.insert("notes", ((note,) for note in chunk.notes), once)
        self._database.insert("alerts", ((alert,) for alert in chunk.alerts), once)
        self._database.insert("protection", [(chunk.protection,)], once)
        self._database.insert("unseen", ((profile, block) for block in chunk.unseen), once)
        if self._database.one("SELECT count(*) FROM answers WHERE profile = ?", profile) < 2:
            self._database.insert("answers", ((profile, *answer) for answer in chunk.answers), once)

    def _add_checkpoints(self, profile: str, chunk: Chunk) -> None:
        if not chunk.checkpoints:
            return
        inputs = int(
            self._database.one("SELECT total(size - excluded) FROM chunks WHERE profile = ?", profile)
        )
        before = np.zeros_like(chunk.totals.executions)
        for block, count in self._execute(
            "SELECT block, executions FROM counts WHERE profile = ?", (profile,)
        ):
            before[block] = count
        rows = (
            (profile, inputs + c.inputs, json.dumps((before + c.executions).tolist()))
            for c in chunk.checkpoints
        )
        self._database.insert("checkpoints", rows, "ON CONFLICT DO NOTHING")

    def _add_counts(self, profile: str, chunk: Chunk) -> None:
        totals = chunk.totals
        blocks = np.flatnonzero(totals.executions + totals.import_executions)
        columns = [column[blocks].tolist() for column in vars(totals).values()]
        summed = _sums("executions", "squares", "inputs_reached", "import_executions", "import_inputs")
        first = "first_input = CASE WHEN first_input < 0 THEN excluded.first_input ELSE first_input END"
        rows = ((profile, *row) for row in zip(blocks.tolist(), *columns, strict=True))
        self._database.insert("counts", rows, f"ON CONFLICT (profile, block) DO UPDATE SET {summed}, {first}")

    def _add_failures(self, profile: str, start: int, found: Sequence[FaultFailures]) -> None:
        update = "ON CONFLICT (profile, fault) DO UPDATE SET"
        self._database.insert(
            "failures", ((profile, f.fault, start, schema.pack(f.positions)) for f in found)
        )
        self._database.insert(
            "results",
            (
                (profile, f.fault, f.wrong, f.crashed, f.hung, f.imports, start + f.positions[-1])
                for f in found
            ),
            f"{update} {_sums('wrong', 'crashed', 'hung')}, last_failure = excluded.last_failure",
        )
        replaced = ", ".join(
            f"{name} = excluded.{name}" for name in ("size", "input_index", "input", "expected", "actual")
        )
        rows = ((profile, f.fault, f.size, *vars(f.shortest).values()) for f in found if f.shortest)
        self._database.insert("shortest", rows, f"{update} {replaced} WHERE excluded.size < size")

    def _describe(self, header: Header) -> None:
        self._database.set(**{key: getattr(header, key) for key in _SETTINGS})


def _sums(*columns: str) -> str:
    return ", ".join(f"{column} = {column} + excluded.{column}" for column in columns)
