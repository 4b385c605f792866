from collections import Counter

import coverage
import pytest

PRICES = """
    LIMIT = 6

    def discount(count):
        if count >= LIMIT:
            return 10
        return 0

    def f(count):
        share = 100 // (count - 3)
        total = 0
        while count:
            count -= 1
            total += 7
        return total - discount(total // 7), share
"""
FAULTS = {
    "late": ("count >= LIMIT", "count > LIMIT"),
    "limit": ("LIMIT = 6", "LIMIT = 4"),
    "price": ("total += 7", "total += 8"),
    "crash": ("return 10", "return None"),
    "silent": ("total = 0", "total = 0 * count"),
}
PROFILES = "[profiles.small]\nbelow = 5\n[profiles.large]\nbelow = 9\n"


@pytest.fixture(scope="module")
def prices(make_lab):
    lab = make_lab().make(PRICES, FAULTS, more=PROFILES)
    lab.run(inputs=300, seed=5)
    return lab


@pytest.mark.parametrize("profile", ["small", "large"])
def test_counts_failures_exclusions_and_pfail_equal_plain_interpreters(prices, profile):
    inputs = prices.inputs(300, seed=5, profile=profile)
    kept = [value for value in inputs if value != 3]
    lines, reached = Counter(), Counter()
    for value, times in Counter(kept).items():
        for line, count in prices.plain(value)[1].items():
            lines[line] += count * times
            reached[line] += times
    truth = prices.truth(inputs)

    assert prices.failing(profile) == truth
    assert prices.last.excluded_inputs(profile).tolist() == [
        at for at, value in enumerate(inputs) if value == 3
    ]
    blocks = {int(row["first_line"]): row for row in prices.table("blocks.csv") if row["profile"] == profile}
    assert {line for line, row in blocks.items() if row["startup"] == "1"} == {1, 8}
    for line in blocks.keys() - {1, 8}:
        assert (int(blocks[line]["executions"]), int(blocks[line]["inputs_reached"])) == (
            lines[line],
            reached[line],
        )
    faults = {row["fault"]: row for row in prices.table("faults.csv") if row["profile"] == profile}
    executions = {
        "late": lines[4],
        "limit": len(kept),
        "price": lines[12],
        "crash": lines[5],
        "silent": len(kept),
    }
    for name, row in faults.items():
        assert (int(row["inputs"]), int(row["failures"])) == (len(kept), len(truth[name]))
        if truth[name]:
            assert float(row["pfail"]) == pytest.approx(len(truth[name]) / executions[name])
    assert faults["crash"]["crashed"] == faults["crash"]["failures"]


def test_shortest_failing_input_comes_with_both_outcomes(prices):
    shortest = prices.last.profiles["large"].faults[0].shortest
    assert (shortest.input, shortest.expected, shortest.actual) == ("6", "(32, 33)", "(42, 33)")
    assert shortest.index == prices.inputs(300, seed=5, profile="large").index(6)


def test_coverage_file_has_a_context_for_each_profile(prices):
    measured = coverage.Coverage(data_file=str(prices.out / ".coverage"), config_file=False)
    measured.load()
    contexts = measured.get_data().contexts_by_lineno(str(prices.folder / "subject.py"))
    assert (contexts[5], sorted(contexts[6])) == (["large"], ["large", "small"])
    assert measured.html_report(directory=str(prices.folder / "html")) == 100


def test_every_run_audits_itself(prices):
    audits = prices.last.audits
    assert audits.counted_inputs == 6
    assert audits.fresh_cells >= 2
    assert audits.notes == ()


@pytest.mark.parametrize("options", [{"jobs": 3}, {"counter": "coverage"}])
def test_tables_do_not_depend_on_jobs_or_counter(prices, tmp_path, options):
    other = prices.run(inputs=300, seed=5, out=tmp_path, **options)
    assert prices.tables(other.folder) == prices.tables(prices.out)


