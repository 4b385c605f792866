"""The same traps, set for each command that runs a build."""

import os
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import pfail
from pfail.errors import InputError, InputWarning
from pfail.worker.sandbox import seccomp

FAULT = '[[fault]]\nid = "F"\nsummary = "s"\nfile = "shop.py"\nfind = "n > 7"\nreplace = "n > 6"'
TEST = "import shop\ndef test_f(): assert shop.f(7) == 0"
INPUTS = 30
needs_seccomp = pytest.mark.skipif(not seccomp.works(), reason="this system offers no seccomp")


class Shop:
    """f(n) says whether n > 7, for n from 5 to 9, so the fault and the change both show on 7 alone."""

    def __init__(self, write, folder):
        self._write, self.folder = write, folder

    def make(self, top, body, subject=""):
        self._write("shop.py", f"{top}\ndef f(n):\n    wrong = n > 7\n    {body}\n    return int(wrong)\n")
        self._write("gen.py", "def draw(rng, profile):\n    return rng.randrange(5, 10)")
        self._write("faults.toml", FAULT)
        self._write("test_shop.py", TEST)
        self._write("rates.txt", "5")
        tables = (
            f'[subject]\ncall = "shop:f"\nsource = ["shop"]\n{subject}\n[generator]\nfunction = "gen:draw"'
        )
        self._write(
            "study.toml", f'{tables}\n[faults]\ncatalogue = "faults.toml"\n[limits]\nmin_steps = 10000'
        )

    @property
    def sevens(self):
        return list(pfail.generate("study.toml", inputs=INPUTS)).count("7")

    def run(self):
        self.result = pfail.run("study.toml", inputs=INPUTS, jobs=1, report=False, out="../run")
        return pfail.show_fault(self.result, "F").profiles["default"].failures == self.sevens

    def diff(self):
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for command in (["init"], ["add", "."], ["commit", "-m", "base"]):
            subprocess.run([*git, *command], check=True, capture_output=True)
        Path("shop.py").write_text(Path("shop.py").read_text().replace("n > 7", "n > 6"))
        result = pfail.diff("study.toml", base="HEAD", inputs=INPUTS, jobs=1, out="../diff")
        return result.profiles["default"].changed == self.sevens

    def suite(self):
        return pfail.suite("study.toml", jobs=1, out="../suite").caught == 1

    def write_tests(self):
        return self.run() and pfail.write_tests(self.result, out="test_new.py", jobs=1).caught == ("F",)

    def campaign(self):
        result = pfail.campaign(
            "study.toml", tests=10, inputs=INPUTS, seeds=1, jobs=1, report=False, out="../c"
        )
        return (result.excluded, result.faults.never_failed, result.faults.always_failing) == (0, 0, ())


@pytest.fixture
def shop(write, tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.delenv("VIRTUAL_ENV", raising=False)
    return Shop(lambda name, text: write(f"project/{name}", text), tmp_path / "project")


TRAPS = {
    "state, randomness and data": (
        "import random, sys\nSEEN = []",
        "SEEN.append(random.random()); wrong = wrong or len(SEEN) > 1 or sys.getrecursionlimit() == 999\n"
        "    sys.setrecursionlimit(999); wrong = wrong or open('rates.txt').read() != '5'\n"
        "    open('rates.txt', 'w').write('6')",
    ),
    "a runaway that first reaches for the user's file": (
        "import os",
        "if wrong and n == 7 and os.system('chmod 0 ' + {real!r} + '; echo 6 > ' + {real!r}):\n"
        "        while True: pass",
    ),
}


@needs_seccomp
@pytest.mark.parametrize("command", ["write_tests", "diff", "suite", "campaign"])
@pytest.mark.parametrize("trap", TRAPS)
def test_each_command_gets_past(shop, trap, command):
    """`write_tests` begins with `run`."""
    top, body = TRAPS[trap]
    real = shop.folder / "rates.txt"
    is_oracle_too = command == "diff" and "runaway" in trap  # A diff's oracles have no budget of steps.
    body = body.format(real=str(real)).replace(
        "while True: pass", "os.abort()" if is_oracle_too else "while True: pass"
    )
    shop.make(top, body)
    assert shop.sevens
    assert getattr(shop, command)()
    assert (real.read_text(), bool(real.stat().st_mode & 0o400)) == ("5", True)


CLIENTS = {
    "TCP": (socket.AF_INET, socket.SOCK_STREAM, "socket.create_connection({address!r}).send(b'x')"),
    "UDP": (
        socket.AF_INET,
        socket.SOCK_DGRAM,
        "socket.socket(type=socket.SOCK_DGRAM).sendto(b'x', {address!r})",
    ),
    "C": (
        socket.AF_UNIX,
        socket.SOCK_STREAM,
        "s = socket.socket(1); ctypes.CDLL(None).connect(s.fileno(), (b'\\1\\0' + {address!r}.encode()), 2 + "
        "len({address!r}))",
    ),
    "child": (
        socket.AF_INET,
        socket.SOCK_STREAM,
        "subprocess.run([sys.executable, '-c', 'import socket; socket.create_connection(%r)' % "
        "({address!r},)])",
    ),
}


def serve(shop, client, subject):
    family, kind, call = CLIENTS[client]
    server = socket.socket(family, kind)
    server.bind(f"/tmp/pfail-test-{os.getpid()}" if family == socket.AF_UNIX else ("127.0.0.1", 0))
    if kind == socket.SOCK_STREAM:
        server.listen(1000)
    server.setblocking(False)
    address = server.getsockname()
    name = address if family == socket.AF_UNIX else f"127.0.0.1:{address[1]}"
    shop.make(
        "import ctypes, socket, subprocess, sys", call.format(address=address), subject.format(name=name)
    )
    return server, name


def was_reached(server):
    with server, suppress(BlockingIOError):
        if server.family == socket.AF_UNIX:
            os.unlink(server.getsockname())
        return bool(
            server.recv(1) if server.type == socket.SOCK_DGRAM else server.accept()[0].close() is None
        )
    return False


@needs_seccomp
@pytest.mark.parametrize(
    ("client", "command"), [*zip(CLIENTS, ["run", "campaign", "diff", "run"], strict=True)]
)
def test_offline_stops_before_a_server_is_reached(shop, client, command):
    server, name = serve(shop, client, "offline = true")
    with pytest.raises(InputError, match=f"connects to {name}, and the study is offline"):
        getattr(shop, command)()
    assert not was_reached(server)


def test_offline_lets_builds_reach_a_server_that_is_allowed(shop):
    server, _ = serve(shop, "TCP", 'offline = true\nallow = ["{name}"]')
    assert shop.run()
    assert was_reached(server)


@needs_seccomp
def test_without_offline_the_server_is_named(shop):
    server, name = serve(shop, "C", "")
    with pytest.warns(InputWarning, match=f"The oracle connects to {name}"):
        assert shop.run()
    assert was_reached(server)


def test_a_run_is_not_continued_once_c_code_has_read_other_data(shop):
    shop.make("import ctypes", "ctypes.CDLL(None).fopen(b'rates.txt', b'r')")
    assert shop.run()
    Path("notes.txt").write_text("Nothing reads this.")
    assert shop.run()
    Path("rates.txt").write_text("6")
    with pytest.raises(InputError, match=r"rates\.txt has changed"):
        shop.run()


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_is_named_with_its_path(tmp_path):
    from pfail.errors import full_disk

    with pytest.raises(OSError, match="No space") as raised:
        Path("/dev/full").write_text("x")
    assert f"no room to write {tmp_path}" in str(full_disk(raised.value, tmp_path))
