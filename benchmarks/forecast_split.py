"""Which logs the recommended forecast was fixed on, and which it is judged on. Chosen before any fit.

Within each source the logs were sorted by name and dealt out in turn. A project's failure times and its daily
counts stay together. Sheets of the workbook that repeat another log, or are no log of counts, are left out.
"""

FIXING, HELD_OUT = "fixing", "held out"


def _dealt(*sources):
    return {name: (FIXING, HELD_OUT)[at % 2] for names in sources for at, name in enumerate(sorted(names))}


SUBJECTS = _dealt(["antenna", "markdown-it-py", "packaging", "python-dateutil", "shlex", "tomllib"])

# Musa's projects are there twice: the daily counts of sys1 are called sys1g.
PYSRAT = _dealt(
    [f"ss{name}" for name in ("1a", "1b", "1c", 2, 3, 4)]
    + [f"sys{name}" for name in (1, "14c", 17, 2, 27, 3, 4, 40, 5, 6)],
    [f"dmetrics{number}" for number in (1, 2, 3)]
    + [f"tomcat5_{module}" for module in ("catalina", "connector", "jasper", "servlets", "webapps")],
)

# Sheets of model_testing/model_data.xlsx, in github.com/LanceFiondella/srt.core at 6178395.
WORKBOOK = _dealt(
    ["CSR1", "CSR2", "CSR3", "SYS2", "SYS3"],
    ["J1", "J2", "J3", "J4", "J5", "SS1", *(f"DATA{number}" for number in (1, 3, 4, 5, 6, 7, 8, 9, 10, 14))],
)
