"""`pfail growth`."""

from typing import Any

import click

from pfail.cli.file_options import log_options
from pfail.cli.output import json_option, printable, progress_bar
from pfail.cli.passages import print_result


@click.command("growth")
@click.argument("file")
@click.option(
    "--model", "models", multiple=True, metavar="NAME", help="Repeatable.  [default: all that suit the data]"
)
@click.option(
    "--mission",
    type=float,
    metavar="T",
    help="Give the chance of no failure in this much use.  [default: about the log's mean gap]",
)
@click.option(
    "--target", type=float, metavar="RATE", help="Give the testing needed to show, and to reach, this rate."
)
@click.option(
    "--time",
    "times",
    type=float,
    multiple=True,
    metavar="T",
    help="Forecast the failures by this time. Repeatable.  [default: 1.5 times the log's length]",
)
@click.option("--report", metavar="FILE", help="Write an HTML report with plots.")
@click.option(
    "--period", type=float, metavar="LENGTH", help="First count the failures in periods of this length."
)
@click.option(
    "--beta", type=float, metavar="SHARE", help="For goel-okumoto-imperfect: fixes that bring a new fault."
)
@click.option(
    "--b-min",
    type=float,
    metavar="RATE",
    help="For discrete: the least rate.  [default: 1 / the log's length]",
)
@click.option(
    "--hold-out/--no-hold-out", default=True, help="Rank the models by forecasts of held-out data too."
)
@log_options
@json_option
def command(file: str, as_json: bool, **options: Any) -> None:
    """Forecast the failures to come from a failure log, and fit growth models to it.

    FILE is CSV, TSV, text or xlsx. It holds failure times, gaps, counts, cumulative counts or dates, under
    plain headers or as SFRAT, pysrat or CASRE keep them. Times and rates are in the log's own unit.

    \b
    Models:
      goel-okumoto, delayed-s, musa-okumoto, gamma, weibull, hyperexponential,
      connective, lognormal, jelinski-moranda, littlewood; and for counts also
      discrete, hgdm, hgdm-linear, hgdm-imperfect, goel-okumoto-imperfect

    \b
    Examples:
      pfail growth failures.csv --mission 24 --target 0.01 --report growth.html
      pfail growth logs.xlsx --sheet SYS1 --model goel-okumoto --json
    """
    from pfail.analyses.growth.api import fit_growth
    from pfail.analyses.growth.text import describe_growth

    with progress_bar("Fitting") as progress:
        growth = fit_growth(file, progress=progress, **options)
    print_result(growth, describe_growth, as_json=as_json)
    if options["report"]:
        click.echo(f"Wrote {printable(options['report'])}", err=True)
