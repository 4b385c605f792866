"""`pfail suite`."""

from typing import Any

import click

from pfail.arguments import within
from pfail.cli.output import json_option, progress_bar


@click.command("suite")
@click.argument("study", required=False)
@click.option("--out", metavar="DIR", help="The folder for the results.  [default: pfail-runs/NAME-suite]")
@click.option("--jobs", type=int, metavar="J", help="Worker processes.  [default: one for each core]")
@click.option(
    "--changed-since", metavar="REV", help="Take only faults in lines changed since this git commit."
)
@click.option(
    "--matrix", is_flag=True, help="Name every test that catches a fault, and not just one. Slower."
)
@click.option(
    "--fail-under",
    type=float,
    metavar="SHARE",
    help="Exit with status 3 if less than this share of the faults is caught, such as 0.8.",
)
@click.option(
    "--exhaustive", is_flag=True, help="Edit a copy and run all of pytest for each fault. Very slow."
)
@click.option(
    "--seed",
    type=int,
    default=0,
    metavar="S",
    help="Decides the automatic faults, if the study takes only some.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@json_option
def command(as_json: bool, fail_under: float | None, **options: Any) -> None:
    """Try each fault against the project's pytest suite, and report those that it lets through.

    Without STUDY, this finds the packages, tests and environment of the project in the working folder, and
    takes all automatic faults. The same command resumes a run that was cut off.

    \b
    Examples:
      pfail suite
      pfail suite --changed-since origin/main --fail-under 0.8
    """
    from pfail.analyses.suite.api import suite
    from pfail.analyses.suite.text import describe
    from pfail.cli.passages import print_result

    least = 0 if fail_under is None else within("fail_under", fail_under, 0, 1)
    with progress_bar("Trying faults") as progress:
        result = suite(**options, progress=progress)
    print_result(result, describe, as_json=as_json)
    if result.score is not None and result.score < least:
        click.echo(f"The share caught, {result.score:.4f}, is under {least:g}.", err=True)
        raise click.exceptions.Exit(3)
