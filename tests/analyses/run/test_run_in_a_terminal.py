import dataclasses
import json
import re
import shlex

import click
import pytest
from scipy import stats

from pfail.analyses.run.folder import write_folder
from pfail.analyses.run.summary import summarise
from pfail.analyses.run.text import describe_run
from pfail.cli.summary import print_summary
from pfail.render.terminal import as_text
from pfail.store.records import Audits

BUSY = [1000, 500, 50, 10]


def shown(run, width=80):
    found, next_steps = describe_run(run, summarise(run))
    return click.unstyle(as_text([*found, next_steps], width))


def listed_faults(text):
    return re.findall(r"^(F\d+) ", text, flags=re.MULTILINE)


def commands(run):
    return [shlex.split(line) for line in shown(run).splitlines() if line.startswith("  pfail ")]


def test_faults_go_by_their_highest_rate_under_any_profile(make_run):
    profiles = {"office": (BUSY, [10, 400, 0, 0, 1000]), "sale": (BUSY, [500, 300, 2, 0, 1000])}
    run = make_run(profiles, [0, 1, 2, 3, 0], set_apart=[4])
    text = shown(run)
    assert text.startswith("3 of 4 faults failed, on 1,000 inputs under each of 2 profiles.\n")
    assert listed_faults(text) == ["F0", "F1", "F2"]
    low, high = stats.binomtest(400, 1000).proportion_ci()
    assert re.search(rf"F1 +office +0\.400 +{low:.3f} to {high:.3f}\n  sums.py:2 +sale +0\.300 ", text)
    assert f"1 never failed: its rate is below {stats.binomtest(0, 1000).proportion_ci().high:.5f}" in text
    assert commands(run)[0] == ["pfail", "show", str(run.folder), "F0"]


def test_thousands_of_faults_under_four_profiles_fit_a_screen(make_run):
    failures = [1000] * 300 + [1, 999] + [0, 5] * 850
    names = ["configuration", "records", "long documents", "x"]
    text = shown(make_run(dict.fromkeys(names, (BUSY, failures)), [0] * len(failures)))
    assert listed_faults(text)[:3] == ["F0", "F301", "F303"]
    assert "Of the 300 findings that failed on every input" in " ".join(text.split())
    assert len(text.splitlines()) < 55
    assert max(len(line) for line in text.splitlines() if not line.startswith("  pfail ")) <= 80


def test_first_failures_are_listed_by_how_soon_they_came_and_give_no_rate(make_run):
    command = ("pfail", "run", "my sums.toml", "--inputs", "1", "--stop-after", "1")
    run = make_run({"a": (BUSY, [(1, 90), 0, (1, 7)])}, [0, 1, 2], stop_after=1, command=command)
    text = shown(run)
    assert re.findall(r"(F\d) +sums.py:\d .* (\d+) inputs", text) == [("F2", "7"), ("F0", "90")]
    assert "interval" not in text
    assert commands(run)[1] == [*command[:-1], "100"]


def test_a_run_without_faults_says_how_to_get_some(make_run):
    text = shown(make_run({"a": (BUSY, [])}))
    assert text.startswith("The run has no faults")
    assert "mutate = 100" in text
    assert "Pfail" not in text


def test_a_verdict_takes_one_line_and_names_the_profile_that_rejects(model_run):
    summary = summarise(model_run)
    results = {("lognormal", "sale"): "rejected", ("typicality", "sale"): "undecided"}
    verdicts = tuple(
        dataclasses.replace(each, result=results.get((each.assumption, each.profiles[0]), "not rejected"))
        for each in summary.verdicts
    )
    text = as_text(describe_run(model_run, dataclasses.replace(summary, verdicts=verdicts))[0], 80)
    assert re.search(r"\nExecution rates are lognormal +rejected under sale\n", text)
    assert re.search(r"\nFaults sit in typical blocks +not rejected; 1 of 2 undecided\n", text)
    assert re.search(r"\nThe model predicts the failure rates +not rejected\n", text)


@pytest.mark.parametrize(
    ("profiles", "blocks", "options", "alert"),
    [
        ({"a": ([9] + [0] * 19, [])}, [], {}, "Almost no block ran: 1 of 20."),
        ({"a": ([1, 0], [])}, [], {"startup": [0]}, "No block of the source ran"),
        ({"a": ([9] * 20, []), "b": ([9] + [0] * 19, [])}, [], {}, "Under b: Almost no block ran"),
        ({"a": ([9, 9, 0], [0] * 12)}, [0] + [2] * 11, {}, "Almost no fault was reached"),
        ({"a": ([0, 0], [])}, [], {"inputs": 0, "excluded": 9}, "The oracle crashed or hung on every input"),
        ({"a": (BUSY, [5])}, [0], {"alerts": ("The oracle gives one answer.",)}, "The oracle gives one"),
    ],
)
def test_a_meaningless_run_leads_with_why(make_run, profiles, blocks, options, alert):
    run = make_run(profiles, blocks, **options)
    assert shown(run, None).startswith(f"Read this first:\n- {alert}")
    assert summarise(run).warnings[0].startswith(alert)
    assert commands(run)[0][:3] == ["pfail", "generate", "my sums.toml"]
    assert ("b" in commands(run)[0]) == ("b" in profiles)


@pytest.mark.parametrize(
    ("counts", "options"), [(([9, 9, 9] + [0] * 17, [0]), {}), (([1], [40]), {"startup": [0]})]
)
def test_a_run_that_reaches_its_faults_has_no_alert(make_run, counts, options):
    assert "Read this first" not in shown(make_run({"a": counts}, [0], **options))


def test_the_report_leads_with_the_alert_and_the_same_faults(make_run):
    run = make_run({"a": ([1000, 1000], [5, 50])}, [0, 1], alerts=("One answer.",))
    header = write_folder(run, page=True).report.read_text().partition("</header>")[0]
    assert re.search(r"One answer\..*2 of 2 faults failed.*>F1<.*0\.0500.*>F0<", header, flags=re.DOTALL)
    assert header.count("One answer.") == 1


def test_notes_are_printed_warnings_go_to_stderr_and_json_is_the_summary(make_run, capsys):
    run = make_run(
        {"\x1b[31m[bold]": (BUSY, [5]), "b": (BUSY, [5])}, [0], audits=Audits(5, None, 9, ("Slow.",))
    )
    drawn = dataclasses.replace(run.profiles["b"], independent=False)
    run = dataclasses.replace(run, profiles=run.profiles | {"b": drawn})
    summary = write_folder(run, page=False)
    print_summary(run, summary, as_json=False)
    out, err = capsys.readouterr()
    assert ("\\x1b[31m[bold]" in out, "\x1b" in out, "\n- Slow.\n" in out) == (True, False, True)
    assert "does not promise independent draws" in err
    print_summary(run, summary, as_json=True)
    printed = json.loads(capsys.readouterr().out)
    saved = json.loads((run.folder / "summary.json").read_text())
    assert {key: printed[key] for key in saved} == saved
