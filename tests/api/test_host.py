"""A library call leaves the settings of its process alone."""

import csv
import gc
import sys

import pytest

import reldsl

MODEL = """
part a { rate = 1 FIT; mdt = 1 h }
part b { life = weibull(2, 9 yr) }
system board = bom("list.csv")
system s = series(parallel(2 * a), standby(a(), b), board)
"""


def test_an_ordinary_model_changes_nothing(tmp_path, monkeypatch):
    (tmp_path / "list.csv").write_text(
        "Designator,FIT\n" + "".join(f"R{i},1\n" for i in range(20_000))
    )
    (tmp_path / "m.rel").write_text(MODEL)
    limit = csv.field_size_limit()
    for owner, name in (gc, "disable"), (sys, "setrecursionlimit"):
        monkeypatch.setattr(owner, name, lambda *_, name=name: pytest.fail(name))
    system = reldsl.load(tmp_path / "m.rel")["s"]
    assert system.reliability(1) < 1
    assert csv.field_size_limit() == limit


def test_a_deep_model_gets_its_stack_and_gives_it_back():
    chain = "".join(f"param x{i + 1} = x{i} + 1\n" for i in reversed(range(3000)))
    limit = sys.getrecursionlimit()
    assert reldsl.loads(f"{chain}param x0 = 0").evaluate("x3000").value == 3000
    assert sys.getrecursionlimit() == limit


def test_a_very_long_cell_is_read_and_the_limit_put_back(tmp_path):
    limit = csv.field_size_limit()
    (tmp_path / "list.csv").write_text(f'Designator,FIT,Description\nR1,2,"{"x" * limit}xx"\n')
    (tmp_path / "m.rel").write_text('system s = bom("list.csv")')
    assert reldsl.load(tmp_path / "m.rel")["s"].hazard(1) == pytest.approx(2e-9)
    assert csv.field_size_limit() == limit
