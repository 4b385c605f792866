"""What `pfail record` adds to each call, for calls that it keeps and calls that it only counts.

    python benchmarks/recording.py

Each figure is processor time inside the recorded program, less that of the same loop without pfail.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

PROGRAM = """
import dataclasses, sys, time
@dataclasses.dataclass
class Item:
    name: str
    price: int
def quote(basket, rate):
    return rate
make = {"JSON": lambda n: {"name": "tea", "price": n}, "pickle": lambda n: Item("tea", n)}[sys.argv[1]]
basket, calls = [make(n) for n in range(5)], int(sys.argv[2])
start = time.process_time()
for n in range(calls):
    quote(basket, n)
print((time.process_time() - start) / calls * 1e6)
"""


def microseconds(form: str, calls: int, keep: int | None) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "shop.py").write_text(PROGRAM)
        record = ["-m", "pfail", "record", "shop:quote", "--out", "calls.jsonl", "--keep", str(keep), "--"]
        command = [*([sys.executable, *record] if keep else []), sys.executable, "shop.py", form, str(calls)]
        return float(subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout)


def main() -> None:
    for title, form, calls, keep in [
        ("every call kept, as JSON", "JSON", 5_000, 10_000),
        ("every call kept, as a pickle", "pickle", 5_000, 10_000),
        ("1,000 of 1,000,000 calls kept", "JSON", 1_000_000, 1_000),
    ]:
        added = microseconds(form, calls, keep) - microseconds(form, calls, None)
        print(f"{title}: {added:.1f} µs a call")


if __name__ == "__main__":
    main()
