"""What the reader of a suite's result should know of how it was run."""

from collections.abc import Collection, Iterator

from pfail.engine.bench import Bench
from pfail.engine.suite.baseline import Baseline
from pfail.worker.sandbox.gate import ANYWHERE
from pfail.worker.sandbox.servers import shown

_NAMED = 5


def notes_on(baseline: Baseline, bench: Bench, contradicted: str | None) -> Iterator[str]:
    survey = baseline.survey
    if survey.entering and not any(survey.block_counts) and not any(survey.startup_counts):
        yield "The tests ran none of the source. Check that they import it, and not another copy of it."
    if baseline.uncollected:
        yield f"pytest could not collect {_some(baseline.uncollected)}, and is configured to go on without."
    if not baseline.for_forks().trusts_status:
        yield "pytest fails on the unchanged source though no test does, so only tests could catch a fault."
    if survey.touched:
        yield (
            f"The tests use {_some(list(map(shown, survey.touched)))} outside the project, so faulty builds "
            "could too, and were tried one at a time."
        )
    elif survey.ports:
        ports = _some(list(map(str, survey.ports)))
        yield f"Faults were tried one at a time, because the tests use port {ports}."
    if widened := set(bench.conditions.rights.granted) - set(bench.subject.allow or ()):
        names = {"any file outside the project" if grant == ANYWHERE else grant for grant in widened}
        yield (
            f"The tests pass only if they may write {_some(names)}, so faulty builds could too. To limit "
            "that, set allow under [subject]."
        )
    if survey.only_plainly:
        yield f"Every fault was tried in plain pytest, which is slow, because {survey.only_plainly}."
    elif baseline.upset:
        yield (
            f"{_some(baseline.upset)} passes in plain pytest but not under pfail's probes. So each fault "
            "that no other test catches was tried in plain pytest, which is slow. --deselect would spare "
            "that."
        )
    elif baseline.needs_coverage:
        yield (
            "pytest fails under a share of coverage, which a fault can lower. So each fault that no test "
            "catches was tried in plain pytest, which is slow. --no-cov would spare that."
        )
    if contradicted:
        yield (
            f"Plain pytest contradicted a shortcut on {contradicted}, so every fault was tried again in "
            "plain pytest. Please report this."
        )


def _some(names: Collection[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(sorted(names)[:_NAMED]) + more
