"""Each project here would mislead one of the shortcuts, were it taken blindly."""

import pytest


def test_state_that_tests_share(project):
    project.write(
        {
            "shop.py": """
                import functools
                STACK, NAMES = [], {}

                @functools.cache
                def rate(kind):
                    return 20

                def scoped(value):
                    STACK.append(value)
                    STACK.pop()

                def new_basket():
                    return {"size": 0}

                def peek(basket):
                    return dict(basket).pop("size")

                def key(name):
                    return "k:" + name

                def remember(name):
                    NAMES[key(name)] = 1

                def recall(name):
                    return NAMES[key(name)]
            """,
            "test_a.py": """
                import pytest, shop

                @pytest.fixture(scope="module")
                def basket():
                    return shop.new_basket()

                def test_fills_the_cache(): shop.rate("food")
                def test_reads_the_cache(): assert shop.rate("food") == 20
                def test_remembers(): shop.remember("a")
                def test_recalls(): assert shop.recall("a")
                def test_sets_up(basket): pass
                def test_peeks(basket): shop.peek(basket)
                def test_reads_the_fixture(basket): assert basket == {"size": 0}
                def test_scopes(): shop.scoped(1)
                def test_finds_the_stack_empty(): assert not shop.STACK
            """,
        }
    )
    edits = {
        "cached": ("shop.py", "20", "21"),
        "leaks": ("shop.py", "STACK.pop()", "pass"),
        "set up": ("shop.py", '"size": 0', '"size": 1'),
        "spoils the fixture": ("shop.py", "dict(basket)", "basket"),
        "consistent": ("shop.py", '"k:"', '"k:X"'),
    }
    project.check(edits, dict.fromkeys(edits, "caught") | {"consistent": "missed"})


def test_faults_that_run_before_any_test(project):
    project.write(
        {
            "shop/__init__.py": "from shop.rules import LIMIT, double, label, twice\n",
            "shop/rules.py": """
                LIMIT = 10
                UNUSED = "a"

                def checked(function):
                    def wrapper(value):
                        return function(value) if value >= 0 else None
                    return wrapper

                @checked
                def twice(value):
                    return value + value

                def double(value):
                    return 2 * value

                def label(value):
                    return "n" + str(value)

                if __name__ == "__main__":
                    print("main")
            """,
            "shop/late.py": "SIZE = 3\n",
            "test_a.py": """
                import pytest, shop

                def test_twice(): assert shop.twice(0) == 0
                def test_limit(): assert shop.LIMIT == 10
                def test_late():
                    from shop import late
                    assert late.SIZE == 3
            """,
            "test_b.py": """
                import pytest, shop

                @pytest.mark.parametrize("four", [shop.double(2)])
                def test_collected(four): assert four == 4

                @pytest.mark.parametrize("name", [shop.label(1)])
                def test_renamed(name): assert name == shop.label(1)
            """,
        }
    )
    edits = {
        "constant": ("shop/rules.py", "10", "11"),
        "unused": ("shop/rules.py", '"a"', '"b"'),
        "closure": ("shop/rules.py", ">= 0", "> 0"),
        "import": ("shop/rules.py", "return wrapper", "return wrapper(0)(0)"),
        "collection": ("shop/rules.py", "2 * value", "3 * value"),
        "renamed": ("shop/rules.py", '"n"', '"m"'),
        "late": ("shop/late.py", "3", "4"),
        "main": ("shop/rules.py", '"main"', '"x"'),
    }
    exceptions = {"unused": "missed", "renamed": "missed", "main": "unreached"}
    record = project.check(edits, dict.fromkeys(edits, "caught") | exceptions)
    assert record.verdicts["import"].how == "collection"


def test_new_pythons_forks_and_files(project):
    project.write(
        {
            "shop.py": """
                def greet():
                    print("hello")
                    return 1

                def forked():
                    return 7

                def save():
                    with open("stock.txt", "a") as file:
                        file.write("x")

                def never():
                    return 2

                if __name__ == "__main__":
                    greet()
            """,
            "test_a.py": """
                import os, subprocess, sys

                def test_program():
                    assert subprocess.check_output([sys.executable, "-m", "shop"]) == b"hello\\n"

                def test_fork():
                    import shop
                    if not (pid := os.fork()):
                        os._exit(shop.forked())
                    assert os.waitpid(pid, 0)[1] >> 8 == 7

                def test_saves():
                    import shop
                    shop.save()

                def test_finds_the_file():
                    assert open("stock.txt").read() == "x"
            """,
        }
    )
    edits = {
        "child": ("shop.py", "hello", "bye"),
        "child's value": ("shop.py", "return 1", "return 0"),
        "fork": ("shop.py", "7", "8"),
        "file": ("shop.py", '"x"', '"y"'),
        "never": ("shop.py", "return 2", "return 3"),
    }
    project.check(edits, dict.fromkeys(edits, "caught") | {"child's value": "missed", "never": "unreached"})
    assert not (project.root / "stock.txt").exists()


