"""`reldsl explain`."""

from __future__ import annotations

from textwrap import wrap
from typing import Annotated

import typer

from reldsl.cli.common import Format, FormatOption, running
from reldsl.diagnostics import Refusal, did_you_mean
from reldsl.lint.rule import Rule, rules
from reldsl.output.section import Section
from reldsl.output.terminal import Page


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[RULE]", help="With none, all rules are listed.")
    ] = None,
    format: FormatOption = Format.text,
) -> None:
    """Say why a rule matters, with a bad and a good example."""
    known = rules()
    with running(format, rules={}) as run:
        if name is not None and name not in known:
            with run.usage():
                cure = did_you_mean(name, known) or "`reldsl explain` lists the rules"
                raise Refusal("unknown-name", f"there is no rule `{name}`", cure)
        chosen = [known[name]] if name else list(known.values())
        keys = ("summary", "severity", "opt_in", "why", "bad", "good")
        listed = {rule.name: {key: getattr(rule, key) for key in keys} for rule in chosen}

        def write(page: Page) -> None:
            if name:
                _explain(page, known[name])
            else:
                page.table([((rule.name, "bold"), _level(rule), rule.summary) for rule in chosen])

        run.finish(Section("rules", listed, write))


def _level(rule: Rule) -> str:
    return "opt-in" if rule.opt_in else rule.severity


def _explain(page: Page, rule: Rule) -> None:
    page.heading(rule.name, _level(rule))
    for paragraph in (f"{rule.summary}.", rule.why):
        page.line()
        for line in wrap(paragraph, 88):
            page.line(line)
    for title, text in {**rule.files, "Bad": rule.bad, "Good": rule.good}.items():
        page.heading(f"{title}:")
        for line in text.splitlines():
            page.line(f"    {line}")
