"""Write reports/limit.md: how often the limit of `pfail bound --log` is wrong, and how tight it is.

It takes about two minutes of CPU. A simulated campaign is the time of each failure, and the true rate until
it.
"""

import csv
import math
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from pfail.analyses.growth.claim import windows_of
from pfail.analyses.growth.departures import LEVEL, find_rise, has_bursts
from pfail.render.markdown import as_markdown
from pfail.render.passages import Table
from pfail.stats.limits import SHARES, Windows, limit_after_fixes, usual_limit
from pfail.tables.failures import Failures

REPORTS = Path(__file__).resolve().parents[1] / "reports"
CAMPAIGNS, WARNED, TARGET = 500, 100, 1e-3
USUAL_TESTS = usual_limit(1) / TARGET


def real_rates():
    """Those of the undone fixes that failed on some inputs and not all, for each program and profile."""
    rates = defaultdict(list)
    with (REPORTS / "real-faults" / "faults.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if row["kind"] == "fix" and 0 < int(row["failures"]) < int(row["tried"]):
                rates[row["program"], row["profile"]].append(float(row["rate"]))
    return [np.array(each) for each in rates.values()]


REAL = real_rates()


def removed(rng, rates, begins=0.0):
    """Each fault can fail from its time in `begins`, and goes at its first failure."""
    ends = begins + rng.exponential(1 / rates)
    times = np.sort(ends)
    return times, ((begins < times[:, None]) & (times[:, None] <= ends)) @ rates


def lognormal(rng):
    return removed(rng, rng.lognormal(-10, 2.5, 100))


def steady(rng):
    return np.cumsum(rng.exponential(1 / 1.1e-3, 200)), np.full(200, 1.1e-3)


def shared_inputs(rng):
    """Five faults lie on each path. Each fails on a share of its inputs, and hides those after it there."""
    reach, shares = rng.lognormal(-8, 2, 20), rng.uniform(0, 1, (20, 5))
    times, rates, now = [], [], 0.0
    while shares.any():
        passed = np.cumprod(np.insert(1 - shares[:, :-1], 0, 1, axis=1), axis=1)
        seen = (reach[:, None] * passed * shares).ravel()
        now += rng.exponential(1 / seen.sum())
        times.append(now)
        rates.append(seen.sum())
        shares.flat[np.searchsorted(np.cumsum(seen), rng.uniform(0, seen.sum()))] = 0
    return np.array(times), np.array(rates)


def behind_parents(rng):
    """Half of the faults cannot fail until a parent is fixed (Wu and Malaiya, 1993), so the rate can rise."""
    rates = rng.lognormal(-10, 2.5, (2, 50))
    ends = np.cumsum(rng.exponential(1 / rates), axis=0)
    begins, times = np.append(np.zeros(50), ends[0]), np.sort(ends, axis=None)
    return times, ((begins < times[:, None]) & (times[:, None] <= ends.ravel())) @ rates.ravel()


def new_code(rng):
    return removed(rng, rng.lognormal(-10, 2.5, 150), np.repeat([0.0, 50_000], [100, 50]))


def duplicates(rng):
    times, rates = steady(rng)
    copies = rng.geometric(1 / 3, 70)
    return np.repeat(times[:70], copies), 3 * np.repeat(rates[:70], copies)


SOUND = {
    "100 faults, ln λ ~ Normal(−10, 2.5²)": lognormal,
    "300 faults, each at 1e-5": lambda rng: removed(rng, np.full(300, 1e-5)),
    "A steady 1.1e-3, for 200 failures": steady,
    "100 faults that mask each other on shared inputs": shared_inputs,
    "The real faults of one program and profile": lambda rng: removed(rng, REAL[rng.integers(len(REAL))]),
    "100 real faults, drawn from all programs": lambda rng: removed(
        rng, rng.choice(np.concatenate(REAL), 100)
    ),
}
BROKEN = {
    "50 faults, each with another that it hides everywhere": behind_parents,
    "New code brings 50 faults at test 50,000": new_code,
    "A steady rate, with three reports of a failure on average": duplicates,
}


def windows_at(times, seen, now):
    return Windows(now - np.append(0, times[:seen]), np.arange(seen, -1.0, -1))


def judge(times, rates):
    """For the usual rule and the limit: ever wrong, wrong on first showing the target, and the tests to that.

    A limit is lowest just before a failure, so those are the moments to check.
    """
    gaps, starts, rates = np.diff(times, prepend=0.0), np.append(0, times), np.append(rates, 0)
    before = [windows_at(times, seen, now) for seen, now in enumerate(times)]
    usual = int(np.argmax(np.append(gaps, np.inf) >= USUAL_TESTS))
    own = next((seen for seen, each in enumerate(before) if each.shows(TARGET)), times.size)
    wait = windows_at(times, own, starts[own]).quiet_use_needed(TARGET)
    return (
        (gaps * rates[:-1] > usual_limit(1)).any(),
        any(each.shows(rate) for each, rate in zip(before, rates, strict=False)),
        rates[usual] > TARGET,
        rates[own] > TARGET,
        starts[usual] + USUAL_TESTS,
        starts[own] + wait,
    )


def campaign_rows(kinds, rng):
    for title, draw in kinds.items():
        campaigns = [draw(rng) for _ in range(CAMPAIGNS)]
        judged = np.array([judge(*each) for each in campaigns], dtype=float)
        # Each log is cut at half of its failures, a stopping rule that the tests of the warnings allow for.
        halves = [(times[: (times.size + 1) // 2], rates) for times, rates in campaigns]
        ratios = [
            windows_at(times, times.size, times[-1]).limit() / rates[times.size]
            for times, rates in halves
            if times.size < rates.size
        ]
        ends = [min(times[-1], 80_000) if draw is new_code else None for times, _ in campaigns]
        logs = [
            Failures.from_times(whole[whole <= end], end=end) if end else Failures.from_times(half)
            for (whole, _), (half, _), end in zip(campaigns[:WARNED], halves, ends, strict=False)
        ]
        warned = np.mean([has_bursts(log) or find_rise(log) is not None for log in logs])
        wrong = [f"{share:.1%}" for share in judged[:, :4].mean(axis=0)]
        tests = [f"{float(f'{each:.2g}'):,.0f}" for each in np.median(judged[:, 4:], axis=0)]
        if draw in (steady, duplicates):  # These end before the target can be met.
            tests = ["–", "–"]
        pairs = [" / ".join(pair) for pair in (wrong[:2], wrong[2:], tests)]
        yield [title, *pairs, f"{np.median(ratios):.1f}", f"{warned:.0%}"]


def campaign_table(kinds, seed):
    header = ["Faults", "Ever wrong", "Wrong at 1e-3", "Median tests to 1e-3", "Limit / truth", "Warned"]
    return as_markdown([Table(header, list(campaign_rows(kinds, np.random.default_rng(seed))))])


def limit_with(lengths, failures, power=1.0):
    """The limit when the windows from k on have the stake 1/(k + 1) between them, or k^−power / 2."""
    k = np.arange(lengths.size + 1.0)
    kept = 1 / (k + 1) if power == 1 else np.append(1, k[1:] ** -power / 2)
    logs = np.log(-np.diff(kept) / SHARES.size)[:, None] + np.outer(failures, np.log1p(-SHARES))

    def excess(rate):
        return np.exp(np.minimum(logs + np.outer(rate * lengths, SHARES), 50)).sum() + kept[-1] - 20

    return brentq(excess, 0, 1e5)


def stakes_table():
    rng, rows = np.random.default_rng(3), []
    logs = [
        Failures.from_times(np.sort(times[times < 1]), end=1)
        for faults in (3, 10, 30, 100, 300, 1000)
        for sigma in (0.3, 1.5, 3)
        for length in (0.1, 1, 5, 30) * 3
        if (times := rng.exponential(1 / rng.lognormal(math.log(length), sigma, faults))).min() < 1
    ]
    for low, high in ((1, 3), (4, 15), (16, 60), (61, 250), (251, 1000)):
        chosen, ratios = [log for log in logs if low <= log.total <= high], []
        for log in chosen:
            own = windows_of(log)
            others = [limit_with(own.lengths, own.failures, power) / own.limit() for power in (1 / 2, 1 / 3)]
            for periods in (26, 365):
                counted = log.grouped(1 / periods)
                every = limit_with(
                    1 - np.append(0, counted.ends), log.total - np.append(0, counted.cumulative)
                )
                others.append(every / windows_of(counted).limit())
            ratios.append(others)
        rows.append([f"{low} to {high:,}", *(f"{each:.2f}" for each in np.exp(np.log(ratios).mean(axis=0)))])
    header = ["Failures", "Stakes k^−1/2", "Stakes k^−1/3", "A window for each of 26 periods", "Of 365"]
    return as_markdown([Table(header, rows)])


def after_fixes_table():
    rng, rows = np.random.default_rng(4), []
    for inputs in (100, 1000, 10_000):
        found = []
        for rates in REAL * 100:
            counts = rng.binomial(inputs, rates)
            found.append(
                (rates[counts == 0].sum(), (counts == 1).sum() / inputs, limit_after_fixes(counts, inputs))
            )
        left, estimate, limit = np.array(found).T
        figures = [f"{each:.2g}" for each in (left.mean(), estimate.mean(), np.median(limit))]
        rows.append([f"{inputs:,}", *figures, f"{np.mean(left > limit):.1%}"])
    return as_markdown([Table(["Inputs", "Mean rate left", "Mean estimate", "Median limit", "Wrong"], rows)])


def main():
    page = f"""\
# The limit from a log, against the truth

How often is the 95% limit of [`pfail bound --log`](../docs/predictions.md#a-limit-from-a-failure-log)
wrong? Each row has {CAMPAIGNS} simulated campaigns, so a share near 5% has a standard error of one point. A
fault goes at its first failure. `python benchmarks/limit_truth.py` writes this page.

Each pair is **the usual rule / the limit**. The usual rule takes {USUAL_TESTS:,.0f} tests since the last
failure to show a rate below 1e-3.

{campaign_table(SOUND, 1)}

| Column | Is |
| --- | --- |
| Ever wrong | the campaigns in which the true rate was ever above the claim. No stopping rule does worse |
| Wrong at 1e-3 | those in which a tester who stops on first showing 1e-3 is wrong |
| Limit / truth | the median ratio, once half of the failures have come |
| Warned | the share of {WARNED} logs, cut there too, that warn of a rise or bursts, each at {LEVEL:.0%} |

A steady rate is the hardest case: the share that is ever wrong tends to 5% as the log grows. The real
faults have the weighted rates of the [undone fixes](real-faults.md) that failed, and are taken as
independent.

## When the assumptions are broken

Here the limit has no guarantee. With new code, the log for the warning is cut at test 80,000. With
duplicates, the truth is the rate of reports.

{campaign_table(BROKEN, 2)}

## Could it be tighter?

The stakes can be moved between windows, but what one log gains another loses. The table gives other
choices' limits over pfail's, as geometric means on simulated logs of 3 to 1,000 lognormal faults. Below 1
is tighter.

{stakes_table()}

Keeping more for late windows gains a little on long logs, and loses about as much on short ones. For
counts, pfail opens a window only after a period with a failure, which gains most where most periods are
quiet.

## The rate left after a run

The [Good-Turing estimate and its 95% limit](../docs/predictions.md#the-rate-left-after-a-run), on 100
simulated runs with the real faults' rates of each of {len(REAL)} profiles.

{after_fixes_table()}
"""
    (REPORTS / "limit.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
