"""The log of changed rows in a scratch database of PostgreSQL's. Triggers write it, and it can be redone."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

from pfail.worker.databases.records import net_changes, quoted
from pfail.worker.databases.wire import IDS, TIMES, Backend, literal

_OWN = "nspname NOT IN ('pfail', 'information_schema') AND nspname NOT LIKE 'pg\\_%'"
_RELATIONS = f"pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE {_OWN}"
_TIME = "timestamptz 'epoch' + pg_sequence_last_value('pfail.clock') * interval '1 microsecond'"
_DIGEST = "md5(pg_sequence_last_value('pfail.clock') || ' ' || nextval('pfail.draws'))"
_ID = f"overlay(overlay({_DIGEST} placing '4' from 13) placing '8' from 17)::uuid"
OWN_SCHEMA = (
    """
    CREATE SCHEMA pfail;
    CREATE SEQUENCE pfail.clock; CREATE SEQUENCE pfail.draws; CREATE SEQUENCE pfail.numbers;
    SELECT nextval('pfail.clock'), nextval('pfail.numbers');
    CREATE UNLOGGED TABLE pfail.log (
        number bigint PRIMARY KEY DEFAULT nextval('pfail.numbers'),
        relation oid, old_text text, new_text text, old_json jsonb, new_json jsonb
    );
    CREATE FUNCTION pfail.note() RETURNS trigger LANGUAGE plpgsql
    SET timezone = 'UTC' SET datestyle = 'ISO' SET intervalstyle = 'postgres' SET extra_float_digits = 3 AS $$
    BEGIN
        IF TG_OP = 'TRUNCATE' THEN
            EXECUTE format(
                'INSERT INTO pfail.log (relation, old_text, old_json) '
                'SELECT %s, (r.*)::text, to_jsonb(r.*) FROM ONLY %s r', TG_RELID, TG_RELID::regclass);
        ELSE
            INSERT INTO pfail.log
            VALUES (DEFAULT, TG_RELID, OLD::text, NEW::text, to_jsonb(OLD), to_jsonb(NEW));
        END IF;
        RETURN NULL;
    END $$;
    """
    + "".join(
        f'CREATE FUNCTION pfail."{name}"() RETURNS {kind} STABLE LANGUAGE sql AS $$SELECT '
        f"({_TIME})::{kind}$$;"
        for name, kind in TIMES.items()
    )
    + "".join(
        f"CREATE FUNCTION pfail.{name}() RETURNS uuid LANGUAGE sql AS $$SELECT {_ID}$$;" for name in IDS
    )
)
# Its triggers come first by their names, so that the log is in the order of the changes.
ADD_TRIGGERS = f"""
    DO $$ DECLARE name text; BEGIN
    FOR name IN SELECT c.oid::regclass FROM {_RELATIONS} AND relkind = 'r'
        AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgname = '0 pfail')
    LOOP EXECUTE format('
        CREATE TRIGGER "0 pfail" AFTER INSERT OR UPDATE OR DELETE ON %1$s FOR EACH ROW
        WHEN (current_setting(''pfail.quiet'', true) IS DISTINCT FROM ''on'') EXECUTE FUNCTION pfail.note();
        CREATE TRIGGER "0 pfail all" BEFORE TRUNCATE ON %1$s EXECUTE FUNCTION pfail.note();
        ALTER TABLE %1$s ENABLE ALWAYS TRIGGER "0 pfail"', name);
    END LOOP; END $$
"""
_TABLES = f"""
    SELECT c.oid, format('%I.%I', nspname, relname), CASE nspname WHEN 'public' THEN relname
        ELSE nspname || '.' || relname END,
        (SELECT json_agg(attname) FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped
            AND attgenerated = ''),
        (SELECT json_agg(attname) FROM pg_index JOIN pg_attribute ON attrelid = indrelid
            AND attnum = ANY (indkey) WHERE indrelid = c.oid AND indisprimary)
    FROM {_RELATIONS} AND relkind = 'r'
"""
MARK = "SELECT pg_sequence_last_value('pfail.numbers')"


class Table(NamedTuple):
    sql: str
    name: str
    columns: list[str]
    key: list[str]


class Change(NamedTuple):
    """A row before and after, as text that gives it back exactly, and as JSON."""

    number: str
    table: str
    old_text: str | None
    new_text: str | None
    old_json: str | None
    new_json: str | None


class Log:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._prepared: set[str] = set()
        self.survey()

    def survey(self) -> None:
        backend = self._backend
        self.tables = {
            oid: Table(sql, name, json.loads(columns or "[]"), json.loads(key or "[]"))
            for oid, sql, name, columns, key in backend.query(_TABLES)
        }
        names = backend.query(f"SELECT format('%I.%I', nspname, relname) FROM {_RELATIONS} AND relkind = 'S'")
        self._sequences = " UNION ALL ".join(
            f"SELECT {literal(name)}, last_value, is_called FROM {name}" for (name,) in names
        )

    def since(self, mark: int) -> list[Change]:
        rows = self._backend.query(f"SELECT * FROM pfail.log WHERE number > {mark} ORDER BY number")
        return [Change(*row) for row in rows if row[1] in self.tables]

    def redo(self, changes: Iterable[Change], *, is_quiet: bool) -> None:
        """An update is a deletion and an insertion, which leaves the rows in the same order on disk."""
        steps = []
        for change in changes:
            self._prepare(change.table)
            for verb, text in (("delete", change.old_text), ("insert", change.new_text)):
                if text is not None:
                    steps.append(f"EXECUTE {verb}_{change.table}({literal(text)})")
        if steps:
            first = [
                "SET session_replication_role = replica",
                f"SET pfail.quiet = {'on' if is_quiet else 'off'}",
            ]
            last = ["RESET session_replication_role", "RESET pfail.quiet"]
            self._backend.query(";".join([*first, *steps, *last]))

    def net(self, changes: Iterable[Change]) -> Any:
        pairs = (
            (self.tables[table].name, json.loads(old or "null"), json.loads(new or "null"))
            for _, table, _, _, old, new in changes
        )
        return net_changes(pairs, {table.name: table.key for table in self.tables.values()})

    def sequences(self) -> str:
        """A statement that puts the sequences where they are now. No rollback does."""
        rows = self._backend.query(self._sequences) if self._sequences else []
        values = ", ".join(
            f"({literal(name)}, {value}, '{is_called}'::bool)" for name, value, is_called in rows
        )
        return (
            f"SELECT count(setval(to_regclass(a), b, c)) FROM (VALUES {values}) AS v (a, b, c)"
            if rows
            else ""
        )

    def _prepare(self, oid: str) -> None:
        if oid not in self._prepared:
            table = self.tables[oid]
            columns, key = (list(map(quoted, each)) for each in table[2:])
            same = " AND ".join(f"r.{name} = ($1).{name}" for name in key) or "(r.*)::text = $1::text"
            self._backend.query(
                f"PREPARE insert_{oid}({table.sql}) AS INSERT INTO {table.sql} ({', '.join(columns)}) "
                f"OVERRIDING SYSTEM VALUE SELECT {', '.join(f'($1).{name}' for name in columns)};"
                f"PREPARE delete_{oid}({table.sql}) AS DELETE FROM ONLY {table.sql} "
                f"WHERE ctid = (SELECT ctid FROM ONLY {table.sql} r WHERE {same} LIMIT 1)"
            )
            self._prepared.add(oid)
