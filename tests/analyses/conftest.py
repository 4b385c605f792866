"""Runs made without the engine, so that a test can state the counts that it needs."""

import numpy as np
import pytest

from pfail.store.records import (
    Audits,
    BlockRecord,
    Checkpoint,
    FailingInput,
    FaultRecord,
    FaultResult,
    ProfileResult,
    Run,
)


def profile_result(name, executions, failures, inputs, startup, excluded):
    executions = np.array(executions, dtype=np.int64)
    reached = np.minimum(executions, inputs)
    results = []
    for each in failures:
        count, stopped_at = each if isinstance(each, tuple) else (each, None)
        example = FailingInput(0, "2 + 2", "4", "5") if count else None
        results.append(FaultResult(stopped_at or inputs, int(count), 0, 0, stopped_at is not None, example))
    return ProfileResult(
        name=name,
        generator="sums.lark",
        settings={},
        independent=True,
        inputs=inputs + excluded,
        excluded=excluded,
        exclusions=(),
        depth_limited=0,
        startup=np.isin(np.arange(len(executions)), startup),
        executions=executions,
        squares=executions**2 / np.maximum(reached, 1),
        inputs_reached=reached,
        first_input=np.where(executions > 0, np.arange(len(executions)) % max(inputs, 1), -1),
        checkpoints=(Checkpoint(inputs // 10, executions // 10),) if inputs >= 10 else (),
        faults=tuple(results),
    )


@pytest.fixture
def make_run(tmp_path):
    """make_run({profile: (executions of each block, failures of each fault)}, each fault's block).

    Block i is line i + 1 of sums.py. A fault's failures may be (K, n): stopped at its K-th failure, on input
    n. `inputs` leaves out the `excluded`. Other options replace fields of the run.
    """

    def make_run(profiles, fault_blocks=(), *, inputs=1000, startup=(), excluded=0, set_apart=(), **fields):
        lines = range(1, len(next(iter(profiles.values()))[0]) + 1)
        faults = [
            FaultRecord(
                id=f"F{position}",
                summary=f"Off by {position}",
                origin="release" if position in set_apart else "catalogue",
                provenance="",
                file="sums.py",
                line=(block or 0) + 1,
                block=block,
                diff="--- sums.py\n+++ sums.py\n@@ -1 +1 @@\n-total = 1\n+total = 2\n",
                set_apart="it does not import" if position in set_apart else None,
            )
            for position, block in enumerate(fault_blocks)
        ]
        defaults = {
            "folder": tmp_path,
            "name": "sums",
            "study_text": '[subject]\ncall = "sums:add"\n',
            "command": ("pfail", "run", "my sums.toml", "--seed", "7"),
            "seed": 7,
            "counter": "probes",
            "exhaustive": False,
            "stop_after": None,
            "versions": {"pfail": "0.1.0", "python": "3.11.7"},
            "hashes": {"source": "5a", "generator": "6b", "faults": "7c"},
            "sources": {"sums.py": "".join(f"total = {line}\n" for line in lines)},
            "paths": {"sums.py": "/project/sums.py"},
            "blocks": tuple(BlockRecord("sums.py", line, line, (line,)) for line in lines),
            "faults": tuple(faults),
            "left_out": (),
            "profiles": {
                name: profile_result(name, *counts, inputs, startup, excluded)
                for name, counts in profiles.items()
            },
            "audits": Audits(50, None, 120, ()),
            "failing_inputs": lambda profile, position: np.zeros(0, dtype=np.int64),
            "excluded_inputs": lambda profile: np.zeros(0, dtype=np.int64),
        }
        return Run(**(defaults | fields))

    return make_run


@pytest.fixture
def model_run(make_run):
    """A run under two profiles in which the model is true."""
    rng = np.random.default_rng(0)
    rates = np.exp(rng.normal(-3, 2, 150))
    blocks = rng.integers(len(rates), size=40)
    pfail = np.minimum(np.exp(rng.normal(-1.5, 0.8, len(blocks))), 1)
    profiles = {}
    for name in ("office", "sale"):
        executions = rng.poisson(1000 * rates * np.exp(rng.normal(0, 0.7, len(rates))))
        profiles[name] = executions, np.minimum(rng.binomial(executions[blocks], pfail), 1000)
    return make_run(profiles, blocks.tolist())


@pytest.fixture
def run_of(make_run):
    """run_of(failures of each fault): one profile of eight blocks, with every fault in the seventh."""

    def run_of(failures, executions=(1, 3, 10, 30, 100, 300, 1000, 3000), **options):
        return make_run({"office": (executions, failures)}, [6] * len(failures), **options)

    return run_of
