import json
import os
import subprocess
import sys
import venv

import pytest
from click.testing import CliRunner

import pfail
from pfail.cli import main
from pfail.errors import InputError


def kinds(result):
    return {kind: number for kind, number in result.profiles["default"].kinds.items() if number}


def files_of(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and "pfail-runs" not in path.parts)
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in paths}


BEFORE = """
    import os
    def f(n):
        if n == 1:
            raise KeyError(n)
        if n == 2:
            raise OSError("both " + "ways")
        if n == 3:
            raise TypeError
        while n == 4:
            pass
        return large(n) if n > 7 else n
    def large(n):
        return n
    def unused(n):
        return n
"""
AFTER = """
    import os
    def f(n):
        if n == 2:
            raise OSError("both " + "ways")
        if n == 3:
            raise ValueError
        while n == 5:
            pass
        if n == 6:
            return 1 / 0
        return large(n) if n > 7 else n
    def large(n):
        return n + 1
    def unused(n):
        return n + 1
"""


@pytest.mark.filterwarnings("ignore:Some inputs hang")
def test_each_kind_of_change_is_counted_apart(commit, write, digits, diff):
    commit({"shop.py": BEFORE})
    write("shop.py", AFTER)
    result = diff(digits('call = "shop:f"\n[limits]\nseconds = 0.5'))
    ones = dict.fromkeys(("new_crash", "mended_crash", "new_hang", "mended_hang", "other_failure"), 1)
    assert kinds(result) == {"answer": 2, **ones}
    profile = result.profiles["default"]
    assert (profile.inputs, profile.changed, profile.failing) == (10, 7, 1)
    assert (profile.rate_low, profile.rate_high) == pytest.approx(
        (0.3475, 0.9333), abs=1e-4
    )  # R's binom.test
    # Lines that only a crashing input enters have run.
    assert {part.function: part.unreached for part in result.parts} == {"f": (), "large": (), "unused": (15,)}


PLAIN = """
import json, sys, adapter
print(json.dumps([adapter.call(json.loads(line)) for line in sys.stdin]))
"""


def test_a_reshaped_project_gives_what_two_checkouts_give(
    commit, write, git, diff, tmp_path, tmp_path_factory
):
    """The layout moves to src/, a module and its classes are renamed, data changes, and nothing is staged."""
    module = """
        import dataclasses, pathlib
        class Odd(Exception): pass
        @dataclasses.dataclass
        class Price:
            amount: int
        def f(n):
            if n == 13:
                raise Odd("unlucky")
            return Price(min(n, int(pathlib.Path(__file__).with_name("cap.txt").read_text())))
    """
    commit(
        {
            "shop/__init__.py": "from shop.old import f",
            "shop/old.py": module,
            "shop/cap.txt": "30",
            "adapter.py": "call = 1",
        }
    )
    git("clone", "-q", ".", base := tmp_path_factory.mktemp("base"))
    git("rm", "-rq", "shop")
    for name, text in {"__init__.py": "from shop.new import f", "new.py": module, "cap.txt": "35"}.items():
        write(f"src/shop/{name}", text)
    adapter = (
        "import shop\ndef call(n):\n try: return shop.f(n).amount\n except Exception: return 0\nraw = shop.f"
    )
    write("adapter.py", adapter), (base / "adapter.py").write_text(adapter)
    write("draws.py", "def draw(rng, profile): return rng.randrange(40)")
    keys = 'call = "adapter:raw"\nsource = ["shop"]\nrejects = ["shop.new.Odd"]'
    study = write("study.toml", f'[subject]\n{keys}\n[generator]\nfunction = "draws:draw"')
    before = files_of(tmp_path)
    result = diff(study, inputs=200)
    assert files_of(tmp_path) == before and "pfail-runs" not in git("status", "--short")

    lines, variables = "\n".join(pfail.generate(study, inputs=200)), {**os.environ, "PYTHONPATH": "src"}
    old, new = (
        json.loads(
            subprocess.check_output(
                [sys.executable, "-Bc", PLAIN], input=lines, text=True, cwd=side, env=variables
            )
        )
        for side in (base, tmp_path)
    )
    assert "13" in lines.split()
    assert kinds(result) == {"answer": sum(map(int.__ne__, old, new))} != {"answer": 0}
    (group,) = result.groups
    assert group.untraced and "src/shop/cap.txt" in result.other_files
    assert group.example.base.endswith("Price(amount=30)")


FINDER = """
import sys
from importlib.util import spec_from_file_location
class EditableFinder:
    def find_spec(name, path=None, target=None):
        return spec_from_file_location(name, {!r} % name) if name in ("shop", "taxes") else None
sys.meta_path.append(EditableFinder)
"""


