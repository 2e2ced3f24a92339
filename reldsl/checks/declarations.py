"""The type of each kind of declaration."""

from __future__ import annotations

from reldsl import ast, units
from reldsl.checks import calls, fields, inputs, markov, quantities, time_scales, types
from reldsl.checks.checker import Checker, DefinitionRule, LexicalScope
from reldsl.checks.program import Definition
from reldsl.checks.slips import chance_of_working
from reldsl.checks.types import UNKNOWN, Type
from reldsl.diagnostics import Refusal, nearest


def _place(definition: Definition) -> LexicalScope:
    return LexicalScope(definition.file, definition.owner, definition)


def _input(checker: Checker, definition: Definition) -> Type:
    node, name = definition.node, definition.name
    assert isinstance(node, ast.Input)
    fixed = fields.meaningful(definition.owner).get(name) if definition.owner else None
    wanted = inputs.declared_kind(node.kind) if node.kind else fixed or UNKNOWN
    if node.kind and fixed and not types.fits(wanted, fixed):
        message = f"`{name}` is {fixed.described}, so it cannot be declared as {node.kind.text}"
        raise Refusal("unit-mismatch", message, "give this field another name", node.kind.span)
    if node.value is None:
        found = wanted
    else:
        found = checker.expression(node.value, _place(definition))
        if not node.kind:
            fixed = time_scales.field_type(checker, definition, fixed, found)
            wanted = fixed or UNKNOWN
        if not types.fits(found, wanted):
            checker.report(_misfit(name if fixed else None, node, wanted, found), node.value.span)
            return wanted
    if definition.role == "param" and found.sort in ("item", "campaign", "module", "conditions"):
        message = f"a param holds an input, but this is {found.described}"
        raise Refusal("unit-mismatch", message, "declare a part or a structure with `system`")
    return wanted if found == UNKNOWN or wanted == types.RISE or fixed else found


def _misfit(meaning: str | None, node: ast.Input, wanted: Type, found: Type) -> Refusal:
    assert node.value is not None
    written = node.value.span.text
    refusal = types.mismatch(f"`{node.name.text}`", wanted, found, written)
    shown = written if len(written) <= 40 and "\n" not in written else "…"
    if meaning == "rate":
        refusal.message = f"a failure rate needs a unit per time, but this is {found.described}"
    if meaning in fields.FAILURE_MODELS:
        if found == types.TIME:
            refusal.help = f"for a mean time between failures, write `mtbf = {shown}`"
        elif found == types.RATE:
            refusal.help = f"for a failure rate, write `rate = {shown}`"
        elif found.sort == "life":
            refusal.help = f"for a life distribution, write `life = {shown}`"
        for scale, usage in ((units.CYCLES, "10 cycles/h"), (units.LENGTH, "50 km/h")):
            if found == types.quantity(scale.raised(-1)):
                refusal.help = (
                    f"write `life = exponential({shown})`, with a `usage` that turns it into "
                    f"time, as in `usage = {usage}`"
                )
    return refusal


def _failing_block(checker: Checker, block: Definition) -> Type:
    """A part or mechanism. Its fields are checked as they are read, so they may name it."""
    members = block.members
    for name in ("mtbf", "mttr"):
        if name in members and fields.TWINS[name] in members:
            first = members[fields.TWINS[name]]
            refusal = Refusal(
                "duplicate-name",
                f"`{name}` and `{first.name}` say the same thing",
                "keep one of them" + ("; two causes are two mechanisms" * (name == "mtbf")),
                related=[(first.label.span, "given here too")],
            )
            checker.report(refusal, members[name].label.span)
    if not any(m.role == "mechanism" or m.name in fields.FAILURE_MODELS for m in members.values()):
        checker.report(_no_failure_model(block), block.label.span)
    return Type("item", definition=block)


def _mode(checker: Checker, block: Definition) -> Type:
    if "share" not in block.members:
        slip = nearest("share", block.members)
        cure = f"did you mean `share` for `{slip}`?" if slip else "add one, as in `share = 60%`"
        message = f"the mode `{block.name}` has no `share` of its part's rate"
        checker.report(Refusal("missing-value", message, cure), block.label.span)
    return Type("item", definition=block)


def _no_failure_model(block: Definition) -> Refusal:
    message = f"the {block.role} `{block.name}` does not say how it fails"
    for name, member in block.members.items():
        if meant := chance_of_working(member):
            return Refusal("no-failure-model", message, meant)
        slip = "rate" if name.lower() in ("lambda", "λ", "fit", "failure_rate") else None
        if slip := slip or nearest(name, fields.FAILURE_MODELS):
            return Refusal("no-failure-model", message, f"did you mean `{slip}` for `{name}`?")
    cure = "give it a `rate`, `mtbf`, `life`, `hazard` or `probability`"
    return Refusal("no-failure-model", message, cure)


def _part(checker: Checker, definition: Definition) -> Type:
    node = definition.node
    if not isinstance(node, ast.DerivedPart):
        return _failing_block(checker, definition)
    found = checker.expression(node.value, _place(definition))
    if found == UNKNOWN or (found.definition and found.definition.role == "part"):
        return found
    cure = f"write `part {definition.name} {{ rate = … }}`, or name another part: `p(field = …)`"
    if found.sort == "item":
        cure = f"a structure, or a choice between unlike parts, is a `system {definition.name} = …`"
    message = f"`part {definition.name} =` needs another part to be made from"
    raise Refusal("unit-mismatch", message, cure, node.value.span)


def _system(checker: Checker, definition: Definition) -> Type:
    if isinstance(definition.node, ast.Markov):
        markov.check_block(checker, definition.node, _place(definition))
        return types.ITEM
    assert isinstance(definition.node, ast.System)
    checker.expect(definition.node.value, _place(definition), types.ITEM, "a system")
    return types.ITEM


def _conditions(checker: Checker, definition: Definition) -> Type:
    assert isinstance(definition.node, ast.Conditions)
    inputs.check_settings(checker, definition.node.settings, _place(definition))
    return types.CONDITIONS


def _function(checker: Checker, definition: Definition) -> Type:
    calls.check_body(checker, definition, dict.fromkeys(definition.members, UNKNOWN))
    return Type("function", definition=definition)


def _report(checker: Checker, definition: Definition) -> Type:
    node = definition.node
    assert isinstance(node, ast.Report)
    found = checker.expression(node.value, _place(definition))
    quantities.check_display(found, node.value, node.unit)
    return found


RULES: dict[str, DefinitionRule] = {
    "param": _input,
    "field": _input,
    "part": _part,
    "mechanism": _failing_block,
    "mode": _mode,
    "system": _system,
    "conditions": _conditions,
    "campaign": lambda checker, definition: Type("campaign", definition=definition),
    "test": lambda checker, definition: Type("campaign", definition=definition),
    "fn": _function,
    "table": _function,
    "report": _report,
    "import": lambda checker, definition: Type("module", definition=definition),
    "unreadable": lambda checker, definition: UNKNOWN,
}
