"""`pfail show`."""

import click

from pfail.cli.output import json_option
from pfail.cli.passages import print_result


@click.command("show")
@click.argument("run")
@click.argument("fault")
@json_option
def command(run: str, fault: str, as_json: bool) -> None:
    """Show a fault's diff, and under each profile its shortest failing input and both outcomes.

    RUN is the folder that `pfail run` wrote, and FAULT an id from its faults.csv.
    Long outcomes are cut to where they first differ; --json has more.

    \b
    Example:
      pfail show pfail-runs/antenna F07
    """
    from pfail.analyses.run.fault_text import describe_fault
    from pfail.analyses.run.shown_fault import show_fault

    print_result(show_fault(run, fault), describe_fault, as_json=as_json)
