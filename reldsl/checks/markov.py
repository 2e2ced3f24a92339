"""The states and transitions of a `markov` block."""

from __future__ import annotations

from collections.abc import Iterable

from reldsl import ast
from reldsl.checks import fields, types
from reldsl.checks.checker import Checker, LexicalScope
from reldsl.diagnostics import Refusal, Span, did_you_mean, nearest

_FIELDS = ("start", "down", *fields.PROVENANCE)


def field_of(block: ast.Markov, name: str) -> ast.Expr | None:
    return next((field.value for field in block.fields if field.name.text == name), None)


def states_in(block: ast.Markov, field: str) -> list[ast.Name]:
    """The states that `start` or `down` lists."""
    return [item for item in _items(field_of(block, field)) if isinstance(item, ast.Name)]


def _items(value: ast.Expr | None) -> tuple[ast.Expr, ...]:
    if value is None:
        return ()
    return value.items if isinstance(value, ast.List) else (value,)


def check_block(checker: Checker, block: ast.Markov, place: LexicalScope) -> None:
    faults = checker.faults
    _check_fields(checker, block, place)
    _check_transitions(checker, block)
    if checker.faults == faults:
        _check_states(checker, block)
    for transition in block.transitions:
        checker.expect(transition.rate, place, types.RATE, "the rate of a transition")


def _fault(checker: Checker, message: str, cure: str, span: Span) -> None:
    checker.report(Refusal("bad-chain", message, cure), span)


def _twice(checker: Checker, what: str, cure: str, span: Span, first: Span) -> None:
    related = [(first, "first given here")]
    checker.report(Refusal("duplicate-name", f"{what} is given twice", cure, related=related), span)


def _check_fields(checker: Checker, block: ast.Markov, place: LexicalScope) -> None:
    given: dict[str, ast.Input] = {}
    for field in block.fields:
        name, span = field.name.text, field.name.span
        first = given.setdefault(name, field)
        if first is not field:
            _twice(checker, f"`{name}`", "remove one of them", span, first.name.span)
        elif name not in _FIELDS:
            cure = f"its fields are `start` and `down`; an input is a `param {name} = …` outside it"
            if meant := nearest(name, _FIELDS):
                cure = f"did you mean `{meant}`?"
                given.setdefault(meant, field)
            checker.report(
                Refusal("unknown-name", f"a `markov` block has no field `{name}`", cure), span
            )
        elif name in fields.PROVENANCE:
            assert field.value is not None
            checker.expect(field.value, place, types.TEXT, f"`{name}`")
        else:
            _check_listed(checker, field)
    chain, span = f"the chain `{block.name.text}`", block.name.span
    if "start" not in given:
        _fault(checker, f"{chain} does not say where it starts", "add `start = STATE`", span)
    if "down" not in given:
        cure = "list the states in which it has failed, as in `down = [STATE]`"
        _fault(checker, f"{chain} has no down state", cure, span)
    if not block.transitions:
        _fault(checker, f"{chain} has no transition", "add one such as `up -> out: 1e-4 /h`", span)


def _check_listed(checker: Checker, field: ast.Input) -> None:
    assert field.value is not None
    name, items = field.name.text, _items(field.value)
    if name == "start" and len(items) != 1:
        _fault(checker, "a chain starts in one state", "write `start = STATE`", field.value.span)
    elif not items:
        cure = "list the states in which it has failed, as in `down = [STATE]`"
        _fault(checker, "this chain has no down state", cure, field.value.span)
    seen: dict[str, ast.Name] = {}
    for item in items:
        if not isinstance(item, ast.Name):
            cure = "write its name as in the transitions, with no quotes"
            _fault(checker, f"`{name}` takes the name of a state here", cure, item.span)
        elif (first := seen.setdefault(item.text, item)) is not item:
            _twice(checker, f"`{item.text}`", "remove one of them", item.span, first.span)


def _check_transitions(checker: Checker, block: ast.Markov) -> None:
    seen: dict[tuple[str, str], ast.Transition] = {}
    for transition in block.transitions:
        origin, target = transition.origin.text, transition.target.text
        first = seen.setdefault((origin, target), transition)
        if origin == target:
            cure = "remove it: a chain stays in a state until it takes one of its other transitions"
            _fault(checker, f"`{origin}` leads to itself", cure, transition.span)
        elif first is not transition:
            cure = "remove one, or write one transition with the sum of the rates"
            _twice(checker, f"`{origin} -> {target}`", cure, transition.span, first.span)


def _check_states(checker: Checker, block: ast.Markov) -> None:
    """A misspelt state shows as one that is never entered, or never left."""
    [start], down = states_in(block, "start"), states_in(block, "down")
    following: dict[str, list[str]] = {}
    first_named: dict[str, ast.Name] = {}
    for transition in block.transitions:
        following.setdefault(transition.origin.text, []).append(transition.target.text)
        first_named.setdefault(transition.origin.text, transition.origin)
        first_named.setdefault(transition.target.text, transition.target)
    unknown = [name for name in (start, *down) if name.text not in first_named]
    for name in unknown:
        cure = _slip(name.text, first_named) or "add its transitions, or remove it"
        message = f"no transition leads to or from the state `{name.text}`"
        checker.report(Refusal("unknown-name", message, cure), name.span)
    if unknown:
        return
    down_states = {name.text for name in down}
    if start.text in down_states:
        cure = "start in a state in which the item works"
        _fault(checker, f"the chain starts in the down state `{start.text}`", cure, start.span)
        return
    reached = _reached(start.text, following)
    lost = [state for state in first_named if state not in reached]
    # An up state that lasts may be meant, unless it is plainly a slip for another.
    slips = [
        (name, slip)
        for name, slip in absorbing_up_states(block)
        if slip and (_slip(name.text, lost) or any(_is_typo(name.text, s) for s in first_named))
    ]
    for name, slip in slips:
        _fault(checker, f"the state `{name.text}` is neither down nor ever left", slip, name.span)
    lost = [] if slips else lost
    entered = {target for origin in lost for target in following.get(origin, ())}
    for state in [state for state in lost if state not in entered] or lost[:1]:
        cure = _slip(state, reached) or "add a transition that leads to it, or remove it"
        message = f"the state `{state}` is never reached from `{start.text}`"
        _fault(checker, message, cure, first_named[state].span)


def absorbing_up_states(block: ast.Markov) -> list[tuple[ast.Name, str]]:
    """Each where it is first named, with the state that may have been meant."""
    others = [each.origin for each in block.transitions] + states_in(block, "down")
    sound = dict.fromkeys(name.text for name in others)
    targets = {each.target.text: each.target for each in reversed(block.transitions)}
    return [(name, _slip(state, sound)) for state, name in targets.items() if state not in sound]


def _slip(state: str, others: Iterable[str]) -> str:
    return did_you_mean(state, others) or ""


def _is_typo(one: str, other: str) -> bool:
    """Whether letters are swapped, or one is missing. States often differ in a digit."""
    short, long = sorted((one.casefold(), other.casefold()), key=len)
    if one == other or len(long) < 4 or long[-1].isdigit():
        return False
    dropped = (long[:i] + long[i + 1 :] for i in range(len(long)))
    return sorted(short) == sorted(long) or (len(long) == len(short) + 1 and short in dropped)


def _reached(start: str, following: dict[str, list[str]]) -> set[str]:
    reached, pending = {start}, [start]
    while pending:
        fresh = [state for state in following.get(pending.pop(), ()) if state not in reached]
        reached.update(fresh)
        pending += fresh
    return reached