@pytest.mark.parametrize("style", ["path", "finder"])
def test_an_editable_install_leads_each_side_to_its_own_files(commit, write, digits, diff, tmp_path, style):
    shop = "import taxes\ndef f(n): return n > 5, taxes.free(n), __file__"
    commit(
        {
            "lib/shop/__init__.py": shop,
            "lib/taxes/__init__.py": "def free(n): return n < 1",
        }
    )
    venv.create(".venv", symlinks=True)
    (packages,) = tmp_path.glob(".venv/lib/*/site-packages")
    (packages / "shop_finder.py").write_text(FINDER.format(f"{tmp_path}/lib/%s/__init__.py"))
    (packages / "shop.pth").write_text(str(tmp_path / "lib") if style == "path" else "import shop_finder")
    write("lib/shop/__init__.py", shop.replace("n > 5", "n > 6"))
    write("lib/taxes/__init__.py", "def free(n): return n < 3")
    result = diff(digits(folder="studies/shop"))
    assert (kinds(result), result.other_files) == ({"answer": 3}, ("lib/taxes/__init__.py",))


def test_no_difference_comes_with_a_bound_and_the_lines_that_never_ran(commit, write, digits):
    commit({"shop.py": "def f(n):\n    if n > 50:\n        return 1\n    return n  # as it is\n"})
    write("shop.py", "def f(n):\n    if n > 50:\n        return 2\n    return (n)\n")
    ended = CliRunner().invoke(main, ["diff", str(digits()), "--base", "main", "--fail-above", "0"])
    assert ended.exit_code == 0
    assert "below 0.308" in ended.stdout and "1 changed line never ran" in ended.stdout


def test_ci_gets_a_status_json_and_markdown_in_which_text_stays_text(commit, write, digits, tmp_path):
    commit({"shop.py": "def f(n): return n"})
    write("shop.py", "def f(n): return n or '``` <img src=x>'")
    options = ["--base", "HEAD", "--fail-above", "0.05", "--json", "--markdown", "summary.md"]
    ended = CliRunner().invoke(main, ["diff", str(digits()), *options])
    found = json.loads(ended.stdout)
    assert (ended.exit_code, found["profiles"]["default"]["rate"]) == (3, 0.1)
    assert "````\n'``` <img src=x>'\n````" in (tmp_path / "summary.md").read_text()
    assert "<img src=x>" not in (tmp_path / found["report"]).read_text()


@pytest.mark.slow
def test_time_and_effects_are_treated_as_a_run_treats_them(commit, write, digits, diff, tmp_path):
    shop = "import time\ndef f(n):\n    with open('log.txt', 'a') as log: log.write(f'{time.time()} {n > 5}')"
    commit({"shop.py": shop, "log.txt": ""})
    write("shop.py", shop.replace("n > 5", "n > 7"))
    assert kinds(diff(digits())) == {"answer": 2}
    assert (tmp_path / "log.txt").read_text() == ""


def test_two_versions_of_a_dependency_need_no_repository(wheel, write, digits, diff, tmp_path, monkeypatch):
    """Only the package named differs: what it needs stays at today's version, though a later one exists."""
    monkeypatch.chdir(tmp_path)
    wheel("units", "1.0", "SIZE = 1"), wheel("units", "2.0", "SIZE = 2")
    for version, limit in (("1.0", 5), ("2.0", 8)):
        wheel("rules", version, f"import units\ndef f(n): return n > {limit}, units.SIZE", needs="units")
    write("shop.py", "from rules import f")
    study = digits('call = "shop:f"\nrequires = ["rules==2.0", "units==1.0"]')
    result = diff(study, base=None, base_requires=["rules==1.0"])
    assert (kinds(result), result.base) == ({"answer": 3}, "rules 1.0")


def test_a_corpus_keeps_its_draws_and_each_input_runs_once(commit, write, diff):
    commit({"shop.py": "def f(n): return n", "inputs.jsonl": "1\n2\n2\n3\n"})
    write("shop.py", "def f(n): return n % 3")
    study = write("study.toml", '[subject]\ncall = "shop:f"\n[generator]\ncorpus = "inputs.jsonl"')
    profile = diff(study, inputs=300).profiles["default"]
    threes = list(pfail.generate(study, inputs=300)).count("3")
    assert (profile.inputs, profile.distinct, profile.changed) == (300, 3, threes)


@pytest.mark.parametrize(
    ("base", "today", "message"),
    [
        ("import absent", "def f(n): ...", "the base .* does not import.*absent"),
        ("def f(n): ...", "import absent", "the working tree.* does not import.*absent"),
        ("def (", "def f(n): ...", "the base .*not valid Python"),
        (None, "def f(n): ...", "the base .* has none of the source"),
        ("def f(n): 1 / 0", "def f(n): 2 / 0", "Every input fails .*ZeroDivisionError"),
        (
            "import os\ndef f(n): return os.getpid()",
            "import os\ndef f(n): return +os.getpid()",
            "not deterministic",
        ),
    ],
)
@pytest.mark.slow
def test_a_side_that_cannot_be_measured_is_named(commit, write, digits, diff, tmp_path, base, today, message):
    commit({"shop.py": base} if base else {"README": ""})
    write("shop.py", today)
    with pytest.raises(InputError, match=message):
        diff(digits())
    assert not (tmp_path / "pfail-runs").exists()
