"""A model, as a program sees it."""

from __future__ import annotations

import os
from pathlib import Path

from reldsl import files
from reldsl.api.item import Item
from reldsl.commands.findings import findings, ordered
from reldsl.diagnostics import Diagnostic, ModelError, Source
from reldsl.driver import compile_file, compile_source
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.figures import Figure
from reldsl.evaluation.requirements import Requirement


def load(path: str | os.PathLike[str]) -> Model:
    """Reads a `.rel` file. Raises `ModelError` with all its errors, or if it cannot be read."""
    return Model(compile_file(path))


def loads(text: str, path: str | os.PathLike[str] | None = None) -> Model:
    """Reads a model from text. Imports are found from `path`, or else from the current folder."""
    name = "<text>" if path is None else os.fspath(path)
    source = Source(name, files.with_line_feeds(text.removeprefix("\ufeff")))
    return Model(compile_source(source, None if path is None else Path(path)))


class UnknownName(ModelError, KeyError):
    """So that `model["typo"]` can be caught as either."""


class Model:
    """Get one with `load` or `loads`. It never changes: `with_params` and `at` make another."""

    def __init__(self, evaluation: Evaluation) -> None:
        _ = evaluation.blocks
        if evaluation.errors:
            raise ModelError(ordered(evaluation.errors, evaluation))
        self._evaluation = evaluation
        self._items: dict[str, Item] = {}

    def __repr__(self) -> str:
        return f"<reldsl.Model {self._evaluation.file.source.name}>"

    def __getitem__(self, name: str) -> Item:
        """A part or system. Any expression for an item works too: "asic.em", "2 * fan"."""
        if name not in self._items:
            try:
                query = self._evaluation.item_query(name)
            except ModelError as problem:
                raise UnknownName(problem.diagnostics) from None
            self._items[name] = Item(self._evaluation, query)
        return self._items[name]

    def __contains__(self, name: object) -> bool:
        try:
            return isinstance(name, str) and bool(self._evaluation.item_query(name))
        except ModelError:
            return False

    # With `__getitem__` alone, Python would try to iterate by number.
    __iter__ = None

    def systems(self) -> list[str]:
        """The names of the file's systems, in the order written."""
        return [definition.name for definition in self._evaluation.declared("system")]

    def parts(self) -> list[str]:
        """The names of the file's parts, in the order written."""
        return [definition.name for definition in self._evaluation.declared("part")]

    def params(self) -> list[str]:
        """The names of the file's params. `evaluate(name)` gives the value of one."""
        return [definition.name for definition in self._evaluation.declared("param")]

    def with_params(self, /, **values: str | float) -> Model:
        """The model with params changed: `lam="200 FIT"`, or a number in base units.

        For a name that Python does not allow, write `**{"mil.ambient": "85 degC"}`.
        """
        return Model(self._evaluation.with_values(values, "with_params"))

    def at(self, conditions: str) -> Model:
        """The model under the conditions of that name."""
        return Model(self._evaluation.with_conditions(conditions, "at"))

    def evaluate(self, expression: str) -> Figure:
        """Any expression of the language, which may end with `in unit`."""
        return self._evaluation.figure(self._evaluation.figure_query(expression))

    def reports(self) -> dict[str, Figure]:
        """Each `report`, by name."""
        evaluation = self._evaluation
        return {report.name: evaluation.report(report) for report in evaluation.declared("report")}

    def requirements(self) -> list[Requirement]:
        """Each `require`. One that fails raises nothing: see its `holds`."""
        return [self._evaluation.requirement(node)[0] for node in self._evaluation.requires()]

    def check(self) -> list[Diagnostic]:
        """What `reldsl check` finds with its default rules: warnings and failed requirements."""
        return findings(self._evaluation.changed(), thorough=True)
