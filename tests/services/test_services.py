"""From a recording to rates and tests. Each true count comes from the live database, or from plain Python."""

import csv
import json
import re
import shutil
import sqlite3
import stat
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import pfail
from pfail.store.reading import open_run

DOCS = Path(__file__).parents[2] / "docs"


def catalogue(write, file, /, **faults):
    entries = (
        f'[[fault]]\nid = "{name}"\nfile = "{file}"\nfind = {json.dumps(old)}\nreplace = {json.dumps(new)}\n'
        for name, (old, new) in faults.items()
    )
    write("faults.toml", "\n".join(entries))


def study(write, call, more=""):
    text = f'[subject]\ncall = "{call}"\noffline = true\n{more}\n[generator]\ncalls = "calls.jsonl"\n'
    write("study.toml", f'{text}[faults]\ncatalogue = "faults.toml"\n')


def failures(**options):
    pfail.run("study.toml", out="out", report=False, **{"jobs": 1, **options})
    rows = csv.DictReader(Path("out/faults.csv").read_text(encoding="utf-8-sig").splitlines())
    return {row["fault"]: int(row["failures"]) for row in rows}


def ordered():
    return open_run("out").profiles["default"].ordered


@pytest.mark.parametrize("count", [3, pytest.param(4, marks=pytest.mark.slow)])
def test_the_guides_commands_print_what_it_shows(here, count):
    shutil.copytree(DOCS / "bookings", here, dirs_exist_ok=True)
    session = re.search(r"```console\n(.*?)```", (DOCS / "services.md").read_text(), re.DOTALL)[1]
    for command, shown in (step.split("\n", 1) for step in re.split(r"(?m)^\$ ", session)[1 : count + 1]):
        before = Path("bookings.db").read_bytes() if Path("bookings.db").exists() else None
        ended = subprocess.run(
            command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        assert ended.returncode == 0, ended.stdout
        assert re.match(".*".join(map(re.escape, re.split(r"\.\.\.\n", shown))), ended.stdout, re.DOTALL), (
            ended.stdout
        )
        assert before in (None, Path("bookings.db").read_bytes())
    with closing(sqlite3.connect("bookings.db")) as database:
        tokens = [token for (token,) in database.execute("SELECT token FROM members")]
    shared = [*Path("out").iterdir(), *Path().glob("test_*.py")]
    assert not [token for token in tokens for file in shared if token.encode() in file.read_bytes()]
    assert {stat.S_IMODE(Path(name).stat().st_mode) for name in ("calls.jsonl", "calls.snapshot")} == {0o600}


LEDGER = """
    import json, os, uuid
    import aiohttp, asyncpg, httpx

    async def app(scope, receive, send):
        if scope["type"] == "lifespan":
            await receive()
            scope["state"]["pool"] = pool = await asyncpg.create_pool(os.environ["LEDGER"], min_size=2)
            await pool.execute("CREATE TABLE IF NOT EXISTS audit (what text, at timestamptz DEFAULT now())")
            await send({"type": "lifespan.startup.complete"})
            await receive()
            return await send({"type": "lifespan.shutdown.complete"})
        body = json.loads((await receive())["body"])
        answer = await handle(scope["state"]["pool"], scope["path"].split("/")[1:], body)
        headers = [(b"content-type", b"application/json")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": json.dumps(answer | {"by": os.getpid()}).encode()})

    async def handle(pool, path, body):
        if path == ["accounts"]:
            sql = "INSERT INTO accounts (iban, tag) VALUES ($1, $2) RETURNING id"
            return {"id": str(await pool.fetchval(sql, body["iban"], uuid.uuid4()))}
        async with pool.acquire() as connection:
            work = connection.transaction()
            await work.start()
            sql = "UPDATE accounts SET cents = cents + $1 WHERE id = $2 RETURNING cents"
            cents = await connection.fetchval(sql, body["cents"], path[1])
            await pool.execute("INSERT INTO audit VALUES ($1)", "refused" if cents < 0 else "booked")
            await (work.rollback() if cents < 0 else work.commit())
        if cents >= 0:
            async with httpx.AsyncClient(verify=False) as client:
                rate = (await client.post(os.environ["BANK"], json={"cents": cents})).json()
            async with aiohttp.ClientSession() as client, client.get(os.environ["BANK"]) as reply:
                return {"rates": [rate, await reply.json()]}
        return {"error": "overdrawn"}
"""
USE = """
    import http.client, http.server, json, os, random, socket, subprocess, sys, threading

    class Bank(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.rfile.read(int(self.headers.get("content-length", 0)))
            self.wfile.write(b"HTTP/1.0 200 OK\\r\\ncontent-type: application/json\\r\\n\\r\\n")
            self.wfile.write(b"%f" % random.random())
        do_POST = do_GET

    def post(path, **body):
        connection = http.client.HTTPConnection(*door.getsockname())
        connection.request("POST", path, json.dumps(body), {"content-type": "application/json"})
        return json.load(connection.getresponse())

    bank, door = http.server.HTTPServer(("127.0.0.1", 0), Bank), socket.create_server(("127.0.0.1", 0))
    threading.Thread(target=bank.serve_forever, daemon=True).start()
    os.environ["BANK"] = f"http://127.0.0.1:{bank.server_port}/rates"
    command = [sys.executable, "-m", "uvicorn", "--log-level=error", f"--fd={door.fileno()}", "ledger:app"]
    with subprocess.Popen(command, pass_fds=[door.fileno()]) as server:
        for number in range(3):
            account = post("/accounts", iban=f"DE00-private-{number}")["id"]
            for cents in (50, -30, -30, 5)[number:]:
                post(f"/accounts/{account}", cents=cents)
        server.terminate()
"""


@pytest.fixture
def ledger(live, here, write, monkeypatch):
    live.sql(
        "CREATE TABLE accounts (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), iban text, tag uuid, cents "
        "int DEFAULT 0)"
    )
    monkeypatch.setenv("LEDGER", live.url)
    write("ledger.py", LEDGER)
    write("use.py", USE)
    assert (
        pfail.record("ledger:app", [sys.executable, "use.py"], out="calls.jsonl", database=live.url).kept
        == 12
    )
    counts = {
        what: int(live.sql(f"SELECT count(*) FROM audit WHERE what = '{what}'"))
        for what in ("booked", "refused")
    }
    live.drop()
    monkeypatch.setenv("BANK", "https://bank.invalid/rates")
    study(write, "ledger:app", 'secrets = ["iban"]\nignore = ["json.by"]')
    catalogue(
        write,
        "ledger.py",
        audit=('"refused" if', '"denied" if'),
        commit=("work.rollback()", "work.commit()"),
        sent=('{"cents": cents}', '{"cents": cents + 1}'),
        iban=('body["iban"]', 'body["iban"].lower()'),
        harmless=("cents >= 0", "not cents < 0"),
    )
    return counts


def test_an_async_service_on_postgresql_that_no_longer_exists(ledger):
    truth = {
        "audit": ledger["refused"],
        "commit": ledger["refused"],
        "sent": ledger["booked"],
        "iban": 3,
        "harmless": 0,
    }
    assert failures(jobs=2) == truth
    assert (ordered().compared, ordered().differing) == (12, 0)
    shown = pfail.show_fault("out", "iban").profiles["default"]
    assert "rows.accounts" in shown.shortest.actual
    assert "private" not in str(shown)
    assert [(each.endpoint, each.failed) for each in shown.endpoints] == [
        ("POST /accounts", 3),
        ("POST /accounts/{id}", 0),
    ]


@pytest.mark.slow
def test_its_written_tests_need_no_database_and_no_bank(ledger):
    failures()
    written = pfail.write_tests("out", out="test_from_use.py")
    assert {"audit", "commit", "sent"} <= set(written.caught)
    assert "private" not in Path("test_from_use.py").read_text()
    assert subprocess.run([sys.executable, "-m", "pytest"]).returncode == 0
    Path("ledger.py").write_text(Path("ledger.py").read_text().replace("work.rollback()", "work.commit()"))
    assert subprocess.run([sys.executable, "-m", "pytest"]).returncode == 1


TILL = """
    import os, random
    stock = {"tea": 3, "mug": 1}

    def sell(item):
        if stock[item] < 1:
            return {"sold": False}
        stock[item] -= 1
        with open("sales.txt", "a") as file:
            print(item, file=file)
        return {"sold": True, "left": stock[item], "ticket": random.randrange(10**9), "till": os.getpid()}
"""


@pytest.mark.parametrize("options", [{}, pytest.param({"exhaustive": True}, marks=pytest.mark.slow)])
def test_state_in_memory_and_files_is_the_oracles_for_each_call(here, write, options):
    write("till.py", TILL.replace(', "till": os.getpid()', "") if options else TILL)
    use = "import till; list(map(till.sell, ['tea', 'mug', 'mug', 'tea', 'tea', 'tea']))"
    pfail.record("till:sell", [sys.executable, "-c", use], out="calls.jsonl", ordered=True)
    Path("sales.txt").unlink()
    study(write, "till:sell", 'effects = ["files"]')
    catalogue(
        write, "till.py", twice=("-= 1", "-= 2"), early=("< 1", "< 2"), file=("print(item,", "print('tea',")
    )
    assert failures(**options) == {"twice": 4, "early": 2, "file": 1}
    assert not Path("sales.txt").exists()
    if options:
        assert ordered().differing == 0
    else:
        assert "left out: till." in " ".join(ordered().notes)


def test_a_diff_counts_the_calls_that_write_other_rows(here, write):
    write(
        "tally.py",
        """
        import sqlite3
        def add(word):
            with sqlite3.connect("words.db") as database:
                database.execute("CREATE TABLE IF NOT EXISTS words (word)")
                database.execute("INSERT INTO words VALUES (?)", [word])
                return database.execute("SELECT count(DISTINCT word) FROM words").fetchone()[0]
    """,
    )
    use = "import tally; list(map(tally.add, ['a', 'B', 'b', 'c', 'a']))"
    recording = pfail.record(
        "tally:add", [sys.executable, "-c", use], out="calls.jsonl", database="words.db", keep=4
    )
    assert (recording.kept, recording.ordered) == (4, True)
    study(write, "tally:add")
    write("faults.toml", "")
    for words in (
        ["init", "-q"],
        ["add", "tally.py"],
        ["-c", "user.name=a", "-c", "user.email=a@b.c", "commit", "-qm."],
    ):
        subprocess.run(["git", *words], check=True)
    Path("tally.py").write_text(Path("tally.py").read_text().replace("[word]", "[word.lower()]"))
    result = pfail.diff("study.toml", base="HEAD", jobs=1)
    assert result.reproduced.startswith("4 of 4 calls reproduce")
    assert (result.profiles["default"].changed, result.groups[0].example.number) == (1, 1)
    assert (
        "git would track"
        in pfail.record("tally:add", [sys.executable, "-c", use], out="more.jsonl").warnings[0]
    )


@pytest.mark.parametrize(
    ("database", "words"),
    [
        ("mysql://localhost/shop", "cannot replay mysql"),
        ("postgresql://ann:hunter2@%2Fnowhere/shop", "must be up"),
    ],
)
def test_a_database_that_cannot_be_had_stops_record_before_the_command(here, live_server, database, words):
    with pytest.raises(pfail.InputError, match=words) as caught:
        pfail.record("a:b", ["touch", "started"], out="calls.jsonl", database=database)
    assert "hunter2" not in str(caught.value)
    assert not list(here.iterdir())
