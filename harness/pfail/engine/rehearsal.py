"""Make an ordered recording ready for builds: a scratch database, and the oracle's history on it.

The oracle replays the calls in order, and then again in reverse, each from its state alone. If the outcomes
differ, one more replay in order tells the parts that vary from state that the subject keeps in memory.
"""

import marshal
import os
import pickle
import socket
import subprocess
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pfail.engine.experiment import Experiment
from pfail.engine.pools.local import Pool
from pfail.engine.pools.slot import Slot
from pfail.errors import InputError, InputWarning, PfailError
from pfail.inputs.visitors import endpoints, groups, requests_of
from pfail.store.records import OrderedCalls
from pfail.study.pythons.launch import start_python
from pfail.study.recordings import RecordedCalls, read_recording
from pfail.text import listed
from pfail.worker.answers.effects import named_parts
from pfail.worker.answers.paths import differing, is_left_out
from pfail.worker.messages import Inputs, Observation, Replay
from pfail.worker.processes.channel import Channel, Closed
from pfail.worker.recording.replay import StoredCall
from pfail.worker.sandbox.footprints import Footprint
from pfail.worker.server import Worker
from pfail.worker.services.reproduction import difference
from pfail.worker.services.script import Script

_WHOLE = ("", "status", "body", "json")


def ordered_file(experiment: Experiment) -> Path | None:
    ordered = [name for name, recipe in experiment.recipes.items() if recipe.ordered]
    if ordered and len(experiment.recipes) > 1:
        raise InputError(
            f"{experiment.job.study}: the profile {ordered[0]} is an ordered recording, which is measured on "
            f"its own. Give --profile {ordered[0]}."
        )
    return Path(experiment.recipes[ordered[0]].ordered or "") if ordered else None


@dataclass(frozen=True)
class Rehearsed:
    replay: Replay
    script: Script
    calls: OrderedCalls
    footprint: Footprint = field(default_factory=dict)

    def applied(self, experiment: Experiment) -> Experiment:
        job = experiment.job._replace(replay=self.replay, clock=self.script.turns[0].at)
        return replace(experiment, job=job)


@contextmanager
def keeper(recording: RecordedCalls, seconds: float) -> Iterator[str]:
    """Start one, and give its folder."""
    ours, theirs = socket.socketpair()
    with theirs:
        process = start_python(
            sys.executable,
            "pfail.worker.databases.keeper:serve",
            stdin=theirs.fileno(),
            stdout=subprocess.DEVNULL,
            process_group=0,
        )
    with process, closing(Channel(ours)) as channel:
        try:
            channel.send((recording.snapshot, seconds))
            home = channel.reply()
        except Closed:
            raise PfailError("The process for the scratch database ended as it started.") from None
        yield home


