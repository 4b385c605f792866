import csv
import sqlite3
from contextlib import closing

import pytest

import pfail

HOSTILE = "\"\"\"'''\\\n\r\0#{__import__('os')._exit(9)}\u2028"
SHOP = """
def label(prices, note):
    total = sum(prices)
    if total > 100:
        total -= 10
    if len(note) == LENGTH:
        return {"note": note, "total": total}
    if total < 0:
        return "refund"
    return total
""".replace("LENGTH", str(len(HOSTILE)))
SUITE = "from shop import label\ndef test_sum():\n    assert label([1, 2], '') == 3\n"
EDITS = {
    "sum": ("sum(prices)", "sum(prices) + 1"),
    "limit": ("> 100", ">= 100"),
    "discount": ("-= 10", "-= prices[1]"),
    "note": ('"note": note', '"note": note[1:]'),
    "refund": ('"refund"', '"credit"'),
}
USE = [([1, 2], "")] * 10 + [([60, 40], "")] * 2 + [([7, 500, 7, 7], "")] * 5 + [([1], HOSTILE)] * 3


def statuses(run):
    with (run.folder / "faults.csv").open() as file:
        return {row["fault"]: (row["suite"], int(row["failures"])) for row in csv.DictReader(file)}


@pytest.fixture
def shop(project):
    files = {"shop.py": SHOP, "tests/test_shop.py": SUITE, "conftest.py": ""}
    project.make(files, EDITS, [{"args": call} for call in USE], subject='call = "shop:label"')
    return project


@pytest.mark.slow
def test_what_the_suite_lets_through_is_caught_by_the_written_tests(shop):
    run = shop.run()
    assert statuses(run) == {
        "sum": ("caught", 20),
        "limit": ("missed", 2),
        "discount": ("unreached", 5),
        "note": ("unreached", 3),
        "refund": ("unreached", 0),
    }
    (use,) = run.summary.suite.profiles.values()
    assert (run.summary.suite.score, use.weighted_score) == (1 / 5, pytest.approx(20 / 30))

    written = shop.write_tests(run)
    assert (written.caught, written.uncaught) == (("discount", "note", "limit"), {})
    text = written.file.read_text()
    assert "pin today's behaviour" in text
    assert 'label([7, 500], "")\n    assert result == 497' in text  # With one price the fault merely crashes.
    assert [shop.pytest_status(fault) for fault in (None, *written.caught)] == [0, 1, 1, 1]

    with pytest.raises(pfail.InputError, match="overwrites no tests"):
        shop.write_tests(run)
    assert written.file.read_text() == text
    (shop.root / "shop.py").write_text(SHOP + "\nLATER = 1\n")
    with pytest.raises(pfail.InputError, match="has changed in its source"):
        pfail.write_tests(run, out=shop.root / "test_more.py")


def test_a_suite_that_cannot_be_collected_loses_no_rate(shop):
    (shop.root / "tests/test_shop.py").write_text("import absent")
    with pytest.raises(pfail.InputError, match=r"(?s)No module named 'absent'.*failure rates are kept"):
        shop.run()
    folder = shop.root.with_name("run")
    assert pfail.show_fault(folder, "discount").profiles["default"].rate == 5 / 20
    with pytest.raises(pfail.InputError, match="suite has not been tried"):
        shop.write_tests(folder)


SITE = """
import json, pathlib, sqlite3, uuid

db = sqlite3.connect(pathlib.Path(__file__).with_name("shop.db"))

def app(environ, start_response):
    with db:
        name = environ["PATH_INFO"][1:]
        db.execute("UPDATE stock SET count = count - 1 WHERE name = ?", [name])
    start_response("200 OK", [("Content-Type", "application/json")])
    return [json.dumps({"sold": name, "receipt": uuid.uuid4().hex}).encode()]
"""


@pytest.mark.slow
def test_a_sites_tests_hold_only_the_rows_that_they_need_and_leave_its_database_alone(project):
    edits = {"stock": ("count - 1", "count - 2"), "receipt": (".hex", ".hex[::-1]")}
    calls = [{"wsgi": {"REQUEST_METHOD": "POST", "PATH_INFO": "/tea"}}]
    files = {"shop.py": SITE, "conftest.py": "", "test_shop.py": "import shop\ndef test_nothing(): pass"}
    project.make(files, edits, calls, subject='call = "shop:app"\neffects = ["files"]')
    with closing(sqlite3.connect(project.root / "shop.db")) as db:
        db.executescript("CREATE TABLE stock (name, count); INSERT INTO stock VALUES ('tea', 5), ('jam', 9)")
    before = project.contents(project.root)

    written = project.write_tests(project.run())
    assert (written.caught, list(written.uncaught)) == (("stock",), ["receipt"])
    text = written.file.read_text()
    assert "'tea',5" in text
    assert "jam" not in text
    assert 'send_wsgi(app, "POST", "/tea")' in text
    assert "starts a new Python" in written.notes[1]  # The suite's import opens the real database.
    assert project.contents(project.root) == {**before, written.file: text.encode()}
    assert [project.pytest_status(fault) for fault in (None, "stock")] == [0, 1]
