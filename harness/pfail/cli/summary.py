"""How a run ends in the terminal: a short table, its verdicts in words, and the report's path."""

from pfail.analyses.validation.summary import Summary
from pfail.analyses.validation.text import describe_summary
from pfail.cli.output import print_json, say, warn
from pfail.cli.passages import print_passages


def print_summary(summary: Summary, *, as_json: bool) -> None:
    if as_json:
        print_json(summary)
    else:
        print_passages(describe_summary(summary))
    for warning in summary.warnings:
        warn(warning)
    if summary.report and not as_json:
        say(f"\nReport: {summary.report}")
