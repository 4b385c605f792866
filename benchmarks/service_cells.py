"""Hold a service's cells to a plain server: python benchmarks/service_cells.py template|healthchecks CLONE
PYTHON

CLONE is of fastapi/full-stack-fastapi-template at 68adb40, or of healthchecks/healthchecks at 29b5ec2. PYTHON
has what it needs, with uvicorn or gunicorn. libpq's variables name a server on which `cells` may be replaced.

Made-up use is recorded, and the database is dumped before each request. For each fault, one call that pfail
says fails and one that it says passes are then sent to a plain server, on an edited copy and a restored dump.
The answer and the database after it are compared with the unedited server's, but for times and random ids.
"""

import http.client
import json
import os
import random
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from commands import PFAIL

from pfail.store.reading import open_run

FAULTS, PORT = 40, 55491
JSON = {"content-type": "application/json"}
PASSING = re.compile(
    r"\d{4}-\d\d-\d\d[T ][\d:.]+|[0-9a-f]{8}-[0-9a-f-]{27}|\$argon2\S+|eyJ[\w.-]+"
    r'|\\(un)?restrict .*|(?<=duration": )[\d.]+'
)


def template_visit(number, rng):
    email, api = f"user{number}@example.com", "/api/v1"
    yield "POST", f"{api}/users/signup", JSON, {"email": email, "password": f"password-{number}"}
    form = {"content-type": "application/x-www-form-urlencoded"}
    login = yield "POST", f"{api}/login/access-token", form, f"username={email}&password=password-{number}"
    me = JSON | {"authorization": f"Bearer {login['access_token']}"}
    for count in range(rng.choice([1, 2])):
        item = yield "POST", f"{api}/items/", me, {"title": f"Item {count}"}
        yield (
            rng.choice(["GET", "PUT", "DELETE"]),
            f"{api}/items/{item['id']}",
            me,
            {"description": "Changed"},
        )
        yield "GET", f"{api}/items/{item['id']}", me, None
    yield "GET", f"{api}/items/?limit={rng.choice([1, 5])}", me, None
    yield rng.choice(["GET", "PATCH", "DELETE"]), f"{api}/users/me", me, {"full_name": "Ann"}


def healthchecks_visit(number, rng):
    key = JSON | {"x-api-key": f"{number:032}"}
    for count in range(rng.choice([1, 2])):
        check = yield (
            "POST",
            "/api/v3/checks/",
            key,
            {"name": f"Job {count}", "timeout": rng.choice([600, 3600])},
        )
        path = f"/api/v3/checks/{check['uuid']}"
        for ending in rng.sample(["", "/start", "/fail", "/1", "/log"], 2):
            yield "POST", f"/ping/{check['uuid']}{ending}", {}, "output"
        yield "GET", f"{path}/{rng.choice(['pings', 'flips'])}/", key, None
        yield (
            *rng.choice([("POST", f"{path}/pause"), ("POST", path), ("DELETE", path)]),
            key,
            {"tags": "nightly"},
        )
    yield "GET", "/api/v3/checks/", key, None


ACCOUNTS = """
from django.contrib.auth.models import User
from hc.accounts.models import Profile, Project
for n in range(8):
    user = User.objects.create(username=f"user{n}", email=f"user{n}@example.com")
    Profile.objects.for_user(user)
    Project.objects.create(owner=user, api_key=f"{n:032}", badge_key=f"badge{n}")
"""
SERVICES = {
    "template": {
        "folder": "backend",
        "call": "app.main:app",
        "source": ["app.api", "app.crud", "app.models", "app.core.security"],
        "variables": {"DATABASE_URL": "postgresql://{PGUSER}@127.0.0.1:{PGPORT}/cells"},
        "steps": [
            ["-c", "import os; os.makedirs('app/frontend', exist_ok=True)"],
            ["-m", "alembic", "upgrade", "head"],
        ],
        "serve": ["-m", "uvicorn", "--port", str(PORT), "app.main:app"],
        "visit": template_visit,
    },
    "healthchecks": {
        "folder": ".",
        "call": "hc.wsgi:application",
        "source": ["hc.api.views", "hc.api.models", "hc.api.decorators"],
        "variables": {
            "DB": "postgres",
            "DB_NAME": "cells",
            "DB_USER": "{PGUSER}",
            "DEBUG": "False",
            "ALLOWED_HOSTS": "*",
        },
        "steps": [["manage.py", "migrate"], ["manage.py", "shell", "-c", ACCOUNTS]],
        "serve": ["-m", "gunicorn", "-w", "2", "-b", f"127.0.0.1:{PORT}", "hc.wsgi:application"],
        "visit": healthchecks_visit,
    },
}


