"""How `pfail run` and `pfail report` end: the findings, warnings, what to do next, and the report's path."""

import sys

from pfail.analyses.run.alerts import alerts_for
from pfail.analyses.run.summary import Summary
from pfail.analyses.run.text import describe_run
from pfail.cli.output import print_json, say, warn
from pfail.cli.passages import print_passages
from pfail.store.records import Run


def print_summary(run: Run, summary: Summary, *, as_json: bool) -> None:
    if as_json:
        print_json(summary)
        for warning in summary.warnings:
            warn(warning)
        return
    found, next_steps = describe_run(run, summary)
    print_passages(found)
    say()
    # Whoever sends the output to a file still sees the alerts, among the warnings.
    seen = alerts_for(run, summary.profiles) if sys.stdout.isatty() else ()
    if warnings := [f"Warning: {each}" for each in summary.warnings if each not in seen]:
        for warning in warnings:
            print_passages([warning], err=True)
        if sys.stdout.isatty():
            say()
    print_passages([next_steps])
    say(f"\nReport: {summary.report}" if summary.report else f"\nTables: {run.folder}")
