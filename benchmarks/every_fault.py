"""Hold the fast path to brute force on every automatic fault: python benchmarks/every_fault.py [EXAMPLE ...]

Brute force is the engine with no shortcut: each build compiled whole and imported, every input tried, each in
a process of its own. It is --exhaustive less the start of Python for each cell, which would take hours here.
"""

import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pfail
from pfail.engine.run.workload import Options, StudyRun
from pfail.store.reading import open_run
from pfail.study.model import FaultSources

INPUTS = {"stock": 3, "tomllib": 6, "antenna": 3, "sqlparse": 2}


def cells(study, inputs, *, careful):
    """For each fault, its failing inputs and how they failed."""
    profile = next(iter(study.profiles))
    with tempfile.TemporaryDirectory() as out:
        options = Options((profile,), inputs, 0, Path(out), None, "probes", False, None, None)
        with closing(StudyRun(study, options, lambda done, total: None, careful=careful).run()):
            run = open_run(out)
        assert not any("measured again" in note for note in run.audits.notes), run.audits.notes
        results = run.profiles[profile].faults
        return {
            fault.id: (run.failing_inputs(profile, at).tolist(), result.wrong, result.crashed, result.hung)
            for at, (fault, result) in enumerate(zip(run.faults, results, strict=True))
        }


def differing(example):
    study = replace(pfail.load_study(example), faults=FaultSources(mutate="all"))
    fast, slow = (cells(study, INPUTS[example], careful=careful) for careful in (False, True))
    wrong = {name: (fast[name], slow[name]) for name in fast if fast[name] != slow[name]}
    failures = sum(len(found[0]) for found in slow.values())
    print(
        f"{example}: {len(fast)} faults × {INPUTS[example]} inputs, {failures} failures, {len(wrong)} differ",
        flush=True,
    )
    return wrong


if __name__ == "__main__":
    sys.exit(
        str(wrong)
        if (wrong := [found for name in sys.argv[1:] or INPUTS if (found := differing(name))])
        else 0
    )