def test_what_pytests_hooks_would_catch(project):
    project.write(
        {
            "pytest.ini": "[pytest]\nfilterwarnings = error\naddopts = --doctest-modules\n",
            "shop.py": '''
                import logging, warnings

                def log(count):
                    logging.getLogger("shop").warning("%d items", count)

                def warn(loud):
                    if loud:
                        warnings.warn("old")

                def half(value):
                    """
                    >>> half(4)
                    2
                    """
                    return value // 2

                def sign(value):
                    return value < 0

                class Lock:
                    def __del__(self):
                        self.held = False
            ''',
            "test_a.py": """
                import unittest, shop

                def test_logs(): shop.log(1)
                def test_is_quiet(): shop.warn(False)
                def test_drops_a_lock(): shop.Lock()

                class Signs(unittest.TestCase):
                    def test_zero(self): self.assertFalse(shop.sign(0))
                    def test_one(self): self.assertFalse(shop.sign(1))
            """,
        }
    )
    edits = {
        "log": ("shop.py", '"%d items", count', 'count, "%d items"'),
        "warning": ("shop.py", "if loud", "if not loud"),
        "doctest": ("shop.py", "// 2", "// 3"),
        "unittest": ("shop.py", "value < 0", "value >= 0"),
        "unraisable": ("shop.py", "self.held = False", "self.held += 1"),
    }
    record = project.check(edits, dict.fromkeys(edits, "caught"), matrix=True)
    assert len(record.verdicts["unittest"].caught_by) == 2


@pytest.mark.slow
def test_hangs_deaths_and_skips(project):
    project.write(
        {
            "shop.py": """
                import os

                def count(n):
                    while n:
                        n -= 1

                def leave(now):
                    if now:
                        os._exit(3)
                    if now is None:
                        os._exit(0)

                def fib(n, known):
                    if n not in known:
                        known[n] = n if n < 2 else fib(n - 1, known) + fib(n - 2, known)
                    return known[n]

                def is_ready():
                    return True
            """,
            "test_a.py": """
                import pytest, shop

                def test_counts(): shop.count(3)
                def test_stays(): shop.leave(False)
                def test_fib(): assert shop.fib(25, {}) == 75025
                def test_ready(): shop.is_ready() or pytest.skip()
            """,
        }
    )
    record = project.run(
        {
            "hang": ("shop.py", "n -= 1", "n += 1"),
            "crash": ("shop.py", "if now:", "if not now:"),
            "quiet exit": ("shop.py", "is None", "is not None"),
            "skip": ("shop.py", "return True", "return False"),
            "only slow": ("shop.py", "n not in known", "True"),
        }
    )
    assert {name: (verdict.how, verdict.caught_by) for name, verdict in record.verdicts.items()} == {
        "hang": ("hang", ("test_a.py::test_counts",)),
        "crash": ("crash", ("test_a.py::test_stays",)),
        "quiet exit": (None, ()),
        "skip": (None, ()),
        "only slow": (None, ()),
    }


@pytest.mark.slow
def test_a_server_that_a_fixture_keeps_running(project):
    project.write(
        {
            "shop.py": "def reply():\n    return b'ok'\n\ndef idle():\n    return 1\n",
            "test_a.py": """
                import socket, threading, pytest, shop

                @pytest.fixture(scope="module")
                def address():
                    server = socket.create_server(("127.0.0.1", 0))
                    def serve():
                        for _ in range(2):
                            with server.accept()[0] as client:
                                client.sendall(shop.reply())
                    threading.Thread(target=serve, daemon=True).start()
                    yield server.getsockname()
                    server.close()

                def test_connects(address):
                    with socket.create_connection(address) as client:
                        client.recv(9)

                def test_reply(address):
                    shop.idle()
                    with socket.create_connection(address, timeout=0.5) as client:
                        assert client.recv(9) == b"ok"
            """,
        }
    )
    edits = {"reply": ("shop.py", "ok", "no"), "idle": ("shop.py", "1", "2")}
    record = project.check(edits, {"reply": "caught", "idle": "missed"})
    assert not record.set_aside


def test_cases_whose_ids_are_new_in_each_session(project):
    tests = """
        import time, pytest, shop

        @pytest.mark.parametrize("now", [time.time_ns()])
        def test_price(now): assert shop.price() == 3

        @pytest.mark.parametrize("now", [time.time_ns()])
        def test_fails(now): assert shop.tax() == 5
    """
    shop = "def price():\n    return 3\n\ndef tax():\n    return 1\n"
    project.write({"shop.py": shop, "test_a.py": tests})
    record = project.run({"price": ("shop.py", "3", "4"), "tax": ("shop.py", "1", "2")})
    assert [verdict.caught_by for verdict in record.verdicts.values()] == [record.tests[:1], ()]
    assert list(record.set_aside) == [record.tests[-1]]


@pytest.mark.slow
def test_a_file_of_tests_that_needs_another_to_be_collected(project):
    shop = """
        import os
        os.environ.update(SHOP_SIZE="big", SHOP_UNREAD="first", SHOP_UNUSED="second")
        PLUGINS = []

        def price():
            return 3
    """
    tests = """
        import os, shop

        def test_price(): assert shop.price() == 3
        def test_size(): assert os.environ["SHOP_SIZE"] == "big"
    """
    edits = {"price": ("3", "4"), "size": ("big", "small"), "unread": ("first", ""), "unused": ("second", "")}
    expected = {"price": "caught", "size": "caught", "unread": "missed", "unused": "missed"}
    for needy in ("", "    def test_plugins(): assert shop.PLUGINS\n"):
        files = {"test_a.py": tests + needy, "test_b.py": "import shop\nshop.PLUGINS.append(1)\n"}
        project.write({"shop.py": shop, **files})
        project.check({name: ("shop.py", *edit) for name, edit in edits.items()}, expected)
