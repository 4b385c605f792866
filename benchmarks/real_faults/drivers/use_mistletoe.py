"""Render Markdown with mistletoe: as Markdown again if the first line says commonmark, or else as HTML."""

import mistletoe
from mistletoe.html_renderer import HtmlRenderer
from mistletoe.markdown_renderer import MarkdownRenderer


def answer(request):
    settings, _, text = request.partition("\n")
    return mistletoe.markdown(text, MarkdownRenderer if settings == "commonmark" else HtmlRenderer)
