"""A report as one web page that needs no network, font or script."""

from __future__ import annotations

import re

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from reldsl.output.formulas.html import STYLE, html_fragment
from reldsl.output.report.document import Document, spans

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def _cleaned(value: object) -> object:
    """No text can hold a control character, or turn round the figures that follow it."""
    return _CONTROL.sub(" ", value) if type(value) is str else value


def html(document: Document) -> str:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_cleaned,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "kind": lambda element: type(element).__name__,
        "spans": spans,
        "typeset": lambda sheet: Markup(html_fragment(sheet)),
    }
    template = environment.get_template("report.html")
    return template.render(document=document, formula_style=Markup(STYLE))
