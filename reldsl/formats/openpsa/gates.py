"""A gate's formula as a structure.

A tree says when things fail and a model when they work, so `or` becomes `series`, `and` becomes
`parallel`, and at least k failures of n become `k_of_n(n − k + 1, …)`. The gates with negation
keep their names, and speak of failures in both.
"""

from __future__ import annotations

from functools import reduce

from reldsl import limits
from reldsl.diagnostics import did_you_mean
from reldsl.formats.openpsa.definitions import EVENTS, Definition, fresh
from reldsl.formats.openpsa.document import Element
from reldsl.formats.openpsa.phrases import truth_of

_OF_ANY_NUMBER = {"or": "series", "and": "parallel", "nand": "nand", "nor": "nor"}
_GATES = (*_OF_ANY_NUMBER, "atleast", "cardinality", "not", "xor", "iff", "imply")
FUNCTIONS = (*_OF_ANY_NUMBER.values(), "k_of_n", "cardinality", "negation", "xor", "iff", "imply")


class Gates:
    """`constants` names the parts that stand for true and false. `spelling` overrides a name."""

    def __init__(self, meaning: dict[Element, Definition], taken: set[str]) -> None:
        self.meaning, self.taken = meaning, taken
        self.constants: dict[bool, str] = {}
        self.spelling: dict[Definition, str] = {}

    def structure(self, formula: Element, gate: Definition) -> str:
        limits.make_room()
        tag = formula.tag
        if tag in (*EVENTS, "event"):
            meaning = self.meaning.get(formula)
            return self.spelling.get(meaning, meaning.legal) if meaning else formula.get("name")
        if tag == "constant":
            value = truth_of(formula)
            if value not in self.constants:
                self.constants[value] = fresh("certain" if value else "impossible", self.taken)
            return self.constants[value]
        if tag not in _GATES:
            cure = did_you_mean(tag, [*_GATES, "event", *EVENTS]) or f"use {', '.join(_GATES)}"
            raise formula.refuse("syntax", f"`{tag}` is no Open-PSA formula", cure)
        size = {"not": 1, "imply": 2}.get(tag)
        arguments = formula.arguments(size or 1 + (tag in ("xor", "iff")), size)
        members = [self.structure(argument, gate) for argument in arguments]
        if tag in _OF_ANY_NUMBER:
            return f"{_OF_ANY_NUMBER[tag]}({', '.join(dict.fromkeys(members))})"
        if tag == "not":
            return f"negation({members[0]})"
        if tag in ("xor", "iff", "imply"):
            return reduce(lambda a, b: f"{tag}({a}, {b})", members)
        counted = ", ".join(_distinct(arguments, members, gate))
        if tag == "atleast":
            return f"k_of_n({len(members) - _count(formula, 'min', 1, gate) + 1}, {counted})"
        least = _count(formula, "min", 0, gate)
        return f"cardinality({least}, {_count(formula, 'max', least, gate)}, {counted})"


def _distinct(arguments: list[Element], members: list[str], gate: Definition) -> list[str]:
    seen: set[str] = set()
    found = []
    for argument, member in zip(arguments, members, strict=True):
        if member in seen and argument.tag != "constant" and "(" not in member:
            message = f"the gate `{gate.name}` counts `{argument.get('name')}` twice"
            raise argument.refuse("repeated-item", message, "list each event once")
        found.append(f"series({member})" if member in seen and "(" not in member else member)
        seen.add(member)
    return found


def _count(formula: Element, attribute: str, least: int, gate: Definition) -> int:
    written, most = formula.get(attribute), len(formula.content)
    if not (written.isdecimal() and len(written) < 10 and least <= int(written) <= most):
        message = f"`{attribute}` must be from {least} to {most}, but in `{gate.name}` it is"
        raise formula.refuse(
            "out-of-range", f"{message} {written}", "it counts the arguments that fail"
        )
    return int(written)