class Rehearsal:
    """Of the first `size` calls."""

    def __init__(self, file: Path, experiment: Experiment, size: int | None) -> None:
        self.recording = recording = read_recording(file)
        self._mask, self._size = experiment.mask, min(size or len(recording.turns), len(recording.turns))
        self._ignore = experiment.job.ignore
        function, requests = recording.function or experiment.job.call or "", requests_of(recording)
        self._groups = groups(requests, [turn.answer for turn in recording.turns])
        names = [recording.snapshot.name] if recording.snapshot else []
        if recording.snapshot and recording.snapshot.kind == "sqlite":  # The project may have moved since.
            names.append(os.path.realpath(file.parent / os.path.relpath(names[0], recording.home)))
        named = list(map(self._mask, endpoints(requests, function)))
        calls, turns = list(recording.entries[: self._size]), recording.turns[: self._size]
        self._script = Script(function, calls, turns, named[: self._size], recording.snapshot, names)

    def run(self, home: str, pool: Pool) -> Rehearsed:
        self._home, self._pool, everything = home, pool, range(self._size)
        Path(home, "history").unlink(missing_ok=True)
        first = self._replay("first", everything)
        remarks = [remark for cell in first for remark in cell.remarks]
        calls = list(self._script.calls)
        for index, cell in enumerate(first):
            for _, old, new in (remark for remark in cell.remarks if remark[0] == "alias"):
                calls[index + 1 :] = [call.replace(old, new) for call in calls[index + 1 :]]
        modules = list(dict.fromkeys(remark[1] for remark in remarks if remark[0] == "module"))
        self._script = self._script._replace(calls=calls, modules=modules)
        stage = self._settle(
            first, ("remembers",) in remarks and not any(each[0] == "unforkable" for each in remarks)
        )
        self._write_script()
        word, numbers = self._groups
        differences = {
            index: both for index, cell in enumerate(first) if (both := self._difference(index, cell))
        }
        found = OrderedCalls(
            endpoints=tuple(self._script.endpoints),
            groups=tuple(numbers[: self._size]),
            group_word=word,
            compared=sum(turn.answer is not None for turn in self._script.turns),
            differing=len(differences),
            first_difference=self._why(min(differences), *differences[min(differences)])
            if differences
            else "",
            notes=tuple(self._notes(stage, sum(remark[0] == "alias" for remark in remarks))),
            alerts=tuple(self._alerts()),
        )
        if found.differing:
            warnings.warn(found.sentence().partition(" It gave")[0], InputWarning, stacklevel=1)
        return Rehearsed(Replay(home, stage), self._script, found)

    def _settle(self, first: Sequence[Observation], remembers: bool) -> Any:
        """Find the parts that vary, and give the stage that builds are to run at."""
        everything = range(self._size)
        apart = {} if remembers else self._varying(first, self._replay("apart", everything[::-1])[::-1])
        if not (remembers or apart):
            return "apart"
        self._script = self._script._replace(vary=self._varying(first, self._replay("in order", everything)))
        explained = all(
            is_left_out(path, self._script.vary.get(name, ())) for name in apart for path in apart[name]
        )
        return "apart" if explained and not remembers else "in order"

    def _varying(
        self, ones: Sequence[Observation], others: Sequence[Observation]
    ) -> dict[str, frozenset[str]]:
        found: dict[str, frozenset[str]] = {}
        for name, one, other in zip(self._script.endpoints, ones, others, strict=True):
            if paths := _differing_paths(one, other):
                found[name] = found.get(name, frozenset()) | paths
        return found

    def _replay(self, stage: Any, indexes: Sequence[int]) -> list[Observation]:
        self._write_script()
        replay = Replay(self._home, stage)
        return self._pool.submit(_observe, replay, self._script.turns[0].at, indexes).result()

    def _write_script(self) -> None:
        Path(self._home, "script").write_bytes(pickle.dumps(self._script))

    def _difference(self, index: int, cell: Observation) -> tuple[str, str] | None:
        """A call that hung or died gave nothing."""
        script = self._script
        gave = next((pickle.loads(each[1]) for each in cell.remarks if each[0] == "gave"), [cell.outcome])
        recorded, varying = script.turns[index].answer, script.vary.get(script.endpoints[index], ())
        return difference(recorded, gave, {*self._ignore, *varying}) if recorded else None

    def _why(self, index: int, recorded: str, replayed: str) -> str:
        script = self._script
        call = StoredCall(script.calls[index], script.function).text().partition("\n")[0][:200]
        hint = (
            " It overlapped another call, so their true order may have been the other."
            if any(turn.overlaps for turn in script.turns[index : index + 2])
            else ""
        )
        call, recorded, replayed = map(self._mask, (call, recorded, replayed))
        both = f"It gave `{recorded}`, and now gives `{replayed}`."
        return f"The first that does not is call {index}, {call}. {both}{hint}"

    def _notes(self, stage: str, aliases: int) -> Iterator[str]:
        if paths := sorted(set[str]().union(*self._script.vary.values()) - {""}):
            yield f"These parts differ between two replays of the oracle, and are left out: {listed(paths)}."
        if aliases:
            yield f"Tokens that could not be made again got new values, in later calls too: {aliases:,}."
        if stage == "in order":
            yield "The subject keeps state in memory or files, so faults were tried in forks of the oracle."

    def _alerts(self) -> Iterator[str]:
        if names := [name for name, paths in self._script.vary.items() if not paths.isdisjoint(_WHOLE)]:
            yield (
                f"The answers of {listed(names[:5])} differ as a whole between two replays of the oracle, so "
                "a fault that only changes those is not seen. Set observe under [subject] to a function that "
                "leaves out what varies."
            )


def _observe(slot: Slot, replay: Replay, clock: float, indexes: Sequence[int]) -> list[Observation]:
    """A tolerance has whole answers kept."""
    inputs = Inputs([""] * len(indexes), list(map(pickle.dumps, indexes)), list(indexes))
    changes: dict[str, Any] = {"replay": replay, "clock": clock, "tolerance": 0.0, "repeats_share": False}
    with slot.fresh(careful=False, **changes) as worker:
        cells = worker.call(Worker.observe, inputs, "none").cells
        slot.take_marks(worker)
    return cells


def _differing_paths(one: Observation, other: Observation) -> frozenset[str]:
    if isinstance(one.outcome, str) or isinstance(other.outcome, str):
        return frozenset([""] if one.kind is not other.kind else [])
    ours, theirs, paths = named_parts(one.outcome) or {}, named_parts(other.outcome) or {}, set()
    for name in {*ours, *theirs}:
        if name not in ours or name not in theirs:
            paths.add(name)
        elif ours[name][1] != theirs[name][1]:
            tokens = marshal.loads(ours[name][2]), marshal.loads(theirs[name][2])
            paths |= differing(*tokens, "" if name == "answer" else name)
    return frozenset(paths)
