"""Made-up logs in the layouts of trackers, spreadsheets and other reliability tools."""

import csv
import io
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from pfail.errors import InputError, InputWarning
from pfail.tables.failure_log import read_failure_log

pytestmark = pytest.mark.filterwarnings("error::pfail.errors.InputWarning")

MOMENTS = [datetime(2024, 3, 12, 6), datetime(2024, 3, 13, 18), datetime(2024, 3, 16, 12)]
DAYS = [0.25, 1.75, 4.5]
EPOCHS = [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904]


@pytest.fixture
def log(tmp_path):
    """Reads rows, or text with slashes between its rows."""

    def log(rows, **options):
        path = tmp_path / "log.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            if isinstance(rows, str):
                file.write(rows.replace(" / ", "\n"))
            else:
                csv.writer(file).writerows(rows)
        return read_failure_log(path, **options)

    return log


@pytest.fixture
def book(tmp_path):
    """Saves rows as a workbook, with a number format for its first column."""

    def book(rows, number_format=None, epoch=CALENDAR_WINDOWS_1900):
        made = openpyxl.Workbook()
        made.epoch = epoch
        for row in rows:
            made.active.append(row)
        for cell in made.active["A"][1:] if number_format else ():
            cell.number_format = number_format
        made.save(tmp_path / "log.xlsx")
        return tmp_path / "log.xlsx"

    return book


def repack(path, change):
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            if (content := change(name, old.read(name))) is not None:
                new.writestr(name, content)


@pytest.mark.parametrize(
    ("header", "row", "date"),
    [
        ("Summary,Issue key,Created,Sprint,Sprint", "Fails,AB-{n},{date},1,2", "%d/%b/%y %I:%M %p"),
        ("Summary,Component,Component,Created", "Fails,ui,,{date}", "%Y-%m-%dT%H:%M:%S.000+0000"),
        ("number,title,closedAt,createdAt", "{n},Fails,,{date}", "%Y-%m-%dT%H:%M:%SZ"),
        ("Title,Issue ID,Created At (UTC),Iteration", "Fails,{n},{date},7", "%Y-%m-%d %H:%M:%S"),
        ("Bug ID,Component,Summary,Opened,Hours", "{n},,Fails,{date},8", "%Y-%m-%d %H:%M:%S UTC"),
        ("ID,Work Item Type,Title,Created Date", "{n},Bug,Fails,{date}", "%m/%d/%Y %I:%M:%S %p"),
        ("#,Tracker,Subject,Start date,Duration,Created", "{n},Bug,Fails,,3,{date}", "%d.%m.%Y %H:%M"),
        ("Date found,Time found,Sprint,Sprint", "{date},S 1,S 2", "%Y-%m-%d 00:00:00,%I:%M %p"),
        ("Time of day,Day,Date", "{date}", "%H:%M,%a,%d %B %Y"),
    ],
)
def test_exports_of_trackers(log, header, row, date):
    rows = [row.format(n=n, date=moment.strftime(date)) for n, moment in enumerate(MOMENTS, 41)]
    failures = log(" / ".join([header, *rows[::-1]])).failures
    assert (failures.ends.tolist(), failures.total) == (DAYS, 3)


_PIECES = ["\n", "\r\n", "```", "# of ", "Total", '"', ",", ";", "\t", "|", "12", "2024-01-05", "word", "---"]
_TEXT = st.lists(st.sampled_from(_PIECES), max_size=8).map("".join)


@settings(max_examples=100, derandomize=True, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(_TEXT, _TEXT), min_size=3, max_size=3))
def test_what_reporters_type_changes_nothing(log, texts):
    rows = [
        [title, f"{moment:%d/%b/%y %H:%M}", body]
        for moment, (title, body) in zip(MOMENTS, texts, strict=True)
    ]
    assert log([["Summary", "Created", "Description"], *rows]).failures.ends.tolist() == DAYS


def test_a_description_may_be_very_long(log):
    rows = [["Fails", moment, "\tat line 12; 7\n" * 12_000] for moment in MOMENTS]
    assert log([["Summary", "Created", "Description"], *rows]).failures.total == 3


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-03-11 22:00 PST", "2024-03-13 11:00 PDT", "2024-03-16 17:30 +05:30"],
        ["45363.25", "45364.75", "45367.5"],
        ["1710223200", "1710352800", "1710590400000"],
    ],
)
def test_other_spellings_of_a_moment(log, cells):
    assert log(" / ".join(["Timestamp", *cells]), start="2024-03-12").failures.ends.tolist() == DAYS


