"""The site's templates, and the names that all of them may use."""

import re
from functools import cache

import jinja2
from markupsafe import Markup, escape

from trophic.presentation.claims import MARKS, count_verdicts
from trophic.presentation.site import LEDGER
from trophic.presentation.site.markup import phrase, plain_text

MEANINGS = {
    "holds": "The check passed.",
    "misprint": "Wrong as printed and right after a local correction. Both were checked.",
    "refuted": "There is a counterexample, or the stated behaviour does not occur.",
    "vacuous": "The hypotheses cannot be met.",
    "undecided": "The check could not tell, or its subject does not exist at these parameters.",
}


@cache
def templates() -> jinja2.Environment:
    """Templates that escape all text, and refuse an unknown name."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("trophic.presentation.site"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(MARKS=MARKS, MEANINGS=MEANINGS, LEDGER=LEDGER)
    environment.filters.update(
        phrase=phrase, plain_text=plain_text, count_verdicts=count_verdicts, link_doi=_link_doi
    )
    return environment


def _link_doi(citation: str) -> Markup:
    link = r'<a href="https://doi.org/\1">\g<0></a>'
    return Markup(re.sub(r"\bdoi:(10\.\d+/[\w./()-]*\w)", link, str(escape(citation))))
