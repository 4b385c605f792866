"""A run as a command is given it: a record or a folder, and perhaps one of its profiles."""

import os
from pathlib import Path

from pfail.errors import InputError
from pfail.store.reading import open_run
from pfail.store.records import Run
from pfail.store.schema import FILE_NAME
from pfail.text import listed


def as_run(run: Run | str | os.PathLike[str], *, weighted: bool = False) -> Run:
    """Only a caller that handles `weighted` inputs is given a run made with `--rare`."""
    if isinstance(run, Run):
        return run
    return open_run(Path(run), weighted=weighted)


def is_run(source: Run | str | os.PathLike[str]) -> bool:
    """Whether a command that takes several kinds of thing was given a run."""
    return isinstance(source, Run) or Path(source).name == FILE_NAME or (Path(source) / FILE_NAME).exists()


def choose_profiles(run: Run, profile: str | None) -> list[str]:
    """The profile that is named, or with none all of them."""
    if profile is None:
        return list(run.profiles)
    if profile not in run.profiles:
        raise InputError(f"{run.folder} has no profile {profile!r}. It has {listed(run.profiles)}.")
    return [profile]
