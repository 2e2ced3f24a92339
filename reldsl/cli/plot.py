"""`reldsl plot`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal

import typer

from reldsl.cli import destination
from reldsl.cli.common import At, File, Format, FormatOption, Run, Settings, running
from reldsl.cli.destination import ScaleOption, Title
from reldsl.commands.inputs import Inputs
from reldsl.commands.plot_subjects import subject
from reldsl.diagnostics import Refusal
from reldsl.drawing import pictures
from reldsl.drawing.subjects import Options
from reldsl.evaluation.evaluation import Evaluation
from reldsl.output.section import Section
from reldsl.structure.blocks import Block

_MOST_SUBJECTS = 28


class Kind(StrEnum):
    reliability = "reliability"
    unreliability = "unreliability"
    hazard = "hazard"
    pareto = "pareto"
    diagram = "diagram"
    states = "states"
    tree = "tree"
    tornado = "tornado"
    pfd = "pfd"
    weibull = "weibull"
    lognormal = "lognormal"
    life_stress = "life-stress"
    growth = "growth"


_OF_CAMPAIGNS: dict[Kind | None, Literal["weibull", "lognormal", "life-stress"]] = {
    Kind.weibull: "weibull",
    Kind.lognormal: "lognormal",
    Kind.life_stress: "life-stress",
}
Names = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[NAME]...",
        help="Systems, parts or campaigns, in one picture. By default, the top-level systems.",
        show_default=False,
    ),
]
Output = Annotated[
    Path,
    typer.Option(
        "--output", "-o", metavar="FILE", help="The picture to write: .svg, .png or .pdf."
    ),
]
KindOption = Annotated[
    Kind | None,
    typer.Option(
        "--kind",
        help="What to draw. The last four show life data and their fits. "
        "By default reliability; pareto for fixed probabilities; weibull for a campaign.",
    ),
]
Time = Annotated[
    str | None,
    typer.Option(
        "--time",
        metavar="TIME",
        help="A mission time to mark on curves. Shares are taken then, or else at 1 yr.",
    ),
]
Since = Annotated[
    str | None, typer.Option("--since", metavar="TIME", help="Where the time axis starts.")
]
Until = Annotated[
    str | None, typer.Option("--until", metavar="TIME", help="Where the time axis ends.")
]
Depth = Annotated[
    int | None,
    typer.Option(
        "--depth",
        metavar="N",
        min=1,
        help="For a diagram: open this many levels of named systems, and show every member. "
        "For a tree: this many levels of gates. "
        "By default, what fits a page.",
    ),
]


def command(
    file: File,
    output: Output,
    names: Names = None,
    kind: KindOption = None,
    time: Time = None,
    since: Since = None,
    until: Until = None,
    scale: ScaleOption = None,
    depth: Depth = None,
    title: Title = None,
    settings: Settings = None,
    at: At = None,
    format: FormatOption = Format.text,
) -> None:
    """Draw curves, contributors, a block or state diagram, a fault tree or a probability plot."""
    with running(format, plot=None) as run:
        form, inputs = destination.ending_of(run, output, pictures.FORMS), Inputs(file)
        evaluation = run.open(file, settings, at, inputs)
        given = {"--time": time, "--since": since, "--until": until}
        mission, first, last = (
            None if x is None else run.time(x, flag) for flag, x in given.items()
        )
        options = Options(mission, first, last, scale and scale.value, title, depth)  # type: ignore[arg-type]
        with run.usage():
            options.check()
        names = list(dict.fromkeys(names or ()))
        if kind in _OF_CAMPAIGNS or (not kind and _are_campaigns(run, names)):
            from reldsl.cli.life_plots import campaign_plot

            paper = _OF_CAMPAIGNS[kind or Kind.weibull]
            names = names or [campaign.name for campaign in evaluation.declared("campaign")]
            _check_count(run, names, "campaign")
            content = campaign_plot(run, evaluation, names, paper, options, form)
            drawn: str = paper
        elif kind is Kind.growth:
            from reldsl.cli.life_plots import growth_plot

            drawn, content = kind.value, growth_plot(run, evaluation, names, options, form)
            names = names or ["the growth fit"]
        elif kind is Kind.tornado:
            drawn, items = kind.value, run.items(names)
            names, content = list(items), _tornado(run, evaluation, items, options, form)
        elif kind is Kind.pfd:
            with run.usage():
                if names[1:]:
                    raise Refusal("out-of-range", "a plot of the PFD shows one system", "name one")
            name, block = run.item(names[0] if names else None)
            drawn, names = kind.value, [name]
            content = _saw_tooth(
                evaluation, block, options, options.title or f"PFD of {name}", form
            )
        else:
            subjects = [subject(evaluation, *item) for item in run.items(names).items()]
            if evaluation.errors:
                run.finish()
            names = [one.name for one in subjects]
            _check_count(run, names, "system or part")
            with evaluation.error_boundary(
                subjects[0].life.block.span if len(names) == 1 else None
            ):
                drawn = kind.value if kind else pictures.usual_kind(subjects)
                content = pictures.picture(drawn, subjects, options, form)
        destination.write(run, inputs, output, content)
        facts = {"file": str(output), "kind": drawn, "names": names}
        noun = {"diagram": "diagram", "states": "state diagram", "tree": "fault tree"}.get(
            drawn, f"{drawn} plot"
        )
        said = f"Wrote {output}: {noun} of {', '.join(names)}."
        run.finish(Section("plot", facts, lambda page: page.line(said)))


def _tornado(
    run: Run, evaluation: Evaluation, items: dict[str, Block], options: Options, form: str
) -> bytes:
    from reldsl.commands.summary import summarise
    from reldsl.commands.uncertainty import uncertainty
    from reldsl.output.results import mission_of
    from reldsl.output.uncertainty import tornado_picture

    if evaluation.errors:
        run.finish()
    with run.usage():
        if len(items) != 1:
            raise Refusal("missing-value", "a tornado chart shows one system or part", "name it")
    ((name, block),) = items.items()
    summary = summarise(evaluation, name, block, options.time, draws=False)
    with evaluation.error_boundary(block.span):
        points = {key: float(figure) for key, figure in summary.figures.items()}
        spread = uncertainty(evaluation, name, summary.time, points)
        if spread is None or not spread.swings:
            cure = "say what is in doubt, as in `rate = uncertain(100 FIT, 3)`"
            raise Refusal("no-answer", f"no uncertain input moves `{name}`", cure)
    title = options.title or f"Uncertain inputs of {name}"
    return tornado_picture(spread, mission_of(summary), title, form)


def _saw_tooth(
    evaluation: Evaluation, block: Block, options: Options, title: str, form: str
) -> bytes:
    from reldsl.analyses.safety import SafetyAnalysis
    from reldsl.commands.safety import safety_of
    from reldsl.drawing.saw_tooth import saw_tooth

    with evaluation.error_boundary(block.span):
        over = options.until or safety_of(evaluation, block, options.time, ranks=False).over
        analysis = SafetyAnalysis(block)
        return pictures.rendered(lambda axes: saw_tooth(axes, analysis, over, title), form)


def _are_campaigns(run: Run, names: list[str]) -> bool:
    evaluation = run.evaluation
    assert evaluation is not None
    if not names:
        return not evaluation.default_items() and bool(evaluation.declared("campaign"))
    with run.usage():
        return evaluation.query(names[0], "NAME").type.sort == "campaign"


def _check_count(run: Run, names: list[str], wanted: str) -> None:
    with run.usage():
        if not names:
            message = f"this file has no {wanted} to draw"
            raise Refusal("missing-value", message, "declare one, or name an imported one")
        if len(names) > _MOST_SUBJECTS:
            message = f"one picture can tell {_MOST_SUBJECTS} apart, but there are {len(names):,}"
            raise Refusal("too-large", message, "name the ones to draw")
