"""`reldsl diff`."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from reldsl import files
from reldsl.checks.imports import Reader
from reldsl.cli.common import FINE, MODEL_ERROR, At, Run, Settings, Time, changed, running
from reldsl.commands.diff import compare
from reldsl.commands.diff_gate import Breach, judge
from reldsl.commands.findings import examine, findings
from reldsl.commands.inputs import Inputs
from reldsl.commands.revision import Revision
from reldsl.commands.summary import DEFAULT_MISSION
from reldsl.diagnostics import Diagnostic, ModelError, Refusal, did_you_mean, warning, whole_of
from reldsl.driver import compile_source, read_model
from reldsl.evaluation.evaluation import Evaluation
from reldsl.lint.settings import settings_for
from reldsl.output import diff
from reldsl.output.diff_json import diff_json
from reldsl.output.section import Section
from reldsl.output.terminal import write_document
from reldsl.wording import first_few


class DiffFormat(StrEnum):
    text = "text"
    json = "json"
    markdown = "markdown"


Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="[OLD] NEW",
        help="The model before and after. With --rev, only the one file.",
        show_default=False,
    ),
]
Rev = Annotated[
    str | None,
    typer.Option(
        "--rev",
        metavar="REVISION",
        help="Take the old model, with its imports and data files, from this git revision.",
    ),
]
Systems = Annotated[
    list[str] | None,
    typer.Option("--system", metavar="NAME", help="Compare only this system or part. Repeatable."),
]
Limit = Annotated[
    str | None,
    typer.Option(
        "--fail-if-worse",
        metavar="PERCENT",
        help="Exit 1 if a system's average rate or safety figure worsens by more than this, as "
        "in 5%, its SIL falls, or a requirement newly fails. "
        " Without --time, 1/MTBF is held to it too.",
    ),
]


def command(
    paths: Files,
    rev: Rev = None,
    systems: Systems = None,
    time: Time = None,
    fail_if_worse: Limit = None,
    settings: Settings = None,
    at: At = None,
    format: Annotated[
        DiffFormat, typer.Option("--format", help="The form of the output.")
    ] = DiffFormat.text,
) -> None:
    """Show what a change did to reliability: systems, parts, reports and requirements."""
    with running(format, systems={}, reports={}, requirements=[]) as run:
        with run.usage():
            limit = None if fail_if_worse is None else _limit(fail_if_worse)
            is_revision = len(paths) == 2 and not (paths[0].suffix or os.path.exists(paths[0]))
            if len(paths) != (2 if rev is None else 1) or is_revision:
                cure = "write `reldsl diff OLD NEW`, or `reldsl diff --rev main FILE`"
                raise Refusal("syntax", "`diff` needs two files, or one file and `--rev`", cure)
            revision = None if rev is None else Revision(rev, paths[0])
            lint = settings_for(paths[-1])
        earlier = revision.model if revision else paths[0]
        read = Inputs(earlier, revision.read if revision else files.read_bytes), Inputs(paths[-1])
        new = _open(run, paths[-1], read[1], settings, at, "")
        old = _open(run, earlier, read[0], settings, at, f"at `{rev}`, " if revision else "")
        mission = DEFAULT_MISSION if time is None else _mission(run, new, time)
        with run.usage():
            known = _check_names(old, new, systems or [])
        comparison = compare(old, new, mission, known, read)
        gate = None if limit is None else judge(comparison, limit, by_mtbf=time is None)
        if gate and revision and revision.gone:
            gate.breaches.append(Breach(first_few(revision.gone, 3), "renamed"))
        run.diagnostics += [one for one in findings(new, settings=lint) if not _is_verdict(one)]
        run.diagnostics += _caveats(revision, paths[0]) if revision else []
        status = MODEL_ERROR if gate and gate.breaches else FINE
        title = f"{paths[0]} → {paths[1]}" if rev is None else f"{paths[0]}, {rev} → now"
        if earlier != paths[0]:
            title = f"{earlier}, {rev} → {paths[0]}, now"
        if format == DiffFormat.json:
            run.empty = diff_json(comparison, gate)
        elif format == DiffFormat.markdown:
            write_document(diff.markdown(comparison, gate, title) + "\n")
        else:
            text = Section("", None, lambda page: diff.write_text(page, comparison, gate, title))
            run.finish(text, status=status)
        run.finish(status=status)


def _open(
    run: Run,
    path: Path,
    reader: Reader,
    settings: list[str] | None,
    at: list[str] | None,
    when: str,
) -> Evaluation:
    """A version with no errors. Else the command ends, with `when` before each message."""
    with run.usage():
        source = read_model(path, reader)
    evaluation = compile_source(source, path, reader)
    if source.text and not evaluation.errors:
        with run.usage():
            try:
                evaluation = changed(evaluation, settings, at)
            except ModelError as problem:
                where = when or f"in `{path}`, "
                said = (replace(d, message=where + d.message) for d in problem.diagnostics)
                raise ModelError(said) from None
    examine(evaluation)
    if errors := [found for found in evaluation.errors if not _is_verdict(found)]:
        run.diagnostics += [replace(found, message=when + found.message) for found in errors]
        run.finish(status=MODEL_ERROR)
    return evaluation


def _is_verdict(diagnostic: Diagnostic) -> bool:
    """A requirement that fails is one of the results here, and not a fault."""
    return diagnostic.rule == "requirement-failed"


def _limit(text: str) -> float:
    match = re.fullmatch(r" *([0-9]{1,9}\.?[0-9]*|\.[0-9]+) *(%?) *", text)
    if match and (match[2] or float(match[1]) == 0):
        return float(match[1]) / 100
    message = f"`--fail-if-worse` needs a percentage, but it was given `{text}`"
    raise Refusal("out-of-range", message, "write it with its sign: `--fail-if-worse 5%`")


def _mission(run: Run, evaluation: Evaluation, text: str) -> float:
    run.evaluation = evaluation
    mission = run.time(text)
    run.evaluation = None
    with run.usage():
        if mission == 0:
            raise Refusal("out-of-range", "`--time` must be above zero", 'write `--time "5 yr"`')
    return mission


def _check_names(old: Evaluation, new: Evaluation, names: list[str]) -> list[str]:
    known = [item.name for version in (new, old) for item in version.declared("system", "part")]
    for name in names:
        if name not in known:
            message = f"neither version has a system or part `{name}`"
            raise Refusal("unknown-name", message, did_you_mean(name, known) or "check the name")
    return names


def _caveats(revision: Revision, model: Path) -> list[Diagnostic]:
    if revision.lacks_model:
        message = f"`{revision.name}` has no such file, so all in it is shown as new"
        cure = "if it was renamed, compare two files: `reldsl diff OLD NEW`"
        return [warning("unreadable-file", message, whole_of(str(model)), cure)]
    return [
        warning(
            "unreadable-file",
            f"this file is outside the repository, so `{revision.name}` has it as it is now",
            whole_of(str(path)),
            "a change to it does not show in this comparison",
        )
        for path in dict.fromkeys(revision.outside)
    ]
