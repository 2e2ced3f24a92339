"""The entry to this stage: a checked model under one set of values for its params."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from reldsl import ast
from reldsl.checks import quantities, types
from reldsl.checks.check import checking_more
from reldsl.checks.checker import Checker
from reldsl.checks.imports import Reader
from reldsl.checks.program import Definition
from reldsl.checks.types import Type
from reldsl.diagnostics import Diagnostic, ModelError, Source, Span
from reldsl.evaluation import definitions, expressions, items, overrides
from reldsl.evaluation.boards import Board, boards_of
from reldsl.evaluation.call import analysed_blocks, life_of
from reldsl.evaluation.draws import at_point_values
from reldsl.evaluation.evaluator import Evaluator, Incomplete, NoRow, replay_guards
from reldsl.evaluation.figures import Figure, figure
from reldsl.evaluation.requirements import Requirement, judge
from reldsl.evaluation.values import (
    Context,
    Record,
    Scope,
    Slot,
    Value,
    as_scalar,
    narrowed,
)
from reldsl.scalars.terms import Param, Scalar, Term, waits_for_param
from reldsl.structure import blocks
from reldsl.structure.blocks import Block
from reldsl.structure.ccf import CcfGroup
from reldsl.syntax.parser import parse_expression

if TYPE_CHECKING:
    from reldsl.analyses.reliability import ReliabilityAnalysis


class Query(NamedTuple):
    """An expression from outside the model, parsed and checked."""

    node: ast.Expr
    type: Type
    unit: ast.Unit | None


class Evaluation:
    """Questions raise ModelError. Inside `collecting`, that goes to `errors` instead."""

    def __init__(
        self, checker: Checker, reader: Reader, layers: Sequence[overrides.Layer] = ()
    ) -> None:
        self.checker, self.layers = checker, tuple(layers)
        self.program, self.file = checker.program, checker.program.root
        self.errors: dict[Diagnostic, None] = dict.fromkeys(self.program.diagnostics)
        self.evaluator = Evaluator(checker, reader, expressions.RULES, definitions.RULES)
        with self.error_boundary():
            self.overrides = overrides.apply_layers(self.evaluator, layers)
        # What has been asked from outside the model, by its text.
        self.asked: dict[str, Query] = {}

    def changed(self, *layers: overrides.Layer) -> Evaluation:
        """A fresh evaluation, with more changes to the params."""
        return Evaluation(self.checker, self.evaluator.reader, [*self.layers, *layers])

    def with_values(self, given: Mapping[str, object], origin: str) -> Evaluation:
        return self.changed(overrides.settings(self.checker, given, origin))

    def with_conditions(self, name: str, origin: str) -> Evaluation:
        return self.changed(overrides.named_conditions(self.checker, name, origin))

    def error_boundary(self, span: Span | None = None) -> AbstractContextManager[None]:
        """Wrap any use of an engine in this: its Refusal becomes a ModelError at `span`."""
        return self.evaluator.working(span)

    @contextmanager
    def collecting(self, span: Span | None = None) -> Iterator[None]:
        """Like `error_boundary`, but an error is noted and the run goes on."""
        try:
            with self.error_boundary(span):
                yield
        except ModelError as problem:
            self.errors |= dict.fromkeys(problem.diagnostics)

    def declared(self, *roles: str) -> list[Definition]:
        """The root file's own declarations, in the order written."""
        return [d for d in self.file.definitions.values() if d.role in roles]

    def value(self, definition: Definition, scope: Scope | None = None) -> Value:
        """The value of one of the root file's declarations, or of the import `scope`'s."""
        evaluator = self.evaluator
        with self.error_boundary(definition.label.span):
            return evaluator.value_of(scope or evaluator.root, definition, evaluator.context)

    def type_of(self, definition: Definition) -> Type:
        return self.checker.types.get(definition, types.UNKNOWN)

    def definition_at(self, node: ast.Node) -> Definition | None:
        """What a name refers to. There is none for a built-in, or for any other node."""
        reference = self.checker.references.get(id(node))
        return reference[1] if reference else None

    def argument(self, call: ast.Call, name: str) -> list[ast.Expr]:
        """What a call gives for one of its function's parameters."""
        return self.checker.bound[id(call)].get(name, [])

    def param_terms(self, targets: Sequence[ast.Name | ast.Attribute]) -> list[Param]:
        evaluator = self.evaluator
        with self.error_boundary():
            slots = [evaluator.locate(target, evaluator.root) for target in targets]
            return [narrowed(evaluator.value_of(*slot, evaluator.context), Param) for slot in slots]

    def imported_params(self) -> dict[str, Slot]:
        """Those of other files that have been read so far, by the names that a user would write."""
        named = sorted(self.evaluator.param_names.items())
        return {name: slot for name, slot in named if slot[0] is not self.evaluator.root}

    def guards(self) -> list[Term]:
        """What has been taken for granted about the params so far."""
        return list(self.evaluator.context.guards)

    def replay_guards(self) -> list[Scalar]:
        return replay_guards(self.evaluator.context)

    def queried_blocks(self) -> list[Block]:
        return analysed_blocks(self.evaluator.context)

    def boards(self) -> list[Board]:
        """Every parts list that has been evaluated so far."""
        return boards_of(self.evaluator)

    def without_warnings(self) -> AbstractContextManager[object]:
        return self.evaluator.warnings_apart()

    def life(self, block: Block) -> ReliabilityAnalysis:
        return life_of(block, self.evaluator.context)

    def query(self, text: str, origin: str = "expression") -> Query:
        with checking_more(self.checker) as place:
            node, unit = parse_expression(Source(origin, text))
            found = self.checker.expression(node, place)
        self.asked[text] = Query(node, found, unit)
        return self.asked[text]

    def figure_query(self, text: str, origin: str = "expression") -> Query:
        query = self.query(text, origin)
        with checking_more(self.checker):
            quantities.check_display(query.type, query.node, query.unit)
        return query

    def answer(self, query: Query) -> Value:
        evaluator = self.evaluator
        with self.error_boundary(query.node.span):
            return evaluator.evaluate(query.node, evaluator.root, evaluator.context)

    def scalar(self, query: Query) -> Scalar:
        return as_scalar(self.answer(query))

    def record(self, campaign: Definition | Query) -> Record:
        value = self.answer(campaign) if isinstance(campaign, Query) else self.value(campaign)
        return narrowed(value, Record)

    def figure(self, query: Query) -> Figure:
        with self.error_boundary(query.node.span):
            return figure(self.answer(query), query.type, query.unit)

    def item_query(self, text: str, origin: str = "name") -> Query:
        """A part, mechanism or structure, by its name or by any expression."""
        query = self.query(text, origin)
        if not types.fits(query.type, types.ITEM):
            refusal = types.mismatch("this", types.ITEM, query.type, text)
            refusal.message = f"`{text}` is {query.type.described}, not a part or system"
            refusal.help = "name a part or system; for any other figure, declare a `report`"
            raise ModelError([refusal.at(query.node.span)])
        return query

    def block(self, query: Query) -> Block:
        with self.error_boundary(query.node.span):
            return items.block_of(self.evaluator, self.answer(query))

    def drawn_block(self, name: str) -> tuple[Callable[[Context], Block], Context]:
        """An item as a function of the context of a draw, and the context that draws start from."""
        evaluator, node = self.evaluator, self.item_query(name).node

        def block(context: Context) -> Block:
            return items.block_of(evaluator, evaluator.evaluate(node, evaluator.root, context))

        return block, at_point_values(evaluator.context)

    @cached_property
    def blocks(self) -> dict[str, Block]:
        """Evaluates the root file's inputs and items, and gives the parts and systems by name.

        Left out are those with errors, patterns, and those that wait for a param's value.
        """
        found: dict[str, Block] = {}
        evaluator = self.evaluator
        with self.error_boundary():
            for definition in self.declared("param", "part", "system"):
                try:
                    value = evaluator.value_of(evaluator.root, definition, evaluator.context)
                    if definition.role != "param":
                        found[definition.name] = items.block_of(evaluator, value)
                except ModelError as problem:
                    if not _can_wait(definition, problem):
                        self.errors |= dict.fromkeys(problem.diagnostics)
        return found

    @cached_property
    def top_level(self) -> list[str]:
        """The names of the systems that are no part of another."""
        systems = [definition.name for definition in self.declared("system")]
        built = [blocks.Member(self.blocks[name]) for name in systems if name in self.blocks]
        everything = list(blocks.walk(blocks.series(*built)))[:-1]
        inner = {member.block.name for block in everything for member in block.members}
        inner |= {block.name for block in everything if isinstance(block, CcfGroup)}
        return [name for name in systems if name not in inner]

    def default_items(self) -> list[str]:
        """What a command shows if it is given no name: the top-level systems, or else the parts."""
        parts = [part.name for part in self.declared("part") if part.name in self.blocks]
        return self.top_level or parts

    def named_block(self, name: str) -> Block:
        """The block of one of the root file's own items. Says why if there is none."""
        if name in self.blocks:
            return self.blocks[name]
        definition = self.file.definitions[name]
        with self.error_boundary(definition.label.span):
            return items.block_of(self.evaluator, self.value(definition))

    def report(self, definition: Definition) -> Figure:
        node = definition.node
        assert isinstance(node, ast.Report)
        with self.error_boundary(node.value.span):
            return figure(self.value(definition), self.checker.types[definition], node.unit)

    @cached_property
    def reports(self) -> dict[str, Figure]:
        """Those that can be worked out. The others add to `errors`."""
        found = {}
        with self.error_boundary():
            for definition in self.declared("report"):
                with self.collecting():
                    found[definition.name] = self.report(definition)
        return found

    def requires(self) -> list[ast.Require]:
        return [node for node in self.file.tree.declarations if isinstance(node, ast.Require)]

    def requirement(self, node: ast.Require) -> tuple[Requirement, list[Diagnostic]]:
        if id(node) in self.checker.broken_requirements:
            raise ModelError([])
        with self.error_boundary(node.condition.span):
            return judge(self.evaluator, node)

    @cached_property
    def requirements(self) -> list[Requirement]:
        """Those that can be judged. One that fails, or cannot be judged, adds to `errors`."""
        found = []
        with self.error_boundary():
            for node in self.requires():
                with self.collecting():
                    requirement, diagnostics = self.requirement(node)
                    found.append(requirement)
                    for one in diagnostics:
                        (self.errors if one.severity == "error" else self.warnings)[one] = None
        return found

    def verdicts(self) -> list[tuple[ast.Expr, Requirement | None]]:
        """Each requirement's condition, with None if an error keeps it from being judged."""
        judged = {one._span: one for one in self.requirements}
        return [(node.condition, judged.get(node.condition.span)) for node in self.requires()]

    @property
    def warnings(self) -> dict[Diagnostic, None]:
        """Those that evaluation has come upon so far, before any `# allow` is applied."""
        return self.evaluator.warnings


def _can_wait(definition: Definition, problem: ModelError) -> bool:
    """Whether the error is only that something has yet to be given, which a later use may do."""
    if isinstance(problem, NoRow):
        return definition.used or definition.role == "part"
    if isinstance(problem, Incomplete):
        return isinstance(definition.node, ast.Part) or definition.called
    return all(map(waits_for_param, problem.diagnostics))
