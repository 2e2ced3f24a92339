"""What is written but changes nothing."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator

from reldsl import ast
from reldsl.checks import fields, types
from reldsl.checks.program import Definition, ModelFile
from reldsl.checks.slips import chance_of_working
from reldsl.diagnostics import Diagnostic, Refusal, did_you_mean, nearest, warning
from reldsl.evaluation.evaluation import Evaluation
from reldsl.lint.allow import Allowance
from reldsl.lint.rule import rule, rules

_CURES = {
    "param": "use it in a part, or remove it: setting it changes no result",
    "part": "add it to a system, or remove it",
    "fn": "call it, or remove it",
    "table": "look something up in it, or remove it",
}
# Where a field that has no meaning in one kind of block most likely belongs.
_BESIDE = {"mechanism": "part", "mode": "part", "campaign": "test", "test": "campaign"}
# Fields that other tools have on a part, with the call that does the same here.
_ARGUMENTS = {
    name: call
    for names, call in {
        "crews crew repair_crews repairmen repairers": "crews(x, 1)",
        "proof_test proof_test_interval test_interval": "proof_tested(x, every = 1 yr)",
        "running": "standby(3 * x, running = 2)",
        "standby spares": "standby(2 * x)",
        "dormant dormancy": "standby(2 * x, dormant = 10%)",
        "switch": "standby(2 * x, switch = 99%)",
        "beta common_cause ccf": "parallel(2 * x, beta = 10%)",
        "duty duty_cycle": "duty_cycle(x, 50%)",
        "burn_in": "burn_in(x, 48 h)",
        "repair": "reliability(x, t, repair = true)",
    }.items()
    for name in names.split()
}


@rule(
    "unused",
    "A param, field, part, function or import that nothing uses",
    why="""A mistyped field is silently just another parameter, a part left out of its system
    makes the system look better than it is, and a param that nothing reads makes every
    condition and sweep over it meaningless. A file with no system, report or requirement is a
    catalogue, whose parts and functions are there to be imported. So is any name that another
    file of the same `check` uses. A mistyped field is found in the imported parts too.""",
    bad="""
    part fan { rate = 900 FIT; mtd = 8 h }
    """,
    good="""
    part fan { rate = 900 FIT; mdt = 8 h }
    """,
)
def unused(evaluation: Evaluation) -> Iterator[Refusal]:
    if evaluation.program.diagnostics:
        return
    file = evaluation.file
    is_catalogue = not (evaluation.declared("system", "report") or evaluation.requires())
    roles = ["param"] * bool(evaluation.declared("part")) if is_catalogue else _CURES
    for definition in file.definitions.values():
        name, role = definition.name, definition.role
        if not definition.used and (role in roles or (role in _CURES and name.startswith("_"))):
            message = f"the {role} `{name}` is never used"
            yield Refusal("unused", message, _CURES[role], definition.label.span)
        yield from _unused_members(evaluation, definition)
    for imported in evaluation.program.files[:-1]:
        for definition in () if imported.bundled else imported.definitions.values():
            if definition.used:
                yield from _unused_members(evaluation, definition)
    for link in file.links:
        if not link.used:
            message = f"nothing from `{link.node.target.value}` is used"
            yield Refusal("unused", message, "remove the import", link.node.span)
    for node in evaluation.checker.noted.values():
        idle = isinstance(node, ast.At) and isinstance(node.subject, ast.Number)
        if idle and node.span.source is file.source:
            message = "`at` applies only to the number just before it, and so changes nothing"
            cure = "put it after the query, as in `rate(x) at hot <= 100 FIT`, or use brackets"
            yield Refusal("unused", message, cure, node.span)


def _unused_members(evaluation: Evaluation, block: Definition) -> Iterator[Refusal]:
    """In an imported file only slips count, since another model may read any other field."""
    meaningful, is_own = fields.meaningful(block), block.file is evaluation.file
    if block.role == "mechanism":
        down = fields.own_down_time(evaluation.checker.types, block)
        meaningful = meaningful | dict.fromkeys(down, types.TIME)
    for name, member in block.members.items():
        yield from _unused_members(evaluation, member)
        if member.used or name in meaningful or member.role not in ("field", "argument"):
            continue
        if member.role == "argument":
            if is_own and block.role == "fn" and not name.startswith("_"):
                message = f"`{block.name}` does not use its parameter `{name}`"
                yield Refusal("unused", message, "use it, or remove it", member.label.span)
            continue
        home, kind = (
            _BESIDE.get(block.role, ""),
            evaluation.type_of(member),
        )
        slip = nearest(name, [known for known in meaningful if known not in block.members])
        # Text that is no slip is a note for the reader, such as a part number.
        is_idle = is_own and kind != types.TEXT
        if name in _ARGUMENTS and block.role in ("part", "mechanism"):
            cure = f"it does nothing in a {block.role}; write `{_ARGUMENTS[name]}`"
        elif name in fields.BY_ROLE.get(home, ()):
            cure = f"move it to the {home}'s own block"
        elif is_idle and "probability" in meaningful and (meant := chance_of_working(member)):
            cure = meant
        elif slip and (is_idle or types.fits(kind, meaningful[slip])):
            cure = f"did you mean `{slip}`?"
        elif is_idle:
            cure = "use it in another field, or remove it"
        else:
            continue
        message = f"the field `{name}` has no meaning in a {block.role}, and nothing reads it"
        yield Refusal("unused", message, cure, member.label.span)


rule(
    "unused-allow",
    "An `# allow(…)` comment that silences nothing",
    why="""It was written for a warning that has gone, or it names the wrong rule. Left in place,
    it would hide the next real warning on that line.""",
    bad="""
    part ram { rate = 5 FIT }  # allow(implausible-value)
    """,
    good="""
    part ram { rate = 5 FIT }
    """,
)


def unused_allowances(
    allowances: Iterable[Allowance], file: ModelFile, ran: Collection[str]
) -> Iterator[Diagnostic]:
    known = rules()
    for one in allowances:
        name, cure = one.rule, "remove it"
        if one.used or one.span.source is not file.source or name == "unused-allow":
            continue
        if name not in known:
            message, cure = f"there is no rule `{name}`", did_you_mean(name, known) or cure
        elif known[name].severity == "error":
            message = f"`{name}` is an error, and only a warning can be allowed"
        elif name in ran:
            message = f"there is no `{name}` warning here to allow"
        else:
            continue
        yield warning("unused-allow", message, one.span, cure)
