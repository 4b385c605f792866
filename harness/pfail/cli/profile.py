"""pfail profile show, learn and tune."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from pfail.cli.output import json_option, print_json, progress_bar, say, warn
from pfail.cli.passages import print_passages
from pfail.cli.run_options import jobs_option
from pfail.errors import InputError
from pfail.render.passages import Passage, Table

if TYPE_CHECKING:
    from pfail.analyses.tuning.records import TunedProfile
    from pfail.inputs.profiles import LearnedProfile, ProfileKey, ProfileListing
    from pfail.study.model import Study

_PART_WIDTH = 32


@click.group()
def command() -> None:
    """List a profile's weights, learn them from real inputs, or tune them for testing."""


@command.command()
@click.argument("study")
@click.option("--profile", metavar="NAME", help="Show this profile alone.")
@json_option
def show(study: str, profile: str | None, as_json: bool) -> None:
    """List every key that a profile can set, with its default and its value in each profile.

    A weight chooses among alternatives, a chance decides whether an optional part is there, and a mean is the
    average count of a repetition. STUDY is a study file or an example's name.

    \b
    Example:
      pfail profile show tomllib
    """
    from pfail.inputs.profiles import list_profiles

    listings = list_profiles(study, profile=profile)
    if as_json:
        print_json({"profiles": {each.name: each for each in listings}})
    else:
        print_passages(_listed(listings))
    if problems := [each.problem for each in listings if each.problem]:
        raise InputError("\n".join(dict.fromkeys(problems)))


def _listed(listings: "tuple[ProfileListing, ...]") -> Iterator[Passage]:
    groups: dict[object, list[ProfileListing]] = {}
    for listing in listings:
        steered = tuple((key.key, key.part) for key in listing.keys if key.part is not None)
        groups.setdefault((listing.generator, steered), []).append(listing)
    for group in groups.values():
        names = [listing.name for listing in group]
        keys = {key.key: key for listing in group for key in listing.keys}
        yield f"{', '.join(names)}: {group[0].generator}" + (", no keys" if not keys else "")
        values = [{key.key: _value(key) for key in listing.keys} for listing in group]
        rows = [[name, *_about(key), *(each.get(name, "") for each in values)] for name, key in keys.items()]
        if any(key.part is not None for key in keys.values()):
            yield Table(["Key", "Steers", "Kind", "Default", *names], rows, left=3)
        elif rows:
            yield Table(["Key", *names], rows)


def _about(key: "ProfileKey") -> list[str]:
    if key.part is None:
        return []
    part = key.part if len(key.part) <= _PART_WIDTH else key.part[: _PART_WIDTH - 3] + "..."
    return [part, key.kind, f"{key.default:g}"]


def _value(key: "ProfileKey") -> str:
    if key.part is None:
        return json.dumps(key.value, ensure_ascii=False)
    if key.value is None:
        return "?"
    return f"{key.value:g}" + ("" if key.share is None else f" ({100 * key.share:.3g}%)")


@command.command()
@click.argument("study")
@click.argument("samples")
@click.option("--name", required=True, metavar="NAME", help="The name of the new profile.")
@click.option("--profile", metavar="NAME", help="Use this profile's grammar, if the study has several.")
@json_option
def learn(study: str, samples: str, name: str, profile: str | None, as_json: bool) -> None:
    """Print a profile whose weights reproduce the shares found in real inputs.

    SAMPLES is a folder with a file for each input, or a .jsonl file with a string on each line. They are
    parsed with the study's grammar; those that do not fit it are listed on stderr.

    \b
    Example:
      pfail profile learn study.toml logs/ --name field >> study.toml
    """
    from pfail.inputs.profiles import learn_profile
    from pfail.study.loading import load_study

    loaded = load_study(study)
    with progress_bar("Parsing samples") as progress:
        learned = learn_profile(loaded, samples, name=name, profile=profile, progress=progress)
    _print_profile(learned, loaded, as_json=as_json)
    if learned.unparsed:
        listed = "".join(f"\n  {each.place}: {each.reason}" for each in learned.unparsed)
        total = learned.parsed + len(learned.unparsed)
        warn(f"{len(learned.unparsed):,} of {total:,} samples did not parse and were left out:{listed}")
    if learned.ambiguous:
        warn(
            f"The grammar reads {learned.ambiguous:,} of {learned.parsed:,} samples in more than one way. "
            "Each reading counted by its likelihood; other weights may fit the samples as well."
        )


@command.command()
@click.argument("study")
@click.option("--for", "use", required=True, metavar="PROFILE", help="The profile of use.")
@click.option("--name", required=True, metavar="NAME", help="The name of the new profile.")
@click.option(
    "--tests", type=int, default=1000, show_default=True, metavar="T", help="How many tests you will run."
)
@click.option(
    "--longer",
    type=float,
    default=2.0,
    show_default=True,
    metavar="FACTOR",
    help="The most that a test may be longer, on average, than an input in use.",
)
@click.option(
    "--inputs", type=int, default=10_000, show_default=True, metavar="N", help="Inputs to spend on tuning."
)
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Decides those inputs.")
@jobs_option
@json_option
def tune(study: str, as_json: bool, **options: Any) -> None:
    """Print the profile to test under, so that the fewest failures are left in use.

    Each fault is taken to be removed at its first failure. The prediction comes from how often inputs reach
    each block; the study's faults play no part in it.

    \b
    Example:
      pfail profile tune study.toml --for field --name testing >> study.toml
    """
    from pfail.analyses.tuning.api import tune_profile
    from pfail.study.loading import load_study

    loaded = load_study(study)
    with progress_bar("Tuning") as progress:
        tuned = tune_profile(loaded, **options, progress=progress)
    _print_profile(tuned, loaded, as_json=as_json)
    if tuned.gain == 1:
        warn(f"No weights were found that are predicted to do better, so these are those of {tuned.use}.")


def _print_profile(profile: "LearnedProfile | TunedProfile", study: "Study", *, as_json: bool) -> None:
    if as_json:
        print_json(profile)
    else:
        # The blank line keeps the table apart when it is appended to a file that lacks a final newline.
        say("\n" + profile.toml.rstrip("\n"))
    if profile.name in study.profiles and f"profiles.{profile.name}" in study.text:
        warn(f"{study.file.name} already has a profile named {profile.name}. Replace it with this one.")
