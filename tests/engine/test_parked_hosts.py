"""A build that must be imported is kept between attempts, and still answers as a fresh process would."""

import sys

import pytest

from pfail.engine import units

SUBJECT = """
    import os
    {prelude}
    LIMIT = 5
    STEP = 2
    IMPORTER = None
    with open("made.txt", "w") as made:
        made.write(str(LIMIT * STEP))

    def f(value):
        assert not IMPORTER, IMPORTER
        with open("made.txt") as made:
            return value < int(made.read())
"""
FAULTS = {
    "limit": ("LIMIT = 5", "LIMIT = 3"),
    "step": ("STEP = 2", "STEP = 1"),
    "names-its-importer": ("IMPORTER = None", "IMPORTER = os.getpid()"),
}
LOCK = "import fcntl; held = open('lock', 'w'); fcntl.flock(held, fcntl.LOCK_SH)"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says what a kept build costs")
@pytest.mark.parametrize(("prelude", "is_kept"), [("", True), (LOCK, False)], ids=["plain", "holding a file"])
def test_kept_builds_see_their_own_files_and_each_new_batch(lab, monkeypatch, prelude, is_kept):
    attempt, importers = units.attempt, []

    def after_attempts_on_other_inputs(slot, shared, trials):
        inputs = shared.batch.inputs
        other = shared.batch._replace(inputs=inputs._replace(texts=inputs.texts[::-1]))
        for batch in [units.SharedBatch(("other", *shared.name[1:]), other)] * 2 + [shared]:
            results = attempt(slot, batch, trials)
            words = [str(failure) for trial, _ in results for failure in trial.failures.first(1)]
            importers.extend(each.partition("AssertionError")[2] for each in words if "Assertion" in each)
        return results

    monkeypatch.setattr(units, "attempt", after_attempts_on_other_inputs)
    lab.make(SUBJECT.format(prelude=prelude), FAULTS).run()
    values = lab.inputs()
    assert lab.failing() == {
        name: [at for at, value in enumerate(values) if value >= least]
        for name, least in {"limit": 6, "step": 5, "names-its-importer": 0}.items()
    }
    assert len(importers) >= 3
    assert len(set(importers)) == (2 if is_kept else len(importers))
