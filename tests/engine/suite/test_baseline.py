import pytest

from pfail.errors import InputError

SHOP = "def price():\n    return 3\n\ndef tax():\n    return 1\n"
EDITS = {"price": ("shop.py", "3", "4"), "tax": ("shop.py", "1", "2")}


def test_failing_flaky_and_fatal_tests_are_set_aside(project, tmp_path):
    tests = f"""
        import os, shop

        def test_fails(): assert shop.tax() == 5
        def test_dies(): os._exit(1)

        def test_flaky():
            with open({str(tmp_path / "runs")!r}, "a") as file:
                file.write("x")
                assert shop.price() and file.tell() % 3

        def test_price(): shop.price()
    """
    project.write({"shop.py": SHOP, "test_a.py": tests}, large=False)
    record = project.run(EDITS)
    assert {name: verdict.status for name, verdict in record.verdicts.items()} == {
        "price": "missed",
        "tax": "unreached",
    }
    reasons = {test.partition("::")[2]: reason for test, reason in record.set_aside.items()}
    assert reasons.keys() == {"test_fails", "test_dies", "test_flaky"}
    assert "assert 1 == 5" in reasons["test_fails"]
    assert "exit status 1" in reasons["test_dies"]
    assert "flaky" in reasons["test_flaky"]


def test_a_suite_that_cannot_be_collected_gets_pytests_message(project):
    project.write({"shop.py": SHOP, "test_a.py": "import no_such_thing\n"}, large=False)
    with pytest.raises(InputError, match=r"(?s)ERROR collecting test_a.py.*No module named 'no_such_thing'"):
        project.run(EDITS)


def test_coverage_and_workers_in_addopts(project):
    options = "[pytest]\naddopts = -p pytest_cov -p xdist.plugin --cov=shop --cov-fail-under=100 -n 2 -x\n"
    tests = "import shop\ndef test_price(): assert shop.price() == 3\n"
    project.write({"shop.py": SHOP, "test_a.py": tests, "pytest.ini": options}, large=False)
    record = project.run(EDITS)
    assert [verdict.status for verdict in record.verdicts.values()] == ["caught", "unreached"]
    assert (record.startup_counts, record.block_counts, record.block_tests) == (
        (1, 0, 1, 0),
        (0, 1, 0, 0),
        (0, 1, 0, 0),
    )
    assert not (project.root / ".coverage").exists()


def test_a_test_that_reads_the_source_at_import_finds_the_fault_there(project):
    tests = """
        import pathlib
        TEXT = pathlib.Path("shop.py").read_text()

        def test_text(): assert "return 3" in TEXT
    """
    project.write({"shop.py": SHOP, "test_a.py": tests})
    assert project.run(EDITS).verdicts["price"].caught_by == ("test_a.py::test_text",)


@pytest.mark.slow
def test_exhaustive_gives_the_same_statuses(project):
    tests = "import shop\ndef test_price(): assert shop.price() == 3\n"
    project.write({"shop.py": SHOP, "test_a.py": tests}, large=False)
    project.check(EDITS, {"price": "caught", "tax": "unreached"}, exhaustive=True)
