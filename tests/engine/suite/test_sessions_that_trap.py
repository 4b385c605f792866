"""Suites in which a shortcut would part from plain pytest."""

import pytest

from pfail.engine.suite import units
from pfail.store.verdicts import Verdicts
from pfail.worker.suite.messages import Catch

SHOP = "def price():\n    return 3\n\ndef tax():\n    return 1\n"
EDITS = {"price": ("shop.py", "3", "4"), "tax": ("shop.py", "1", "2")}
TESTS = "import shop\ndef test_price(): assert shop.price() == 3\ndef test_tax(): shop.tax()\n"
VERDICTS = {"price": "caught", "tax": "missed"}


@pytest.mark.parametrize(
    "conftest",
    [
        "pytest_plugins = ['shop']",
        "import pytest; pytest.register_assert_rewrite('shop')",
        """
        import os, time, pytest
        @pytest.fixture(scope="session", autouse=True)
        def faked():
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(time, "monotonic", lambda: 0.0)
                for name in ("listdir", "fork", "waitid"):
                    patch.setattr(os, name, None)
                yield
        """,
    ],
    ids=["plugin", "rewritten", "patched"],
)
def test_forks_decide_although(project, conftest):
    project.write({"shop.py": SHOP, "test_a.py": TESTS, "conftest.py": conftest})
    record = project.check(EDITS, VERDICTS)
    assert (record.notes, record.set_aside, record.audited) == ((), {}, 2)


def test_a_test_that_only_pfail_upsets_is_not_flaky_and_still_catches(project):
    bytecode = "def test_code(): assert shop.tax.__code__.co_consts == (None, 1)\n"
    project.write({"shop.py": SHOP, "test_a.py": TESTS + bytecode}, large=False)
    record = project.check(EDITS, {"price": "caught", "tax": "caught"})
    assert not record.set_aside
    assert "test_code passes in plain pytest" in record.notes[-1]


def test_a_session_that_fails_at_its_end_catches(project):
    conftest = "import shop\ndef pytest_sessionfinish(session): session.exitstatus = int(shop.tax() != 1)"
    project.write({"shop.py": SHOP, "test_a.py": TESTS, "conftest.py": conftest})
    record = project.check(EDITS, {"price": "missed", "tax": "caught"})
    assert record.verdicts["tax"].how == "session"


def test_a_wrong_shortcut_is_found_and_every_fault_goes_to_plain_pytest(project, monkeypatch):
    def blind(slot, schedule, trials):
        decisions, seconds = walk(slot, schedule, trials)
        each = [decision._replace(catch=Catch()) for decision in decisions.each]
        return decisions._replace(each=each), seconds

    walk = units.walk
    monkeypatch.setattr(units, "walk", blind)
    monkeypatch.setattr("pfail.engine.suite.baseline._MOST_SESSIONS", 1)
    project.write({"shop.py": SHOP, "test_a.py": TESTS}, large=False)
    record = project.run({"price": EDITS["price"]})
    assert record.verdicts["price"].status == "caught"
    assert "contradicted a shortcut on price" in record.notes[-1]


def test_a_verdict_rests_on_what_the_faulty_build_read_and_called(project, monkeypatch):
    shop = """
        import os

        def price():
            return 3 if os.sep else spare()

        def spare():
            default = open("spare.txt").read() if os.path.exists("spare.txt") else 3
            return int(os.environ.get("SPARE", default))
    """
    tests, store = "import shop\ndef test_price(): assert shop.price() == 3", Verdicts()

    def verdict(**files):
        project.write(
            {"shop.py": shop, "test_a.py": tests, **{f"{n}.txt": t for n, t in files.items()}}, large=False
        )
        record = project.run({"F": ("shop.py", "os.sep", "not os.sep")}, store=store)
        return record.verdicts["F"].status, record.kept

    assert verdict() == ("missed", 0)
    assert verdict(readme="Unread.") == ("missed", 1)
    assert verdict(spare="4") == ("caught", 0)
    monkeypatch.setenv("SPARE", "3")
    assert verdict() == ("missed", 0)
    shop = shop.replace("return int(", "return -int(")
    assert verdict() == ("caught", 0)


def test_tests_that_another_file_inherits_or_calls(project):
    shop = "def price(n):\n    return 3 * n\ndef tax(n):\n    return n // 5"
    edits = {"price": ("shop.py", "3 *", "4 *"), "tax": ("shop.py", "// 5", "// 6")}
    base = "import shop\nclass TestBase:\n    n = 0\n    def test_price(self): assert shop.price(1) == 3\n"
    base += "    def test_tax(self): shop.tax(self.n)\ndef test_both(n=0): shop.tax(n)\n"
    heir = (
        "import test_a\nclass TestHeir(test_a.TestBase):\n    n = 30\ndef test_calls(): test_a.test_both(30)"
    )
    store = Verdicts()

    def verdicts(old="", new=""):
        project.write({"shop.py": shop, "test_a.py": base.replace(old, new), "test_b.py": heir}, large=False)
        record = project.run(edits, store=store)
        assert not [note for note in record.notes if "contradicted" in note]
        return record.verdicts["tax"].caught_by, record.kept

    assert verdicts() == ((), 0)
    stricter = verdicts("shop.tax(self.n)", "assert shop.tax(self.n) * 5 == self.n")
    assert stricter == (("test_b.py::TestHeir::test_tax",), 1)
    assert verdicts() == ((), 1)
    assert verdicts("shop.tax(n)", "assert shop.tax(n) * 5 == n")[0] == ("test_b.py::test_calls",)
