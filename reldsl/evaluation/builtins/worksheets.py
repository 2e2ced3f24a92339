"""Failure modes from outside a part's block: an FMEDA worksheet, or a list."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated

from reldsl.checks import types
from reldsl.components.failure_modes import Mode, effect_named
from reldsl.diagnostics import Refusal
from reldsl.evaluation.builtins.parts_lists import Decimal, ElementType, Renames
from reldsl.evaluation.call import Call
from reldsl.evaluation.kinds import Item, Kind, Text, Time
from reldsl.evaluation.modes import checked_share, whole_set
from reldsl.evaluation.registry import builtin
from reldsl.evaluation.values import Value
from reldsl.structure.blocks import Part

_PAIR = types.tuple_of(types.TEXT, types.TEXT)
Where = Annotated[list[Value], Kind("(header, text)", (_PAIR,))]
_MODES = types.list_of(
    *[types.tuple_of(types.TEXT, types.NUMBER, types.TEXT, *[types.NUMBER] * n) for n in range(3)]
)
Modes = Annotated[
    list[Value], Kind("[(name, share, effect, coverage, latent coverage), …]", (_MODES,))
]


@builtin("safety")
def fmeda(
    call: Call,
    path: Text,
    of: Item | None = None,
    mdt: Time | None = None,
    element_type: ElementType | None = None,
    where: Where | None = None,
    rename: Renames | None = None,
    sheet: Text | None = None,
    decimal: Decimal | None = None,
) -> Item:
    """The series of the parts in an FMEDA worksheet, each with its modes.

    Rates and quantities follow the item `of`, or else the one that `reldsl fmeda` named in the
    column `Rate from`, and each part of that item must be in the sheet. `mdt` is for the parts
    that have none. `where` keeps the rows with that text in that column, such as one safety
    goal's. `rename`, `sheet` and `decimal` are as for `bom`.
    """
    from reldsl.evaluation.worksheets import WorksheetRequest, build_element

    def pair(entry: Value) -> tuple[str, str]:
        first, second = call.entries(entry)
        return call.text(first), call.text(second)

    renames, kept = tuple(map(pair, rename or ())), (pair(where),) if where else ()
    return build_element(
        call, WorksheetRequest(path, sheet, decimal, renames, kept), of, mdt, element_type
    )


@builtin("safety")
def with_modes(call: Call, x: Item, modes: Modes) -> Item:
    """A new part like x, such as one from the library, with these modes in place of its own.

    Each is `(name, share, effect)`, and may go on with its coverage and its latent coverage.
    """
    if not isinstance(x, Part):
        cure = "give each part its modes, or use a worksheet: `reldsl fmeda`"
        raise call.refuse("x", "`with_modes` needs one part, not a structure", cure)
    found: dict[str, Mode] = {}
    for entry in modes:
        name, share, effect, *coverages = call.pieces(entry)
        title, piece = call.text(name), name
        try:
            if title in found:
                raise Refusal("duplicate-name", f'"{title}" is listed twice', "rename one of them")
            numbers = []
            fields = ("share", "coverage", "latent_coverage")
            for field, piece in zip(fields, [share, *coverages], strict=False):
                numbers.append(checked_share(field, call.scalar(piece), call.context))
            mode = Mode(title, numbers[0], effect_named(call.text(piece := effect)), *numbers[1:])  # type: ignore[arg-type]
        except Refusal as refusal:
            refusal.span = refusal.span or piece.node.span
            raise
        found[title] = mode._replace(span=name.node.span)
    whole = whole_set(list(found.values()), x.name or "this part", call.context)
    return replace(x, key=call.key(), name=x.name, shared=False, modes=whole)
