"""All the faults of a study."""

from collections.abc import Iterable
from dataclasses import replace

from pfail.errors import InputError
from pfail.faults.catalogue import read_catalogue
from pfail.faults.labels import labelled
from pfail.faults.model import Fault, FaultSet, Region
from pfail.faults.mutating import mutate
from pfail.study.model import Sources, Study
from pfail.study.pythons.calls import call_in
from pfail.text import nearest


def collect_faults(study: Study, sources: Sources, *, seed: int, within: Region | None = None) -> FaultSet:
    """The catalogue's faults, then those from releases, then the automatic ones. No two share an id.

    With `within`, only those that change some of it.
    """
    faults: list[Fault] = []
    left_out: list[str] = []
    if study.faults.catalogue:
        faults += read_catalogue(study.faults.catalogue, sources)
        if not faults:
            left_out.append(f"The catalogue {study.faults.catalogue.name} holds no [[fault]].")
    if study.faults.releases:
        from pfail.faults.history.releases import study_releases  # Its imports would slow every other run.

        released = study_releases(study, sources)
        catalogued = {fault.id for fault in faults}
        faults += (fault for fault in released.faults if fault.id not in catalogued)
        left_out += released.left_out
        left_out += (
            f"The release fault {fault.id} is left out, because the catalogue has a fault with that id."
            for fault in released.faults
            if fault.id in catalogued
        )
    if faults:
        faults = call_in(sources.python, labelled, sources, faults)
    if study.faults.mutate:
        automatic = call_in(
            sources.python,
            mutate,
            sources,
            study.faults.mutate,
            seed=seed,
            others=faults,
            within=within,
            skip=study.faults.skip,
        )
        faults += automatic.faults
        left_out += automatic.left_out
    if within:
        faults = [f for f in faults if any(within.touches(e.file, e.start, e.end) for e in f.edits)]
    return FaultSet(tuple(faults), tuple(left_out))


def only(found: FaultSet, ids: Iterable[str] | None) -> FaultSet:
    """The faults that `--fault` names, or all if it names none."""
    wanted, known = [ids] if isinstance(ids, str) else list(ids or ()), [fault.id for fault in found.faults]
    for name in wanted:
        if name not in known:
            near = nearest(name, known)
            advice = f"Did you mean {near}?" if near else "`pfail faults list` shows the ids."
            raise InputError(f'There is no fault "{name}". {advice}')
    return replace(found, faults=tuple(f for f in found.faults if f.id in wanted)) if wanted else found
