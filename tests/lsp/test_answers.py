"""Completion and hover. In each text, `|` is the cursor."""

import sys

import pytest

pytest.importorskip("pygls")

from lsprotocol.types import Position

from reldsl.diagnostics import Source, Span
from reldsl.driver import compile_source
from reldsl.lsp.completion import offers
from reldsl.lsp.cursor import cursor_at
from reldsl.lsp.hover import hover_at
from reldsl.lsp.navigation import declared_at
from reldsl.lsp.positions import Positions
from tests.commands import run

MODEL = """\
import std.generic as lib
param temp = 55 degC  # in the case
part fan { speed = 2; mechanism wear { rate = speed * 100 FIT } }
fn twice(amount) = 2 * amount
"""


def at(text):
    text = MODEL + text
    return compile_source(Source("m.rel", text.replace("|", ""))), text.index("|")


def labels(text):
    evaluation, offset = at(text)
    return [offer.label for offer in offers(evaluation, cursor_at(evaluation.file.tree, offset))]


@pytest.mark.parametrize(
    ("text", "offered", "withheld"),
    [
        ("pa|", "part", "fan"),
        ("shared |", "system", "param"),
        ("import std.|", "physics", "fan"),
        ("import std.mil217f(|", "environment", "FIT"),
        ("system s = series(f|", "fan", "part"),
        ("system s = series(\n  fan,\n  |\n)", "beta", "part"),
        ("system s =\n  |", "k_of_n", "part"),
        ("system s = lib.|", "resistor", "fan"),
        ("report r = fan.wear.|", "rate", "speed"),
        ("part q = fan(|", "speed", "wear"),
        ("report r = twice(|)", "amount", "speed"),
        ("report r = rate(fan) at (|", "temp", "speed"),
        ("report r = rate(fan) in |", "FIT", "fan"),
        ("part p { rate = 5 |}", "FIT", "fan"),
        ("part p { rate = 5e-6 /|}", "kh", "part"),
        ("part p { x1 = 1; rate = x|\n later = 2 }", "later", "FIT"),
        ("part p {\n  rate = 1 FIT\n  |\n}", "mechanism", "fan"),
        ("campaign c { test a { |", "failures", "rate"),
        ("conditions hot { |", "temp", "fan"),
        ("param x = 1  # allow(implicit-|", "implicit-sharing", "syntax"),
        ("param x: |", "time", "fan"),
        ("fn f(alpha) = 2 * al|", "alpha", "amount"),
    ],
)
def test_completion(text, offered, withheld):
    found = labels(text)
    assert offered in found
    assert withheld not in found


@pytest.mark.parametrize("text", ["# fa|", 'param x = "fa|', "part fa|", "report r = nothing.|"])
def test_nothing_to_offer(text):
    assert labels(text) == []


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("system s = f|an", "rate: **200 FIT"),
        ("system |s = parallel(2 * fan)", "MTBF: **7,500,000 h"),
        ("part q = fan(speed = 5)\nreport r = q.spe|ed", "= **5**"),
        ("report r = te|mp", "= **55 degC**"),
        ("report r = te|mp", "in the case"),
        ("report |r = rate(fan) in FPMH", "= **0.2 FPMH**"),
        ("report r = mt|bf(fan)", "mtbf("),
        ("param x = 1 y|r", "`8760 h`"),
        ("param x: rate\npart |p { rate = x }", "No value"),
    ],
)
def test_hover(text, shown):
    assert shown in hover_at(*at(text), figures=True)[0]


@pytest.mark.parametrize(
    "text", ["fn f(temp) = te|mp", "report r = rate(fan) at (te|mp = 5 K)", "part |p { rate = 1 }"]
)
def test_hover_shows_no_figure_that_does_not_hold_there(text):
    assert "**" not in hover_at(*at(text), figures=True)[0]


def test_definition():
    assert declared_at(*at("report r = fan.spe|ed")).line == 3
    assert declared_at(*at("system s = lib.res|istor")).source.name.endswith("generic.rel")


def test_every_stage_of_typing_gets_an_answer():
    text = 'part p { x: time; rate = fan.wear.rate at (temp = 5 K) } # c\nsystem s = p(x = [("a"'
    answered = 0
    for end in range(len(text) + 1):
        evaluation, offset = at(text[:end] + "|")
        answered += bool(offers(evaluation, cursor_at(evaluation.file.tree, offset)))
        hover_at(evaluation, offset, figures=True)
        declared_at(evaluation, offset)
    assert answered > len(text) / 2


@pytest.mark.parametrize(("encoding", "column"), [(None, 3), ("utf-8", 6), ("utf-32", 2)])
def test_columns(encoding, column):
    source, positions = Source("m.rel", "\né😀x"), Positions(encoding)
    assert positions.range_of(Span(source, 3, 4)).start == Position(1, column)
    assert positions.offset_of(source, Position(1, column)) == 3


def test_without_pygls_the_install_command_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygls", None)
    outcome = run("lsp")
    assert outcome.status == 2
    assert "pip install" in outcome.err
