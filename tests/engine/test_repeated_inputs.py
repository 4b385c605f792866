import json

import pytest
from scipy import stats

import pfail
from pfail.engine import repeats
from pfail.store.reading import open_run

SUBJECT = """
    import random
    def f(n):
        with open({log!r}, "a") as log:
            print(n, file=log)
        total = 0
        for step in range(n % 7):
            total += step
        if n == 13:
            import late
        {more}
        return [total, 100 // (n - 5), n >= 60]
"""
FAULTS = {"rare": (">= 60", "> 60"), "common": ("+= step", "-= step"), "crash": ("n - 5", "n % 9")}
SAMPLES = [*range(70), *[3] * 30]


@pytest.fixture
def study(write, tmp_path, tmp_path_factory):
    def study(generator, more=""):
        study.log = tmp_path_factory.mktemp("outside") / "log"
        write("subject.py", SUBJECT.format(log=str(study.log), more=more))
        write("late.py", "for _ in range(3):\n    pass")
        write("corpus.jsonl", "\n".join(map(str, SAMPLES)))
        write("calls.jsonl", "\n".join(json.dumps({"args": [n]}) for n in SAMPLES))
        write(
            "faults.toml",
            "".join(
                f'[[fault]]\nid = "{name}"\nsummary = "s"\nfile = "subject.py"\n'
                f'find = "{old}"\nreplace = "{new}"\n'
                for name, (old, new) in FAULTS.items()
            ),
        )
        subject = f'call = "subject:f"\nsource = ["subject", "late"]\nallow = ["{study.log.parent}"]'
        rest = f'[generator]\n{generator} = "{generator}.jsonl"\n[faults]\ncatalogue = "faults.toml"'
        return write("study.toml", f"[subject]\n{subject}\n{rest}")

    return study


def stored(folder):
    run = open_run(folder)
    failing = [run.failing_inputs("default", at).tolist() for at in range(len(FAULTS))]
    profile = run.profiles["default"]
    tables = [(folder / name).read_text() for name in ("blocks.csv", "faults.csv")]
    sums = [profile.squares.tolist(), profile.first_input.tolist(), profile.exclusions, profile.faults]
    marks = [(each.inputs, each.executions.tolist()) for each in profile.checkpoints]
    return tables, failing, sums, marks, run.excluded_inputs("default").tolist()


@pytest.mark.slow
@pytest.mark.parametrize("stop_after", [None, 12])
def test_a_corpus_gives_what_running_every_draw_gives(study, tmp_path, monkeypatch, stop_after):
    file, options = study("corpus"), {"jobs": 1, "report": False, "stop_after": stop_after}
    monkeypatch.setattr(repeats, "_MOST_DRAWS", 100)
    pfail.run(file, inputs=150, out=tmp_path / "once", **options)
    pfail.run(file, inputs=700, out=tmp_path / "once", **options)
    assert study.log.read_text().split().count("3") < 30  # Of some 200 draws, for each of four builds.
    for module in ("survey", "run.chunks"):
        monkeypatch.setattr(f"pfail.engine.{module}.first_draws", lambda *arguments: None)
    pfail.run(file, inputs=700, out=tmp_path / "every", **options)
    assert stored(tmp_path / "once") == stored(tmp_path / "every")


def test_a_recording_is_as_many_observations_as_it_has_calls(study, tmp_path):
    run = pfail.run(study("calls"), inputs=4000, out=tmp_path / "out", jobs=1, report=False)
    result = pfail.show_fault(run, "common").profiles["default"]
    failures = sum(n % 7 > 1 and n != 5 for n in SAMPLES)
    assert (result.inputs, result.failures) == (99, failures)
    assert (result.rate_low, result.rate_high) == pytest.approx(stats.binomtest(failures, 99).proportion_ci())


def test_equal_inputs_are_all_run_if_the_oracle_draws_random_numbers(study, tmp_path):
    file = study("corpus", "total *= n != 3 or random.random() < 0.5")
    run = open_run(pfail.run(file, inputs=300, out=tmp_path / "out", jobs=1, report=False))
    threes = [at for at, line in enumerate(pfail.generate(file, inputs=300)) if line == "3"]
    failing = set(run.failing_inputs("default", 1).tolist()).intersection(threes)
    assert 0.3 < len(failing) / len(threes) < 0.7
