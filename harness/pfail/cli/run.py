"""`pfail run`."""

from typing import Any

import click

from pfail.cli.output import json_option, progress_bar
from pfail.cli.run_options import faults_option, inputs_option, jobs_option, profiles_option, time_option


@click.command("run")
@click.argument("study", default="pyproject.toml")
@profiles_option
@inputs_option
@click.option(
    "--seed", type=int, default=0, show_default=True, metavar="S", help="Decides inputs and automatic faults."
)
@click.option("--out", metavar="DIR", help="The run's folder.  [default: pfail-runs/NAME]")
@jobs_option
@click.option(
    "--counter",
    type=click.Choice(["probes", "coverage"]),
    default="probes",
    show_default=True,
    help="Count blocks with probes, or through coverage.py, which is slower. Each audits the other.",
)
@click.option("--exhaustive", is_flag=True, help="Start a fresh process for each build and input. Very slow.")
@click.option(
    "--stop-after",
    type=int,
    metavar="K",
    help="End each fault at its K-th failure. With 1, a run only says whether each fault was found.",
)
@click.option(
    "--rare",
    is_flag=True,
    help="Measure rates far below 1/N, by steering half of a grammar's inputs towards rare choices.",
)
@click.option(
    "--explore",
    type=int,
    metavar="M",
    help="With --rare: inputs that first search for rare blocks and failures.  [default: 4000]",
)
@time_option
@faults_option
@click.option(
    "--reuse", metavar="DIR", help="Keep what holds of this earlier run.  [default: the newest in pfail-runs]"
)
@click.option("--fresh", is_flag=True, help="Keep nothing of any earlier run.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@click.option("--no-report", is_flag=True, help="Write the tables, but not report.html.")
@json_option
def command(as_json: bool, no_report: bool, **options: Any) -> None:
    """Measure how often each block runs and each fault fails, and write a validation report.

    STUDY is a study file, or the name of an example such as antenna, tomllib, stock or sqlparse. The same
    command resumes a run that was cut off, and the same with more --inputs extends it.

    \b
    Examples:
      pfail run antenna
      pfail run study.toml --inputs 100000 --stop-after 100 --out results
      pfail run tomllib --rare --inputs 30000
    """
    from pfail.analyses.run.api import run
    from pfail.cli.summary import print_summary
    from pfail.store.reading import open_run

    with progress_bar("Measuring") as progress:
        result = run(**options, report=not no_report, progress=progress)
    print_summary(open_run(result.folder, weighted=True), result.summary, as_json=as_json)
