import json

import mpmath
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from pfail.analyses.exposure.api import exposure
from pfail.cli import main
from pfail.errors import InputError

EXAMPLE = {"independent": [1, 4], "masked": [(4, 5), (4, 10)]}
TIMES = [0, 1, 2, 5, 10, 16, 30, 100]
REFERENCE = {
    "k_independent": [0.40000, 0.32921, 0.28963, 0.25438, 0.25010, 0.25000, 0.25000, 0.25000],
    "k_masked": [0, 0.02772, 0.04727, 0.08060, 0.10136, 0.10735, 0.10454, 0.10001],
    "k": [0.11765, 0.09632, 0.09179, 0.09971, 0.10926, 0.11063, 0.10500, 0.10001],
    "k_unmasked": [0.20000, 0.17265, 0.15822, 0.13996, 0.12497, 0.11366, 0.10307, 0.10000],
}
means = st.floats(-3, 6).map(lambda decades: 10**decades)


@pytest.mark.parametrize("column", REFERENCE)
def test_reference_values(column):
    rows = exposure(**EXAMPLE, times=TIMES).rows
    assert [getattr(row, column) for row in rows] == pytest.approx(REFERENCE[column], abs=5.1e-6)


def test_reference_peak_dip_and_equal_weights():
    (peak,) = exposure(masked=EXAMPLE["masked"]).turns
    assert (peak.kind, round(peak.time, 2)) == ("peak", 18.05)
    assert [turn.kind for turn in exposure(**EXAMPLE).turns] == ["dip", "peak"]
    assert exposure(**EXAMPLE, times=0, weights="equal").rows[0].k == pytest.approx(0.3125)


@given(st.lists(means, min_size=1, max_size=5))
def test_without_masking_k_only_falls(independent):
    result = exposure(independent=independent)
    assert not result.turns
    assert np.all(np.diff([row.k for row in result.rows]) <= 1e-12 * result.rows[0].k)


@pytest.mark.parametrize("delay", [4, 4 + 1e-12, 4 + 1e-6, 0.001, 1e6])
@pytest.mark.parametrize("time", [1e-9, 3, 1e4, 1e30])
def test_k_is_the_papers_formula_at_huge_times_and_near_equal_means(delay, time):
    with mpmath.workdps(120):
        u, v = mpmath.mpf(4), mpmath.mpf(delay)

        def remaining(t):
            pair = u * (u + t) * mpmath.exp(-t / u)
            if u != v:
                pair = u * v / (v - u) * (v * mpmath.exp(-t / v) - u * mpmath.exp(-t / u))
            return 4 * mpmath.exp(-t / 2) + pair

        expected = float(-mpmath.diff(remaining, time) / remaining(mpmath.mpf(time)))
    assert exposure(independent=2, masked=[(4, delay)], times=time).rows[0].k == pytest.approx(
        expected, rel=1e-10
    )


def test_equal_weights_give_the_share_left_in_a_simulation():
    rng = np.random.default_rng(0)
    found = [
        rng.exponential(means, (50_000, len(means))).sum(axis=1) for means in ([1], [4], [4, 5], [4, 10])
    ]
    assert exposure(**EXAMPLE, times=5, weights="equal").rows[0].remaining == pytest.approx(
        np.mean(np.array(found) > 5), abs=0.004
    )


def observed(write, ks, times):
    return write("k.csv", "Time,K\n" + "".join(f"{t!r},{k!r}\n" for t, k in zip(times, ks, strict=True)))


@pytest.mark.parametrize(("weights", "unit"), [("time", 1.0), ("equal", 3600.0)])
def test_fit_recovers_the_five_parameters_in_any_unit(write, tmp_path, weights, unit):
    times = [2 * unit * step for step in range(25)]
    truth = exposure(
        independent=2 * unit,
        masked=[(10 * unit, 5 * unit)] * 3,
        times=times,
        weights=weights,
        execution_time=7,
    )
    path = observed(write, [row.k for row in truth.rows], times)
    fit = exposure(fit=path, weights=weights, plot=tmp_path / "k.svg").fit
    expected = {"independent": 2 * unit, "shorter": 5 * unit, "longer": 10 * unit, "ratio": 3, "scale": 7}
    assert fit.parameters == pytest.approx(expected, rel=1e-4)
    assert "observed" in (tmp_path / "k.svg").read_text()


def test_a_flat_k_fixes_no_parameter(write):
    ks = (0.2 + 0.002 * np.random.default_rng(0).standard_normal(12)).tolist()
    fit = exposure(fit=observed(write, ks, range(12))).fit
    assert set(fit.parameters.values()) == {None}
    assert len(fit.undetermined) == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,k\n1,0.2\n2,0.1\n", "at 7 times or more, and it has 2"),
        ("time,k\n1,0.2\n2,-0.1\n", 'row 3: column "k" is negative'),
        ("a,b,c\n1,2,3\n", "are not clear"),
        ("time,k\n" + "".join(f"{t},0\n" for t in range(9)), "0 throughout"),
    ],
)
def test_bad_observations(write, text, message):
    with pytest.raises(InputError, match=message):
        exposure(fit=write("k.csv", text))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "There are no faults"),
        ("--independent 0", "independent=0 must be positive"),
        ("--independent nan", "must be a number"),
        ("--masked 4", "as in 4:10"),
        ("--masked 4:-1", "masked=-1 must be positive"),
        ("--independent 1 --time -1", "time=-1 must not be negative"),
        ("--independent 1 --fit k.csv", "Leave out --independent"),
    ],
)
def test_bad_arguments(arguments, message):
    result = CliRunner().invoke(main, ["exposure", *arguments.split()])
    assert result.exit_code == 2
    assert message in result.stderr


def test_command_prints_rows_as_json_and_as_a_table():
    arguments = [
        "exposure",
        "--independent",
        "1",
        "--independent",
        "4",
        "--masked",
        "4:5",
        "--masked",
        "4:10",
        "--time",
        "2",
    ]
    (row,) = json.loads(CliRunner().invoke(main, [*arguments, "--json"]).stdout)["rows"]
    assert (row["time"], round(row["k"], 5)) == (2, 0.09179)
    assert "K dips to 0.09177" in CliRunner().invoke(main, arguments).stdout
