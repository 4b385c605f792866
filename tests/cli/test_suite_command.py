import csv
import json
import shutil
import subprocess
import tarfile

import jsonschema
import pytest
from click.testing import CliRunner

import pfail
from pfail.cli import main

SCHEMA = "mutation-testing-report-schema@3.9.0"
SOURCE = """\
def is_bulk(count):
    return "<b>😀" and count >= 10


def unused(count):
    return -count
"""
TESTS = """\
from shop import is_bulk

def test_few(): assert not is_bulk(1)
def test_many(): assert is_bulk(50) is True
def test_wrong(): assert is_bulk(2)
"""


def suite(*arguments):
    return CliRunner().invoke(main, ["suite", "--jobs", "1", *arguments])


def git(*arguments):
    subprocess.run(["git", "-c", "user.name=a", "-c", "user.email=a@b", *arguments], check=True)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A project with a src layout and no study, after `pfail suite --matrix`."""
    root = tmp_path_factory.mktemp("suite") / "shop"
    for name, text in {"src/shop/__init__.py": SOURCE, "tests/test_shop.py": TESTS}.items():
        (root / name).parent.mkdir(parents=True)
        (root / name).write_text(text, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
        for name in ("VIRTUAL_ENV", "CONDA_PREFIX", "PYTEST_ADDOPTS"):
            patch.delenv(name, raising=False)
        patch.chdir(root)
        result = suite("--matrix")
        assert result.exit_code == 0, result.output
        yield root, root / "pfail-runs" / "shop-suite", result.stdout


@pytest.fixture
def copy(original, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(original[0], tmp_path / "shop"))
    return tmp_path / "shop"


def mutants(folder):
    return json.loads((folder / "mutation.json").read_text())["files"]["src/shop/__init__.py"]["mutants"]


def edited(mutant):
    (line, start), (_, end) = (mutant["location"][side].values() for side in ("start", "end"))
    text = SOURCE.split("\n")[line - 1].replace("😀", "::")  # Columns are in UTF-16 units.
    return (text[: start - 1] + mutant["replacement"] + text[end - 1 :]).strip()


def test_the_table_and_the_stryker_report_tell_the_same(original):
    _, folder, said = original
    rows = list(csv.DictReader((folder / "suite.csv").read_text().splitlines()))
    assert list(rows[0]) == ["fault", "file", "line", "status", "caught_by", "kind"]
    by_id = {row["fault"]: row for row in rows}
    found = {
        edited(one).removeprefix('return "<b>::" '): (one["status"], *list(by_id[one["id"]].values())[1:-1])
        for one in mutants(folder)
    }
    both = "tests/test_shop.py::test_few;tests/test_shop.py::test_many"
    assert found["and count > 10"] == ("Survived", "shop/__init__.py", "2", "missed", "")
    assert found["or count >= 10"] == ("Killed", "shop/__init__.py", "2", "caught", both)
    assert found["return +count"] == ("NoCoverage", "shop/__init__.py", "6", "unreached", "")
    assert f"caught {sum(row['status'] == 'caught' for row in rows)} of {len(rows)} faults" in said
    assert "test_wrong: It fails on the oracle" in said


def test_the_stryker_report_fits_the_published_schema(original, tmp_path):
    try:
        subprocess.run(["npm", "pack", "--silent", SCHEMA], cwd=tmp_path, check=True, timeout=60)
    except (OSError, subprocess.SubprocessError) as error:
        pytest.skip(f"npm could not fetch the schema: {error}")
    with tarfile.open(next(tmp_path.glob("*.tgz"))) as archive:
        schema = json.load(archive.extractfile("package/src/mutation-testing-report-schema.json"))
    jsonschema.validate(json.loads((original[1] / "mutation.json").read_text()), schema)


def test_the_report_shows_source_as_text(original):
    page = (original[1] / "report.html").read_text()
    assert "&lt;b&gt;😀" in page
    assert "<b>😀" not in page
    assert "Unreached: " in page


@pytest.mark.slow
def test_a_threshold_gives_status_3_after_the_results(original):
    result = suite("--matrix", "--json", "--fail-under", "0.9")
    figures = json.loads(result.stdout)
    assert (result.exit_code, figures["score"]) == (3, figures["caught"] / len(figures["faults"]))
    assert "is under 0.9" in result.stderr
    assert suite("--matrix", "--fail-under", repr(figures["score"])).exit_code == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--fail-under 80", "80"),
        ("--out tests", "no suite of pfail's"),
        ("--changed-since HEAD", "needs a git repository"),
    ],
)
def test_mistakes(copy, line, words):
    result = suite(*line.split())
    assert (result.exit_code, words in result.stderr) == (2, True), result.stderr


def test_a_suite_that_cannot_be_collected_has_status_2(copy):
    (copy / "tests" / "test_more.py").write_text("import no_such_thing\n")
    result = suite("--out", "new")
    assert (result.exit_code, "No module named 'no_such_thing'" in result.stderr) == (2, True)
    assert not (copy / "new").exists()


def test_changed_since_takes_the_changed_lines(copy):
    git("init", "-q"), git("add", "src"), git("commit", "-qm", "first")
    nothing = suite("--changed-since", "HEAD", "--fail-under", "1")
    assert (nothing.exit_code, "no fault to try" in nothing.stdout) == (0, True)
    (copy / "src/shop/__init__.py").write_text(SOURCE.replace("-count", "count - 1"), encoding="utf-8")
    faults = json.loads(suite("--changed-since", "HEAD", "--json").stdout)["faults"]
    assert {(fault["line"], fault["status"]) for fault in faults} == {(6, "unreached")}


@pytest.mark.slow
def test_a_run_that_was_cut_off_goes_on_where_it_was(original, copy):
    def interrupt(done, total):
        counts.append(done)
        if done > 2:
            raise KeyboardInterrupt

    counts = []
    with pytest.raises(KeyboardInterrupt):
        pfail.suite(out="cut", jobs=1, matrix=True, progress=interrupt)
    counts.clear()
    pfail.suite(out="cut", jobs=1, matrix=True, progress=lambda done, total: counts.append(done))
    assert counts == sorted(counts)
    assert (copy / "cut/suite.csv").read_text() == (original[1] / "suite.csv").read_text()
