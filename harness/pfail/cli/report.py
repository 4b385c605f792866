"""`pfail report`."""

from typing import Any

import click

from pfail.cli.output import json_option, say


@click.command("report")
@click.argument("run")
@click.option(
    "--export", metavar="DIR", help="Also save the results as Markdown, and the figures, in this folder."
)
@click.option(
    "--format",
    "figure_format",
    type=click.Choice(["svg", "png"]),
    default="svg",
    show_default=True,
    help="The format of exported figures.",
)
@json_option
def command(as_json: bool, **options: Any) -> None:
    """Draw the report and the tables of a run again. No input is run.

    RUN is the folder that `pfail run` wrote. It gets report.html, blocks.csv, faults.csv and summary.json.

    \b
    Examples:
      pfail report pfail-runs/antenna
      pfail report pfail-runs/antenna --export results --format png
    """
    from pfail.analyses.measures.runs import as_run
    from pfail.analyses.run.report import write_report
    from pfail.cli.summary import print_summary

    summary = write_report(**options)
    print_summary(as_run(options["run"], weighted=True), summary, as_json=as_json)
    if options["export"] is not None and not as_json:
        say(f"Markdown and figures: {options['export']}")
