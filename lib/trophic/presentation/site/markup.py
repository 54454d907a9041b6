"""Markdown with TeX as HTML that runs nothing. Only what is marked as maths here is typeset."""

import re
from functools import lru_cache
from html import escape
from html.entities import name2codepoint

import nh3
from bs4 import BeautifulSoup, Tag
from markupsafe import Markup
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from trophic.presentation.claims import MARKS

_DOLLARS = re.compile(r"(?<![\\$])\$([^$<>]+)\$")
# HTML and TeX give the Greek letters the same names.
_GREEK = {name: chr(code) for name, code in name2codepoint.items() if "Α" <= chr(code) <= "ω"}
_SIGNS = {**_GREEK, "le": "≤", "leq": "≤", "ge": "≥", "geq": "≥", "to": "→", "infty": "∞"}
_SIGNS |= {"varsigma": "ς", "pm": "±", "ne": "≠", "dots": "…", "partial": "∂", "int": "∫", "sum": "∑"}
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


@lru_cache(maxsize=4096)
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


def plain_text(source: Tag | str) -> str:
    """The words of an element or of Markdown on one line, with maths as it would be typed in a search."""
    element = BeautifulSoup(markdown(source), "html.parser") if isinstance(source, str) else source
    text = re.sub(r"\\[()\[\],;! ]|\\(?:left|right|big|q?quad|text|mathrm)\b", "", element.get_text())
    text = re.sub(r"\\[dt]?frac\{([^{}]*)\}\{([^{}]*)\}", r"(\1)/(\2)", text)
    text = re.sub(r"\\tag\{([^{}]*)\}", r" (\1)", text)
    text = re.sub(r"\\([A-Za-z]+)", lambda command: _SIGNS.get(command[1], f" {command[1]} "), text)
    return " ".join(re.sub(r"[{}_\\]", "", text).split())


def _mark_maths(html: str) -> str:
    return _DOLLARS.sub(r'<span class="math">\\(\1\\)</span>', html)


def _harmless(html: str) -> Markup:
    return Markup(nh3.clean(html, attributes=_ATTRIBUTES, filter_style_properties={"text-align"}))
