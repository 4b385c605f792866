"""`pfail suite` as a maintainer runs it: a baseline, pragmas, files for CI, one fault, and a time limit."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner

from pfail.analyses.suite.folder import show_verdict
from pfail.cli import main
from pfail.errors import InputError
from pfail.faults.collecting import collect_faults
from pfail.study.loading import project_study
from pfail.study.sources import locate_sources

SHOP = """
import logging

log = logging.getLogger(__name__)

def price(count):
    log.info("pricing some goods")
    if count < 0:
        raise ValueError("that is too few")
    return count * 3

def label():
    return "<b>%0A[a](b)::"
"""
TESTS = "import shop\ndef test_price(): assert shop.price(2) == 6\ndef test_label(): shop.label()\n"


@pytest.fixture
def project(write, tmp_path, monkeypatch):
    write("src/shop.py", SHOP)
    write("tests/test_shop.py", TESTS)
    write("pyproject.toml", '[project]\nname = "shop"\n')
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    for name in ("VIRTUAL_ENV", "GITHUB_ACTIONS"):
        monkeypatch.delenv(name, raising=False)
    subprocess.run(["git", "init", "-q"], check=True)
    return tmp_path


def pfail(*words, status=0):
    ended = CliRunner().invoke(main, words, catch_exceptions=False)
    assert ended.exit_code == status, ended.output
    return ended


def faults_in(project):
    study = project_study(project)
    return collect_faults(study, locate_sources(study, for_suite=True), seed=0).faults


def test_a_baseline_outlasts_reformatting_and_fails_only_on_a_new_gap(project, monkeypatch):
    suite, source = ("suite", "--jobs", "1", "--baseline", "known.txt"), Path("src/shop.py")
    pfail(*suite, "--update-baseline", "--out", "pfail-runs/s")
    known = Path("known.txt").read_text()
    assert "src/shop.py [" in known
    assert "pricing some goods" not in known
    Path("known.txt").write_bytes(
        ("\ufeff" + known.replace("\nsrc", "\n# Why.\nsrc", 1)).replace("\n", "\r\n").encode()
    )
    source.write_text(
        "# Moved.\n\n"
        + SHOP.replace('"<b>%0A[a](b)::"', "('<b>%0A[a](b)::')").replace("count < 0", "count<0")
    )
    again = json.loads(pfail(*suite, "--out", "pfail-runs/s", "--json").stdout)
    assert (again["stale"], again["newly_missed"], again["kept"] > 0) == ([], [], True)

    source.write_bytes(SHOP.replace("(b)::", "(c)::").rstrip().replace("\n", "\r\n").encode())
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    printed = pfail(
        *suite, "--out", "pfail-runs/s", "--markdown", "s.md", "--sarif", "s.sarif", status=3
    ).stdout
    assert "no longer apply" in printed
    assert "::warning file=src/shop.py,line=13,title=pfail " in printed
    assert "%250A" in printed
    assert "\\<b>" in Path("s.md").read_text()
    (new,) = (
        each
        for each in json.loads(Path("s.sarif").read_text())["runs"][0]["results"]
        if each["level"] == "warning"
    )
    assert new["locations"][0]["physicalLocation"]["region"] == {"startLine": 13}
    assert (
        "`"
        not in Path("pfail-runs/s/report.html").read_text().partition("</style>")[2].partition("<script")[0]
    )

    fault = new["properties"]["faults"][-1]
    assert "test_shop.py::test_label" in pfail("show", "pfail-runs/s", fault).stdout
    before = source.read_bytes()
    subprocess.run(
        ["git", "apply"], input=pfail("show", "pfail-runs/s", fault, "--patch").stdout_bytes, check=True
    )
    assert source.read_bytes() != before
    assert "pfail-runs" not in subprocess.check_output(["git", "status", "--short"], text=True)


def test_paths_pytests_arguments_and_pragmas(project):
    Path("src/other.py").write_text("def f():\n    return 1\n")
    Path("src/shop.py").write_text(
        SHOP.replace("def price(count):", "def price(count):  # pragma: no mutate")
    )
    pfail("suite", "src/shop.py", "--jobs", "1", "--out", "out", "--", "-k", "price")
    rows = list(csv.DictReader(Path("out/suite.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert {(row["file"], row["status"]) for row in rows if row["line"] in ("10", "13")} == {
        ("shop.py", "ignored"),
        ("shop.py", "unreached"),
    }


def test_time_that_is_up_leaves_faults_untried_and_bounds_the_score(project):
    result = json.loads(pfail("suite", "--jobs", "1", "--time", "0.01s", "--json").stdout)
    assert (result["score"], result["score_low"], result["caught"]) == (None, 0, 0)
    assert result["score_high"] == pytest.approx(result["untried"] / len(result["faults"]))
    assert "" in {fault["status"] for fault in result["faults"]}


def test_noise_goes_by_what_the_code_is(project):
    more = """
