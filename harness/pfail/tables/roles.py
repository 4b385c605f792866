"""Which column of a failure log plays which role: by the user's word, by a known layout, or by its name."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

from pfail.errors import InputError
from pfail.tables.cells import hours_in, looks_like_date, plain_name, readings, unit_in
from pfail.tables.dates import is_compact
from pfail.tables.table import Sheet
from pfail.tables.tracker import CREATED, created_column, doubts_about_reports
from pfail.tables.units import refuse_numbering

_UNITS = ["second", "minute", "hour", "day", "week", "month", "year"]
PERIOD_NAMES = [
    f"{before}{name}{after}"
    for name in ["day", "week", "month", "year", "period", "sprint", "build", "iteration", "instance"]
    for before, after in [("", ""), ("", "s"), ("test", ""), ("", "number"), ("", "no")]
]
TIMES_OF_DAY = ["time", "timeofday", "failuretime", "timeoffailure", "clocktime", "clock", "hour"]
WEEK_STARTS = ["weekstarting", "weekstart", "weekbeginning", "weekcommencing", "weekof"]
_THINGS = ["failures", "faults", "defects", "bugs", "errors"]
_COUNTED = [*_THINGS, *(f"{thing[:-1]}count" for thing in _THINGS), "count", "counts"]

# Within a role, an earlier name wins over a later one.
NAMES = {
    "time": [
        *("ft", "failuretime", "failuretimes", "timeoffailure", "cumulativetime", "cumtime", "totaltime"),
        *("time", "times", "t", "endtime", "elapsed", "elapsedtime", "testtime", "cputime", "executiontime"),
        *("cumulativehours", "timetofailure", *PERIOD_NAMES, "hour", "hours", "cpuhours", "testhours"),
        *("minute", "minutes", "second", "seconds", "test", "tests", "executions", "runs"),
        *("cumulativetesttime", "operatinghours", "operatingtime", "cumhours", "cumeti", "eti"),
    ],
    "gap": [
        *("if", "gap", "gaps", "tbf", "timebetweenfailures", "timebetweenfailure", "timesincelastfailure"),
        *("interfailure", "interfailuretime", "interfailuretimes", "interarrivaltime", "failureinterval"),
        *("it", "length", "intervallength", "periodlength", "duration", "interval", "intervals"),
    ],
    "date": [
        *("date", "failuredate", "datetime", "timestamp", "datefound", "datereported", "weekending"),
        *(*WEEK_STARTS, *CREATED, "detected"),
    ],
    "count": [
        "fc",
        *_COUNTED,
        *(f"{word}{thing}" for word in ("numberof", "noof", "num", "n", "new") for thing in _THINGS),
        *(f"{thing}{word}" for word in ("found", "detected", "perday", "perweek") for thing in _THINGS),
        "fault",
    ],
    "cumulative": [
        *("cfc", "cumulative", "cum"),
        *(
            f"{word}{name}"
            for word in ("cumulative", "cum", "total", "cumulativenumberof")
            for name in _COUNTED
        ),
        *(f"{name}{word}" for word in ("cumulative", "total", "sofar", "todate") for name in _COUNTED),
        *("runningtotal", "total"),
    ],
    "event": ["event", "indicator", "failed"],
    "module": ["module", "component", "subsystem"],
    "number": ["fn", "failurenumber", "intervalnumber", "number"],
}
# A role that the user gives stands in for the others of its kind, which are then not read.
_KINDS = (("time", "gap", "date"), ("count", "cumulative"), ("event",), ("module",), ("number",))
MOST_MODULES = 30
_CASRE = {3: ("number", "gap", "severity"), 4: ("number", "count", "gap", "severity")}

HOW_TO_CHOOSE = (
    "Say which column is which with --column ROLE=NAME (or its number), where ROLE is time, gap, date, "
    "count or cumulative."
)


@dataclass(frozen=True)
class Layout:
    """`columns` are by role. `notes` say what was assumed, and `doubts` what the user must check.

    `reports`: the file is a tracker's export.
    """

    columns: dict[str, int]
    unit: str | None
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    reports: bool


def find_layout(table: Sheet, chosen: Mapping[str, str | int]) -> Layout:
    given = {role: _chosen_column(table, role, name) for role, name in chosen.items()}
    taken = {role: column for role, column in given.items() if column is not None}
    if len(set(taken.values())) < len(taken):
        raise InputError(f"{table.place}: --column gives one column two roles. Give each its own.")
    closed = {*given, *(role for kind in _KINDS if set(kind) & set(taken) for role in kind)}
    created = None if _has_counts(table) or {"time", "gap"} & set(taken) else created_column(table)
    if created is not None:
        found, unit, note = _of_tracker(table, created)
    elif table.header and table.header != ("", "x"):
        found, unit, note = _by_name(table, closed)
    else:
        found, unit, note = _by_position(table)
    guessed = {role: at for role, at in found.items() if role not in closed and at not in taken.values()}
    columns = guessed | taken
    if not set(columns) & {*_KINDS[0], *_KINDS[1]}:
        seen = f"its columns are {', '.join(table.header)}" if table.header else "it has no header"
        raise InputError(
            f"{table.place}: no column of times, dates or counts is known; {seen}. {HOW_TO_CHOOSE}"
        )
    if "count" in guessed:
        refuse_numbering(table, columns["count"])
    doubts = doubts_about_reports(table) if created is not None else _doubts(table, guessed, columns)
    titles = [table.header[columns[role]] for role in ("time", "gap") if role in columns and table.header]
    for title in titles:
        named = (f"{each}s" for each in _UNITS if each in plain_name(title))
        unit = unit or unit_in(title) or next(named, None)
    return Layout(
        columns, unit, (note,) if note and guessed == found else (), tuple(doubts), created is not None
    )


def _has_counts(table: Sheet) -> bool:
    names = {*NAMES["count"], *NAMES["cumulative"]} - {"total"}
    return any(
        plain_name(title) in names and all(readings(row.cell(at)) for row in table.rows)
        for at, title in enumerate(table.header)
    )


def _of_tracker(table: Sheet, created: int) -> tuple[dict[str, int], str | None, str | None]:
    """Sprints, builds and hours describe the work on a report, and not the testing that led to it."""
    columns = {"date": created}
    modules = [at for at, title in enumerate(table.header) if plain_name(title) in NAMES["module"]]
    if len(modules) == 1:
        held = {row.cell(modules[0]).casefold() for row in table.rows}
        if "" not in held and len(held) <= MOST_MODULES:
            columns["module"] = modules[0]
    return columns, None, "a tracker's export, with one failure a row"


def _doubts(table: Sheet, guessed: dict[str, int], columns: dict[str, int]) -> list[str]:
    """Beside a date, a duration may be how long the failure lasted, and a build only where it was seen."""
    names = [plain_name(title) for title in table.header]
    date = next((names.index(name) for name in NAMES["date"] if name in names), None)
    if date is None or "date" in columns or {"count", "cumulative"} & set(columns):
        return []
    return [
        f"time is taken from {table.label(at)}; to go by the dates, give --column date={date + 1}"
        for role, at in guessed.items()
        if role in ("time", "gap") and at < len(names) and names[at] in ("duration", "length", *PERIOD_NAMES)
    ]


def _chosen_column(table: Sheet, role: str, name: str | int) -> int | None:
    if role not in NAMES:
        raise InputError(f"--column {role}={name}: there is no such role. Give one of {', '.join(NAMES)}.")
    if name in table.header:
        return table.header.index(str(name))
    if str(name).lower() == "none":
        return None
    if str(name).isdecimal() and 1 <= int(name) <= table.width:
        return int(name) - 1
    if (column := _named(table, str(name))) is None:
        choices = ", ".join(table.header) or f"1 to {table.width}"
        raise InputError(f'{table.place}: there is no column "{name}". Give one of {choices}.')
    return column


def _named(table: Sheet, name: str) -> int | None:
    """Of "FT" and "FT (ms)", the one without a unit is meant."""
    bare = [at for at, title in enumerate(table.header) if plain_name(title) == plain_name(name)]
    bare = [at for at in bare if not unit_in(table.header[at])]
    return bare[0] if len(bare) == 1 else table.find(name)


def _by_name(table: Sheet, closed: set[str]) -> tuple[dict[str, int], str | None, str | None]:
    present = {plain_name(title) for title in table.header}
    if present.intersection(NAMES["date"]):
        # Beside a date, a column with no number holds the time of day, the weekday, or a sprint's name.
        present -= {name for name in NAMES["time"] if name in present and _is_label(table, name)}
    names = {role: next((name for name in NAMES[role] if name in present), None) for role in NAMES}
    columns = {
        role: column
        for role, name in names.items()
        if name and role not in closed and (column := _named(table, name)) is not None
    }
    counted = "count" in columns or "cumulative" in columns
    if {"time", "fault", "type"} <= present and "event" not in {*columns, *closed}:
        kind = _named(table, "type")  # Rsrat's name for pysrat's indicator.
        if kind is not None and all(
            set(readings(row.cell(kind)).values()) in ({0}, {1}) for row in table.rows
        ):
            columns["event"] = kind
    if "time" in columns and (names["time"], names["count"]) == ("time", "fault") and "gap" not in columns:
        if "event" not in columns and _numbers_rows(table, columns["time"]):
            raise InputError(
                f'{table.place}: under the header time,fault "time" is a period\'s length, as in pysrat, but '
                "it runs 1, 2, 3 like a clock. Give --column time=time if it is one, or --column gap=time."
            )
        columns["gap"] = columns.pop("time")
        return (
            columns,
            None,
            "Rsrat's and pysrat's layout, where time is a gap or a period's length and not the clock",
        )
    if names["gap"] == "interval" and "gap" in columns and _numbers_rows(table, columns["gap"], fewest=3):
        del columns["gap"]
    note = None
    if "time" in columns:
        cells = table.column(columns["time"])
        compact = names["time"] in ("day", "month") and all(
            is_compact(cell, month=names["time"] == "month") for cell in cells
        )
        if any(map(looks_like_date, cells)) or compact:
            # "Month" or "Week" beside the date is only a coarser form of it.
            coarser = "date" in columns and names["time"] in PERIOD_NAMES
            column = columns.pop("time")
            if not coarser:
                columns["date"] = column
        elif "date" in columns and names["time"] in TIMES_OF_DAY and all(map(_is_fraction, cells)):
            raise InputError(
                f"{table.place}: {table.label(columns['time'])} lies between 0 and 1, as a spreadsheet "
                "stores a time of day. If it is one, format it as a time and save again. If it is the test "
                f"time, give --column time={columns['time'] + 1}."
            )
        elif (
            not counted
            and "gap" not in columns
            and names["time"] in ("time", "times")
            and _are_gaps_then_quiet(cells)
        ):
            columns["gap"] = columns.pop("time")
            note = "Rsrat's layout, where time is a gap and not the clock"
        elif names["time"] in PERIOD_NAMES and "gap" in columns and counted:
            columns["number"] = columns.pop("time")  # The lengths are the testing done in each week or day.
    if "time" in columns or "gap" in columns:
        columns.pop("date", None)
    return columns, None, note


def _is_label(table: Sheet, name: str) -> bool:
    """Durations are labels only under a name that may mean the time of day, or where they ever fall."""
    for at in (at for at, title in enumerate(table.header) if plain_name(title) == name):
        cells = [row.cell(at) for row in table.rows]
        hours = [each for each in map(hours_in, cells) if each is not None]
        elapsed = hours and hours == sorted(hours) and (name not in TIMES_OF_DAY or hours[-1] >= 24)
        if elapsed or any(map(readings, cells)) or any(map(looks_like_date, cells)):
            return False
    return True


def _is_fraction(cell: str) -> bool:
    return any(0 <= value < 1 for value in readings(cell).values())


def _are_gaps_then_quiet(cells: list[str]) -> bool:
    """Numbers that rise and fall, and a last one that is negative."""
    if not cells[-1].startswith("-"):
        return False
    values = [min(readings(cell).values(), default=0) for cell in cells]
    return values[-1] < 0 and values[:-1] != sorted(values[:-1])


def _by_position(table: Sheet) -> tuple[dict[str, int], str | None, str | None]:
    above = table.titles[-1].cells if table.titles else ()
    unit = above[0].lower() if len(above) == 1 and plain_name(above[0]).rstrip("s") in _UNITS else None
    if unit and table.width in _CASRE:
        roles = _CASRE[table.width]
        columns = {role: at for at, role in enumerate(roles) if role in NAMES}
        return columns, unit, f"CASRE's layout: {', '.join(roles)}"
    column = 1 if table.header else 0  # R writes a vector under the name x, beside its rows' numbers.
    if table.width > column + 1:
        return {}, unit, None
    if looks_like_date(table.rows[0].cell(column)):
        return {"date": column}, None, None
    hours = [each for row in table.rows if (each := hours_in(row.cell(column))) is not None]
    rising = all(a <= b for a, b in itertools.pairwise(hours or table.numbers(column)))
    guess = "never fall are taken as times" if rising else "rise and fall are taken as gaps"
    note = (
        f"with no header, numbers that {guess}; for counts, give --column count={column + 1} or "
        f"--column cumulative={column + 1}"
    )
    return {"time" if rising else "gap": column}, unit, note


def _numbers_rows(table: Sheet, column: int, fewest: int = 6) -> bool:
    values = [readings(row.cell(column)).get("point") for row in table.rows]
    return len(values) >= fewest and values == list(range(1, len(values) + 1))
