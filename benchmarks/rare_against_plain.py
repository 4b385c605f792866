"""`--rare` against ten million plain draws, on Python's own `ipaddress` with automatic faults.

    python benchmarks/rare_against_plain.py [FAULTS] [INPUTS] [SEEDS] [DRAWS]

The reference shares nothing with pfail but the faults' edits: NumPy draws the inputs, and plain Python runs
an edited copy of the module on each distinct one. Prints a Markdown table, by the reference's number of
failures.
"""

import ipaddress
import itertools
import json
import sys
import tempfile
import types
from collections import Counter
from pathlib import Path

import numpy as np

import pfail
from pfail.analyses.measures.rates import measure
from pfail.faults.collecting import collect_faults
from pfail.faults.editing import apply_edits
from pfail.stats.intervals import failure_rates
from pfail.store.reading import open_run
from pfail.study.sources import locate_sources

# Each rule's alternatives with their weights. A word in braces is another rule.
RULES = {
    "start": {"{four}{mask}": 95, "{six}{prefix}": 5},
    "four": {"{octet}.{octet}.{octet}.{octet}": 9990, "{octet}.{octet}.{octet}": 9, "": 1},
    "octet": {"10": 8000, "0": 1900, "255": 90, "127": 5, "256": 2, "01": 1, "": 1, "1000": 0.5, "a": 0.5},
    "mask": {"": 900, "/24": 95, "/32": 3, "/31": 1, "/33": 0.3, "/{four}": 0.5, "/24/8": 0.1, "/": 0.1},
    "six": {"{groups}::{groups}": 900, "::{groups}": 80, "{groups}::": 15, "{groups}": 3, "::ffff:{four}": 2},
    "groups": {"{group}": 90, "{group}:{groups}": 10},
    "group": {"1": 900, "fe80": 70, "0": 25, "ff02": 3, "": 1, "g": 0.5, "12345": 0.5},
    "prefix": {"": 900, "/64": 95, "/128": 2, "/129": 0.5, "%eth0": 2, "%": 0.5},
}
DRIVER = """
def describe(module, text):
    try:
        found = module.ip_interface(text)
    except ValueError:
        try:
            (module.IPv6Interface if ":" in text else module.IPv4Interface)(text)
        except ValueError as error:
            return str(error)
        raise
    return str(found), str(found.network), found.is_loopback, found.is_multicast, found.is_unspecified
"""
STUDY = """
[subject]
call = "driver:answer"
source = ["addresses"]
[generator]
grammar = "addresses.lark"
[faults]
mutate = FAULTS
[profiles.use]
"""
RARE = 0.01
BANDS = (1, 10, 100, 10_000)


def write_study(folder: Path, faults: int) -> Path:
    def written(alternative):
        parts = enumerate(alternative.replace("}", "{").split("{"))
        return " ".join(part if at % 2 else json.dumps(part) for at, part in parts if part)

    numbered = [(rule, list(enumerate(options.items()))) for rule, options in RULES.items()]
    lines = [
        f"{rule}: " + " | ".join(f"{written(text)} -> v{n}" for n, (text, _) in own) for rule, own in numbered
    ]
    weights = [f"{rule}.v{n} = {weight}" for rule, own in numbered for n, (_, weight) in own]
    texts = {
        "addresses.lark": "\n".join(lines),
        "addresses.py": Path(ipaddress.__file__).read_text(),
        "driver.py": f"import addresses\n{DRIVER}\ndef answer(text):\n    return describe(addresses, text)\n",
        "study.toml": STUDY.replace("FAULTS", str(faults)) + "\n".join(weights),
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    return folder / "study.toml"


def draw(count: int) -> Counter:
    """Equal beginnings are expanded together, by a multinomial draw, which is the same as one at a time."""
    rng, done, pending = np.random.default_rng(1), Counter(), [("{start}", count)]
    while pending:
        text, times = pending.pop()
        if "{" not in text:
            done[text] += times
            continue
        before, rest = text.split("{", 1)
        rule, after = rest.split("}", 1)
        weights = np.array(list(RULES[rule].values()), float)
        shares = zip(RULES[rule], rng.multinomial(times, weights / weights.sum()).tolist(), strict=True)
        pending += ((before + option + after, share) for option, share in shares if share)
    return done


def answers(source: str, texts) -> list:
    module, driver = types.ModuleType("addresses"), {}
    exec(source, vars(module))
    exec(DRIVER, driver)
    found = []
    for text in texts:
        try:
            found.append(driver["describe"](module, text))
        except Exception:
            found.append(None)
    return found


def main(faults: int = 300, inputs: int = 30_000, seeds: int = 1, draws: int = 10_000_000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        study = pfail.load_study(write_study(Path(folder), faults))
        sources, drawn = locate_sources(study), draw(draws)
        source = sources.files["addresses.py"].text
        oracle, times = answers(source, drawn), np.array(list(drawn.values()))
        assert None not in oracle
        rows, unseen = [], []
        for seed in range(seeds):  # Each seed has other faults, as well as other inputs.
            out = Path(folder, f"run-{seed}")
            pfail.run(study, rare=True, inputs=inputs, seed=seed, out=out, jobs=1, report=False)
            run = open_run(out, weighted=True)
            rates = measure(run, "use").rates
            for at, fault in enumerate(collect_faults(study, sources, seed=seed).faults):
                if rates.value[at] > RARE or run.profiles["use"].faults[at].hung:
                    continue
                faulty = answers(apply_edits(source, fault.edits), drawn)
                failures = int(times @ [a != b for a, b in zip(oracle, faulty, strict=True)])
                (rows if failures else unseen).append(
                    (failures, *(each[at] for each in vars(rates).values()))
                )
    failures, rate, low, high = np.array(rows).T
    plain = failure_rates(failures, draws)
    print(f"{len(drawn):,} distinct inputs; faults with a rate under {RARE}.\n")
    print("| Plain failures | Faults | With a weighted rate | Weighted / plain | Intervals that meet |")
    print("|---|--:|--:|--:|--:|")
    for least, most in itertools.pairwise((*BANDS, draws)):
        band = (failures >= least) & (failures < most)
        if (rated := band & (rate > 0)).any():
            ratios, meet = rate[rated] / plain.value[rated], (low <= plain.high) & (plain.low <= high)
            print(
                f"| {least:,} to {most - 1:,} | {band.sum()} | {rated.sum()} | {ratios.min():.2f} to "
                f"{ratios.max():.2f} | {meet[rated].sum()} |"
            )
    sure = (failures >= 1000) & (rate > 0)
    held = (low <= plain.value) & (plain.value <= high)
    print(
        "\n"
        f"Where plain draws failed 1,000 times or more, {held[sure].sum()} of {sure.sum()} intervals held "
        "their rate."
    )
    below = [rate for _, rate, *_ in unseen if rate]
    print(f"{len(below)} faults failed only under --rare, at rates up to {max(below, default=0):.1e}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
