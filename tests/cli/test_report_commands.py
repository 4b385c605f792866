"""`pfail report` and `pfail compare` on a real run, whose every count can be worked out by hand."""

import json
import re

import pytest
from click.testing import CliRunner

import pfail
from pfail.analyses.run.export import check_export_folder
from pfail.cli import main

SUBJECT = """\
def price(count):
    total = 5 * count
    if count > 1:
        total -= 1
    if count > 2:
        total -= 2
    if count > 3:
        total -= 4
    return total
"""
STUDY = """\
subject.call = "shop:price"
generator.function = "orders:count"
faults.catalogue = "faults.toml"
profiles.small.most = 3
profiles."big|*".most = 4
"""
FAULT = '[[fault]]\nid = "=F1"\nsummary = "Too much off"\nfile = "shop.py"\nfind = "-= 2"\nreplace = "-= 3"\n'


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    orders = "def count(rng, profile):\n    return rng.randint(1, profile['most'])\n"
    for name, text in {
        "shop.py": SUBJECT,
        "orders.py": orders,
        "study.toml": STUDY,
        "faults.toml": FAULT,
    }.items():
        (folder / name).write_text(text)
    return pfail.run(folder / "study.toml", inputs=60, jobs=1, out=folder / "run", report=False).folder


def test_compare_prints_figures_that_follow_from_the_inputs(run):
    small, big = (
        list(map(int, pfail.generate(run.parent / "study.toml", profile=name, inputs=60)))
        for name in ("small", "big|*")
    )
    ratios = [sum(count > least for count in big) / sum(count > least for count in small) for least in (1, 2)]
    (comparison,) = json.loads(invoke("compare", run, "--json").stdout, parse_constant=pytest.fail)[
        "comparisons"
    ]
    change = comparison["changes"][0]
    assert change["factor"] == pytest.approx((4 + sum(ratios)) / 6)
    assert change["untested"] == [
        {"file": "shop.py", "first_line": 8, "last_line": 8, "rate": big.count(4) / 60}
    ]
    assert change["predictions"][0]["predicted"] == pytest.approx(sum(count > 2 for count in big) / 60)
    assert "Tested under small, used under big|*:\n- S is unbounded" in invoke("compare", run).stdout


def test_report_restores_the_folder_and_exports_every_figure(run, tmp_path):
    tables = {name: (run / name).read_bytes() for name in ("blocks.csv", "faults.csv", "summary.json")}
    for name in tables:
        (run / name).unlink()
    folder = tmp_path / "new" / "results"
    assert f"Report: {run / 'report.html'}" in invoke("report", run, "--export", folder).stdout
    assert {name: (run / name).read_bytes() for name in tables} == tables
    assert b"small,'=F1,shop.py,6,60," in tables["faults.csv"]
    page = (folder / "README.md").read_text()
    figures = set(re.findall(r"!\[.*\]\((.*)\)", page))
    assert {"lognormal.svg", "comparison-0.svg"} < figures == {path.name for path in folder.glob("*.svg")}
    assert r"| Profile | small | big\|\* |" in page
    check_export_folder(folder)


@pytest.mark.parametrize("name", ["README.md", "pfail.svg"])
def test_export_never_replaces_a_file_that_is_not_ours(run, write, name):
    theirs = write(f"docs/{name}", "mine")
    result = invoke("report", run, "--export", theirs.parent)
    assert result.exit_code == 2
    assert f"{name} is not from `pfail report`" in result.stderr
    assert [path.read_text() for path in theirs.parent.iterdir()] == ["mine"]


@pytest.mark.parametrize("command", ["report", "compare"])
def test_a_folder_without_a_run_is_bad_input(command, tmp_path):
    result = invoke(command, tmp_path)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert str(tmp_path) in result.stderr
