"""What the commands share: their options, opening a model, and ending with the right status."""

from __future__ import annotations

import gc
import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from reldsl.analyses import placeholders
from reldsl.checks import types
from reldsl.checks.imports import Reader
from reldsl.cli.memory import MemoryLimit, refusal_for
from reldsl.cli.process import no_collection
from reldsl.commands.findings import examine, findings
from reldsl.commands.summary import DEFAULT_MISSION
from reldsl.diagnostics import Diagnostic, ModelError, Refusal, Span, whole_of
from reldsl.driver import compile_source, is_tree_file, read_model
from reldsl.evaluation.evaluation import Evaluation
from reldsl.files import read_bytes
from reldsl.lint.settings import Settings as LintSettings
from reldsl.lint.settings import settings_for
from reldsl.output import json
from reldsl.output.section import Section
from reldsl.output.terminal import Page, write_diagnostics
from reldsl.scalars.terms import number
from reldsl.structure.blocks import Block

if TYPE_CHECKING:
    from reldsl.commands.fault_trees import OpenTree

FINE, MODEL_ERROR, WRONG_USAGE = 0, 1, 2


class Format(StrEnum):
    text = "text"
    json = "json"


File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="The .rel model, or an Open-PSA .xml tree.", show_default=False
    ),
]
Name = Annotated[
    str | None,
    typer.Argument(
        metavar="[NAME]",
        help="The system or part. It may be left out if the file has one top-level system.",
        show_default=False,
    ),
]
Time = Annotated[
    str | None,
    typer.Option("--time", metavar="TIME", help='The mission time, as in "5 yr". By default 1 yr.'),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="PARAM=VALUE",
        help='Give a param a value, as in "temp=85 degC". Repeatable.',
    ),
]
At = Annotated[
    list[str] | None,
    typer.Option(
        "--at",
        metavar="CONDITIONS",
        help="Evaluate under these conditions; --set applies on top, and reaches what they read.",
    ),
]
FormatOption = Annotated[Format, typer.Option("--format", help="The form of the output.")]


