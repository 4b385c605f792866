import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

from pfail.analyses.rates.api import rates
from pfail.cli import main
from pfail.errors import InputError

FAILURES = [0, 0, 1, 1, 2, 3, 5, 8, 13, 13, 40, 75, 160, 420, 1000]
CLASSES = [19, 60, 190, 600, 1900, 6000]


def table(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def counts(write):
    rows = [(f"F{i}", "ab"[i % 2], failures, 1000) for i, failures in enumerate(FAILURES)]
    return write("counts.csv", table("Fault,Module,Failures,Inputs", rows))


def test_adams_field_data_give_the_reference_sigmas(shared):
    samples = rates(shared("data/adams1984.csv")).samples
    sigmas = [sample.lognormal.parameters["sigma"] for sample in samples]
    # The eighth is 3.397 by direct maximisation with SciPy too.
    assert sigmas == pytest.approx([3.24, 3.53, 3.26, 2.44, 3.44, 2.58, 3.28, 3.39, 2.29], abs=0.007)
    assert {sample.lognormal.verdict for sample in samples} == {"untested"}


def test_classes_of_a_known_lognormal_give_it_back(write, tmp_path):
    centres = -np.log(CLASSES)
    edges = [np.inf, *(centres[1:] + centres[:-1]) / 2, 1.5 * centres[-1] - 0.5 * centres[-2]]
    shares = -np.diff(stats.norm(-8, 2).cdf(edges))
    path = write(
        "field.csv", table("MTTF (months),Per cent", zip(CLASSES, 100 * shares / shares.sum(), strict=True))
    )
    (sample,) = rates(path, faults=2000, plot=tmp_path / "field.svg").samples
    assert sample.lognormal.parameters == pytest.approx({"mu": -8, "sigma": 2}, abs=0.002)
    assert (sample.lognormal.verdict, sample.gamma.verdict) == ("not rejected", "rejected")
    assert "share of faults below" in (tmp_path / "field.svg").read_text()


def test_faults_that_never_or_always_failed_are_handled_as_published(counts):
    (sample,) = rates(counts).samples
    assert (sample.faults, sample.never_failed, sample.always_failed, sample.tied) == (15, 2, 1, 4)
    assert (sample.equal.verdict, sample.equal.faults, sample.gamma.faults) == ("rejected", 13, 12)
    b = -np.log1p(-np.array(FAILURES[2:-1]) / 1000)
    for plain, values in ((sample.gamma.plain_dropped, b), (sample.gamma.plain_capped, [*b, 10_000])):
        shape, _, scale = stats.gamma.fit(values, floc=0)
        assert plain.parameters == pytest.approx({"shape": shape, "rate": 1 / scale})
        assert plain.ks_d == pytest.approx(stats.kstest(values, stats.gamma(shape, 0, scale).cdf).statistic)


def test_command_shows_what_was_left_out_and_prints_json(counts):
    text = CliRunner().invoke(main, ["rates", str(counts)]).stdout
    for phrase in ("2 never failed", "1 always failed", "set to 10,000", 'failures from column "Failures"'):
        assert phrase in text
    (sample,) = json.loads(CliRunner().invoke(main, ["rates", str(counts), "--json"]).stdout)["samples"]
    assert sample["equal_in_module"]["verdict"] == "rejected"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("failure rate", [[each / 1000] for each in FAILURES]), {"inputs": 1000}),
        (table("Rate (%),tests", [[each / 10, 1000] for each in FAILURES]), {}),
        (table("rate,tests", [[f"{each / 10}%", 1000] for each in FAILURES]), {}),
        ("\n".join(map(str, FAILURES)), {"inputs": 1000}),
        ("Rate;Inputs\n" + "".join(f"{each / 1000};1000\n".replace(".", ",") for each in FAILURES), {}),
    ],
)
def test_other_layouts_of_the_same_counts_give_the_same_fit(write, counts, text, options):
    found, expected = rates(write("other.csv", text), **options).samples[0], rates(counts).samples[0]
    assert found.lognormal.parameters == pytest.approx(expected.lognormal.parameters)


def test_rates_without_inputs_are_fitted_as_exact_and_equality_is_untested(write):
    values = np.random.default_rng(0).lognormal(-8, 2, 150)
    (sample,) = rates(write("b.csv", table("intensity", values[:, None]))).samples
    assert sample.lognormal.parameters == pytest.approx(
        {"mu": np.log(values).mean(), "sigma": np.log(values).std()}
    )
    assert (sample.lognormal.verdict, sample.gamma.verdict) == ("not rejected", "rejected")
    assert (sample.equal.verdict, sample.equal.p) == ("untested", None)


@pytest.mark.parametrize(
    ("failures", "reason"), [([3, 9, 50], "needs 8 faults"), ([7] * 12, "fewer than 4 clearly different")]
)
def test_too_little_for_a_fit_gives_the_reason_and_no_number(write, failures, reason):
    (sample,) = rates(write("few.csv", table("failures,inputs", [(each, 100) for each in failures]))).samples
    assert (sample.gamma.verdict, sample.gamma.p, sample.gamma.parameters) == ("untested", None, {})
    assert sample.gamma.plain_dropped is None
    assert reason in sample.gamma.method


def test_a_profile_column_splits_the_faults(write):
    path = write(
        "faults.csv",
        table("profile,failures,inputs", [("a", 5, 99), ("b", 5, 99), ("a", 6, 99), ("b", 60, 99)]),
    )
    assert {each.name: each.equal.verdict for each in rates(path).samples} == {
        "a": "not rejected",
        "b": "rejected",
    }
    with pytest.raises(InputError, match="It has a and b"):
        rates(path, profile="c")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("rate\n0.1\n1.5\n", {}, "row 3: .* is above 1"),
        ("rate\n0.1\n-0.5\n", {}, "row 3: .* is negative"),
        ("rate\n0.1\n0.0125\n", {"inputs": 100}, "row 3: .* no whole number of failures"),
        ("failures,inputs\n3,10\n11,10\n", {}, "row 3: .* more than the inputs"),
        ("failures,inputs\n3,10\n1.5,10\n", {}, "row 3: .* whole number"),
        ("failures,inputs\n3,10\n0,10\n", {}, "fewer than two faults failed"),
        ("failures\n3\n4\n", {}, "Give --inputs N"),
        ("failures,inputs\n3,10\n4,10\n", {"inputs": 5}, "Leave out --inputs"),
        ("name,size\nx,3\n", {}, "no column holds failure rates"),
        ("mttf,faults\n10,3\n10,4\n", {}, "row 3: .* within 15% of another class"),
        ("mttf,faults\n10,3\n20,4\n", {"faults": 9}, "counts its faults"),
        ("mttf,faults\n0,3\n20,4\n", {}, "row 2: .* must be positive"),
    ],
)
def test_bad_tables(write, text, options, message):
    with pytest.raises(InputError, match=message):
        rates(write("bad.csv", text), **options)


def test_small_counts_on_unequal_inputs_are_not_fitted_as_if_exact(write):
    rows = zip([1, 1, 1, 1, 2, 2, 3, 5, 9, 20, 45, 80], [150, 500] * 6, strict=True)
    table = write("unequal.csv", "failures,inputs\n" + "".join(f"{k},{n}\n" for k, n in rows))
    (sample,) = rates(table).samples
    assert sample.lognormal.verdict == sample.gamma.verdict == "untested"
    assert "same number of inputs" in sample.lognormal.method
