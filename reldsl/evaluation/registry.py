"""The one table of built-in functions.

A function is declared once, with `@builtin`. Its annotations give the kinds of its parameters
and result, and its docstring the description. The checker, the evaluator, the editor and the
reference page all read that.
"""

from __future__ import annotations

import importlib
import inspect
from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

from reldsl import ast, limits
from reldsl.checks.signatures import Parameter, Typing, usage
from reldsl.checks.types import ITEM, Type
from reldsl.diagnostics import ModelError, Refusal
from reldsl.evaluation.call import Call
from reldsl.evaluation.compile_errors import keep, together
from reldsl.evaluation.evaluator import Evaluator
from reldsl.evaluation.kinds import Kind
from reldsl.evaluation.values import Context, Lazy, Scope, Value
from reldsl.structure.blocks import Block
from reldsl.structure.coherence import negations

_Function = TypeVar("_Function", bound=Callable[..., Any])
_TABLE: dict[str, Builtin] = {}
# The queries that need only a system's state at one time. All others are taken to assume coherence.
_TAKE_NEGATION = {"reliability", "unreliability", "availability", "unavailability", "nines"}
_TAKE_NEGATION |= {"downtime", "importance", "count"}


class Builtin:
    def __init__(
        self, name: str, area: str, function: Callable[..., Any], returns: Type | Typing | None
    ) -> None:
        self.name, self.area, self.function, self._returns = name, area, function, returns

    @property
    def description(self) -> str:
        return inspect.cleandoc(self.function.__doc__ or "")

    @property
    def usage(self) -> str:
        return usage(self.name, self.parameters)

    @cached_property
    def kinds(self) -> dict[str, Kind | None]:
        annotations = inspect.get_annotations(self.function, eval_str=True)
        return {name: _kind_in(annotation) for name, annotation in annotations.items()}

    @cached_property
    def parameters(self) -> list[Parameter]:
        found = []
        for python in list(inspect.signature(self.function).parameters.values())[1:]:
            kind = self.kinds[python.name]
            assert kind is not None, f"{self.name}: {python.name} needs a kind"
            default = None if python.default is python.empty else _shown(python.default)
            variadic = python.kind is python.VAR_POSITIONAL
            found.append(Parameter(python.name, kind.label, kind.options, default, variadic))
        return found

    @cached_property
    def returns(self) -> Type | Typing:
        kind = self.kinds.get("return")
        assert self._returns or kind, f"{self.name}: the result needs a kind"
        return self._returns or (kind.options[0] if kind else Type("unknown"))

    @cached_property
    def assumes_coherence(self) -> bool:
        return self.name not in _TAKE_NEGATION and self.returns != ITEM

    def run(self, evaluator: Evaluator, node: ast.Call, scope: Scope, context: Context) -> Value:
        bound = evaluator.checker.bound[id(node)]
        call = Call(evaluator, self.name, node, bound, scope, context)
        positional: list[Value] = []
        named: dict[str, Value] = {}
        faults: list[ModelError] = []
        for parameter in self.parameters:
            if parameter.name not in bound and not parameter.variadic:
                continue
            kind, converted = self.kinds[parameter.name], []
            assert kind is not None
            for argument in bound.get(parameter.name, ()):
                try:
                    converted.append(
                        kind.convert(call, Lazy(argument, scope, context), parameter.name)
                    )
                except Refusal as refusal:
                    keep(faults, evaluator.failure(refusal, argument.span, scope))
                except ModelError as problem:
                    keep(faults, problem)
            if parameter.variadic:
                positional, named = [*named.values(), *converted], {}
            elif converted:
                named[parameter.name] = converted[0]
        if faults:
            raise together(faults)
        if self.assumes_coherence:
            for block in (*positional, *named.values()):
                if isinstance(block, Block) and negations(block):
                    call.life(block).require_coherent(f"`{self.name}`")
        # Only a function that evaluates its own arguments nests here, and that takes C stack.
        if evaluator.nesting >= evaluator.nesting_limit:
            raise limits.NESTING.refusal(f"this `{self.name}`, which may lead back to itself,")
        evaluator.nesting += 1
        try:
            result: Value = self.function(call, *positional, **named)
            return result
        finally:
            evaluator.nesting -= 1


def builtin(
    area: str, *names: str, returns: Type | Typing | None = None
) -> Callable[[_Function], _Function]:
    """Declares `function(call, …)` under its own name, or under `names`."""

    def declare(function: _Function) -> _Function:
        for name in names or (function.__name__,):
            assert name not in _TABLE, f"{name} is declared twice"
            _TABLE[name] = Builtin(name, area, function, returns)
        return function

    return declare


@cache
def builtins() -> dict[str, Builtin]:
    for path in sorted((Path(__file__).parent / "builtins").glob("[a-z]*.py")):
        importlib.import_module(f"reldsl.evaluation.builtins.{path.stem}")
    return _TABLE


def _kind_in(annotation: object) -> Kind | None:
    """The Kind in `Time`, or in `Time | None`."""
    for option in (annotation, *get_args(annotation)):
        if get_origin(option) is Annotated:
            return [extra for extra in get_args(option) if isinstance(extra, Kind)][-1]
    return None


def _shown(default: object) -> str:
    if isinstance(default, bool):
        return str(default).lower()
    if isinstance(default, str):
        return f'"{default}"'
    return f"{float(default):g}" if isinstance(default, int | float | Fraction) else "…"