class Run:
    """One command on one model. Make it with `running`."""

    def __init__(self, as_json: bool) -> None:
        self.as_json = as_json
        self.evaluation: Evaluation | None = None
        self.diagnostics: list[Diagnostic] = []
        self._lint: LintSettings | None = None
        # Set if the file is an Open-PSA tree, whose model exists only in memory.
        self.tree: OpenTree | None = None
        # The keys that the JSON has even when the command cannot get as far as a result.
        self.empty: json.Json = {}

    @property
    def place(self) -> Span:
        """For a refusal that has none of its own."""
        return whole_of(self.evaluation.file.source.name if self.evaluation else "command line")

    def open(
        self,
        file: Path,
        settings: list[str] | None,
        at: list[str] | None,
        reader: Reader = read_bytes,
        tolerant: bool = False,
    ) -> Evaluation:
        """The model with `--at` and `--set` applied. If it has errors, the command ends here.

        A `tolerant` command goes on past items that cannot be evaluated.
        """
        if is_tree_file(file):
            from reldsl.commands.fault_trees import open_tree

            with no_collection():
                self.tree = open_tree(file, reader)
            source = self.tree.source
        else:
            with self.usage():
                source = read_model(file, reader)
                self._lint = settings_for(file)
        with no_collection():
            self.evaluation = evaluation = compile_source(source, file, reader)
            if not evaluation.errors:
                with self.usage():
                    evaluation = changed(evaluation, settings, at)
            self.evaluation = evaluation
            _ = evaluation.blocks
            if gc.get_freeze_count():
                # As `main` did with the modules: the model lives until the process ends.
                gc.freeze()
        if evaluation.errors and (evaluation.program.diagnostics or not tolerant):
            examine(evaluation)
            self.finish()
        return evaluation

    @contextmanager
    def usage(self) -> Iterator[None]:
        """An error inside is in the command line, and not in the model."""
        try:
            yield
        except Refusal as refusal:
            self.diagnostics.append(refusal.at(whole_of("command line")))
            self.finish(status=WRONG_USAGE)
        except ModelError as problem:
            self.diagnostics += problem.diagnostics
            self.finish(status=WRONG_USAGE)

    def own_name(self, name: str) -> str:
        """An event of a tree may be given as its file spells it, as in `FT42.TOP`."""
        return self.tree.imported.names.get(name, name) if self.tree else name

    def items(self, names: Sequence[str] | None) -> dict[str, Block]:
        """The items of these names, or else the top-level systems, or else the parts."""
        evaluation = self.evaluation
        assert evaluation is not None
        with self.usage():
            queries = {
                name: evaluation.item_query(self.own_name(name), "NAME") for name in names or ()
            }
        found = {}
        tops = self.tree.imported.systems if self.tree else []
        for name in queries or tops or evaluation.default_items():
            with evaluation.collecting():
                query = queries.get(name)
                found[name] = evaluation.block(query) if query else evaluation.named_block(name)
        return found

    def item(self, name: str | None) -> tuple[str, Block]:
        """The item of this name, which may be left out if the file has only one to offer."""
        found = self.items([name] if name else None)
        assert self.evaluation is not None
        if self.evaluation.errors:
            self.finish()
        if len(found) != 1:
            cure = f"name one of {', '.join(list(found)[:20])}" if found else "declare a `system`"
            with self.usage():
                raise Refusal("missing-value", "this command needs the name of one system", cure)
        return next(iter(found.items()))

    def time(self, text: str, option: str = "--time") -> float:
        """In hours."""
        value = self.quantity(text, option, types.TIME)
        if not 0 <= value < math.inf:
            with self.usage():
                message = f"`{option}` must be finite and not negative, but it is {text}"
                raise Refusal("out-of-range", message, f'write a time, as in `{option} "5 yr"`')
        return value

    def quantity(self, text: str, option: str, wanted: types.Type) -> float:
        """An option's value, which is any expression of that type, in base units."""
        evaluation = self.evaluation
        assert evaluation is not None
        with self.usage():
            query = evaluation.query(text, option)
            with evaluation.error_boundary(query.node.span):
                if not types.fits(query.type, wanted):
                    refusal = types.mismatch(f"`{option}`", wanted, query.type, text)
                    if wanted == types.TIME and query.type == types.NUMBER:
                        # Without quotes, the shell passes the unit on as another argument.
                        refusal.help = f'give its unit, and quote the two: `{option} "{text} yr"`'
                    raise refusal
                return number(evaluation.scalar(query))

    def caveats(self, block: Block, time: float | None) -> list[Section]:
        """What stands beneath a command's figures if they rest on placeholders."""
        assert self.evaluation is not None
        with self.evaluation.error_boundary(block.span):
            share = placeholders.share_in(
                self.evaluation.life(block), DEFAULT_MISSION if time is None else time
            )
        if share is None:
            return []
        return [
            Section("placeholder_share", share, lambda page: page.note(placeholders.note(share)))
        ]

    def finish(self, *sections: Section, status: int = FINE) -> NoReturn:
        """Writes the result and the diagnostics, and exits."""
        if self.tree:
            found = self.tree.findings(self.evaluation, self.diagnostics)
        else:
            found = findings(self.evaluation, settings=self._lint) if self.evaluation else []
            found = list(dict.fromkeys(found + self.diagnostics))
        if self.as_json:
            content = self.empty | {section.key: section.json for section in sections}
            print(json.document(content, found))
        else:
            page = Page()
            for section in sections:
                section.write(page)
            sys.stdout.flush()
            if found and sections and sys.stderr.isatty():
                print(file=sys.stderr)
            write_diagnostics(found, sys.stderr)
        failed = any(diagnostic.severity == "error" for diagnostic in found)
        raise typer.Exit(status or (MODEL_ERROR if failed else FINE))


@contextmanager
def running(format: str = Format.text, **empty: object) -> Iterator[Run]:
    """Turns any ModelError or Refusal into diagnostics and an exit status. End with `finish`."""
    run = Run(as_json=format == Format.json)
    run.empty = dict(empty)
    try:
        yield run
    except ModelError as problem:
        run.diagnostics += problem.diagnostics
        run.finish(status=MODEL_ERROR)
    except Refusal as refusal:
        run.diagnostics.append(refusal.at(run.place))
        run.finish(status=WRONG_USAGE if refusal.rule == "unreadable-file" else MODEL_ERROR)
    except (MemoryLimit, MemoryError) as problem:
        run.diagnostics.append(refusal_for(problem).at(run.place))
        run.evaluation = None  # it was stopped halfway, and lint must not read it
        run.finish(status=MODEL_ERROR)


def changed(evaluation: Evaluation, settings: list[str] | None, at: list[str] | None) -> Evaluation:
    for name in at or ():
        evaluation = evaluation.with_conditions(name, "--at")
    values: dict[str, str] = {}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not (equals and name.strip() and value.strip()):
            message = f"`--set` needs a param and a value, but it was given `{setting}`"
            raise Refusal("syntax", message, 'write it in quotes: --set "temp=85 degC"')
        if name.strip() in values:
            evaluation, values = evaluation.with_values(values, "--set"), {}
        values[name.strip()] = value.strip()
    return evaluation.with_values(values, "--set") if values else evaluation
