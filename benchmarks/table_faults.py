"""What watching tables saves: python benchmarks/table_faults.py [FAULTS INPUTS]

Runs a random sample of the automatic faults in the keywords of sqlparse, with the shortcut and without it,
and requires the same failures of both. Times are processor times of whole process trees.
"""

import dataclasses
import sys
import time
from random import Random
from unittest import mock

from commands import children_seconds
from some_faults import faults_of, run_some

import pfail
from pfail.engine.fault_schedule import FaultSchedule
from pfail.study.model import FaultSources


def timed(study, faults, inputs):
    before = children_seconds() + time.process_time()
    run = run_some(study, ["application"], faults, inputs)
    failures = [each.failures for each in run.profiles["application"].faults]
    return children_seconds() + time.process_time() - before, failures


def main(most=40, inputs=200):
    study = dataclasses.replace(pfail.load_study("sqlparse"), faults=FaultSources(mutate="all"))
    in_tables = [fault for fault in faults_of(study) if fault.file == "sqlparse/keywords.py"]
    faults = Random(0).sample(in_tables, most)
    watched, failures = timed(study, faults, inputs)
    with mock.patch.object(FaultSchedule, "_scout", lambda *arguments, **options: iter(())):
        plain, expected = timed(study, faults, inputs)
    if failures != expected:
        sys.exit(f"The failures differ: {failures} against {expected}.")
    print(
        f"{most} of {len(in_tables)} faults on {inputs} inputs, {sum(map(bool, failures))} of which fail: "
        f"{watched:.0f} s against {plain:.0f} s, {plain / watched:.1f} times as fast."
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