@pytest.mark.parametrize(
    "text",
    [
        "time / 3 / 2 / 7 / -8",
        "3 / 2 / 7 / -8",
        "FN,IF / 1,3 / 2,2 / 3,7 / 4,-8",
        '"","x" / "1",3 / "2",2 / "3",7 / "4",-8',
        '"","time","fault","type" / "1",3,0,1 / "2",2,0,1 / "3",7,0,1 / "4",8,0,0',
    ],
)
def test_a_quiet_last_stretch_as_rsrat_writes_it(log, text):
    failures = log(text).failures
    assert (failures.ends.tolist(), failures.timed.tolist()) == ([3, 5, 12, 20], [1, 1, 1, 0])


def two_units(header, interleaved=False):
    rows = [(unit, n * n + len(unit), n) for unit in ("A", "BB") for n in range(1, 6)]
    return [header.split(","), *(sorted(rows, key=lambda row: row[1]) if interleaved else rows)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (two_units("Box,Age,Failures"), 'running count, 1, 2, 3, for each of 2 units in column "Box"'),
        (two_units("Box,Hours,Failures", interleaved=True), "running count"),
        (two_units("Box,Hours,Report"), 'row 7: .* rises for each of 2 units in column "Box"'),
        (two_units("Box,Age,Cumulative"), "row 7: .* rises for each of 2 units"),
        ([row[1:] for row in two_units("Box,Age,Failures")], "starts again"),
        ("Hours,Failures" + "".join(f" / {n * n},{n}" for n in range(4, 11)), "runs 4, 5, 6"),
        ("time / 3 / 5 / 12 / -8", "row 5: .* is negative"),
        ("gap / 3 / -5 / 12 / -8", "row 3: .* is negative"),
        ("Date,Time / 2024-03-01,08:00 / 2024-03-02,", 'row 3: column "Time" is empty'),
        ("Date,Time / 2024-03-01,0.25 / 2024-03-02,0.75", "as a spreadsheet stores a time of day"),
        ("Date / 2024-01-03 / 2024-12-03 / 13/03/2024", "row 4: .* swapped their day and month"),
        ("Date,Count / Mar-03,4 / Mar-10,2", "row 3: .* could be a day or a month"),
        ("gap / 1:30 / 2 / 0:45", 'row 3: .* holds "2" among durations'),
        ('Time,Note / 1,"a / 2,b / 3,"c" / 4,d / 5,e', "row 2 runs on to line 4"),
        ("<html><table><tr><td>1</td></tr></table>", "Export it as CSV"),
    ],
)
def test_what_would_be_misread_is_refused_with_its_cause(log, rows, message):
    with pytest.raises(InputError, match=message):
        log(rows)


def test_units_are_pooled_on_request(log):
    failures = log(two_units("Box,Hours,Failures"), columns={"module": "Box", "count": "none"}).failures
    assert (failures.total, failures.end, failures.modules["A"].total) == (10, 27, 5)


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ("Title,Issue Type,Created / a,Bug,2024-03-01 / b,Story,2024-03-02", '"Story" in 1'),
        ("Title,Resolution,Created / a,FIXED,2024-03-01 / b,DUPLICATE,2024-03-02", '"DUPLICATE" in 1'),
        ("Issue key,Created / A-1,2024-03-01 / A-1,2024-03-01", '"A-1" in 2'),
        (two_units("Unit,Hours,Report", interleaved=True), "names 2 units"),
        ("Team,Bugs / a,9 / b,1 / a,14 / b,4 / a,16 / b,4 / a,17 / b,6", "totals so far"),
        ("Age,Failures / 3,5 / 8,2 / 20,3 / 21,1", '"Age" is not used'),
        ("Time / 45352.2 / 45353.9 / 45360.1 / 45381.5", "serial dates"),
        ("Time / 09:10 / 09:25 / 10:40 / 13:05", "is a time of day"),
        ("Date,Duration / 2024-03-01,5 / 2024-03-09,2", "--column date=1"),
    ],
)
def test_a_doubtful_reading_is_a_warning_and_a_note(log, rows, doubt):
    with pytest.warns(InputWarning, match=doubt):
        assert doubt in log(rows).notes[-1]


def test_a_guessed_encoding_is_a_warning_and_a_note(tmp_path):
    (path := tmp_path / "log.csv").write_bytes("gap,module\n3,Menü\n".encode("cp1252"))
    with pytest.warns(InputWarning, match='line 2: .* "Menü" .* --encoding'):
        assert "Windows-1252" in read_failure_log(path).notes[0]
    assert "1252" not in read_failure_log(path, encoding="cp1252").notes[0]


@pytest.mark.parametrize("epoch", EPOCHS)
@pytest.mark.parametrize("number_format", ["[h]:mm:ss", "h:mm", "[mm]:ss", 'd "days" hh:mm:ss.000'])
def test_durations_in_a_workbook_are_hours(book, number_format, epoch):
    hours = [1.5, 24, 36.25, 59.5 * 24, 60.5 * 24]
    read = read_failure_log(book([["Time"], *([each / 24] for each in hours)], number_format, epoch))
    assert (read.failures.ends.tolist(), read.unit) == (hours, "hours")


