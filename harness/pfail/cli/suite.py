"""`pfail suite`."""

import os
from pathlib import Path
from typing import Any

import click

from pfail.arguments import within
from pfail.cli.output import json_option, printable, progress_bar
from pfail.cli.run_options import faults_option, time_option
from pfail.errors import Interrupted

_GATE_FAILED = 3


class _WithPytestArguments(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        at = args.index("--") if "--" in args else len(args)
        rest = super().parse_args(ctx, args[:at])
        ctx.params["pytest"] = args[at + 1 :]
        return rest


@click.command("suite", cls=_WithPytestArguments)
@click.argument("paths", nargs=-1, metavar="[STUDY | PATH...] [-- PYTEST_ARGS]")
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
@time_option
@faults_option
@click.option("--fresh", is_flag=True, help="Keep none of the verdicts in the folder.")
@click.option(
    "--baseline", metavar="FILE", help="Exit with status 3 if a fault gets through that FILE does not list."
)
@click.option("--update-baseline", is_flag=True, help="Write the baseline from this run.")
@click.option("--markdown", metavar="FILE", help="Write the findings for a job summary or a pull request.")
@click.option("--sarif", metavar="FILE", help="Write the findings as SARIF 2.1.0.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@json_option
def command(paths: tuple[str, ...], as_json: bool, fail_under: float | None, **options: Any) -> None:
    """Try each fault against the project's pytest suite, and report those that it lets through.

    Without STUDY, this reads [tool.pfail] and finds the packages, tests and environment of the project in the
    working folder. It takes all automatic faults, or those in each PATH. Verdicts of an earlier run that
    still hold are kept.

    \b
    Examples:
      pfail suite
      pfail suite src/shop/prices.py --time 90s -- tests/unit -m "not slow"
      pfail suite --changed-since origin/main --baseline pfail-baseline.txt
    """
    from pfail.analyses.suite.api import suite
    from pfail.analyses.suite.for_ci import annotations
    from pfail.analyses.suite.text import describe
    from pfail.cli.passages import print_result

    least = 0 if fail_under is None else within("fail_under", fail_under, 0, 1)
    study, source = (paths[0], ()) if len(paths) == 1 and not _is_source(Path(paths[0])) else (None, paths)
    try:
        with progress_bar("Trying faults") as progress:
            result = suite(study, source=source, **options, progress=progress)
    except Interrupted as interrupted:
        print_result(interrupted.args[0], describe, as_json=as_json)
        raise
    print_result(result, describe, as_json=as_json)
    if os.environ.get("GITHUB_ACTIONS") == "true":
        for line in annotations(result):
            click.echo(printable(line), err=as_json)
    if result.score_low is not None and result.score_low < least:
        share = "The lower limit of the share caught" if result.untried else "The share caught"
        click.echo(f"{share}, {result.score_low:.4f}, is under {least:g}.", err=True)
        raise click.exceptions.Exit(_GATE_FAILED)
    if result.fails_baseline:
        click.echo(f"Faults get through that {result.baseline} does not list.", err=True)
        raise click.exceptions.Exit(_GATE_FAILED)


def _is_source(path: Path) -> bool:
    """A folder with a study, packaging or tests of its own is a project, and so is one elsewhere."""
    if not path.is_dir():
        return path.suffix == ".py" and path.is_file()
    if (path / "study.toml").exists() or Path.cwd() not in path.resolve().parents:
        return False
    signs = ("pyproject.toml", "setup.py", "setup.cfg", "tests", "test_*.py")
    return (path / "__init__.py").exists() or not any(any(path.glob(sign)) for sign in signs)
