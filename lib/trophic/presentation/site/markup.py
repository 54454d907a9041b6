"""Markdown with TeX as HTML that runs nothing. MathJax sees only what is marked as maths here."""

import re
from html import escape

import nh3
from markupsafe import Markup
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from trophic.presentation.claims import MARKS

_DOLLARS = re.compile(r"(?<![\\$])\$([^$<>]+)\$")
_ATTRIBUTES = {**nh3.ALLOWED_ATTRIBUTES, "*": {"id", "class", "title", "style"}, "details": {"open"}}


class _Renderer(IPythonRenderer):
    def inline_math(self, body: str) -> str:
        return f'<span class="math">\\({escape(body)}\\)</span>'

    def block_math(self, body: str) -> str:
        return f'<span class="math display">\\[{escape(body)}\\]</span>'

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(f"\\begin{{{name}}}{body}\\end{{{name}}}")

    def block_html(self, html: str) -> str:
        return _mark_maths(super().block_html(html))

    def strong(self, text: str) -> str:
        for verdict, mark in MARKS.items():
            if text.split() == [mark, verdict]:
                return f'<strong class="verdict {verdict}">{text}</strong>'
        return super().strong(text)


def markdown(source: str, *, raw_html: bool = False) -> Markup:
    """Markdown as HTML. Tags in the source show as text, unless `raw_html` lets the harmless ones through."""
    renderer = _Renderer(escape=not raw_html, exclude_anchor_links=True)
    return _harmless(MarkdownWithMath(renderer=renderer).render(source))


def phrase(source: str) -> Markup:
    """A statement or caption as HTML, without a paragraph around it."""
    html = markdown(source).strip()
    return html[3:-4] if html.startswith("<p>") and html.endswith("</p>") and html.count("<p>") == 1 else html


def html_output(source: str) -> Markup:
    """A cell's HTML output, with its maths marked."""
    return _harmless(_mark_maths(source))


def _mark_maths(html: str) -> str:
    return _DOLLARS.sub(r'<span class="math">\\(\1\\)</span>', html)


def _harmless(html: str) -> Markup:
    return Markup(nh3.clean(html, attributes=_ATTRIBUTES, filter_style_properties={"text-align"}))
