import logging
import shutil

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

SOURCE = """
    def rare(value):
        return RARE

    def low(value):
        return rare(value) if value < 0 else LOW

    def high(value):
        return HIGH

    def f(value):
        return low(value) if value < 5 else high(value)
"""
BODIES = {
    "RARE": ["value + 1", "value", "1 // (value - 1)"],
    "LOW": ["value + 1", "high(value)", "1 // value"],
    "HIGH": ["value * 2", "low(value - 6)", "(value * 2)"],
}
FAULTS = {"strays": ("value < 0", "value < 3"), "routes": ("value < 5", "value < 6")}


def source(choices):
    text = SOURCE
    for (name, bodies), choice in zip(BODIES.items(), choices, strict=True):
        text = text.replace(name, bodies[choice])
    return text


def make(lab, choices):
    return lab.make(source(choices), FAULTS)


@pytest.mark.filterwarnings("error:Kept nothing")
def test_after_any_edit_of_a_function_the_rates_are_a_fresh_runs(lab, caplog):
    caplog.set_level(logging.INFO, "pfail")
    make(lab, (0, 0, 0)).run(inputs=12, out=lab.folder / "first")

    @settings(max_examples=4, suppress_health_check=list(HealthCheck))
    @given(st.integers(0, 2), st.integers(1, 2))
    def check(function, body):
        for name in ("out", "fresh"):
            shutil.rmtree(lab.folder / name, ignore_errors=True)
        make(lab, [body if at == function else 0 for at in range(3)]).run(
            inputs=12, reuse=lab.folder / "first"
        )
        kept = lab.tables(lab.out), lab.failing()
        lab.run(inputs=12, out=lab.folder / "fresh", fresh=True)
        assert kept == (lab.tables(lab.folder / "fresh"), lab.failing())

    check()
    assert "Kept the rates of 1 of 2 faults" in caplog.text


@pytest.mark.slow
def test_a_fault_that_hangs_does_not_take_the_others_time(lab):
    text = "import time\ndef f(value):\n    time.sleep(0)\n    return value % 2\n"
    faults = {"hangs": ("sleep(0)", "sleep(1000)"), "wrong": ("% 2", "% 3")}
    lab.make(text, faults, more="[limits]\nseconds = 600\n")
    with pytest.warns(UserWarning, match="Time is up"):
        run = lab.run(inputs=100, time=6)
    hangs, wrong = run.profiles["default"].faults
    assert (wrong.inputs, wrong.failures) == (100, sum(value % 2 != value % 3 for value in lab.inputs(100)))
    assert (hangs.inputs, hangs.failures) == (0, 0)
    assert "slow or hangs" in run.faults[0].set_apart


def test_a_slow_fault_that_was_put_off_ends_with_its_true_rate(lab):
    text = "import time\ndef f(value):\n    return value\n"
    inputs = lab.make(text).inputs(6)
    rarest = min(inputs, key=inputs.count)
    lab.make(text, {"slow": ("return value", f"return time.sleep(0.9 * (value == {rarest})) or value % 4")})
    run = lab.run(inputs=6, time="1h")
    assert run.faults[0].set_apart is None
    assert lab.failing()["slow"] == [at for at, value in enumerate(inputs) if value >= 4]
