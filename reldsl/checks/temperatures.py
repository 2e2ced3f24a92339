"""A value in K may be a temperature or a rise. This keeps the evidence of which it is used as."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from reldsl import ast, units
from reldsl.checks.program import Definition
from reldsl.checks.types import ABSOLUTE, NUMBER, RISE, TEMPERATURE, Type, quantity
from reldsl.diagnostics import Refusal, Span

References = Mapping[int, tuple[ast.Name, Definition]]

_BOLTZMANN = quantity(units.ENERGY.over(units.TEMPERATURE))
_OVER_TEMPERATURE = (NUMBER, quantity(units.ENERGY))


class Temperatures:
    def __init__(self) -> None:
        # Expressions in K, by the id of their node.
        self.used_as_absolute: dict[int, ast.Expr] = {}
        self.used_as_rise: dict[int, ast.Expr] = {}
        # What a temperature is divided by: another temperature, or in an exponent a scale.
        self.divisors: dict[int, ast.Expr] = {}
        # The values in K that calls and conditions give to an input, and those in degC.
        self.given_kelvin: dict[Definition, dict[int, ast.Expr]] = {}
        self._given_absolute: list[tuple[Definition, Span]] = []
        # Where a number in degC may have been meant as a rise: `x - 10 degC`, `rise / 10 degC`.
        self.less_degrees: dict[int, ast.Binary] = {}
        self.per_degrees: dict[int, ast.Binary] = {}

    def note_operands(self, node: ast.Binary, left: Type, right: Type) -> None:
        if right == ABSOLUTE and isinstance(node.right, ast.Number):
            if node.operator == "-":
                self.less_degrees[id(node)] = node
            elif node.operator == "/" and left == RISE:
                self.per_degrees[id(node)] = node
        if node.operator == "*" and {left, right} == {RISE, _BOLTZMANN}:
            difference = node.left if left == RISE else node.right
            self.used_as_absolute[id(difference)] = difference
        if left != TEMPERATURE and right != TEMPERATURE:
            return
        first = left == TEMPERATURE
        operand, other = (node.left, right) if first else (node.right, left)
        if node.operator == "+":
            if other == ABSOLUTE:
                self.used_as_rise[id(operand)] = operand
        elif left == ABSOLUTE and node.operator == "/":
            self.divisors[id(operand)] = operand
        elif (
            (other == ABSOLUTE and (first or node.operator != "-"))
            or (other == _BOLTZMANN and node.operator == "*")
            or (other in _OVER_TEMPERATURE and node.operator == "/" and not first)
        ):
            self.used_as_absolute[id(operand)] = operand

    def note_value(self, target: Definition, value: ast.Expr, found: Type) -> None:
        if found in (TEMPERATURE, RISE):
            self.given_kelvin.setdefault(target, {})[id(value)] = value
        elif found == ABSOLUTE and target.role != "argument":
            self._given_absolute.append((target, value.span))

    def rises(self, references: References) -> set[Definition]:
        named = (meaning(node, references) for node in self.used_as_rise.values())
        return {definition for definition in named if definition}

    def misused_rises(self, references: References) -> Iterator[tuple[Refusal, Span]]:
        """An input may turn out to be a rise only after a value in degC was given to it."""
        given, self._given_absolute = self._given_absolute, []
        rises = self.rises(references) if given else set()
        for target, span in given:
            if target in rises:
                cause = f"`{target.name}` is added to a temperature, so it is a rise, not degC"
                yield Refusal("temperature-sum", cause, "write a rise in K"), span


def meaning(node: ast.Expr, references: References) -> Definition | None:
    reference = references.get(id(node.name if isinstance(node, ast.Attribute) else node))
    return reference[1] if reference else None
