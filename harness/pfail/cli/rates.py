"""`pfail rates`."""

from typing import Any

import click

from pfail.cli.file_options import plot_option, table_options
from pfail.cli.output import json_option
from pfail.cli.passages import print_result


@click.command("rates")
@click.argument("source", metavar="RUN|FILE")
@click.option("--profile", metavar="NAME", help="One profile, or one column of grouped data.  [default: all]")
@click.option(
    "--level", type=float, default=0.025, show_default=True, metavar="P", help="The level of each test."
)
@click.option("--inputs", type=float, metavar="N", help="The inputs that each fault in FILE was tried on.")
@click.option(
    "--faults", type=float, metavar="N", help="The number of faults behind grouped data in per cent."
)
@table_options
@plot_option
@json_option
def command(as_json: bool, **options: Any) -> None:
    """Test whether failure intensities are all equal, equal within a module, gamma, lognormal or discrete.

    RUN is a run's folder. FILE is a CSV, text or xlsx table, with one of these sets of columns:

    \b
      failures, inputs[, module]    a row for each fault
      rate[, module]                a row for each fault; or intensity, or mttf
      mttf, faults                  a row for each class; or rate, and per cent

    \b
    Examples:
      pfail rates pfail-runs/antenna --plot rates.svg
      pfail rates field.csv --faults 400
    """
    from pfail.analyses.rates.api import rates
    from pfail.analyses.rates.text import describe_rates

    print_result(rates(**options), describe_rates, as_json=as_json)
