"""Try a run's faults against the study's own tests."""

import logging
import warnings
from collections.abc import Callable, Sequence

from pfail.engine.bench import Workers
from pfail.engine.run.workload import Options
from pfail.engine.suite.workload import SuiteOptions, run_suite
from pfail.errors import InputWarning
from pfail.faults.model import Fault
from pfail.render.numbers import plural
from pfail.store.copying import copy_verdicts, earlier_run
from pfail.store.records import SuiteResult
from pfail.store.verdicts import Verdicts
from pfail.store.writing import Store
from pfail.study.model import Study
from pfail.study.sources import locate_sources


def try_suite(
    study: Study,
    faults: Sequence[Fault],
    options: Options,
    store: Store,
    progress: Callable[[float, float], None],
) -> SuiteResult | None:
    """Its progress is kept in the run's folder, so a run that is resumed or extended does not repeat it.

    None if time is up before it ends.
    """
    sources = locate_sources(study, for_suite=True)
    if not (options.fresh or store.database.has_table("verdicts")) and (
        folder := earlier_run(study.name, store, options.reuse)
    ):
        copy_verdicts(folder, store)
    wanted = SuiteOptions(
        Workers(options.jobs, options.scheduler),
        options.exhaustive,
        store=Verdicts(store.database),
        fresh=options.fresh,
        deadline=options.deadline,
    )
    record = run_suite(study, sources, [f for f in faults if not f.is_ignored], wanted, progress)
    if record.was_interrupted:
        raise KeyboardInterrupt
    if record.sample:
        warnings.warn("Time is up. The same command goes on with the suite.", InputWarning, stacklevel=1)
        return None
    if record.kept:
        logging.getLogger("pfail").info(
            f"Kept {plural(record.kept, 'verdict')} of the suite from an earlier run."
        )
    notes = [note for note in record.notes if note not in sources.python.notes]
    if record.set_aside:
        test, reason = next(iter(record.set_aside.items()))
        notes.append(
            f"{plural(len(record.set_aside), 'test')} of the suite decided nothing, such as {test}: {reason}"
        )
    return SuiteResult(
        tests=len(set(record.tests) - record.set_aside.keys()),
        statuses=tuple(
            "ignored" if fault.is_ignored else record.verdicts[fault.id].status for fault in faults
        ),
        block_tests=dict(enumerate(record.block_tests)),
        notes=tuple(notes),
    )
