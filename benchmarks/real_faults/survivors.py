"""Can survivors stand in for real faults? python benchmarks/real_faults/survivors.py [CLONES] [--only
NAME...]

A survivor is an automatic fault that its program's suite lets through. This analysis was fixed before any
survivor was measured.

- Each program of programs.toml that has a suite gets 160 automatic faults, drawn with seed 0. A program is
  left out only if its suite cannot be run.
- Survivors run under the same two profiles as the real faults, on as many plain inputs. Real faults are taken
  by their plain inputs too. A fault of either kind that fails on every input of a profile is left out.
- The *mean* is the ratio of the two kinds' mean rates, zeros included, in which each program counts once.
- The *spread* is each kind's fitted σ. The *tail* is, among the cases that failed, the share with a rate
  under 0.003 and the share above 0.05.
- The *seeding estimate* takes the share of the survivors' total rate that t tests would find, in the other
  programs. From that and the real faults' rate that is found, it estimates their rate that is left. Summed
  over the programs, it is divided by the truth, at t = 100 and 1,000.
- Survivors stand in if the mean's 95% interval lies within 1/3 to 3, and both of the seeding estimate's
  within 1/2 to 2. Intervals resample whole programs.

Without CLONES, only the page is written again, from the committed table.
"""

import argparse
import shutil
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from estimates import LognormalOfCounts, estimate
from profiles import write_language
from programs import PROGRAMS, ROOT, clone_of
from studies import write_studies

import pfail
from pfail.render.markdown import as_markdown
from pfail.render.numbers import number
from pfail.render.passages import Table
from pfail.store.reading import open_run

FAULTS = 160
RESULTS, WORK = ROOT / "reports" / "real-faults", ROOT / "build" / "survivors"
TIMES = (100, 1000)


