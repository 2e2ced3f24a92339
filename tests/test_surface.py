"""What has been released keeps working: nothing in `surface.txt` may go.

A new public name fails here too, until it is entered on purpose with RELDSL_SNAPSHOTS=update,
which only ever adds lines.
"""

import dataclasses
import inspect
import os
import shutil
from pathlib import Path

import pytest
import typer

import reldsl
from reldsl import limits, units
from reldsl.checks import types
from reldsl.checks.imports import LIBRARY
from reldsl.cli.main import application
from reldsl.driver import compile_file
from reldsl.evaluation.registry import builtins
from reldsl.lint.rule import rules
from tests.commands import run

RELEASED = Path(__file__).with_name("surface.txt")
MODELS = Path(__file__).parents[1] / "models"

JSON_RUNS = [
    "eval repairable_pair.rel",
    "eval parts_list_board.rel --explain",
    "eval qualification_by_mechanism.rel",
    "eval coupled.rel",
    "formula repairable_pair.rel",
    "formula coupled.rel",
    "check wrong.rel",
    "explain unused",
    "diff voter.rel better.rel",
    "simulate voter.rel voted --samples 5000",
    "cutsets voter.rel voted",
    "spares voter.rel voted --fleet 9 --time 1yr --confidence 95%",
    "sweep voter.rel mtbf(voted) --over lam=1FIT..2FIT",
    "export voter.rel voted -o tree.xml",
    "import tree.xml -o tree.rel",
    "eval uncertain_cooling.rel",
    "eval three_temperatures.rel",
    "eval pressure_protection.rel",
    "eval controller.rel",
    "eval duplex_coverage.rel",
    "init first.rel --bom parts_list_board.csv",
    "eval first.rel",
    "formula pump_station.rel",
    "formula repairable_pair.rel --approximate",
    "importance voter.rel voted",
    "fmeda pressure_protection.rel protection -o sheet.csv",
]
# The keys of these objects are the user's own names.
BY_NAME = {
    *("systems", "reports", "campaigns", "tests", "mechanisms", "symbols", "rules"),
    *("explanations", "conditions", "use_conditions", "prefixes"),
    *("classes", "definitions", "assumptions", "data", "estimates"),
}


def signature(owner, function):
    """One line for each parameter, so that adding one at the end takes nothing away."""
    for index, parameter in enumerate(inspect.signature(function).parameters.values()):
        position = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {index}"
        yield f"python {owner}({parameter.replace(annotation=parameter.empty)}){position}"


def python():
    for name in reldsl.ast.__all__:
        yield f"python ast.{name}"
        for field in getattr(getattr(reldsl.ast, name), "model_fields", ()):
            yield f"python ast.{name}.{field}"
    for name in reldsl.__all__:
        found = getattr(reldsl, name)
        yield f"python {name}"
        if inspect.isfunction(found):
            yield from signature(name, found)
        elif inspect.isclass(found):
            fields = dataclasses.fields(found) if dataclasses.is_dataclass(found) else ()
            for member in {*vars(found), *(field.name for field in fields)}:
                if not member.startswith("_") or member in ("__getitem__", "_repr_html_"):
                    yield f"python {name}.{member}"
                    if inspect.isfunction(method := vars(found).get(member)):
                        yield from signature(f"{name}.{member}", method)


def commands():
    for name, command in typer.main.get_command(application()).commands.items():
        yield f"command {name}"
        for option in command.params:
            yield from (f"command {name} {flag}" for flag in option.opts if flag.startswith("-"))


def language():
    yield from (f"rule {name} {rule.severity}" for name, rule in rules().items())
    yield from (f"kind {name}" for name in types.KINDS)
    yield from (f"unit {name}" for name in units.UNITS)
    yield from (f"limit {v.variable}" for v in vars(limits).values() if isinstance(v, limits.Limit))
    for name, builtin in builtins().items():
        for index, parameter in enumerate(builtin.parameters):
            default = f" = {parameter.default}" * (parameter.default is not None)
            yield f"function {name}({parameter.name}{default}) at {index}"
    for path in LIBRARY.glob("*.rel"):
        for name, definition in compile_file(path).file.definitions.items():
            if not name.startswith("_") and definition.role != "import":
                members = [member for member in definition.members if not member.startswith("_")]
                yield f"library std.{path.stem}.{name}"
                yield from (f"library std.{path.stem}.{name}.{member}" for member in members)


def keys(value, path):
    if isinstance(value, list):
        for entry in value:
            yield from keys(entry, path)
    elif isinstance(value, dict):
        by_name = path.rpartition(".")[2] in BY_NAME and not path.endswith("parts_lists.rules")
        for key, entry in value.items():
            inner = f"{path}.{'*' if by_name else key}"
            yield inner
            yield from keys(entry, inner)


def json_keys():
    voter = Path("voter.rel").read_text(encoding="utf-8")
    Path("better.rel").write_text(voter.replace("200 FIT", "100 FIT"), encoding="utf-8")
    Path("wrong.rel").write_text("part a { rate = 1 FIT }\npart a { rate = 1 FIT }")
    Path("coupled.rel").write_text(
        "part a { rate = 1e-4 /h }\nsystem s = parallel(2 * a, correlation = 0.3)\n"
        "report r = mtbf(s)"
    )
    for line in JSON_RUNS:
        words = line.split()
        outcome = run(*words, "--format", "json")
        assert outcome.status == (words[0] == "check"), outcome.out
        yield from keys(outcome.json, f"json {words[0]} ")


def test_the_public_surface(tmp_path, monkeypatch):
    shutil.copytree(MODELS, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    present = {*python(), *commands(), *language(), *json_keys()}
    released = set(RELEASED.read_text(encoding="utf-8").splitlines())
    assert sorted(released - present) == [], "this was released, and must keep working"
    if os.environ.get("RELDSL_SNAPSHOTS") == "update":
        RELEASED.write_text("".join(f"{line}\n" for line in sorted(present)), encoding="utf-8")
        pytest.skip("the surface was written")
    assert sorted(present - released) == [], "this is new, and will be public for ever"
