"""What to do after a run, as commands that can be pasted into a shell."""

import os
import shlex
from collections.abc import Iterator, Sequence

from pfail.analyses.run.fault_rows import FaultRow
from pfail.analyses.run.leading_faults import ranked
from pfail.analyses.run.suite_text import let_through
from pfail.render.passages import Code, Section
from pfail.store.records import Run

_MOST_STEPS = 3


def next_steps(run: Run, rows: Sequence[FaultRow], suspect: str | None) -> Section:
    """`suspect` is a profile whose inputs are in doubt."""
    steps = list(_steps(run, rows, suspect))[:_MOST_STEPS]
    return Section(
        "What to do next", [Code("\n".join(f"# {why}\n{shlex.join(words)}" for why, words in steps))]
    )


def _steps(run: Run, rows: Sequence[FaultRow], suspect: str | None) -> Iterator[tuple[str, Sequence[str]]]:
    folder = ("./" if str(run.folder).startswith("-") else "") + str(run.folder)
    study = run.command[2]
    has_faults, failed = any(row.fault.set_apart is None for row in rows), ranked(run, rows)
    if suspect:
        options = ["--profile", suspect] if len(run.profiles) > 1 or "--profile" in run.command else []
        yield "Look at the inputs", ["pfail", "generate", study, *options, "--seed", str(run.seed)]
    if run.suite and not run.weighted and (through := let_through(run, rows)):
        failed, tests = through, ("tests/" if os.path.isdir("tests") else "") + "test_from_use.py"
        yield "Write tests that catch these faults", ["pfail", "write-tests", folder, "--out", tests]
    if failed:
        name = failed[0].fault.id
        words = ["pfail", "show", folder, *(["--"] if name.startswith("-") else []), name]
        yield "See a fault's edit, and an input on which it fails", words
    if not has_faults:
        yield "Add mutate = 100 under [faults] in the study, then measure those faults", run.command
    elif run.stop_after == 1:
        yield "Measure rates", _with(run.command, "--stop-after", 100)
    elif not failed and not suspect:
        more = _with(run.command, "--inputs", 10 * max(profile.inputs for profile in run.profiles.values()))
        yield "Extend the run, to see rarer failures", [*more, "--out", folder]
    if suspect:
        return
    if len(run.profiles) > 1 and not run.weighted:
        yield "See what changes from one profile to another", ["pfail", "compare", folder]
    if has_faults:
        yield "Bound the failure rate after testing and fixing", ["pfail", "bound", folder]


def _with(command: Sequence[str], option: str, value: int) -> list[str]:
    """The command with another value for one of its options."""
    return [
        str(value) if before == option else word
        for before, word in zip(["", *command], command, strict=False)
    ]
