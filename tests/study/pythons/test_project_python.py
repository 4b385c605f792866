import csv
import importlib.util
import sys
import zipfile
from pathlib import Path

import pytest

import pfail
from pfail.errors import InputError
from pfail.study.loading import load_study
from pfail.study.pythons.choice import choose_python


@pytest.fixture
def study(write, tmp_path):
    """The inputs are 0 to 9, and the fault changes `n > 5` to `n > 6`: it fails on 6 alone."""

    def study(keys="", file="shop.py", name="study.toml"):
        write("draws.py", "def draw(rng, profile): return rng.randrange(10)")
        write("faults.toml", f'[[fault]]\nid = "F"\nfile = "{file}"\nfind = "n > 5"\nreplace = "n > 6"')
        tables = '[generator]\nfunction = "draws:draw"\n[faults]\ncatalogue = "faults.toml"'
        return write(name, f'[subject]\ncall = "shop:f"\n{keys}\n{tables}')

    return study


def check_the_fault_fails_on_six_alone(study, **options):
    run = pfail.run(study, inputs=40, jobs=1, out=study.parent / "out", report=False, **options)
    with open(run.folder / "faults.csv", encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    sixes = list(pfail.generate(study, inputs=40)).count("6")
    assert (int(row["inputs"]), int(row["failures"])) == (40, sixes) != (40, 0)
    return run


def test_the_subject_gets_its_own_libraries_and_none_of_pfails(write, study, environment, tmp_path):
    packages = environment(click="LIMIT = 'theirs'", coverage="LIMIT = 'theirs'", pfail="")
    write(
        "shop.py",
        """
        import importlib.util, subprocess
        import click, coverage
        assert click.LIMIT == coverage.LIMIT == "theirs" and not importlib.util.find_spec("numpy")
        assert subprocess.check_output(["python", "-c", "import click; print(click.LIMIT)"]) == b"theirs\\n"
        def f(n): return n > 5
        """,
    )
    before = sorted(packages.parents[2].rglob("*"))
    run = check_the_fault_fails_on_six_alone(study('python = ".venv"'))
    assert sorted(packages.parents[2].rglob("*")) == before
    assert str(tmp_path / ".venv") in str(run.summary.audits.notes)


FINDER = """
import sys
from importlib.util import spec_from_file_location
class EditableFinder:
    def find_spec(name, path=None, target=None):
        return spec_from_file_location(name, {!r}) if name == "shop" else None
sys.meta_path.append(EditableFinder)
"""


@pytest.mark.parametrize("style", ["path", "finder"])
def test_an_editable_install_is_counted_and_faulted(write, study, environment, style):
    file = write("elsewhere/lib/shop.py", "def f(n): return n > 5")
    packages = environment(shop_finder=FINDER.format(str(file)))
    (packages / "shop.pth").write_text(str(file.parent) if style == "path" else "import shop_finder")
    check_the_fault_fails_on_six_alone(study())


def test_syntax_that_pfails_own_python_lacks(write, study, environment, newer_python, wheel):
    environment(python=newer_python)
    alias = "type Size = int" if sys.version_info < (3, 12) else "SIZE = t''"
    write("shop.py", f"{alias}\ndef f(n):\n    if n > 5:\n        return 1\n")
    run = check_the_fault_fails_on_six_alone(study())
    assert pfail.sigma(run).branches == 1


@pytest.mark.parametrize("counter", ["probes", "coverage"])
@pytest.mark.slow
def test_required_packages_pth_files_run(write, study, wheel, counter):
    with zipfile.ZipFile(wheel("needed", "1.0", ""), "a") as archive:
        archive.writestr("needed.pth", "needed/inner\nimport sys; sys.was_set_up = True\n")
        archive.writestr("needed/inner/hidden.py", "")
    write("shop.py", "import sys, hidden\nassert sys.was_set_up\ndef f(n): return n > 5")
    check_the_fault_fails_on_six_alone(study('requires = ["needed"]'), counter=counter)


@pytest.mark.slow
def test_a_library_that_coverage_loads_is_imported_once(write, study, tmp_path_factory):
    """NumPy refuses to be loaded a second time, and coverage.py imports it where it can."""
    write("shop.py", "import numpy\ndef f(n): return bool(numpy.array(n > 5))")
    packages = tmp_path_factory.mktemp("packages")
    for folder in Path(importlib.util.find_spec("numpy").origin).parents[1].glob("numpy*"):
        (packages / folder.name).symlink_to(folder)
    check_the_fault_fails_on_six_alone(study(f"path = ['.', '{packages}']"), counter="coverage")


@pytest.mark.parametrize(
    ("source", "keys", "active", "chosen", "reason"),
    [
        ("", "", None, None, "because it imports there"),
        ("import rare", "", None, ".venv", "lacks rare"),
        ("def f():\n try: import rare\n except ImportError: pass", "", None, ".venv", "lacks rare"),
        ("import click", "", None, ".venv", "another version of click"),
        ("import rare", "", "other", "other", "the active environment"),
        ("import rare", "", "empty", ".venv", "the project's environment"),
        ("", "[tests]", None, ".venv", "a suite runs in the project's environment"),
        ("", 'python = "empty/bin/python"', "other", "empty", "the study names it"),
    ],
)
def test_which_python_is_taken(
    write, study, environment, tmp_path, monkeypatch, source, keys, active, chosen, reason
):
    environment(".venv", rare="", click="", pytest="")
    environment("other", rare="")
    environment("empty")
    write("shop.py", source)
    if active:
        monkeypatch.setenv("VIRTUAL_ENV", str(tmp_path / active))
    python = choose_python(load_study(study(keys)))
    assert str(python.executable) == (f"{tmp_path}/{chosen}/bin/python" if chosen else sys.executable)
    assert reason in python.notes[0]


def test_a_study_in_a_subfolder_finds_the_environment_at_the_root(write, environment, tmp_path):
    environment()
    write("pyproject.toml", "")
    study = load_study(write("studies/a.toml", '[subject]\nsource = ["shop"]'))
    assert choose_python(study).executable == tmp_path / ".venv/bin/python"


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (None, "there is no environment or interpreter"),
        ("echo no such version >&2", r"not a working Python \(no such version\)"),
        ("""echo '["pfail", "", "3.9.1", [3, 9], "cpython", []]'""", "is Python 3.9.1, and pfail runs"),
    ],
)
def test_a_python_that_will_not_do_is_explained(write, study, script, message):
    if script:
        write("odd/bin/python", f"#!/bin/sh\n{script}").chmod(0o755)
    with pytest.raises(InputError, match=f"subject.python: .*{message}"):
        choose_python(load_study(study('python = "odd"')))


def test_count_runs_a_program_where_its_libraries_are(write, environment, tmp_path, monkeypatch):
    environment(rare="")
    monkeypatch.chdir(tmp_path)
    counted = pfail.count([write("job.py", "import rare\nfor n in range(3):\n    pass")], out="counts")
    assert (counted.exit_status, counted.blocks[-1].executions) == (0, 3)
