import sys

import pytest

SOURCE = """
    import os, signal, sys, time

    def forever():
        return forever()

    def f(value):
        if value == 2:
            pass
        return value
"""
INDENT = "\n        "
CASES = {
    "loop": ("while True: value += 1", "hung"),
    "loop-that-catches": (
        f"while True:{INDENT}    try:{INDENT}        while True: value += 1{INDENT}"
        "    except BaseException: continue",
        "hung",
    ),
    "power": ("value = 9 ** 9 ** (value + 7)", "hung"),
    "sleep": ("time.sleep(1000)", "hung"),
    "stop": ("os.kill(os.getpid(), signal.SIGSTOP)", "hung"),
    "recursion": ("forever()", "crashed"),
    "flood": ("while True: print('x' * 1000)", "hung"),
    "stdin": ("input()", "crashed"),
    "exit": ("sys.exit(0)", "crashed"),
    "hard-exit": ("os._exit(0)", "crashed"),
    "signal": ("os.kill(os.getpid(), signal.SIGSEGV)", "crashed"),
    "group-signal": ("os.killpg(0, signal.SIGKILL)", "crashed"),
    "interrupt": ("raise KeyboardInterrupt", "crashed"),
    "closed-files": ("os.closerange(0, 256); value = -1", "wrong"),
    "closed-stdout": ("sys.stdout.close(); print()", "crashed"),
    "endless-answer": ("return iter(int, 1)", "wrong"),
    "slow-but-right": ("for _ in range(90_000): value += 0", None),
}
if sys.platform == "linux":
    CASES["memory"] = ("value = bytearray(1 << 30)", "crashed")
    CASES["leak"] = (f"os.kept = []{INDENT}while True: os.kept.append(bytearray(1 << 20))", "crashed")


@pytest.fixture(scope="module")
def hostile(make_lab):
    faults = {name: ("pass", code) for name, (code, _) in CASES.items()}
    faults["import-loop"] = ("def forever", "while True: os = 1\ndef forever")
    faults["import-exit"] = ("def forever", "os._exit(3)\ndef forever")
    generator = "def draw(rng, profile):\n    return rng.choice([0, 1, 1, 2])\n"
    lab = make_lab().make(
        SOURCE, faults, generator=generator, more="[limits]\nseconds = 2\nmemory_mb = 200\n"
    )
    count = lab.inputs(50).index(2) + 2
    lab.values = lab.inputs(count)
    lab.run(inputs=count, jobs=3)
    return lab


@pytest.mark.parametrize("name", CASES)
def test_each_is_a_failure_of_that_input_alone(hostile, name):
    kind = CASES[name][1]
    expected = [index for index, value in enumerate(hostile.values) if value == 2 and kind]
    row = next(row for row in hostile.table("faults.csv") if row["fault"] == name)
    assert hostile.failing()[name] == expected
    assert int(row[kind or "failures"]) == len(expected)


@pytest.mark.parametrize(("name", "kind"), [("import-loop", "hung"), ("import-exit", "crashed")])
def test_a_build_that_does_not_import_fails_every_input(hostile, name, kind):
    row = next(row for row in hostile.table("faults.csv") if row["fault"] == name)
    assert int(row[kind]) == int(row["inputs"]) == len(hostile.values)


def test_a_loop_is_found_by_steps_and_not_by_the_clock(hostile):
    results = dict(zip(hostile.faults, hostile.last.profiles["default"].faults, strict=True))
    assert "step budget" in results["loop-that-catches"].shortest.actual
    assert "2 seconds" in results["sleep"].shortest.actual


def test_the_step_budget_is_exact_and_follows_the_oracle(lab):
    # The oracle takes 1 + value steps, so a build may take 5000 + 2 * (1 + value).
    source = "def f(value):\n    for _ in range(value):\n        pass\n    return 0\n"
    faults = {
        "within": ("range(value)", "range(5001 + 2 * value)"),
        "past": ("range(value)", "range(5002 + 2 * value)"),
    }
    lab.make(source, faults, more="[limits]\nmin_steps = 5000\nstep_factor = 2\n").run(inputs=8)
    assert lab.failing() == {"within": [], "past": list(range(8))}


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 3])
def test_a_slow_answer_is_no_hang_although_the_fault_has_hung_before(lab, jobs):
    generator = "def draw(rng, profile):\n    return rng.randrange(10**9)\n"
    lab.make("def f(value):\n    pass\n", generator=generator)
    slow, endless = lab.inputs(700)[::100], lab.inputs(700)[250]
    loop = f"for _ in range(10**9 if value == {endless} else 9000 * (value in {slow})): value += 0"
    lab.make(lab.source, {"a": ("pass", loop)}, generator=generator).run(inputs=700, jobs=jobs)
    assert lab.failing() == {"a": [250]}


def test_inputs_that_crash_or_hang_the_oracle_are_excluded(lab):
    source = """
        import os, time
        def f(value):
            if value == 0:
                os._exit(1)
            if value == 1:
                time.sleep(100)
            return 1 // (value - 2)
    """
    generator = "def draw(rng, profile):\n    return rng.randrange(5)\n"
    lab.make(source, {"a": ("1 //", "9 //")}, generator=generator, more="[limits]\nseconds = 0.7\n")
    values = lab.inputs(60)
    count = 1 + max(map(values.index, range(5)))
    result = lab.run(inputs=count).profiles["default"]
    assert result.excluded == sum(value < 3 for value in values[:count])
    assert result.faults[0].inputs == result.faults[0].failures == count - result.excluded
    assert result.executions[~result.startup].max() == count - result.excluded
