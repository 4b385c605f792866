"""A front is held to a real server: the same statements, by every driver, must do the same."""

import asyncio
import os
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from types import SimpleNamespace

import asyncpg
import psycopg
import psycopg2
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pfail.engine.rehearsal import keeper
from pfail.inputs.claims import claimed
from pfail.inputs.snapshots import take_snapshot
from pfail.worker.databases.records import Front, Snapshot
from pfail.worker.services.database_line import DatabaseLine, lease

SCHEMA = """
    CREATE TABLE parent (id int PRIMARY KEY);
    CREATE TABLE a (n int PRIMARY KEY, parent int REFERENCES parent DEFERRABLE INITIALLY DEFERRED);
    CREATE TABLE b (n int CHECK (n < 3));
    CREATE TABLE stamped (
        id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, twice int GENERATED ALWAYS AS (2 * id) STORED,
        at timestamptz DEFAULT now(), tag uuid DEFAULT gen_random_uuid(), note text
    );
    INSERT INTO parent VALUES (0);
"""
CONTROL = ["BEGIN", "COMMIT", "ROLLBACK", "SAVEPOINT s", "ROLLBACK TO s", "RELEASE s", "SELECT 1 / 0"]
READS = ["SELECT * FROM a ORDER BY 1", "SELECT * FROM b ORDER BY 1"]
# Each connection writes a table of its own, since the real server would make one wait for the other's locks.
STATEMENTS = [
    [
        *CONTROL,
        *READS,
        *(f"INSERT INTO a VALUES ({n}, {n // 2})" for n in range(3)),
        "DELETE FROM a WHERE n = 0",
    ],
    [*CONTROL, *READS, "INSERT INTO b VALUES (1)", "UPDATE b SET n = n + 1", "DELETE FROM b WHERE n = 2"],
]


def fail(error):
    raise error


@contextmanager
def front_of(live, folder):
    live.sql(SCHEMA)
    with claimed(folder / "snapshot") as claim:
        take_snapshot(live.url, claim)
    with keeper(SimpleNamespace(snapshot=Snapshot("postgresql", live.name, str(claim.file))), 10) as home:
        channel, host = lease(home, is_founding=False)
        with closing(channel):
            yield DatabaseLine(host, fail), host


@pytest.fixture
def front(live, tmp_path):
    with front_of(live, tmp_path) as found:
        yield found


def outcomes(steps, **place):
    connections = [psycopg.connect(autocommit=True, prepare_threshold=1, **place) for _ in range(2)]
    for who, statement in [*steps, (0, "COMMIT"), (1, "COMMIT"), *((0, each) for each in READS)]:
        try:
            cursor = connections[who].execute(statement)
            yield cursor.fetchall() if cursor.description else cursor.statusmessage
        except psycopg.Error as error:
            yield "refused" if "s" in statement.split() else error.sqlstate
        yield connections[who].info.transaction_status
    for connection in connections:
        connection.close()


def test_two_connections_see_what_a_real_server_would_show(live, front):
    line, host = front
    step = st.one_of([st.tuples(st.just(who), st.sampled_from(own)) for who, own in enumerate(STATEMENTS)])

    @settings(max_examples=60, suppress_health_check=list(HealthCheck))
    @given(st.lists(step, min_size=8, max_size=25))
    def check(steps):
        steps = [(0, "BEGIN"), *steps]
        with psycopg.connect(dbname=live.name) as real:
            real.execute("DELETE FROM a; DELETE FROM b")
        line.call(Front.begin, 0, 1.0)
        assert list(outcomes(steps, host=host)) == list(outcomes(steps, dbname=live.name))

    check()


def test_any_call_starts_from_the_oracles_rows_sequences_and_time(front):
    line, host = front
    with closing(psycopg2.connect(host=host)) as connection, connection.cursor() as cursor:

        def call(index, keeps):
            line.call(Front.begin, index, 86_400.0 * (index + 1))
            cursor.execute("INSERT INTO stamped (note) VALUES (%s)", [f"it's now(); \\{index}"])
            cursor.execute("UPDATE stamped SET note = 'old' WHERE id = %s", [index])
            cursor.execute("SELECT id, twice, at::text, tag, note, CURRENT_DATE::text FROM stamped")
            seen = cursor.fetchall()
            connection.commit()
            return seen, line.call(Front.end, index if keeps else None)

        first = [call(index, True) for index in range(70)]
        assert [call(index, False) for index in (69, 3, 40, 0, 33)] == [
            first[at] for at in (69, 3, 40, 0, 33)
        ]
    seen, ended = first[1]
    assert {row[:3] + row[4:] for row in seen} == {
        (1, 2, "1970-01-02 00:00:00+00", "old", "1970-01-03"),
        (2, 4, "1970-01-03 00:00:00+00", "it's now(); \\1", "1970-01-03"),
    }
    assert [(verb, row["id"], len(row)) for verb, row in ended.rows["stamped"]] == [
        ("update", 1, 2),
        ("insert", 2, 5),
    ]


def test_asyncpg_prepares_copies_and_leaves_a_transaction_open(front):
    line, host = front

    async def work():
        connection = await asyncpg.connect(host=host, port=5432, server_settings={"timezone": "Asia/Tokyo"})
        await connection.executemany("INSERT INTO b VALUES ($1)", [(0,), (1,)])
        await connection.copy_records_to_table("b", records=[(2,)])
        with pytest.raises(asyncpg.CheckViolationError):
            await connection.executemany("INSERT INTO b VALUES ($1)", [(0,), (5,)])
        async with connection.transaction(isolation="serializable"):
            assert [row["n"] async for row in connection.cursor("SELECT n FROM b", prefetch=2)] == [0, 1, 2]
        assert await connection.fetchval("SELECT now()::text") == "1970-01-01 09:00:01+09"
        await connection.execute("BEGIN; TRUNCATE b")
        ended = line.call(Front.end, None)
        await connection.close()
        return ended

    line.call(Front.begin, 0, 1.0)
    assert asyncio.run(work()) == ({"b": [("insert", {"n": n}) for n in range(3)]}, False)


def test_the_scratch_server_goes_when_its_run_is_killed(live, tmp_path):
    with claimed(tmp_path / "snapshot") as claim:
        take_snapshot(live.url, claim)
    program = f"""if True:
        import types
        from pfail.engine.rehearsal import keeper
        from pfail.worker.databases.records import Snapshot
        snapshot = Snapshot("postgresql", "x", {str(claim.file)!r})
        with keeper(types.SimpleNamespace(snapshot=snapshot), 1) as home:
            print(home, flush=True)
            input()
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "process_group": 0}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as run:
        folder = os.path.dirname(run.stdout.readline().strip())
        with open(f"{folder}/server/data/postmaster.pid") as file:
            server = int(file.readline())
        os.killpg(run.pid, signal.SIGKILL)
    for _ in range(200):
        time.sleep(0.05 if os.path.exists(folder) else 0)
    assert not os.path.exists(folder)
    assert not os.path.exists(f"/proc/{server}/cwd")
