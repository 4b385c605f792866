"""`recorded` runs each program alone too, and fails unless it prints the same and ends the same."""

import json

import pytest

from pfail.worker.recording.room import MAX_CALL_BYTES

LAZY = """
    import collections, copyreg, datetime, enum, itertools, sys, warnings, weakref
    warnings.simplefilter("error")
    def f(value): pass
    def tell(name):
        def method(self, *args):
            print(name, "ran")
            return {}
        return method
    names = '''__reduce__ __reduce_ex__ __getstate__ __getnewargs__ __getnewargs_ex__ __getattr__
        __getattribute__ __iter__ __len__ __getitem__ __repr__ __bool__ __eq__ items keys'''.split()
    members = [{name: tell(name)} for name in names]
    members += [{name: property(tell(name))} for name in ["__class__", "__dict__"]]
    members += [{"__getstate__": classmethod(tell("class method"))}]
    members += [{"__slots__": (), "__getattr__": tell("")}]
    bases = [object, list, dict, tuple, set, str, int, KeyError]
    bases += [collections.OrderedDict, collections.defaultdict]
    for number, (base, member) in enumerate(itertools.product(bases, members)):
        kind = globals()[f"K{number}"] = type(f"K{number}", (base,), member)
        f(kind())
    class Registered: pass
    copyreg.pickle(Registered, tell("copyreg"))
    class Zone(datetime.tzinfo):
        __repr__ = tell("zone")
    class Colour(enum.Enum):
        RED = 1
        __reduce_ex__ = tell("enum")
    f(Registered()), f(datetime.time(tzinfo=Zone())), f(Colour.RED)
    lazy, counter, rows = K0(), itertools.count(), iter([1, 2])
    f(rows), f(weakref.proxy(lazy)), f(counter)
    print(next(counter), list(rows))
"""


def test_no_method_of_an_argument_runs(recorded):
    recorded("main:f", LAZY)
    assert recorded.output.out == "0 [1, 2]\n"
    assert (recorded.result.kept, recorded.result.calls) == (10 * 19 + 4, 10 * 19 + 6)


def test_a_rehearsed_method_changes_nothing(recorded):
    source = """
        log, count = [], 0
        class Base:
            def __init__(self):
                self.rows, self.hits = [1], 0
        class Pops(Base):
            def __getstate__(self): return self.rows.pop()
        class Counts(Base):
            def __getstate__(self):
                self.hits += 1
        class Logs(Base):
            def __getstate__(self):
                global count
                count += 1
                try: log.append(1)
                except: pass
        class Deletes(Base):
            def __getstate__(self):
                del self.__dict__["rows"]
        class Imports(Base):
            def __getstate__(self):
                import this
        def f(value): print(vars(value), log, count)
        for kind in Base.__subclasses__():
            f(kind())
    """
    assert len(recorded("main:f", source)) == 5


@pytest.mark.parametrize("argument", ["[{'n': n} for n in range(20)]", "[Row(n) for n in range(5)]", "[sys]"])
def test_whatever_a_signal_handler_raises_reaches_the_program(recorded, argument):
    source = f"""
        import signal, sys
        class Row:
            def __init__(self, n): self.n = n
            def __getstate__(self): return dict(self.__dict__)
        def f(value): pass
        def ring(*_):
            raise kind
        signal.signal(signal.SIGALRM, ring)
        value, fired = {argument}, 0
        for kind in [TimeoutError, OSError, TypeError, ValueError, AttributeError, KeyboardInterrupt] * 25:
            try:
                signal.setitimer(signal.ITIMER_REAL, 0.0003)
                while signal.getitimer(signal.ITIMER_REAL)[0]:
                    f(value)
                for _ in range(10**6): pass
            except kind:
                fired += 1
        print(fired)
    """
    recorded("main:f", source)
    assert recorded.output.out == "150\n"


def test_an_exception_passes_as_it_is_even_if_frozen(recorded):
    source = """
        import dataclasses
        @dataclasses.dataclass(frozen=True)
        class Refused(Exception):
            code: int
        def f(n): raise Refused(n)
        f(1)
    """
    assert recorded("main:f", source) == [{"args": [1], "raised": "main.Refused"}]


def test_the_stack_and_its_limit(recorded):
    source = """
        import sys
        def f(n, value=None): return n and f(n - 1)
        def down(n): return down(n - 1) if n else f(0, [[[[[[[[[[down]]]]]]]]]])
        f(900), down(985)
        print(sys.getrecursionlimit())
        sys.setrecursionlimit(10**6)
        deep = None
        for _ in range(60_000):
            deep = (deep,)
        f(0, deep)
    """
    assert recorded("main:f", source)[0] == {"args": [900]}
    assert recorded.result.calls == 3


@pytest.mark.parametrize(
    "huge",
    [
        "'é' * 20_000_000",
        "[{'n': n, 'name': str(n) * 30} for n in range(50_000)]",
        "Box(array.array('d', bytes(20_000_000)))",
        "{'rows': [[bytes(100_000) for _ in range(15)] for _ in range(15)]}",
        "Box(collections.deque(range(3_000_000)))",
    ],
)
def test_a_huge_argument_is_not_copied(recorded, huge):
    source = f"""
        import array, collections, tracemalloc
        class Box:
            def __init__(self, content): self.content = content
        def f(value): pass
        value = {huge}
        tracemalloc.start()
        f(value)
        print(tracemalloc.get_traced_memory()[1])
    """
    assert recorded("main:f", source, compare=False) == []
    assert recorded.result.unstored == {"it is over the limit of 2 MiB": 1}
    assert int(recorded.output.out) < 3 * MAX_CALL_BYTES


def test_a_long_argument_that_fits_is_kept(recorded):
    source = """
        def f(value): pass
        rows = [list(range(n, n + 100)) for n in range(100)]
        f(rows * 200), f([bytes(1_000_000), *range(1000)]), f(["x" * 10_000] * 1000)
    """
    assert len(recorded("main:f", source)) == 3


def test_a_body_is_read_only_as_the_application_reads_it(recorded):
    source = """
        import io
        class Client(io.RawIOBase):
            def __init__(self): self.lines = [b"one\\n", b"two\\n"]
            def readinto(self, buffer):
                print("the client is asked")
                if not self.lines: raise ConnectionResetError
                buffer[:4] = self.lines.pop(0)
                return 4
        def app(environ, start_response):
            print("the application begins")
            try:
                for _ in range(int(environ["QUERY_STRING"])):
                    environ["wsgi.input"].read(4)
            except ConnectionResetError:
                print("gone")
        for reads in "013":
            environ = {"REQUEST_METHOD": "PUT", "CONTENT_LENGTH": "12", "QUERY_STRING": reads}
            app(start_response=print, environ=environ | {"wsgi.input": Client()})
    """
    bodies = [(call.get("body"), call["unread"]) for call in recorded("main:app", source)]
    assert bodies == [(None, 12), ("one\n", 8), ("one\ntwo\n", 4)]


def test_patches_of_the_programs_tests_see_nothing_of_the_recorder(recorded):
    source = """
        from unittest import mock
        def f(n): pass
        with mock.patch("os.write") as write, mock.patch("os.open"), mock.patch("json.dumps"):
            f(1)
        print(write.called)
    """
    assert json.dumps(recorded("main:f", source)) == '[{"args": [1]}]'
