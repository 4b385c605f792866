"""`pfail diff`."""

from typing import Any

import click

from pfail.cli.output import json_option, print_json, progress_bar, say, warn
from pfail.cli.passages import print_passages
from pfail.cli.run_options import inputs_option, jobs_option, profiles_option, time_option

_ABOVE_THE_LIMIT = 3


@click.command("diff")
@click.argument("study", default="pyproject.toml")
@click.option(
    "--base", metavar="REV", help="A branch, tag or commit. main... is where this branch left main."
)
@click.option(
    "--base-requires",
    multiple=True,
    metavar="SPEC",
    help='A package for the base, as "lxml==5.1". Repeatable.',
)
@profiles_option
@inputs_option
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Decides the inputs.")
@jobs_option
@time_option
@click.option("--out", metavar="DIR", help="The report's folder.  [default: pfail-runs/NAME-diff]")
@click.option(
    "--fail-above", type=float, metavar="RATE", help="Exit with 3 if a profile's rate is above this."
)
@click.option("--markdown", metavar="FILE", help="Write the result for a job summary or a pull request.")
@json_option
def command(as_json: bool, **options: Any) -> None:
    """Measure how often the working tree behaves otherwise than an earlier version.

    Both run on the same inputs, which come from today's STUDY. Uncommitted and new files count.

    \b
    Examples:
      pfail diff study.toml --base HEAD
      pfail diff study.toml --base origin/main... --fail-above 0.01 --markdown summary.md
      pfail diff study.toml --base-requires "sqlparse==0.4.4"
    """
    from pfail.analyses.diff.api import diff
    from pfail.analyses.diff.text import describe_diff

    with progress_bar("Comparing") as progress:
        result = diff(**options, progress=progress)
    if as_json:
        print_json(result)
        for warning in result.warnings:
            warn(warning)
    else:
        page = describe_diff(result)
        print_passages([*page.lead, *page.sections])
        say(f"\nReport: {result.report}")
    if result.exceeding:
        raise SystemExit(_ABOVE_THE_LIMIT)