@pytest.mark.parametrize(
    "text",
    [
        "TBF / 1:30 / 26:00",
        'TBF / 1:30:00 / "1 day, 2:00:00"',
        "TBF (mm:ss) / 90:00 / 1560:00",
        "1:30 / 27:30",
    ],
)
def test_durations_in_text_are_hours(log, text):
    assert log(text, end="30:00").failures.ends.tolist() == [1.5, 27.5, 30]


@pytest.mark.parametrize("epoch", EPOCHS)
def test_dates_in_a_workbook(book, epoch):
    apart = [["Date", "Time"], *([moment.date(), moment.time()] for moment in MOMENTS)]
    serial = [["Date"], *([(moment - epoch) / timedelta(days=1)] for moment in MOMENTS)]
    shown_as_hours = [["Time"], *([moment] for moment in MOMENTS)]
    for rows, number_format in (apart, None), (serial, None), (shown_as_hours, "h:mm"):
        failures = read_failure_log(book(rows, number_format, epoch), start="2024-03-12").failures
        assert failures.ends.tolist() == DAYS


@pytest.mark.parametrize("spelling", ["%Y-%m", "%b-%y", "%B %Y", "%m/%Y", "%Y%m", "%Y-%m-%d", "workbook"])
def test_months_have_their_own_lengths(log, book, spelling):
    months = [(datetime(2024, 2, 1), 5), (datetime(2024, 3, 1), 2), (datetime(2024, 4, 1), 3)]
    if spelling == "workbook":
        read = read_failure_log(book([["Date", "Failures"], *months], "mmm-yy"))
    else:
        read = log([["Month", "Failures"], *([f"{month:{spelling}}", count] for month, count in months)])
    assert (read.failures.lengths.tolist(), read.failures.counts.tolist()) == ([29, 31, 30], [5, 2, 3])


def test_failures_dated_by_month_are_counted_by_month(log, book):
    failures = log("Date / 2024-02 / 2024-02 / 2024-04").failures
    assert (failures.lengths.tolist(), failures.counts.tolist()) == ([29, 31, 30], [2, 0, 1])
    hidden_days = book([["Date"], [datetime(2024, 2, 1)], [datetime(2024, 2, 3)]], "mmm-yy")
    assert read_failure_log(hidden_days).failures.counts.tolist() == [1, 0, 1]


def test_a_week_may_be_named_by_its_first_day(log):
    text = "Week starting,Bugs / 2024-03-04,5 / 2024-03-11,2"
    assert log(text, start="2024-03-04", end="2024-03-17").failures.ends.tolist() == [7, 14]


def test_a_unit_in_a_number_format_makes_no_date(book):
    assert read_failure_log(book([["Time"], [3], [40000]], '0.0 "hours"')).failures.ends.tolist() == [
        3,
        40000,
    ]


def test_a_formula_that_was_never_computed_is_not_an_empty_row(book):
    with pytest.raises(InputError, match=r'row 4: .* holds "=A3\+5"'):
        read_failure_log(book([["Time"], [3], [8], ["=A3+5"]]))


def test_rows_that_a_filter_hides_are_mentioned(book):
    path = book([["Time"], [3], [8]])
    repack(path, lambda _, part: part.replace(b'<row r="2"', b'<row hidden="1" r="2"'))
    assert "hidden rows are read too (1)" in read_failure_log(path).notes[0]


MAIN = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda _, part: part.replace(MAIN, b"http://purl.oclc.org/ooxml/spreadsheetml/main"), "Strict"),
        (lambda name, part: None if "sheet1" in name else part, "a sheet is missing"),
        (lambda name, part: part[:-60] if "sheet1" in name else part, "damaged"),
        (lambda _, part: part.replace(b't="n"', b't="s"'), "damaged"),
    ],
)
def test_a_workbook_that_cannot_be_read_says_why(book, change, message):
    repack(path := book([["Time"], [3], [8]]), change)
    with pytest.raises(InputError, match=message):
        read_failure_log(path)


def test_no_damaged_byte_gives_a_traceback_or_other_figures(book):
    path = book([["Time"], [time(3)], [time(8)]])
    sound, refused = path.read_bytes(), 0
    for at in range(0, len(sound), 53):
        path.write_bytes(sound[:at] + bytes([sound[at] ^ 0x55]) + sound[at + 1 :])
        try:
            assert read_failure_log(path).failures.ends.tolist() == [3, 8]
        except InputError:
            refused += 1
    assert refused > 20


@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("multiline_cells.csv", 64),
        ("repeated_column.csv", 64),
        ("negative_last_gap.csv", 64),
        ("date_and_time.xlsx", 12),
    ],
)
def test_sample_logs(shared, name, total):
    assert read_failure_log(shared(f"logs/{name}")).failures.total == total
