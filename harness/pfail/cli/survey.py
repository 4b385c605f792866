"""`pfail survey`."""

import click

from pfail.cli.file_options import plot_option
from pfail.cli.output import json_option
from pfail.cli.passages import print_result


@click.command("survey")
@click.argument("runs", nargs=-1, required=True, metavar="RUN...")
@click.option("--page", metavar="FILE", help="Write a Markdown page, with its figure beside it or at --plot.")
@plot_option
@json_option
def command(runs: tuple[str, ...], page: str | None, plot: str | None, as_json: bool) -> None:
    """Set several programs' runs side by side: does the model hold beyond one program?

    For each run and profile it gives σ and its prediction, the tests of the lognormal and of typicality, the
    variance of ln Pfail and whether the bounds held. Then it says what follows, and what does not.

    \b
    Example:
      pfail survey pfail-runs/tomllib pfail-runs/sqlparse --page survey.md
    """
    from pfail.analyses.survey.api import survey
    from pfail.analyses.survey.text import describe_survey

    print_result(survey(runs, page=page, plot=plot), describe_survey, as_json=as_json)
