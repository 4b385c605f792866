"""Write the page from the tables. Read it again after new results: some of its sentences are fixed."""

from pathlib import Path

import findings
import jinja2
import pandas as pd
from estimates import Estimate
from profiles import LANGUAGES
from programs import HERE, PROGRAMS

from pfail.render.numbers import number, p_equals


def write_page(results: Path) -> None:
    cases = findings.read_cases(results)
    fixes = cases[cases.kind == "fix"]
    kept = cases[~cases.set_apart]
    real, automatic = (kept[kept.kind == kind] for kind in ("fix", "automatic"))
    confirmed = real[real.suite == "caught"]
    groups = {"real": real, "confirmed": confirmed, "automatic": automatic}
    ratios = findings.bounds(real).assign(holder_confirmed=findings.bounds(confirmed).holder)
    environment = jinja2.Environment(
        undefined=jinja2.StrictUndefined, keep_trailing_newline=True, trim_blocks=True
    )
    environment.filters |= {"figure": _figure, "share": _share, "number": number, "p": p_equals}
    text = environment.from_string((HERE / "page.md.jinja").read_text()).render(
        count=_counts(fixes),
        programs=[_program(name, rows) for name, rows in fixes.groupby("program")],
        sigmas=real.groupby(["program", "profile"]).sigma.first(),
        steered=findings.steered(real),
        tested_inputs=findings.TESTED_INPUTS,
        tests=findings.family_tests(real),
        bounds={name: findings.held(ratios[name]) for name in ratios},
        mean_ratio=findings.contrast(kept),
        confirmed_ratio=findings.contrast(pd.concat([confirmed, automatic])),
        **{
            name: {"faults": len(rows) // 2, **findings.spread(rows), **findings.places(rows)}
            for name, rows in groups.items()
        },
    )
    results.with_suffix(".md").write_text(text)


def _counts(fixes: pd.DataFrame) -> dict[str, int]:
    once = fixes[fixes.turn == 0]
    flags = {"tried": once.suite.notna(), "caught": once.suite == "caught"}
    flags |= {name: once[name] for name in ("failed", "shown", "set_apart")}
    return {"fixes": len(once), **{name: int(flag.sum()) for name, flag in flags.items()}}


def _program(name: str, fixes: pd.DataFrame) -> dict[str, object]:
    program = PROGRAMS[name]
    learned = LANGUAGES[program.language].get("learned", {}).get("name")
    profiles = ", ".join(each + "\\*" * (each == learned) for each in fixes.profile.unique())
    return {**vars(program), **_counts(fixes), "profiles": profiles}


def _figure(estimate: Estimate, digits: int = 2) -> str:
    value, low, high = (number(each, digits) for each in estimate)
    return f"{value} ({low} to {high})"


def _share(estimate: Estimate) -> str:
    return "{:.0%} ({:.0%} to {:.0%})".format(*estimate)