def run(*words, **options):
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def restore(dump):
    run(
        "psql",
        "-Xq",
        "postgres",
        "-c",
        "DROP DATABASE IF EXISTS cells WITH (FORCE)",
        "-c",
        "CREATE DATABASE cells",
    )
    run("psql", "-Xq", "cells", input=dump)


@contextmanager
def serving(command, folder):
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as server:
        while server.poll() is None:
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", PORT)):
                    break
            time.sleep(0.1)
        yield
        server.terminate()


def send(method, path, headers, body):
    connection = http.client.HTTPConnection("127.0.0.1", PORT, timeout=30)
    body = None if method == "GET" else body if isinstance(body, str) else json.dumps(body)
    with suppress(OSError):
        connection.request(method, path, body, headers)
        return (response := connection.getresponse()).status, response.read().decode()
    return 0, ""


def use(visit):
    """Each request, with the database before it."""
    rng = random.Random(0)
    visits = {visit(number, rng): None for number in range(8)}
    while visits:
        current = rng.choice(list(visits)[:3])
        try:
            request = current.send(visits[current])
        except StopIteration:
            del visits[current]
            continue
        yield request, run("pg_dump", "cells")
        text = send(*request)[1]
        visits[current] = json.loads(text) if text.startswith("{") else None


def main(name, clone, python):
    about, home = SERVICES[name], Path(tempfile.mkdtemp(prefix="cells-"))
    os.environ.update({key: value.format(**os.environ) for key, value in about["variables"].items()})
    folder = shutil.copytree(clone, home / "project", symlinks=True) / about["folder"]
    restore("")
    for step in about["steps"]:
        run(python, *step, cwd=folder)
    record = [
        PFAIL,
        "record",
        about["call"],
        "--database",
        "postgresql:///cells",
        "--out",
        "calls.jsonl",
        "--",
    ]
    with serving([*record, python, *about["serve"]], folder):
        calls = list(use(about["visit"]))
    (folder / "study.toml").write_text(
        f'[subject]\ncall = "{about["call"]}"\nsource = {json.dumps(about["source"])}\npython = "{python}"\n'
        f'offline = true\n[generator]\ncalls = "calls.jsonl"\n[faults]\nmutate = {FAULTS}\nskip = '
        '["logging"]\n'
    )
    print(folder, flush=True)
    print(run(PFAIL, "run", "study.toml", "--out", home / "out", cwd=folder), flush=True)
    measured = open_run(home / "out")

    @cache
    def plain(fault, index):
        copy = shutil.copytree(
            home / "project", home / "copy", symlinks=True, ignore=shutil.ignore_patterns(".git")
        )
        if fault:
            run("patch", "-sp1", input=fault.diff + "\n", cwd=copy / about["folder"])
        restore(calls[index][1])
        with serving([python, *about["serve"]], copy / about["folder"]):
            outcome = f"{send(*calls[index][0])}\n{run('pg_dump', 'cells')}"
        shutil.rmtree(copy)
        return sorted(PASSING.sub("", outcome).splitlines())

    rng, agreeing, endpoints = random.Random(0), [], measured.profiles["default"].ordered.endpoints
    numbers = [at for at, each in enumerate(measured.profiles["default"].faults) if each.failures]
    for number in (*numbers[:12], *sorted({*range(len(measured.faults))} - {*numbers})[:4]):
        fault, failing = measured.faults[number], measured.failing_inputs("default", number).tolist()
        passing = [at for at in range(len(calls)) if at not in failing]
        near = [at for at in passing if endpoints[at] in {endpoints[each] for each in failing}]
        for index in (rng.choice(each) for each in (failing, near or passing) if each):
            agreeing.append((plain(fault, index) != plain(None, index)) == (index in failing))
            print(
                fault.id,
                index,
                endpoints[index],
                index in failing,
                "" if agreeing[-1] else "DIFFERS",
                flush=True,
            )
    print(f"{sum(agreeing)} of {len(agreeing)} cells agree.")
    return all(agreeing)


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
