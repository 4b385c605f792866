import pytest


def arguments(calls):
    return [call["args"] for call in calls]


def test_arguments_are_kept_as_they_were_passed_and_as_they_were_on_entry(recorded):
    calls = recorded(
        "__main__:spend",
        """
        def spend(basket, rate=0.2, **more):
            return basket.pop()
        print(spend([1, 2]), spend([3], 0.2), spend(basket=[4], note="x"))
        spend([])
        """,
    )
    assert calls == [
        {"args": [[1, 2]]},
        {"args": [[3], 0.2]},
        {"args": [], "kwargs": {"basket": [4], "note": "x"}},
        {"args": [[]], "raised": "IndexError"},
    ]
    assert (recorded.result.function, recorded.result.exit_status) == ("main:spend", 1)


LIBRARY = """
    import asyncio, functools, warnings
    routes = {}
    def route(function):
        routes[function.__name__] = function
        return function
    def with_user(function):
        @functools.wraps(function)
        def wrapper(*args):
            return function(object(), *args)
        return wrapper
    @route
    def view(n: int = 0):
        warnings.warn("old", stacklevel=2)
    @route
    @with_user
    def guarded(user, n):
        return n
    @with_user
    def other(user, n):
        return guarded(n)
    @functools.cache
    def fib(n):
        return n if n < 2 else fib(n - 1) + fib(n - 2)
    def depth(n):
        return n and 1 + depth(n - 1)
    def rewrapped(user, n):
        return n
    rewrapped = with_user(rewrapped)
    def walk(n):
        yield n
        if n:
            yield from walk(n - 1)
    async def fetch(n):
        await asyncio.sleep(0)
        return await asyncio.gather(*(fetch(m) for m in range(n)))
    async def stream(n):
        yield n
    class Base:
        def __init__(self, n):
            self.n = n
        @classmethod
        def make(cls, n):
            return cls(n)
        @staticmethod
        def twice(n):
            return 2 * n
        def __call__(self, n):
            return n
    class Child(Base):
        pass
    one, two = Base(100), Base(200)
    class Chain:
        def __init__(self, following=None):
            self.following = following
        def __call__(self, n):
            return self.following(n + 1) if self.following else n
    last = Chain()
    first = Chain(last)
    class Task:
        def __init__(self, function):
            self.__wrapped__ = self.run = function
        def __call__(self, *args):
            return self.run(*args)
    class BoundTask(Task):
        def __init__(self, function):
            super().__init__(function.__get__(self))
    class ThreadedTask(Task):
        def __call__(self, *args):
            return asyncio.run(asyncio.to_thread(self.run, *args))
    @Task
    @with_user
    def task(user, n):
        return n > 5 and task(0)
    @BoundTask
    def bound_task(self, n):
        return n
    @ThreadedTask
    def threaded(n):
        return n
    add = functools.partial(max, 5)
    class Dispatch:
        @functools.singledispatchmethod
        @staticmethod
        def of(n):
            return n
"""


@pytest.mark.parametrize(
    ("name", "use", "expected"),
    [
        ("view", "routes['view'](1), view(2), inspect.getfullargspec(view), inspect.getsource(view)", [1, 2]),
        ("guarded", "routes['guarded'](1), other(2), inspect.signature(guarded)", [1, 2]),
        ("fib", "fib(20), fib(20), fib.cache_info(), pickle.loads(pickle.dumps(fib)) is fib", [20, 20]),
        ("depth", "depth(980), depth(2)", [980, 2]),
        ("rewrapped", "rewrapped(1)", [1]),
        (
            "walk",
            "list(zip(walk(2), walk(3))), inspect.isgeneratorfunction(walk), walk(0).__name__",
            [2, 3, 0],
        ),
        ("fetch", "asyncio.run(fetch(3)), inspect.iscoroutinefunction(fetch)", [3]),
        ("stream", "inspect.isasyncgen(stream(1)), inspect.isasyncgenfunction(stream)", [1]),
        ("Base.make", "Base.make(1).n, one.make(2).n", [1, 2]),
        ("Base.twice", "Base.twice(1), one.twice(2)", [1, 2]),
        ("Child", "Child(1).n, Base(2).n", [1]),
        ("one", "one(1), two(2)", [1]),
        ("last", "first(1), last(5)", [2, 5]),
        ("task", "task(1), task.run(2), task(7), task.run(8)", [1, 2, 7, 8]),
        ("bound_task", "bound_task.run(1), bound_task(2)", [1, 2]),
        ("threaded", "threaded(1), threaded.run(2)", [1, 2]),
        ("add", "add(1), isinstance(add, functools.partial), pickle.loads(pickle.dumps(add))(9)", [1]),
        (
            "Dispatch.of",
            "Dispatch.of(1), Dispatch.of.register(str, staticmethod(len)), Dispatch.of('ab')",
            [1, "ab"],
        ),
    ],
)
def test_each_outermost_call_is_seen_once_whatever_kind_of_thing_is_called(
    recorded, write, name, use, expected
):
    write("library.py", LIBRARY)
    calls = recorded(f"library:{name}", f"import inspect, pickle\nfrom library import *\nprint({use})")
    assert recorded.result.exit_status == 0
    assert arguments(calls) == [[n] for n in expected]


