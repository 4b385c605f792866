"""`pfail campaign`."""

from typing import Any

import click

from pfail.cli.output import json_option, print_json, progress_bar, say, warn
from pfail.cli.passages import print_passages
from pfail.cli.run_options import jobs_option


@click.command("campaign")
@click.argument("study")
@click.option("--profile", metavar="NAME", help="The profile to test under.  [default: the first]")
@click.option("--tests", type=int, default=300, show_default=True, metavar="T", help="Tests in each log.")
@click.option("--seeds", type=int, default=10, show_default=True, metavar="N", help="Campaigns to play.")
@click.option(
    "--faults",
    type=int,
    metavar="N",
    help="Faults switched on at first.  [default: all; half with --imperfect]",
)
@click.option(
    "--imperfect", type=float, default=0.0, metavar="P", help="The chance that a fix brings in a fault."
)
@click.option(
    "--quick", is_flag=True, help="Replay single-fault results, and run no build of several faults."
)
@click.option(
    "--inputs", type=int, metavar="N", help="Inputs that the campaigns share.  [default: 10 × tests]"
)
@click.option(
    "--seed",
    type=int,
    default=0,
    show_default=True,
    metavar="S",
    help="Decides inputs, faults and campaigns.",
)
@click.option("--out", metavar="DIR", help="The folder to write.  [default: pfail-runs/NAME-campaign]")
@jobs_option
@click.option("--no-report", is_flag=True, help="Write the logs and tables, but not report.html.")
@json_option
def command(as_json: bool, no_report: bool, **options: Any) -> None:
    """Test and fix a build that holds many faults, and score the growth models against the truth.

    Each campaign removes the responsible fault at every failure. It writes a failure log that `pfail growth`
    reads, and beside it the faults left, the true failure rate and K(t). STUDY is a study file or an
    example's name.

    \b
    Examples:
      pfail campaign antenna
      pfail campaign study.toml --tests 1000 --seeds 50 --faults 40 --imperfect 0.1
    """
    from pfail.analyses.campaign.api import campaign
    from pfail.analyses.campaign.folder import log_path
    from pfail.analyses.campaign.text import describe_campaign

    with progress_bar("Testing and fixing") as progress:
        result = campaign(**options, report=not no_report, progress=progress)
    for warning in result.warnings:
        warn(warning)
    if as_json:
        print_json(result)
        return
    print_passages(describe_campaign(result))
    say(f"\nFirst log: {log_path(result.folder, 1)}")
    if not no_report:
        say(f"Report: {result.folder / 'report.html'}")
