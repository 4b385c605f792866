"""The format of run.sqlite. It holds numbers, text and packed bits, and never code or pickles.

A change to these tables needs a new FORMAT, and a migration that opens the old ones. Formats 2 and 3
only add tables, and an earlier format is read as if those were empty.
"""

import sqlite3
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from pfail.errors import InputError
from pfail.store.records import Counts

FILE_NAME = "run.sqlite"
FORMAT = 3
APPLICATION_ID = int.from_bytes(b"pfal")
_MOST_BITS = 1 << 24
_FOOTPRINT = "kind TEXT, name_json TEXT, digest TEXT, PRIMARY KEY (kind, name_json)"

HEADER_TABLES = {
    "settings": "key TEXT PRIMARY KEY, json TEXT NOT NULL",
    "files": "name TEXT PRIMARY KEY, path TEXT, text TEXT",
    "blocks": "block INTEGER PRIMARY KEY, file TEXT, first_line INT, last_line INT, lines_json TEXT",
    "faults": "fault INTEGER PRIMARY KEY, id TEXT, summary TEXT, origin TEXT, provenance TEXT, file TEXT,"
    " line INT, block INT, diff TEXT",
    "profiles": "profile TEXT UNIQUE, generator TEXT, settings_json TEXT, independent INT,"
    " fingerprints_json TEXT",
}
RESULT_TABLES = {
    "chunks": "profile TEXT, start INT, size INT, excluded INT, depth_limited INT, counted_inputs INT,"
    " fresh_cells INT, excluded_bits BLOB, PRIMARY KEY (profile, start)",
    "counts": "profile TEXT, block INT, executions INT, squares REAL, inputs_reached INT, first_input INT,"
    " import_executions INT, import_inputs INT, PRIMARY KEY (profile, block)",
    "checkpoints": "profile TEXT, inputs INT, executions_json TEXT, PRIMARY KEY (profile, inputs)",
    "exclusions": "profile TEXT, input_index INT, input TEXT, outcome TEXT",
    "results": "profile TEXT, fault INT, wrong INT, crashed INT, hung INT, imports INT, last_failure INT,"
    " PRIMARY KEY (profile, fault)",
    "shortest": "profile TEXT, fault INT, size INT, input_index INT, input TEXT, expected TEXT, actual TEXT,"
    " PRIMARY KEY (profile, fault)",
    "failures": "profile TEXT, fault INT, start INT, bits BLOB, PRIMARY KEY (profile, fault, start)",
    "set_apart": "fault INTEGER PRIMARY KEY, reason TEXT",
    "notes": "note TEXT PRIMARY KEY",
}
ADDED_TABLES = {
    "alerts": "alert TEXT PRIMARY KEY",
    "suite": "tests INT, notes_json TEXT",
    "suite_faults": "fault INTEGER PRIMARY KEY, status TEXT",
    "suite_blocks": "block INTEGER PRIMARY KEY, tests INT",
    "protection": "sentence TEXT PRIMARY KEY",
    "unseen": "profile TEXT, block INT, PRIMARY KEY (profile, block)",
    "answers": "profile TEXT, digest BLOB, answer TEXT, PRIMARY KEY (profile, digest)",
    "plans": "profile TEXT PRIMARY KEY, patterns_json TEXT",
    "weights": "profile TEXT, start INT, weights BLOB, PRIMARY KEY (profile, start)",
    "weighted_counts": "profile TEXT PRIMARY KEY, sums BLOB",
    "footprint": _FOOTPRINT,
    "labels": "fault INTEGER PRIMARY KEY, kind TEXT, statement INT, ignored INT",
}
"""The tables of results that format 1 lacks. `answers` has up to two of the oracle's for each profile."""
RESULT_TABLES |= ADDED_TABLES
SUITE_TABLES = {
    "suite_settings": "key TEXT PRIMARY KEY, json TEXT NOT NULL",
    "editions": "edition TEXT PRIMARY KEY, json TEXT",
    "verdicts": "id_json TEXT PRIMARY KEY, edition TEXT, basis BLOB, json TEXT",
    "suite_footprint": _FOOTPRINT,
}
"""What a suite has decided, and on what that rests. The folder of `pfail suite` has no other tables."""


def pack(positions: Sequence[int]) -> bytes:
    """Positions in a chunk, as compressed bits."""
    marked = np.asarray(positions, np.intp)
    bits = np.zeros(marked.max(initial=-1) + 1, np.bool_)
    bits[marked] = True
    return zlib.compress(np.packbits(bits).tobytes(), 1)


def indexes(rows: Iterable[tuple[int, bytes]]) -> Counts:
    """The inputs marked in some chunks, given each one's start and packed positions."""
    return np.concatenate([np.empty(0, np.int64), *(_unpack(*row) for row in rows)])


def failing_inputs(database: sqlite3.Connection, profile: str, fault: int) -> Counts:
    query = "SELECT start, bits FROM failures WHERE profile = ? AND fault = ? ORDER BY start"
    return indexes(database.execute(query, (profile, int(fault))))


def _unpack(start: int, data: bytes) -> Counts:
    bits = zlib.decompressobj().decompress(data, _MOST_BITS // 8)
    return start + np.flatnonzero(np.unpackbits(np.frombuffer(bits, np.uint8))).astype(np.int64)


def is_blank(database: sqlite3.Connection) -> bool:
    """A run that was killed as it began leaves such a file."""
    return not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]


def has_table(database: sqlite3.Connection, name: str) -> bool:
    return bool(database.execute("SELECT count(*) FROM sqlite_master WHERE name = ?", (name,)).fetchone()[0])


def add_missing_tables(database: sqlite3.Connection) -> None:
    """Let an earlier format be read as the present one. The file does not change."""
    present = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    database.execute("PRAGMA temp_store = MEMORY")
    for table in ADDED_TABLES.keys() - present:
        database.execute(f"CREATE TEMP TABLE {table} ({ADDED_TABLES[table]})")


def check_format(database: sqlite3.Connection, path: Path) -> None:
    database.execute("PRAGMA trusted_schema = OFF")
    (application,), (version,) = (
        database.execute(f"PRAGMA {name}").fetchone() for name in ("application_id", "user_version")
    )
    if application != APPLICATION_ID:
        raise InputError(f"{path} is not a run of pfail's. Name a folder that `pfail run` wrote.")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, from a newer pfail; this one reads up to {FORMAT}. Upgrade pfail."
        )
    if database.execute("SELECT count(*) FROM sqlite_master WHERE type IN ('view', 'trigger')").fetchone()[0]:
        raise sqlite3.DatabaseError("it has views or triggers, which pfail does not write")
