"""An experiment: a study made ready for workers, with its blocks numbered."""

import hashlib
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from pfail.blocks.finding import Block, block_at
from pfail.errors import InputError
from pfail.faults.editing import by_file, trim
from pfail.faults.model import Edit
from pfail.inputs.recipes import make_recipe, mask_for
from pfail.study.copied_folders import project_folders, source_roots
from pfail.study.model import Sources, Study
from pfail.study.pythons.calls import call_in
from pfail.study.source_blocks import source_blocks
from pfail.text import nearest
from pfail.worker.builds.source_code import moves_lines
from pfail.worker.drawing import Recipe
from pfail.worker.messages import Change, CounterName, Job, Place
from pfail.worker.sandbox.footprints import Ground
from pfail.worker.sandbox.gate import NETWORK, Rights


class Blocks:
    """The blocks of all source files, numbered through the files in order."""

    def __init__(self, sources: Sources) -> None:
        self.all: list[tuple[str, Block]] = []
        self._files: dict[str, tuple[int, list[Block]]] = {}
        self._found: dict[Place, int | None] = {}
        found = call_in(sources.python, source_blocks, list(sources.files.values()))
        for name, blocks in zip(sources.files, found, strict=True):
            self._files[name] = len(self.all), blocks
            self.all += ((name, block) for block in blocks)

    def of_file(self, name: str) -> range:
        first, blocks = self._files[name]
        return range(first, first + len(blocks))

    def number(self, place: Place) -> int | None:
        if place not in self._found:
            first, blocks = self._files[place[0]]
            within = block_at(blocks, place[1], place[2])
            self._found[place] = None if within is None else first + within
        return self._found[place]


@dataclass(frozen=True)
class Experiment:
    """All that a unit of work needs beside its arguments. `step_blocks` are those whose entry is a step.

    `block_starts` has each block's file and first line, which is their order. `notes` are sentences for the
    reader of the run. Whatever is shown of inputs and outcomes goes through `mask`.
    """

    job: Job
    recipes: Mapping[str, Recipe] = field(repr=False)
    seed: int
    block_starts: tuple[tuple[str, int], ...] = field(repr=False)
    step_blocks: tuple[int, ...]
    counter: CounterName = "probes"
    exhaustive: bool = False
    notes: tuple[str, ...] = ()
    mask: Callable[[str], str] = field(default=str, repr=False)

    def ground(self) -> Ground:
        """The source is known by its text, and what builds may spoil cannot be expected to stay as it is."""
        job = self.job
        unmarked = [*(path for path, _ in job.files.values()), *job.rights.granted, *job.rights.touched]
        return Ground(job.folder, job.project, unmarked, job.snapshot)

    @property
    def block_count(self) -> int:
        return len(self.block_starts)


def make_experiment(
    study: Study, sources: Sources, blocks: Blocks, profiles: Sequence[str], seed: int
) -> Experiment:
    subject, allowed = study.subject, study.subject.allow or ()
    job = Job(
        study=str(study.file),
        folder=str(study.file.parent),
        roots=tuple(map(str, sources.roots)),
        own_roots=tuple(map(str, subject.path)),
        files={name: (str(file.path), file.text) for name, file in sources.files.items()},
        call=subject.call,
        script=str(subject.script) if subject.script else None,
        module=subject.module,
        args=subject.args,
        rejects=subject.rejects,
        observe=subject.observe,
        tolerance=subject.tolerance,
        seconds=study.limits.seconds,
        memory_mb=study.limits.memory_mb,
        min_steps=study.limits.min_steps,
        step_factor=study.limits.step_factor,
        careful=False,
        stepped={},
        python=None if sources.python.own else (str(sources.python.executable), sources.python.version),
        # An editable install may find the original by a hook of its own, which comes after `sys.path`.
        spare_roots=tuple(
            str(root) for root in (*sources.spare, *source_roots(sources)) if root not in sources.roots
        ),
        project=project_folders(study, sources),
        rights=Rights(allowed, offline=subject.offline and NETWORK not in allowed),
        effects=subject.effects or (),
        clock=subject.clock,
        ignore=subject.ignore,
    )
    recipes = {name: make_recipe(study, study.profiles[name]) for name in profiles}
    steps = tuple(number for number, (_, block) in enumerate(blocks.all) if block.step)
    starts = tuple((file, block.first_line) for file, block in blocks.all)
    return Experiment(
        job, recipes, seed, starts, steps, notes=sources.python.notes, mask=mask_for(study, profiles)
    )


def installed_packages(sources: Sources) -> str:
    """A digest of their names and versions, which are in the names of their folders of metadata."""
    folders = (*sources.python.path, *sources.roots)
    names = sorted({path.name for folder in folders for path in folder.glob("*.dist-info")})
    return hashlib.sha256(ascii(names).encode()).hexdigest()


def choose_profiles(study: Study, names: Iterable[str] | None) -> list[str]:
    """Those named, or else all, in the study's order."""
    wanted = [names] if isinstance(names, str) else list(names or study.profiles)
    for name in wanted:
        if name not in study.profiles:
            near = nearest(name, list(study.profiles))
            raise InputError(
                f'{study.file}: there is no profile "{name}".{f" Did you mean {near}?" if near else ""} '
                f"Choose from: {', '.join(study.profiles)}."
            )
    return [name for name in study.profiles if name in wanted]


def changes_of(edits: Iterable[Edit], sources: Sources, read: Container[str] = ()) -> tuple[Change, ...]:
    """One fault's edits, or several faults', as a worker takes them.

    The subject reads the files of `read` as text, so their code must have the lines of that text.
    """
    changes = []
    for file, own in by_file(edits).items():
        text = sources.files[file].text
        spans = tuple((edit.start, edit.end, edit.text) for edit in (trim(text, each) for each in own))
        changes.append(Change(file, spans, moves_lines=file in read and moves_lines(text, spans)))
    return tuple(changes)