def test_a_method_is_kept_with_its_instance_and_no_repr_runs(recorded):
    calls = recorded(
        "main:Cart.add",
        """
        class Cart:
            def __init__(self):
                self.items = []
            def add(self, item):
                self.items.append(item)
            def __repr__(self):
                print("repr ran")
        cart = Cart()
        cart.add("tea"), cart.add(item=("jam",))
        """,
    )
    assert [call["text"] for call in calls] == ["Cart(items=[]), 'tea'", "Cart(items=['tea']), item=('jam',)"]
    assert recorded.result.pickled == 2


def test_threads_forks_and_spawns_are_recorded_up_to_an_abrupt_end(recorded):
    calls = recorded(
        "main:work",
        """
        import multiprocessing, os, threading
        def work(n):
            return n
        if __name__ == "__main__":
            for n, method in enumerate(["fork", "spawn", "forkserver"]):
                with multiprocessing.get_context(method).Pool(1) as pool:
                    pool.map(work, [n])
            thread = threading.Thread(target=work, args=[3])
            thread.start(), thread.join()
            work(4), os._exit(9)
        """,
        compare=False,  # The resource tracker of multiprocessing writes to stderr when it likes.
    )
    assert recorded.result.exit_status == 9
    assert arguments(calls) == [[0], [1], [2], [3], [4]]


def test_a_module_run_by_name_and_a_sitecustomize_of_the_projects(recorded, write, monkeypatch):
    write("site/sitecustomize.py", "print('customised')")
    monkeypatch.setenv("PYTHONPATH", "site")
    calls = recorded(
        "__main__:f",
        "import random\nrandom.seed(1)\ndef f(n): pass\nf(1)\nprint(random.random())",
        command=["-m", "main"],
    )
    assert arguments(calls) == [[1]]
    assert recorded.output.out.startswith("customised")


@pytest.mark.slow
def test_pytest_with_xdist(recorded, write):
    write("library.py", "def f(n): pass")
    source = (
        "import pytest\nfrom library import f\n@pytest.mark.parametrize('n', range(4))\ndef test(n): f(n)"
    )
    command = ["-m", "pytest", "-n", "1", "-p", "no:hypothesispytest", "main.py"]
    assert sorted(arguments(recorded("library:f", source, command=command, compare=False))) == [
        [0],
        [1],
        [2],
        [3],
    ]


def test_calls_that_cannot_be_stored_are_counted_and_named(recorded):
    source = """
        import sys
        def f(x, stream=None): pass
        f(1), f(n for n in []), f(n for n in []), f(1, stream=sys.stdout), f("x" * 5_000_000)
    """
    assert arguments(recorded("main:f", source)) == [[1]]
    named = {reason.partition(":")[0]: count for reason, count in recorded.result.unstored.items()}
    assert named == {
        "argument 1 (generator)": 2,
        "argument stream (TextIOWrapper)": 1,
        "it is over the limit of 2 MiB": 1,
    }


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        ("main:price", [], "found, but never called"),
        ("main:prise", [], "Did you mean main:price?"),
        ("shop:price", [], "ran no module shop"),
        ("main:price", ["-I"], "no Python loaded the recorder"),
    ],
)
def test_an_empty_recording_says_why(recorded, function, options, words):
    assert recorded(function, "def price(): pass", command=[*options, "main.py"], compare=False) == []
    assert recorded.result.file is None
    assert words in recorded.result.warnings[0]


def test_the_sample_is_uniform_over_processes_and_time(recorded):
    """Workers make 1, 2 and 5 eighths of 40,000 calls, with pauses in which the threshold falls."""
    from scipy import stats

    source = """
        import os, time
        def f(n): pass
        for start, stop in [(0, 5_000), (5_000, 15_000), (15_000, 40_000)]:
            if not os.fork():
                for n in range(start, stop):
                    f(n)
                    if n % 2_500 == 0:
                        time.sleep(0.03)
                os._exit(0)
        for _ in range(3):
            os.wait()
    """
    kept = [call["args"][0] for call in recorded("main:f", source, compare=False, keep=2000)]
    assert (recorded.result.calls, len(kept), len(set(kept))) == (40_000, 2000, 2000)
    assert stats.kstest(kept, stats.uniform(0, 40_000).cdf).pvalue > 1e-7
