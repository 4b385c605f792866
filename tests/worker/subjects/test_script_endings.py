"""Each small script must print, write and exit as it does under plain `python script.py`."""

import os
import subprocess
import sys
import textwrap

import pytest

# Runs the script as a runner does, and reports to a file. Libraries are loaded first, as a worker loads them.
RUNNER = """
import logging, logging.handlers, os, sys, tempfile, threading, typing, weakref
from os import _exit
from types import SimpleNamespace
from pfail.worker.subjects.scripts import Script
how, report = sys.argv[1], os.open("report", os.O_WRONLY | os.O_CREAT)
script = os.path.abspath("script.py") if how == "script" else None
job = SimpleNamespace(script=script, module="script", args=(), observe=None, rejects=())
hook = SimpleNamespace(name_of=lambda path: "part.py" if path.endswith("/part.py") else None)
def conclude(answer):
    try:
        outcome = tuple(answer())
    except BaseException:
        sys.__excepthook__(*sys.exc_info())
        outcome = "crash"
    os.write(report, repr(outcome).encode())
    _exit(0)
print("not the script's")
conclude(lambda: Script(job, hook, os.getcwd()).answer("", "", conclude))
"""

PRELUDE = """
import atexit, io, os, sys
class Noisy:
    def __init__(self, name): self.name = name
    def __del__(self): print("del", self.name)
"""
PART = "class Kept:\n    def __del__(self): print('del part')\nkept = Kept()\nout = open('out', 'w')\n"

