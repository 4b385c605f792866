"""All the faults of a study."""

from pfail.faults.catalogue import read_catalogue
from pfail.faults.model import Fault, FaultSet, Region
from pfail.faults.mutating import mutate
from pfail.study.model import Sources, Study
from pfail.study.pythons.calls import call_in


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
    if study.faults.mutate:
        automatic = call_in(
            sources.python, mutate, sources, study.faults.mutate, seed=seed, others=faults, within=within
        )
        faults += automatic.faults
        left_out += automatic.left_out
    if within:
        faults = [f for f in faults if any(within.touches(e.file, e.start, e.end) for e in f.edits)]
    return FaultSet(tuple(faults), tuple(left_out))
