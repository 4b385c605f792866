import json

import pytest
from click.testing import CliRunner

from pfail.analyses.growth.api import fit_growth
from pfail.cli import main

COUNTS = [31, 29, 30, 27, 24, 20, 14, 11, 8, 5, 4, 3]


@pytest.fixture
def log(write):
    return write("<b>log.csv", "Week,Failures\n" + "".join(f"{n},{c}\n" for n, c in enumerate(COUNTS, 1)))


def growth(*arguments):
    return CliRunner().invoke(main, ["growth", *map(str, arguments)], catch_exceptions=False)


def test_json_is_strict_and_ranks_likelihood_apart_from_least_squares(log):
    result = growth(log, "--no-hold-out", "--json")
    found = json.loads(result.stdout, parse_constant=pytest.fail)
    assert list(found["skipped"]) == ["goel-okumoto-imperfect"]
    assert len(found["models"]) == 14
    assert set(found["rankings"]["sse"]) == {"hgdm", "hgdm-linear", "hgdm-imperfect"}
    aics = [found["models"][name]["aic"] for name in found["rankings"]["aic"]]
    assert len(aics) == 10 and aics == pytest.approx(sorted(aics), abs=1e-4)
    assert {"status", "parameters", "loglik", "aic", "sse"} <= set(found["models"]["hgdm"])
    assert found["models"]["musa-okumoto"]["remaining"]["high"] is None


def test_the_text_says_how_the_file_was_read_and_puts_the_trend_first(log):
    text = growth(
        log, "--model", "goel-okumoto", "--model", "lognormal", "--target", 0.5, "--time", 20
    ).stdout
    assert 'column "Week" is the end of each period' in text
    assert text.index("Laplace") < text.index("AIC") < text.index("Failures by 20") < text.index("reach 0.5")
    assert 'lognormal: as sigma → 0, it becomes "goel-okumoto"' in text


def test_the_recommended_forecast_leads_and_depends_on_no_model(log):
    options = log, "--time", 15, "--time", 30, "--no-hold-out", "--model"
    one, other = (
        json.loads(growth(*options, name, "--json").stdout)["forecast"] for name in ("gamma", "hgdm")
    )
    assert one == other and [list(row) for row in one["rows"]] == [["time", "value", "low", "high"]] * 2
    more, low, high = (round(one["rows"][0][key]) - sum(COUNTS) for key in ("value", "low", "high"))
    text = " ".join(growth(*options, "gamma").stdout.split())
    lead = text[: text.index("Read as")]
    assert f"about {more} more failures in the next 3 weeks (90% interval {low} to {high})" in lead
    assert "per week" in lead and "checked only as far ahead as the log is long" in lead


def test_a_log_that_supports_no_forecast_says_why(write, tmp_path):
    options = write("few.csv", "gap\n1\n3\n9\n"), "--model", "goel-okumoto"
    assert (
        "supports no forecast: it has fewer than 5"
        in growth(*options, "--report", tmp_path / "a.html").stdout
    )
    assert "supports no forecast" in (tmp_path / "a.html").read_text()
    assert json.loads(growth(*options, "--json").stdout)["forecast"]["rows"] == []


def test_a_log_without_growth_carries_a_warning(write):
    text = growth(write("flat.csv", "gap\n5\n4\n6\n5\n4\n5\n"), "--model", "goel-okumoto").stdout
    assert "no evidence of growth" in text and "no estimate of a, b" in text
    assert "shows no growth as a whole" in text


def test_a_rising_log_is_not_set_against_its_mean_rate(write):
    log = write("rising.csv", "Week,Failures\n" + "".join(f"{week},{2 * week}\n" for week in range(1, 13)))
    text = " ".join(growth(log, "--model", "goel-okumoto").stdout.split())
    assert "too low if the rise goes on" in text and "mean rate" not in text


def test_lengths_of_time_are_rounded_for_reading(write):
    log = write("days.csv", "Day\n1\n2\n4\n9\n20\n79.27986111\n")
    text = " ".join(growth(log, "--model", "goel-okumoto", "--time", "119").stdout.split())
    assert "over 79.28 days" in text and "in the next 39.72 days" in text


def test_the_report_has_its_plots_and_keeps_users_text_as_text(log, tmp_path):
    page = tmp_path / "growth.html"
    page.write_text('<meta name="generator" content="pfail 0.0">')
    result = fit_growth(log, models=["gamma", "hgdm-imperfect"], target=1, report=page)
    html = page.read_text()
    assert html.count("<svg") == 5 and "&lt;b&gt;log.csv" in html and "<b>" not in html
    assert html.index("more failures in the next") < html.index("Laplace")
    assert f"brought in {result.models['hgdm-imperfect'].debugging.introduced:.1f} faults" in html


def test_the_report_never_replaces_another_file(log):
    before, result = log.read_text(), growth(log, "--report", log)
    assert (result.exit_code, log.read_text()) == (2, before)


def test_times_can_be_counted_in_periods(write):
    path = write("times.csv", "time\n1\n2\n3\n5\n9\n12\n")
    assert "give --period" in growth(path, "--model", "hgdm").stderr
    assert fit_growth(path, models="hgdm", period=4, hold_out=False).data.periods == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--model", "weibul"], "Did you mean weibull?"),
        (["--model", "goel-okumoto-imperfect"], "needs --beta"),
        (["--beta", 1], "beta=1"),
        (["--mission", "nan"], "mission=nan"),
        (["--time", 3], "not a time to forecast"),
        (["--period", 1e-9], "period=1e-09"),
        (["--end", 3], "--end comes before"),
        (["--column", "gap"], "a role and a column"),
        (["--column", "gap=Hours"], 'no column "Hours"'),
        (["--sheet", "A"], "no sheets"),
    ],
)
def test_a_wrong_option_is_exit_2(log, arguments, message):
    result = growth(log, *arguments)
    assert result.exit_code == 2 and message in result.stderr
