"""`pfail show`."""

from pathlib import Path

import click

from pfail.cli.output import json_option
from pfail.cli.passages import print_result


@click.command("show")
@click.argument("run")
@click.argument("fault")
@click.option("--patch", is_flag=True, help="Print only a diff that `git apply` takes.")
@json_option
def command(run: str, fault: str, patch: bool, as_json: bool) -> None:
    """Show a fault's diff, and under each profile its shortest failing input and both outcomes.

    RUN is the folder that `pfail run` wrote, and FAULT an id from its faults.csv. For a folder of `pfail
    suite`, this shows the fault's verdict and the tests that reach it. Long outcomes are cut to where they
    first differ; --json has more.

    \b
    Example:
      pfail show pfail-runs/antenna F07
    """
    from pfail.analyses.run.fault_text import describe_fault
    from pfail.analyses.run.shown_fault import show_fault
    from pfail.analyses.suite.folder import holds_a_suite, show_verdict
    from pfail.analyses.suite.text import describe_verdict
    from pfail.faults.patches import as_patch, repository_of
    from pfail.store.reading import open_run

    if holds_a_suite(Path(run)):
        verdict = show_verdict(Path(run), fault)
        diff, paths = verdict.fault.diff, verdict.paths
        if not patch:
            print_result(verdict, describe_verdict, as_json=as_json)
    elif patch:
        diff = show_fault(run, fault).diff
        paths = {name: Path(path) for name, path in open_run(run, weighted=True).paths.items()}
    else:
        print_result(show_fault(run, fault), describe_fault, as_json=as_json)
    if patch:
        click.echo(as_patch(diff, paths, repository_of(Path.cwd())), nl=False)
