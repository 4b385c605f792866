"""Check Python source with pyflakes. The answer is what it reports."""

import io
import warnings

from pyflakes.api import check
from pyflakes.reporter import Reporter

warnings.simplefilter("ignore")


def answer(source):
    report = io.StringIO()
    check(source, "input.py", Reporter(report, report))
    return report.getvalue()
