"""Writes a model from fault trees.

A tree says when things fail and a model when they work, so `or` becomes `series`, `and` becomes
`parallel`, and at least k failures of n become `k_of_n(n − k + 1, …)`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import PurePath
from textwrap import wrap
from typing import NamedTuple

from reldsl import limits
from reldsl.diagnostics import ModelError, Refusal, Span, did_you_mean
from reldsl.formats.openpsa.definitions import EVENTS, Definition, Definitions, fresh
from reldsl.formats.openpsa.distributions import Distributions
from reldsl.formats.openpsa.document import Element
from reldsl.formats.openpsa.expressions import FUNCTIONS, Expressions
from reldsl.formats.openpsa.phrases import NUMBER, truth_of
from reldsl.wording import first_few, one_line, quoted

_NEGATING = ("not", "xor", "nand", "nor", "iff", "imply", "cardinality")
# The functions and fields that the model uses, which a name of its own would hide.
_OURS = (
    "series",
    "parallel",
    "k_of_n",
    "weibull",
    "abs",
    "min",
    "max",
    *FUNCTIONS.values(),
    "uncertain",
    "uncertain_between",
)
_FIELDS = ("rate", "life", "hazard", "probability", "description")
_COMMENT_WIDTH = 96
_NAMES_SHOWN = 8


class Imported(NamedTuple):
    """`origins` has the place in the XML of each name in `text`."""

    text: str
    systems: list[str]
    counts: dict[str, int]
    notes: list[str]
    origins: dict[str, Span]


def import_trees(documents: Sequence[Element], reserved: Collection[str]) -> Imported:
    """`reserved` holds the words that cannot be names. Raises ModelError."""
    with limits.deep_stack():
        definitions = Definitions(documents)
        if not definitions.all and not definitions.problems:
            refusal = Refusal(
                "missing-value", "there is no gate or event here", "give a fault tree"
            )
            raise ModelError([refusal.at(documents[0].span)])
        return _Writer(definitions, reserved).model(documents)


def listed(names: Sequence[str]) -> str:
    return first_few(names, _NAMES_SHOWN)


class _Writer:
    def __init__(self, definitions: Definitions, reserved: Collection[str]) -> None:
        self.definitions = definitions
        self.taken = definitions.give_names({*reserved, *_OURS, *_FIELDS})
        self.expressions = Expressions(definitions)
        self.distributions = Distributions(definitions, self.expressions)
        self.uses = Counter(used for definition in definitions.all for used in definition.uses)
        self.constants: dict[bool, str] = {}
        self.blanks: dict[Definition, str] = {}
        self.lines: dict[Definition, str] = {}

    def model(self, documents: Sequence[Element]) -> Imported:
        definitions = self.definitions
        by_kind = {kind: [d for d in definitions.all if d.kind == kind] for kind in EVENTS}
        parameters = [
            d for d in definitions.all if d.is_parameter and d not in self.distributions.timed
        ]
        is_linked = not definitions.problems
        self.declare(by_kind["gate"] + by_kind["house-event"])
        if is_linked:
            # Rates and lives go first, since they settle the units of their parameters.
            self.declare(
                sorted(by_kind["basic-event"], key=lambda d: d not in self.distributions.timed)
            )
            for parameter in parameters:
                self.declare_waiting()
                with definitions.collecting(parameter.element):
                    self.expressions.use(parameter, NUMBER)
            self.declare_waiting()
        if definitions.problems:
            names = {document.span.source.name: index for index, document in enumerate(documents)}
            found = dict.fromkeys(definitions.problems)
            raise ModelError(sorted(found, key=lambda d: (names[d.file], d.line, d.column)))
        parameters = [d for d in definitions.all if d.is_parameter and d in self.lines]
        tops = [gate for gate in by_kind["gate"] if not self.uses[gate]]
        gates = tops + [gate for gate in by_kind["gate"] if self.uses[gate]]
        constants = [
            f"shared part {name} {{ probability = {int(value)} }}"
            for value, name in self.constants.items()
        ]
        sections = {
            "Parameters": self.written(parameters)
            + [f"param {name}: number" for name in self.blanks.values()],
            "Gates": self.written(gates),
            "Basic events": self.written(by_kind["basic-event"]),
            "House events: 1 has happened, and 0 has not": self.written(by_kind["house-event"])
            + constants,
        }
        notes = self.notes()
        blocks = [self.heading(documents, notes)]
        blocks += [
            f"# {title}\n\n" + "\n".join(lines) for title, lines in sections.items() if lines
        ]
        counts = {f"{kind.replace('-', '_')}s": len(found) for kind, found in by_kind.items()}
        return Imported(
            "\n\n".join(blocks) + "\n",
            [top.legal for top in tops],
            counts | {"parameters": len(parameters)},
            notes,
            {definition.legal: definition.element.span for definition in self.lines},
        )

    def declare(self, definitions: list[Definition]) -> None:
        for definition in definitions:
            with self.definitions.collecting(definition.element):
                self.lines[definition] = self.declaration(definition)

    def declare_waiting(self) -> None:
        while self.expressions.waiting:
            self.declare([self.expressions.waiting.popleft()])

    def declaration(self, definition: Definition) -> str:
        name, element = definition.legal, definition.element
        if definition.is_parameter:
            return f"param {name} = {self.expressions.value_of(definition).text}"
        shared = "shared " * (self.uses[definition] > 1)
        if definition.kind == "gate":
            [formula] = element.arguments(1, 1)
            text = self.structure(formula, definition)
            return f"{shared}system {name} = {text if '(' in text else f'series({text})'}"
        fields = [self.failure_model(definition)]
        if element.label:
            fields.append(f"description = {quoted(element.label)}")
        return f"{shared}part {name} {{ {'; '.join(fields)} }}"

    def failure_model(self, event: Definition) -> str:
        content = event.element.arguments(0, 1)
        if event.kind == "house-event":
            if content and content[0].tag not in ("constant", "bool"):
                cure = 'write `<constant value="true"/>`'
                raise content[0].refuse("syntax", "a house event is true or false", cure)
            return f"probability = {int(bool(content) and truth_of(content[0]))}"
        if content:
            return self.distributions.field(content[0])
        self.blanks[event] = fresh(f"q_{event.legal}", self.taken)
        return f"probability = {self.blanks[event]}"

    def structure(self, formula: Element, gate: Definition) -> str:
        limits.make_room()
        if formula.tag in (*EVENTS, "event"):
            meaning = self.definitions.meaning.get(formula)
            return meaning.legal if meaning else formula.get("name")
        if formula.tag == "constant":
            value = truth_of(formula)
            if value not in self.constants:
                self.constants[value] = fresh("certain" if value else "impossible", self.taken)
            return self.constants[value]
        if formula.tag not in ("and", "or", "atleast"):
            raise _not_a_gate(formula, gate)
        arguments = formula.arguments(1)
        members = [self.structure(argument, gate) for argument in arguments]
        if formula.tag != "atleast":
            function = "series" if formula.tag == "or" else "parallel"
            return f"{function}({', '.join(dict.fromkeys(members))})"
        seen: set[str] = set()
        for index, argument in enumerate(arguments):
            if members[index] in seen and argument.tag == "constant":
                members[index] = f"series({members[index]})"
            elif members[index] in seen and "(" not in members[index]:
                message = f"the gate `{gate.name}` counts `{argument.get('name')}` twice"
                raise argument.refuse("repeated-item", message, "list each event once")
            seen.add(members[index])
        least = formula.get("min")
        if not (least.isdecimal() and len(least) < 10 and 1 <= int(least) <= len(members)):
            message = f"`min` must be from 1 to {len(members)}, but in `{gate.name}` it is {least}"
            raise formula.refuse("out-of-range", message, "it counts the arguments that fail")
        return f"k_of_n({len(members) - int(least) + 1}, {', '.join(members)})"

    def written(self, definitions: list[Definition]) -> list[str]:
        """The declarations, under a heading for each component if they lie in several."""
        lines: list[str] = []
        several = len({definition.path for definition in definitions if definition.path}) > 1
        groups: dict[tuple[str, ...], list[Definition]] = {}
        for definition in definitions:
            groups.setdefault(definition.path if several else (), []).append(definition)
        for path, group in sorted(groups.items(), key=lambda entry: bool(entry[0])):
            if path:
                lines += ["", *_comment(f"In {'.'.join(path)}"), ""]
            for definition in group:
                lines += [*_comment(_remarks(definition)), self.lines[definition]]
        return lines

    def notes(self) -> list[str]:
        notes = []
        if deviates := list(dict.fromkeys(self.expressions.deviates)):
            places = [f"{PurePath(e.span.source.name).name}:{e.span.line}" for e in deviates]
            notes.append(
                f"These random deviates are taken at their mean, with no spread: {listed(places)}."
            )
        if converted := [parameter.legal for parameter in self.expressions.with_other_unit]:
            notes.append(
                f"These parameters are read in the unit that they declare: {listed(converted)}. "
                "SCRAM reads the bare number, as hours or per hour."
            )
        if self.blanks:
            names = listed([event.legal for event in self.blanks])
            notes.append(f"These basic events have no value, so each has a param to set: {names}.")
        return notes

    def heading(self, documents: Sequence[Element], notes: list[str]) -> str:
        names = ", ".join(PurePath(document.span.source.name).name for document in documents)
        paragraphs = [
            *self.definitions.titles,
            f"Imported from {names}. Each system works until its gate's event happens, "
            "so the probability of that event is the system's unreliability.",
            *notes,
        ]
        return "\n#\n".join("\n".join(_comment(paragraph)) for paragraph in paragraphs)


def _remarks(definition: Definition) -> str:
    element = definition.element
    remarks = [element.label] if definition.kind in ("gate", "parameter") else []
    remarks += [
        f"{attribute.attributes.get('name')}: {attribute.attributes.get('value')}"
        for group in element.children
        if group.tag == "attributes"
        for attribute in group.children
    ]
    if definition.legal != definition.name.replace("-", "_"):
        remarks.append(f"named {definition.name} in the tree")
    return "; ".join(filter(None, remarks))


def _comment(text: str) -> list[str]:
    # A label must not read as an instruction to lint.
    safe = one_line(text).replace("allow(", "allow: (").replace("allow (", "allow: (")
    return [f"# {line}" for line in wrap(safe, _COMMENT_WIDTH, break_on_hyphens=False)]


def _not_a_gate(formula: Element, gate: Definition) -> Refusal:
    if formula.tag in _NEGATING:
        return formula.refuse(
            "unsupported",
            f"the gate `{gate.name}` uses `{formula.tag}`, which cannot be written as a model",
            "in a model a failure never helps, so only `and`, `or` and `atleast` can be imported",
        )
    cure = did_you_mean(formula.tag, ["and", "or", "atleast", "event", *EVENTS])
    message = f"`{formula.tag}` is no Open-PSA formula"
    return formula.refuse("syntax", message, cure or "a gate holds `and`, `or` or `atleast`")
