"""pfail init."""

import click

from pfail.cli.passages import print_passages
from pfail.render.passages import Code, Points, Section


@click.command()
@click.argument("target", required=False)
@click.argument("args", nargs=-1)
@click.option("-m", "as_module", is_flag=True, help="TARGET is a module, run as by python -m.")
@click.option(
    "--out", default="study.toml", show_default=True, metavar="PATH", help="File or folder to write."
)
@click.option("--requires", multiple=True, metavar="PACKAGE", help="A package to install first. Repeatable.")
@click.option("--grammar", metavar="FILE", help="Draw the inputs from this Lark grammar.")
@click.option("--corpus", metavar="PATH", help="Draw the inputs from this folder or .jsonl file.")
@click.option("--python", metavar="PATH", help="The project's environment, or an interpreter.")
def command(
    target: str | None,
    args: tuple[str, ...],
    as_module: bool,
    out: str,
    requires: tuple[str, ...],
    grammar: str | None,
    corpus: str | None,
    python: str | None,
) -> None:
    """Write a commented study file for your own project, function, script or module.

    With no TARGET, find the environment, source and tests of the project in this folder, and suggest what
    to record. A recording of `pfail record` as TARGET, or in this folder, gives the inputs.

    Otherwise TARGET is module:function, file.py:function, or a script. A program's own ARGS follow --, with
    {input} for the path of a file that holds the input. Unless you give a grammar or a corpus, a generator is
    written too, from the function's type hints. Nothing that you wrote is overwritten.

    \b
    Examples:
      pfail init
      pfail init calls.jsonl
      pfail init pricing:quote
      pfail init report.py --corpus samples/ -- --file {input}
      pfail init -m json.tool
      pfail init idna:encode --requires idna
    """
    from pfail.study.starter.api import init_study

    if as_module and not all(part.isidentifier() for part in (target or "").split(".")):
        raise click.UsageError(f"-m takes a module's name, such as json.tool, not {target!r}.")
    new = init_study(
        target, out=out, args=args, requires=requires, grammar=grammar, corpus=corpus, python=python
    )
    steps = "\n".join(f"# {purpose}\n{line}" for purpose, line in new.next_steps.items())
    print_passages(
        [
            f"Wrote {', '.join(map(str, new.files))}.",
            Points("Found", new.found),
            Points("Fill in before it can run", new.to_fill_in),
            Points("Check", new.to_check),
            Section("What to do next", [Code(steps, "sh")]),
        ]
    )
