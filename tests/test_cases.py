"""Released models, with their right answers in comments. They must keep passing, unchanged.

    report x = ...   # = 1.5              within 1e-9, relative; `± 1e-3` gives another tolerance
    system s = ...   # mtbf = 3/(2*lam)   this formula, about this short; also reliability, hazard
    system s = ...   # no closed form
    anything         # ! rule             `check` reports the rule on this line
    # somewhere: rule                     `check` reports the rule in this file
    # clean                               `check` reports nothing

A file whose name starts with `_` is only there to be imported.
"""

import re
from pathlib import Path

import pytest
import sympy

from tests.commands import run

FOLDER = Path(__file__).parent / "cases"
CASES = [path for path in sorted(FOLDER.rglob("*.rel")) if not path.name.startswith("_")]

# A released answer that was wrong stays in its file, and the right one stands here.
CORRECTED = {
    # With `beta`, each member keeps its total: 1 + 3 − 0.1, and 1/1 + 1/3 − 1/3.9.
    ("constructs/dependence.rel", "in_series"): 3.9e-3,
    ("constructs/dependence.rel", "in_parallel"): 1000 * (1 + 1 / 3 - 1 / 3.9),
}


def expecting(pattern):
    """Each case that has such comments, with what they say."""
    found = [(p, re.findall(pattern, p.read_text(encoding="utf-8"), re.MULTILINE)) for p in CASES]
    return [pytest.param(p, said, id=p.relative_to(FOLDER).as_posix()) for p, said in found if said]


@pytest.mark.parametrize(("path", "wanted"), expecting(r"^report (\w+) .*# = (\S+)(?: ± (\S+))?"))
def test_values(path, wanted):
    outcome = run("eval", path, "--format", "json")
    assert outcome.status == 0, outcome.json["diagnostics"]
    for name, value, tolerance in wanted:
        found = float(outcome.json["reports"][name]["value"])
        right = CORRECTED.get((path.relative_to(FOLDER).as_posix(), name), float(value))
        assert found == pytest.approx(right, rel=float(tolerance or 1e-9), abs=0), name


def expression(text):
    names = set(re.findall(r"\b[^\W\d]\w*\b(?!\()", text)) - {"pi", "oo"}
    return sympy.parse_expr(text, {name: sympy.Symbol(name, positive=True) for name in names})


@pytest.mark.parametrize(
    ("path", "wanted"), expecting(r"^system (\w+) .*# (?:(\w+) = (.+)|no closed form)$")
)
def test_formulas(path, wanted):
    for name, quantity, text in wanted:
        system = run("formula", path, name, "--expand", "--format", "json").json["systems"][name]
        if not quantity:
            assert not system["closed_form"], name
            continue
        found, right = expression(system[quantity]), expression(text)
        symbols = sorted(found.free_symbols | right.free_symbols, key=str)
        point = {symbol: sympy.Rational(3 + index, 13) for index, symbol in enumerate(symbols)}
        assert float((found / right).evalf(30, subs=point)) == pytest.approx(1, rel=1e-12), name
        assert found.count_ops() <= 1.5 * right.count_ops() + 4, name


@pytest.mark.parametrize(("path", "_"), expecting(r"# ! |^# somewhere: |^# clean$"))
def test_diagnostics(path, _):
    outcome = run("check", path, "--format", "json")
    found = {(one["rule"], one["line"]) for one in outcome.json["diagnostics"]}
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
        assert {(rule, number) for rule in re.findall(r"# ! (\S+)", line)} <= found
        if line.startswith("# somewhere: "):
            assert line.split()[-1] in {rule for rule, _ in found}
        if line == "# clean":
            assert not found
    failed = any(one["severity"] == "error" for one in outcome.json["diagnostics"])
    assert outcome.status == failed