def measure(name: str, clones: Path) -> None:
    program, folder = PROGRAMS[name], WORK / name
    if (folder / "rows.csv").exists():
        return
    shutil.rmtree(folder, ignore_errors=True)
    write_studies(program, clone_of(program, clones), WORK / "languages" / program.language, folder)
    use, tests = (folder / "project" / file for file in ("study.toml", "suite.toml"))
    for study in use, tests:
        lines = (line for line in study.read_text().splitlines() if not line.startswith("mutate"))
        study.write_text(
            "\n".join(f"mutate = {FAULTS}" if line.startswith("catalogue") else line for line in lines)
        )
    try:
        suite = pfail.suite(tests, out=folder / "suite", jobs=1)
    except pfail.PfailError as error:
        print(name, "is left out:", error, flush=True)
        return
    ids = [fault.id for fault in suite.faults if fault.status in ("missed", "unreached")]
    print(name, len(ids), "survivors", flush=True)
    run = open_run(
        pfail.run(use, inputs=program.inputs // 2, faults=ids, out=folder / "run", jobs=1, report=False)
    )
    rows = [
        (name, profile, fault.id, result.inputs, result.failures)
        for profile, own in run.profiles.items()
        for fault, result in zip(run.faults, own.faults, strict=True)
    ]
    columns = ["program", "profile", "fault", "plain_inputs", "plain_failures"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "rows.csv", index=False)


def read_cases() -> pd.DataFrame:
    survivors = pd.read_csv(RESULTS / "survivors.csv").assign(kind="survivor")
    real = pd.read_csv(RESULTS / "faults.csv").query("kind == 'fix'")
    cases = pd.concat(
        [real[real.program.isin(survivors.program)][survivors.columns], survivors], ignore_index=True
    )
    cases["rate"] = cases.plain_failures / cases.plain_inputs
    return cases[cases.groupby(["program", "kind", "fault"]).rate.transform("max") < 1].reset_index(drop=True)


def by_program(cases: pd.DataFrame) -> pd.DataFrame:
    """Each kind's mean rate, and the parts of it that so many tests would find and leave."""
    left = {f"left_{time}": cases.rate * (1 - cases.rate) ** time for time in TIMES}
    means = cases.assign(**left).groupby(["program", "kind"])[["rate", *left]].mean().unstack()
    means.columns = [f"{kind}_{figure}" for figure, kind in means.columns]
    return means.reset_index()


def seeding(programs: pd.DataFrame, time: int) -> float:
    own = programs.drop_duplicates("program").set_index("program")
    others = programs[own.columns].sum() - own.mul(programs.program.value_counts(), axis=0)
    odds = others[f"survivor_left_{time}"] / (others.survivor_rate - others[f"survivor_left_{time}"])
    estimates = (own.fix_rate - own[f"fix_left_{time}"]) * odds
    return float(estimates[programs.program].sum() / programs[f"fix_left_{time}"].sum())


def shown(found) -> str:
    return "{} ({} to {})".format(*(number(each, 2) for each in found))


def write_page() -> None:
    cases = read_cases()
    programs, kinds = by_program(cases), {kind: cases[cases.kind == kind] for kind in ("fix", "survivor")}
    mean = estimate(programs, lambda rows: rows.survivor_rate.mean() / rows.fix_rate.mean())
    seeded = [estimate(programs, partial(seeding, time=time)) for time in TIMES]
    stands_in = (
        mean.low > 1 / 3 and mean.high < 3 and all(each.low > 1 / 2 and each.high < 2 for each in seeded)
    )
    figures = {
        "Share of cases that failed": lambda rows: np.mean(rows.rate > 0),
        "Of those, share under 0.003": lambda rows: np.mean(rows.rate[rows.rate > 0] < 0.003),
        "Of those, share above 0.05": lambda rows: np.mean(rows.rate[rows.rate > 0] > 0.05),
    }
    table = [
        ["Faults", *(str(rows.groupby(["program", "fault"]).ngroups) for rows in kinds.values())],
        [
            "Mean rate, zeros included",
            *(
                shown(estimate(programs, lambda rows, kind=kind: rows[f"{kind}_rate"].mean()))
                for kind in kinds
            ),
        ],
        *(
            [title, *(shown(estimate(rows, figure)) for rows in kinds.values())]
            for title, figure in figures.items()
        ),
        ["σ, fitted", *(shown(estimate(rows, LognormalOfCounts(rows).sigma)) for rows in kinds.values())],
    ]
    passages = [
        "A *survivor* is an automatic fault that its program's own suite lets through, as each [real "
        f"fault](real-faults.md) once was. In {len(programs)} of those programs, **survivors "
        f"{'do' if stands_in else 'were not shown to'} stand in** for real faults. Brackets hold 95% "
        "intervals, which resample whole programs.",
        f"Survivors fail {shown(mean)} times as often as real faults. The seeding estimate (Mills, 1972, by "
        f"rate) of the real faults' rate that is left comes to {shown(seeded[0])} of the truth after 100 "
        f"tests, and to {shown(seeded[1])} after 1,000, for programs that were left out of it. To stand in, "
        "the first interval had to lie within 1/3 to 3, and the other two within 1/2 to 2.",
        as_markdown([Table(["", "Real faults", "Survivors"], table)]),
        "A case is a fault under one of two profiles. Only plain inputs count, 300 to 2,000 of them, so no "
        "rate below one in that many is seen. [The analysis](../benchmarks/real_faults/survivors.py) was "
        "fixed before any survivor was measured, and its script writes this page from [the "
        "table](real-faults/survivors.csv).",
    ]
    (ROOT / "reports" / "survivors.md").write_text(
        "\n\n".join(["# Survivors beside real faults", *passages]) + "\n"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clones", nargs="?", type=Path)
    parser.add_argument("--only", nargs="+", default=[name for name, each in PROGRAMS.items() if each.pytest])
    options = parser.parse_args()
    if options.clones:
        for language in {PROGRAMS[name].language for name in options.only}:
            if not (WORK / "languages" / language / "profiles.toml").exists():
                write_language(language, options.clones, WORK / "languages" / language)
        with ProcessPoolExecutor(2) as pool:
            list(pool.map(partial(measure, clones=options.clones), options.only))
        rows = pd.concat(map(pd.read_csv, sorted(WORK.glob("*/rows.csv"))))
        rows.to_csv(RESULTS / "survivors.csv", index=False)
    write_page()
