"""Check Python source with every check of pycodestyle. The answer is each place and message."""

import io

import pycodestyle

OPTIONS = pycodestyle.StyleGuide(select=["E", "W"], max_doc_length=72).options


class Found(pycodestyle.BaseReport):
    def __init__(self):
        super().__init__(OPTIONS)
        self.found = []

    def error(self, line, column, text, check):
        self.found.append((line, column, text))


def answer(source):
    report = Found()
    pycodestyle.Checker(lines=io.StringIO(source).readlines(), options=OPTIONS, report=report).check_all()
    return sorted(report.found)