SCRIPTS = {
    "own stdout": "out = open(1, 'w', closefd=False); out.write('a')",
    "own stdout, exit": "out = open(1, 'w', closefd=False); out.write('a'); print('b'); sys.exit(3)",
    "rewrapped stdout": "sys.stdout = io.TextIOWrapper(sys.stdout.buffer); print('a')",
    "detached stdout": "sys.stdout = io.TextIOWrapper(sys.stdout.detach()); print('a')",
    "closed stdout": "print('a'); sys.stdout.close()",
    "no stdout": "print('a'); sys.stdout = None",
    "stdout to a file": "print('a'); sys.stdout = open('out', 'w'); print('b'); n = Noisy(1)",
    "unclosed file": "f = open('out', 'w'); f.write('a')",
    "file in a module": "import part; part.out.write('a'); n = Noisy(1)",
    "file in a module, exit": "import part; part.out.write('a'); n = Noisy(1); sys.exit()",
    "module that survives": "import part, typing; sys.part = part; part.out.write('a'); n = Noisy(1)",
    "file in a library": "import typing; typing.kept = open('out', 'w'); typing.kept.write('a')",
    "file in a class": "class C: f = open('out', 'w')\nC.f.write('a')",
    "file in a frame": "def f():\n out = open('out', 'w'); out.write('a'); sys.exit(2)\nf()",
    "cached class": "import typing; typing.List[Noisy]; n = Noisy(1); f = open('out', 'w'); f.write('a')",
    "zip file": "import zipfile as z; f = z.ZipFile('out', 'w'); f.writestr(z.ZipInfo('a'), 'b'); sys.exit()",
    "buffered log": """
        import logging.handlers as h, logging
        logging.root.addHandler(h.MemoryHandler(9, target=logging.StreamHandler(sys.stdout)))
        logging.warning('a')
    """,
    "finalisers": "a = Noisy(1); _b = Noisy(2); c = Noisy(3); atexit.register(print, 'atexit')",
    "finalisers, exit": "a = Noisy(1); _b = Noisy(2); c = Noisy(3); sys.exit(0)",
    "cycle": "a = Noisy(1); a.me = a; b = Noisy(2); b.me = b; del b",
    "cycle, exit": "a = Noisy(1); a.me = a; sys.exit()",
    "generator": "def g():\n try: yield\n finally: print('closed')\nx = g(); next(x)",
    "weakref.finalize": "import weakref; n = Noisy(1); weakref.finalize(n, print, 'finalize')",
    "import in __del__": "class C:\n def __del__(self): print('a'); import os; print('b')\nc = C()",
    "open in __del__": "class C:\n def __del__(self): print('a'); open('out', 'w').write('b')\nc = C()",
    "_exit in __del__": "class C:\n def __del__(self): print('a', flush=True); os._exit(9)\nc = C()",
    "thread": "import threading; threading.Timer(0.02, print, ['late']).start(); atexit.register(print, 'z')",
    "daemon": """
        import threading, time
        started = threading.Event()
        def wait(): started.set(); time.sleep(99)
        threading.Thread(target=wait, daemon=True).start(); started.wait(); n = Noisy(1); print('a')
    """,
    "pool": "import concurrent.futures as c; pool = c.ThreadPoolExecutor(); pool.submit(print, 'a')",
    "C stdio": "import ctypes; ctypes.CDLL(None).printf(b'from C'); print('a')",
    "message": "sys.stderr = sys.stdout; sys.exit('bad')",
    "large status": "sys.exit(259)",
    "huge status": "sys.exit(2**70)",
    "negative status": "sys.exit(-2)",
    "float status": "sys.exit(0.0)",
    "failed flush": "class W:\n def flush(self): raise OSError\nsys.stdout = W()",
    "failed flush of stderr": "sys.stderr = object(); sys.exit(4)",
    "closed descriptor": "print('a'); os.close(1)",
    "exit in atexit": "atexit.register(print, 'a'); atexit.register(sys.exit, 5)",
    "__file__ at exit": "atexit.register(lambda: print('__file__' in globals()))",
    "excepthook": "sys.excepthook = lambda *e: (print(e[1]), sys.exit(6)); n = Noisy(1); 1 / 0",
    "_exit": "print('a', flush=True); print('b'); os._exit(257)",
    "exec": "print('a', flush=True); print('b'); os.execvp('sh', ['sh', '-c', 'echo c; exit 3'])",
    "child": "print(os.waitstatus_to_exitcode(os.wait()[1])) if os.fork() else 1 / 0",
    "annotations": "x: int = 1; print(sys.modules['__main__'].__annotations__, sorted(globals()))",
}
CRASHES = {
    "exception": "f = open('out', 'w'); f.write('a'); 1 / 0",
    "interrupt": "raise KeyboardInterrupt",
    "quiet excepthook": "sys.excepthook = lambda *e: None; 1 / 0",
}
AS_MODULES = ["own stdout, exit", "finalisers, exit", "file in a frame", "__file__ at exit"]


def run(folder, text, *arguments):
    folder.mkdir()
    (folder / "script.py").write_text(PRELUDE + textwrap.dedent(text))
    (folder / "part.py").write_text(PART)
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    return done, (folder / "out").read_bytes() if (folder / "out").exists() else None


@pytest.mark.parametrize(
    ("name", "how"), [*((name, "script") for name in SCRIPTS), *((name, "module") for name in AS_MODULES)]
)
def test_a_script_ends_as_under_plain_python(tmp_path, name, how):
    command = ["script.py"] if how == "script" else ["-m", "script"]
    plain, expected = run(tmp_path / "plain", SCRIPTS[name], *command)
    _, written = run(tmp_path / "ours", SCRIPTS[name], "-c", RUNNER, how)
    assert (tmp_path / "ours/report").read_text() == repr((plain.stdout, plain.returncode))
    assert written == expected


@pytest.mark.parametrize("name", CRASHES)
def test_an_uncaught_exception_is_a_crash(tmp_path, name):
    plain, expected = run(tmp_path / "plain", CRASHES[name], "script.py")
    _, written = run(tmp_path / "ours", CRASHES[name], "-c", RUNNER, "script")
    assert plain.returncode != 0
    assert ((tmp_path / "ours/report").read_text(), written) == ("'crash'", expected)
