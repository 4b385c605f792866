"""One list of passages, shown in each of the three ways."""

import html
import re

import click
import pytest

from pfail.render.markdown import as_markdown
from pfail.render.page import write_page
from pfail.render.passages import (
    Badge,
    Code,
    Diff,
    Example,
    Folded,
    Link,
    Page,
    Points,
    Section,
    Table,
    line_id,
)
from pfail.render.source import AnnotatedFile, Margin, code_lines, listing
from pfail.render.terminal import as_text


def every_kind(text):
    """The text stands in 14 places."""
    inner = [
        text,
        Table([text, "n"], [[Link(text, "a"), Badge(text, "good")]]),
        Points(text, [text], "bad"),
        Code(text),
        Diff(text),
        Folded(text, [Example(text, text, {text: text})]),
    ]
    return Section(text, inner, badge=Badge("held", "good"))


@pytest.fixture
def as_html(tmp_path):
    def as_html(passages):
        write_page(Page("Kind", "Title", passages, []), tmp_path / "page.html")
        return (tmp_path / "page.html").read_text().partition("<body>")[2].partition("<footer>")[0]

    return as_html


def test_every_way_shows_all_of_the_text_and_obeys_none_of_it(as_html):
    passages = [every_kind("word\x1b\u202e")]
    for show in (as_text, as_markdown, as_html):
        assert show(passages).count("word\\x1b\\u202e") == 14
    assert as_html([every_kind("<u>")]).count("&lt;u&gt;") == 14


def test_markup_stays_text_in_markdown():
    text = as_markdown([Table(["ks_p"], [["<b>[x](y)\n&lt;"], ["<0.001"]])])
    assert text.splitlines() == ["| ks_p |", "| --- |", r"| \<b>\[x\](y) \&lt; |", "| <0.001 |"]
    assert as_markdown([Code("a\n```\nb")]) == "````\na\n```\nb\n````"


def test_a_terminal_wraps_prose_but_breaks_no_option_or_command():
    text = as_text(["Give it --stop-after 100", Points("None", []), Code("pfail run a --stop-after 100")], 16)
    assert click.unstyle(text) == "Give it\n--stop-after 100\n\n  pfail run a --stop-after 100"


def test_a_page_marks_where_two_outcomes_differ(as_html):
    page = as_html([Example("Input", "1", {"Old": "total 12 kg", "New": "total 345 kg"})])
    assert re.findall("<mark>(.*?)</mark>", page) == ["12", "345"]


@pytest.mark.parametrize("coloured", [True, False])
def test_colouring_keeps_each_line_and_its_text(coloured):
    text = '\ndef f(x):\n    y = """<\x0c\n    >"""\n'
    lines = code_lines(text, coloured=coloured)
    assert [html.unescape(re.sub("<[^>]+>", "", line)) for line in lines] == text.split("\n")[:-1]


def test_annotated_source_has_its_margins_on_their_lines(as_html):
    margin = Margin("bad", [("x1", "0.5")], Link("F1", "fault-1"), ["Missed"])
    page = as_html([listing([AnnotatedFile("a.py", "a\nb\nc\n", "1 fault", {2: margin})], {"bad": "missed"})])
    assert re.search(
        rf'id="{line_id(0, 2)}"><u>2</u><b class="x1">0.5</b>.*href="#fault-1".*class="bad">b</code></div>'
        r"\s*<aside><p>Missed</p>",
        page,
    )
    assert "<u>3</u><b></b>" in page
