"""An issue tracker's export: one report a row, among many columns that only look like times and counts."""

from collections import Counter

from pfail.tables.cells import plain_name
from pfail.tables.table import Sheet

# As Jira, GitHub, GitLab, Bugzilla, Azure DevOps, Redmine, Mantis and Trac name the date of a report.
CREATED = [
    *("created", "createdat", "opened", "reported", "createddate", "createdon", "createdtime", "datecreated"),
    *("creationdate", "creationtime", "creationts", "opendate", "openedat", "dateopened", "datesubmitted"),
    *("reporteddate", "reportedon", "submitted"),
]
_TITLES = {"summary", "title", "subject", "shortdesc", "issuekey", "bugid", "workitemtype"}
_KEYS = ("issuekey", "bugid")
_TYPES = {"issuetype", "worktype", "workitemtype", "tracker", "type"}
_NO_FAILURES = {"duplicate", "invalid", "notabug", "rejected", "asdesigned", "worksforme", "notplanned"}
_STATES = {"resolution", "status", "state", "reason", "statereason"}


def created_column(table: Sheet) -> int | None:
    """The column that dates each report, if the table is a tracker's export."""
    names = [plain_name(title) for title in table.header]
    if not _TITLES.intersection(names):
        return None
    return next((names.index(name) for name in CREATED if name in names), None)


def doubts_about_reports(table: Sheet) -> list[str]:
    """Each row counts as a failure, so the user must hear of rows that may be none."""
    doubts = []
    for column, name in enumerate(map(plain_name, table.header)):
        held = Counter(row.cell(column) for row in table.rows)
        if name in _TYPES and len(held) > 1:
            doubted = dict(held.most_common(6))
        elif name in _STATES:
            doubted = {text: times for text, times in held.items() if plain_name(text) in _NO_FAILURES}
        elif name in _KEYS:
            doubted = {text: times for text, times in held.most_common(3) if text and times > 1}
        else:
            continue
        if doubted:
            listed = ", ".join(f'"{text}" in {times}' for text, times in doubted.items())
            doubts.append(
                f"each of the {len(table.rows)} rows counts as a failure, but {table.label(column)} holds "
                f"{listed} of them; delete the rows that are not failures of their own"
            )
    return doubts
