"""A run of some of a study's faults, for the benchmarks that would spend most of their time on the others."""

import tempfile
from contextlib import closing
from pathlib import Path

from pfail.engine.run.workload import Options, StudyRun
from pfail.faults.collecting import collect_faults
from pfail.faults.model import FaultSet
from pfail.store.reading import open_run
from pfail.study.sources import locate_sources


def faults_of(study, seed=0):
    return collect_faults(study, locate_sources(study), seed=seed).faults


def run_some(study, profiles, faults, inputs, *, seed=0, stop_after=None, explore=None):
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "run")
        options = Options(tuple(profiles), inputs, seed, out, 1, "probes", False, stop_after, None, explore)
        run = StudyRun(study, options, lambda done, total: None)
        run.faults = FaultSet(tuple(faults), ())
        with closing(run.run()):
            return open_run(out, weighted=True)
