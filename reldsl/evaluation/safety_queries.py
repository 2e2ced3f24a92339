"""The safety figures that a model has asked for, so that its output can explain them."""

from __future__ import annotations

from typing import Literal, NamedTuple

from reldsl.evaluation.call import Call
from reldsl.evaluation.evaluator import Evaluator
from reldsl.evaluation.memo import Memo
from reldsl.evaluation.values import Argument, Context
from reldsl.scalars.terms import Scalar, value_of
from reldsl.structure.blocks import Block

QueryName = Literal["pfd", "pfh", "sil", "iso26262"]


class SafetyQuery(NamedTuple):
    """`subject` is the item as written, with its conditions. `time` is `over` or the lifetime."""

    query: QueryName
    subject: str
    block: Block
    time: float | None = None
    on_detection: str | None = None
    demand: str | None = None
    annex_b: float | None = None


_QUERIES = Memo[object, SafetyQuery]()
_MOST = 200


def queries_of(evaluator: Evaluator) -> list[SafetyQuery]:
    return list(_QUERIES.of(evaluator).values())


def note_query(
    call: Call,
    query: QueryName,
    block: Block,
    time: Scalar | None = None,
    on_detection: str | None = None,
    demand: str | None = None,
    annex_b: Scalar | None = None,
) -> None:
    known = _QUERIES.of(call.evaluator)
    values = [None if one is None else value_of(one) for one in (time, annex_b)]
    hours, simplified = [None if value is None else float(value) for value in values]
    conditions = _conditions(call.context)
    if conditions is None or len(known) >= _MOST:
        return
    written = " ".join(call.span("x").text.split())
    subject = written if call.scope.definition is None else block.name or written
    subject += f" at ({', '.join(conditions)})" if conditions else ""
    question = SafetyQuery(query, subject, block, hours, on_detection, demand, simplified)
    known.setdefault((*question[:2], block.key, *question[3:]), question)


def _conditions(context: Context) -> list[str] | None:
    """What each `at` around the call sets. None inside a search, or for a row of a list."""
    found: list[str] = []
    while not context.lasting and context.parent is not None:
        for (_, param), given in context.changes.items():
            if not isinstance(given, Argument):
                return None
            found.append(f"{param.name} = {' '.join(given.node.span.text.split())}")
        if context.trial or context.row is not None:
            return None
        context = context.parent
    return found
