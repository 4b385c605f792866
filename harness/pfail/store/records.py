"""A finished run as plain records: all that tables, statistics and reports are drawn from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int64]


@dataclass(frozen=True)
class BlockRecord:
    """`lines` are those on which the block's statements start, as coverage.py lists them."""

    file: str
    first_line: int
    last_line: int
    lines: tuple[int, ...]


@dataclass(frozen=True)
class FaultRecord:
    """`block` indexes `Run.blocks`, and is None only in a file without statements.

    `set_apart` says why a difference between releases is not taken for a fault: it does not import, it fails
    on every input, or its releases do not bear it out. Such a record is listed and kept out of every
    statistic.
    """

    id: str
    summary: str
    origin: Literal["catalogue", "mutation", "git", "release"]
    provenance: str
    file: str
    line: int
    block: int | None
    diff: str
    set_apart: str | None
    kind: str = ""
    statement: int = 0
    is_ignored: bool = False


@dataclass(frozen=True)
class FailingInput:
    """The shortest input on which a fault failed, and both outcomes, as text. Very long text is cut."""

    index: int
    input: str
    expected: str
    actual: str


@dataclass(frozen=True)
class FaultResult:
    """One fault under one profile. `inputs` leaves out the excluded.

    `stopped` says that `--stop-after` ended the fault: its last input was its K-th failure.
    """

    inputs: int
    wrong: int
    crashed: int
    hung: int
    stopped: bool
    shortest: FailingInput | None

    @property
    def failures(self) -> int:
        return self.wrong + self.crashed + self.hung


@dataclass(frozen=True)
class Exclusion:
    """An input on which the oracle itself crashed or hung, as text."""

    index: int
    input: str
    outcome: str


@dataclass(frozen=True)
class Checkpoint:
    """Executions of each block after the first `inputs` inputs that were not excluded."""

    inputs: int
    executions: Counts


@dataclass(frozen=True)
class WeightedSums:
    """Over the inputs: the sums of a count times the input's weight, and of the squares of those terms."""

    sums: NDArray[np.float64]
    squares: NDArray[np.float64]


@dataclass(frozen=True)
class Weights:
    """What `--rare` measured: the run's plain counts then include steered inputs, and give no rate.

    `total` and `squares` sum the weights of all inputs but the excluded. Every other input is a plain draw
    from the profile; of those there are `plain_inputs`, and each fault failed on `plain_failures`.
    """

    total: float
    squares: float
    executions: WeightedSums
    reached: WeightedSums
    failures: WeightedSums
    plain_inputs: int
    plain_failures: Counts


@dataclass(frozen=True)
class OrderedCalls:
    """An ordered recording. Each call has an endpoint, and is in one of the `groups`: a visitor or a stretch.

    So many calls could be `compared` with a recorded answer, and so many of those were `differing`.
    """

    endpoints: Sequence[str]
    groups: Sequence[int]
    group_word: str
    compared: int
    differing: int
    first_difference: str
    notes: Sequence[str]
    alerts: Sequence[str]

    def warnings(self) -> list[str]:
        remedy = (
            " From there on the replay may be unlike the recorded use. Use the code and the variables that "
            "it was recorded with, and let nothing else write to the database while you record."
        )
        return [*([self.sentence() + remedy] if self.differing else []), *self.alerts]

    def sentence(self) -> str:
        unknown = len(self.endpoints) - self.compared
        reproduced = max(0, self.compared - self.differing)
        words = f"{reproduced:,} of {self.compared:,} calls reproduce their recorded answer."
        words += f" For {unknown:,} more, no answer could be recorded." if unknown else ""
        return f"{words} {self.first_difference}".rstrip()


@dataclass(frozen=True)
class ProfileResult:
    """What was measured under one profile. Arrays follow `Run.blocks`, and `faults` follows `Run.faults`.

    `inputs` is all that were drawn; every count leaves out the `excluded`, of which `exclusions` shows the
    first few. `squares` sums each input's squared count. `first_input` is the index of the first input to
    reach a block, or -1. Executions during import are counted for startup blocks alone. `depth_limited` is
    how many inputs had their weights bent by the grammar's depth limit. `independent` is false for draws from
    a Hypothesis strategy. `uncounted` lists the blocks that were never seen to run, but may have run where
    nothing can count: their zeros are no measurement. `only_answer` is the oracle's, if it gave no other.
    """

    name: str
    generator: str
    settings: Mapping[str, Any]
    independent: bool
    inputs: int
    excluded: int
    exclusions: tuple[Exclusion, ...]
    depth_limited: int
    startup: NDArray[np.bool_]
    executions: Counts
    squares: NDArray[np.float64]
    inputs_reached: Counts
    first_input: Counts
    checkpoints: tuple[Checkpoint, ...]
    faults: tuple[FaultResult, ...]
    uncounted: tuple[int, ...] = ()
    only_answer: str | None = None
    weights: Weights | None = None
    ordered: OrderedCalls | None = None

    @property
    def included(self) -> int:
        """The n of every rate."""
        return self.inputs - self.excluded


@dataclass(frozen=True)
class Audits:
    """A run's checks on itself. A run that finishes has passed them.

    coverage.py and the probes gave the same count for every block on `counted_inputs` inputs, unless
    `counter_note` says why they could not be compared. `fresh_cells` pairs of build and input gave the same
    outcome in a fresh process. `notes` are sentences for the reader, such as on state that the subject keeps
    between inputs. With `at_random`, each of those pairs was drawn apart from the others. `protection` says
    what held builds to their private copies, on each kind of machine.
    """

    counted_inputs: int
    counter_note: str | None
    fresh_cells: int
    notes: tuple[str, ...]
    at_random: bool = False
    protection: tuple[str, ...] = ()


@dataclass(frozen=True)
class SuiteResult:
    """What the subject's own `tests` made of the faults. `statuses` follows `Run.faults`.

    `block_tests` gives, by position, how many of them enter each block for which that is known.
    """

    tests: int
    statuses: tuple[str, ...]
    block_tests: Mapping[int, int]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Run:
    """A finished run.

    `command` reproduces it. `sources` holds each file's text, and `paths` where it lay. `hashes` has the keys
    `source`, `generator` and `faults`. `left_out` lists what did not become a fault, each with its reason.
    `failing_inputs(profile, position)` gives, in order, the indexes of the inputs that failed
    `faults[position]`, and `excluded_inputs(profile)` those of the excluded. `alerts` are sentences that
    say why the run's figures may mean nothing, and what to do; every output leads with them. `study_file` is
    where the study lay, and `conditions` are the engine's; a run of format 1 has neither.
    """

    folder: Path
    name: str
    study_text: str
    command: tuple[str, ...]
    seed: int
    counter: Literal["probes", "coverage"]
    exhaustive: bool
    stop_after: int | None
    versions: Mapping[str, str]
    hashes: Mapping[str, str]
    sources: Mapping[str, str]
    paths: Mapping[str, str]
    blocks: tuple[BlockRecord, ...]
    faults: tuple[FaultRecord, ...]
    left_out: tuple[str, ...]
    profiles: Mapping[str, ProfileResult]
    audits: Audits
    failing_inputs: Callable[[str, int], Counts]
    excluded_inputs: Callable[[str], Counts]
    alerts: tuple[str, ...] = ()
    suite: SuiteResult | None = None
    study_file: str = ""
    conditions: Mapping[str, Any] | None = None

    @property
    def weighted(self) -> bool:
        """Whether the run was made with `--rare`."""
        return any(profile.weights for profile in self.profiles.values())
