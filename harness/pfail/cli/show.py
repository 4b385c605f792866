"""`pfail show`."""

import textwrap

import click

from pfail.cli.output import json_option, print_diff, print_json, say


@click.command("show")
@click.argument("run")
@click.argument("fault")
@json_option
def command(run: str, fault: str, as_json: bool) -> None:
    """Show a fault's diff, and under each profile its shortest failing input and both outcomes.

    RUN is the folder that `pfail run` wrote, and FAULT an id from its faults.csv.
    Long outcomes are cut to where they first differ; --json has more.

    \b
    Example:
      pfail show pfail-runs/antenna F07
    """
    from pfail.analyses.validation.shown_fault import show_fault
    from pfail.render.numbers import count, interval, number
    from pfail.text import excerpt, shared_length

    shown = show_fault(run, fault)
    if as_json:
        print_json(shown)
        return
    say(f"{shown.id}: {shown.summary}" + f" ({shown.provenance})" * bool(shown.provenance))
    if shown.set_apart:
        say(f"Set apart, and in no statistic: {shown.set_apart}.")
    print_diff(shown.diff)
    for name, result in shown.profiles.items():
        line = f"\nProfile {name}: failed on {count(result.failures)} of {count(result.inputs)} inputs"
        if result.rate_high is not None and not result.failures:
            line += f"; its rate is below {number(result.rate_high)}"
        elif result.rate is not None:
            line += (
                f"; rate {number(result.rate)}, 95% interval {interval(result.rate_low, result.rate_high)}"
            )
        say(f"{line}.")
        if example := result.shortest:
            titles = (f"Shortest failing input (number {example.index})", "Oracle", "With the fault")
            parting = shared_length(example.expected, example.actual)
            outcomes = [excerpt(outcome, parting) for outcome in (example.expected, example.actual)]
            for title, text in zip(titles, (example.input, *outcomes), strict=True):
                say(f"  {title}:\n{textwrap.indent(text.rstrip(chr(10)), '    ')}")
