"""What the subject's own tests let through, set against how often it would fail in use."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pfail.analyses.measures.rates import measure
from pfail.store.records import Run

_FEW_TESTS = 2
_LEANED_ON = 0.01
_TIMES_RARER = 4


@dataclass(frozen=True)
class SuiteUnderProfile:
    """`weighted_score` is the sum of the caught faults' failure rates over that of all faults.

    It is None if no fault failed, or the run has no rates. `failing` counts the faults that the suite lets
    through and that failed.
    """

    weighted_score: float | None
    failing: int


@dataclass(frozen=True)
class ThinBlock:
    """A block that use leans on and few `tests` enter.

    `reach` is its highest, which it has under `profile`.
    """

    file: str
    first_line: int
    last_line: int
    profile: str
    reach: float
    tests: int


@dataclass(frozen=True)
class SuiteSummary:
    """`score` is the plain mutation score: the share of all faults that the `tests` catch."""

    tests: int
    caught: int
    missed: int
    unreached: int
    score: float | None
    profiles: Mapping[str, SuiteUnderProfile]
    thin_blocks: tuple[ThinBlock, ...]


def summarise_suite(run: Run) -> SuiteSummary | None:
    if run.suite is None:
        return None
    pairs = zip(run.faults, run.suite.statuses, strict=True)
    statuses = Counter[str](
        status for fault, status in pairs if fault.set_apart is None and not fault.is_ignored
    )
    caught = np.array([status == "caught" for status in run.suite.statuses], dtype=bool)
    is_scored = np.array([not fault.is_ignored for fault in run.faults], dtype=bool)
    profiles = {}
    for name in run.profiles:
        measures = measure(run, name)
        rates = np.where(measures.counted & is_scored, measures.rates.value, 0)
        profiles[name] = SuiteUnderProfile(
            float(rates[caught].sum() / rates.sum()) if rates.sum() > 0 else None,
            int((measures.counted & is_scored & ~caught & (measures.failures > 0)).sum()),
        )
    return SuiteSummary(
        tests=run.suite.tests,
        caught=statuses["caught"],
        missed=statuses["missed"],
        unreached=statuses["unreached"],
        score=statuses["caught"] / statuses.total() if statuses else None,
        profiles=profiles,
        thin_blocks=_thin_blocks(run),
    )


def _thin_blocks(run: Run) -> tuple[ThinBlock, ...]:
    """Those that at least 1% of inputs reach, and at most two tests, which are a far smaller share of all."""
    assert run.suite
    measures = [measure(run, name, by_reach=True) for name in run.profiles]
    reach = np.array([np.where(each.fitted, each.block_rates, 0) for each in measures])
    names, found = list(run.profiles), []
    for number, tests in run.suite.block_tests.items():
        block, highest = run.blocks[number], float(reach[:, number].max())
        if tests <= _FEW_TESTS and highest >= max(_LEANED_ON, _TIMES_RARER * tests / max(run.suite.tests, 1)):
            profile = names[int(reach[:, number].argmax())]
            found.append(ThinBlock(block.file, block.first_line, block.last_line, profile, highest, tests))
    return tuple(sorted(found, key=lambda each: -each.reach / (1 + each.tests)))
