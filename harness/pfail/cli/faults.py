"""`pfail faults`: list and check a study's faults, or print a catalogue from git or releases."""

from typing import TYPE_CHECKING

import click

from pfail.cli.output import json_option, print_json, printable, say, warn
from pfail.cli.passages import print_passages
from pfail.render.passages import Diff

if TYPE_CHECKING:
    from pfail.faults.api import Catalogue

_ORIGINS = {"catalogue": "seeded", "git": "from git", "release": "from releases", "mutation": "automatic"}
_NO_FAULTS = "The study has no faults. Add catalogue, mutate or releases under [faults]."

_seed_option = click.option(
    "--seed", type=int, default=0, show_default=True, help="Draws the automatic faults, as in `pfail run`."
)


@click.group("faults")
def command() -> None:
    """List and check faults, or take them from git or releases.

    \b
    Examples:
      pfail faults list antenna
      pfail faults from-git . 4f1c2ab > faults.toml
    """


@command.command("list")
@click.argument("study")
@_seed_option
@json_option
def list_command(study: str, seed: int, as_json: bool) -> None:
    """Show each fault of STUDY as a diff.

    STUDY is a study file or an example's name, as in `pfail faults list antenna`.
    """
    from pfail.faults.api import list_faults

    listed = list_faults(study, seed=seed)
    if as_json:
        print_json(listed)
        return
    for fault in listed.faults:
        source = fault.provenance or fault.origin
        click.secho(printable(f"{fault.id}  {fault.file}:{fault.line}  ({source})"), bold=True)
        if fault.summary:
            say(fault.summary)
        print_passages([Diff(fault.diff)])
        say()
    _note(listed.left_out if listed.faults else (*listed.left_out, _NO_FAULTS))


@command.command("check")
@click.argument("study")
@_seed_option
@json_option
def check_command(study: str, seed: int, as_json: bool) -> None:
    """Check that each fault of STUDY applies and compiles.

    The subject is not run. The exit status is 2 if a fault has a mistake. Try `pfail faults check antenna`.
    """
    from pfail.faults.api import check_faults

    checked = check_faults(study, seed=seed)
    if as_json:
        print_json(checked)
        return
    _note(checked.left_out)
    for warning in checked.warnings:
        warn(warning)
    counts = ", ".join(f"{count} {_ORIGINS[origin]}" for origin, count in checked.origins.items())
    verdict = (
        "1 fault applies and compiles"
        if checked.faults == 1
        else f"{checked.faults} faults apply and compile"
    )
    say(f"{verdict}: {counts}." if checked.faults else _NO_FAULTS)


@command.command("from-git")
@click.argument("repo")
@click.argument("commits", metavar="COMMIT...", nargs=-1, required=True)
@click.option(
    "--root",
    metavar="FOLDER",
    help="The import root inside REPO.  [default: src, or the folder above each package]",
)
@json_option
def from_git_command(repo: str, commits: tuple[str, ...], root: str | None, as_json: bool) -> None:
    """Print a catalogue that undoes fix commits on today's source.

    Each COMMIT becomes one fault of the working tree at REPO. Changes to tests and docs are left out,
    and a fix that no longer reverts is listed with the reason.

    \b
    Example:
      pfail faults from-git . $(git log --format=%h -i --grep=fix) > faults.toml
    """
    from pfail.faults.api import faults_from_git

    _print(faults_from_git(repo, commits, root=root), as_json)


@command.command("from-releases")
@click.argument("package")
@click.argument("versions", metavar="VERSION...", nargs=-1, required=True)
@json_option
def from_releases_command(package: str, versions: tuple[str, ...], as_json: bool) -> None:
    """Print a catalogue that undoes the differences between releases.

    The last VERSION is the oracle. The releases are installed into pfail's own cache. Their differences
    include features as well as fixes.

    \b
    Example:
      pfail faults from-releases sqlparse 0.5.1 0.5.2 0.5.3 > faults.toml
    """
    from pfail.faults.api import faults_from_releases

    _print(faults_from_releases(package, versions), as_json)


def _print(catalogue: "Catalogue", as_json: bool) -> None:
    if as_json:
        print_json(catalogue)
        return
    # TOML is UTF-8 whatever the locale, and the catalogue has its control characters escaped already.
    click.echo(catalogue.text.encode(), nl=False)
    _note(catalogue.left_out)
    if not catalogue.ids:
        warn("The catalogue holds no fault.")


def _note(sentences: tuple[str, ...]) -> None:
    for sentence in sentences:
        click.echo(printable(sentence), err=True)