@pytest.mark.slow
def test_extended_run_equals_an_unbroken_one(prices, tmp_path):
    for inputs in (7, 130, 300):
        prices.run(inputs=inputs, seed=5, out=tmp_path)
    assert prices.tables(tmp_path) == prices.tables(prices.out)


@pytest.mark.slow
def test_exhaustive_gives_the_same_tables(lab):
    lab.make(PRICES, {name: FAULTS[name] for name in ("late", "limit", "crash")})
    fast, slow = (
        lab.run(inputs=6, out=lab.folder / str(flag), exhaustive=flag, jobs=2) for flag in (False, True)
    )
    assert lab.tables(fast.folder) == lab.tables(slow.folder)
    assert any(result.failures for result in slow.profiles["default"].faults)


@pytest.mark.parametrize(("limit", "jobs"), [(1, 1), (25, 3)])
def test_stop_after_ends_each_fault_at_that_failure_in_input_order(prices, tmp_path, limit, jobs):
    full = prices.run(inputs=300, seed=5)
    whole, excluded = prices.failing("large"), full.excluded_inputs("large")
    run = prices.run(inputs=300, seed=5, profiles=["large"], out=tmp_path, stop_after=limit, jobs=jobs)
    assert prices.failing("large") == {name: indexes[:limit] for name, indexes in whole.items()}
    for row in prices.table("faults.csv", run.folder):
        indexes = whole[row["fault"]]
        last = indexes[limit - 1] if len(indexes) >= limit else 299
        tried = last + 1 - (excluded <= last).sum()
        assert int(row["inputs"]) == tried
        if limit == 1:
            assert row["rate"] == ""
        elif len(indexes) >= limit:
            assert float(row["rate"]) == pytest.approx((limit - 1) / (tried - 1))
    prices.last = full


@pytest.mark.slow
def test_edits_that_act_away_from_their_block_are_not_skipped(lab):
    source = """
        import functools
        rate = 2

        def twice(function):
            return lambda value: 2 * function(value)

        def make(step):
            return lambda value: value + step + 1

        add = make(1)

        @twice
        def scaled(value, by=3):
            return value * by

        @functools.cache
        def cached(value):
            return value + 100

        def scoped(value):
            if value > 50:
                unused = 0
            return value * rate

        def plain(value):
            if value > 50:
                print("never")
            return [value]

        def nested(value):
            def inner():
                if value > 50:
                    print("nor this")
                return 1
            return inner() + 1

        def caught(value):
            try:
                return 6 // value
            except ZeroDivisionError:
                return -1

        def matched(value):
            match value:
                case 99:
                    return "far"
                case _:
                    return "near"

        class Base:
            def size(self):
                return 1

        class Box(Base):
            __hidden = 4
            def size(self):
                return self.__hidden + 0

        def f(value):
            parts = scoped(value), type(plain(value)).__name__, nested(value), caught(value), matched(value)
            return add(value), scaled(value), cached(value % 2), Box().size(), parts
    """
    faults = {
        "closure": ("step + 1", "step + 2"),
        "decorator": ("@twice\n", ""),
        "default": ("by=3", "by=4"),
        "cached": ("value + 100", "value * 100"),
        "scope": ("unused = 0", "rate = 0"),
        "generator": ('print("never")', "yield"),
        "inner-generator": ('print("nor this")', "yield"),
        "clause": ("except ZeroDivisionError", "except KeyError"),
        "pattern": ("case 99", "case 2"),
        "super": ("self.__hidden + 0", "self.__hidden + super().size()"),
        "private": ("self.__hidden + 0", "self.__hidden * 2"),
        "import": ("import functools\n", ""),
        "appended": ('        print("never")\n', '        print("never")\n    else:\n        return ()\n'),
    }
    lab.make(source, faults, more="[profiles.default]\nbelow = 3\n").run(inputs=120)
    truth = lab.truth(lab.inputs(120))
    assert lab.failing() == truth
    assert all(truth.values())
    assert lab.last.audits.notes == ()