def audit(logger, book):
    log2 = Book()
    log2.info("sold some goods")
    logger.info("sold other goods")
    message = "there are none left"
    raise Refusal(message, 404)
"""
    Path("src/shop.py").write_text(SHOP + more)
    kinds = {fault.summary.partition("` ")[0][1:]: fault.kind for fault in faults_in(project)}
    assert [
        kinds[f'"{words}"'] for words in ("pricing some goods", "that is too few", "there are none left")
    ] == [
        "logging",
        "messages",
        "messages",
    ]
    assert [kinds[code] for code in ('"sold some goods"', '"sold other goods"', "404")] == ["", "", ""]
    Path("pyproject.toml").write_text('[tool.pfail.faults]\nskip = ["logging", "messages"]\n')
    assert {fault.kind for fault in faults_in(project)} == {""}


def test_a_pragma_can_name_operators(project):
    Path("src/shop.py").write_text(SHOP.replace("* 3", "* 3  # pfail: ignore[const] The rate is a guess."))
    faults = [fault for fault in faults_in(project) if fault.line == 10]
    assert {fault.id.partition("-")[0] for fault in faults if fault.is_ignored} == {"const"}
    assert not all(fault.is_ignored for fault in faults)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        (
            "pyproject.toml",
            "[project]\n\n[tool.pfail.tests]\npytets = []\n",
            "line 4, tool.pfail.tests.pytets",
        ),
        ("src/shop.py", "x = 1\ny = 2  # pfail: ignroe\n", "shop.py, line 2"),
        ("src/shop.py", "y = 2  # pfail: ignore[cnst]\n", "shop.py, line 1"),
        ("known.txt", "# Fine.\n<<<<<<< HEAD\n", "known.txt, line 2"),
    ],
)
def test_a_mistake_is_named_with_its_line(project, file, text, message):
    Path("known.txt").touch()
    Path(file).write_text(text)
    assert message in pfail("suite", "--baseline", "known.txt", status=2).stderr


def test_a_suite_of_release_1fa56f0_opens_whole_and_its_folder_is_taken_on(project):
    folder = shutil.copytree(Path(__file__).parents[1] / "store" / "suite_1fa56f0", project / "old")
    record = json.loads((folder / "suite.jsonl").read_text().splitlines()[-1])["record"]
    for fault, verdict in record["verdicts"].items():
        shown = show_verdict(folder, fault).fault
        assert (shown.status, list(shown.caught_by), "+++ b/shop.py" in shown.diff) == (
            verdict["status"],
            verdict["caught_by"],
            True,
        )
    with pytest.raises(InputError, match="has no fault"):
        show_verdict(folder, "other")
    journal = (folder / "suite.jsonl").read_bytes()
    pfail("suite", "--time", "0.01", "--out", "old")
    assert (folder / "suite.jsonl").read_bytes() == journal
