"""Parts lists: a board's structure, read from the file that its CAD tool exports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated

from reldsl import ast
from reldsl.checks import types
from reldsl.checks.signatures import Checked
from reldsl.diagnostics import Refusal
from reldsl.evaluation.call import Call
from reldsl.evaluation.kinds import Duration, Item, Kind, Text, bounded, deferred, one_of
from reldsl.evaluation.registry import builtin
from reldsl.evaluation.values import (
    Lazy,
    Value,
)
from reldsl.scalars.terms import Scalar

# A pattern for the designator, and four columns with theirs.
_MOST_TEXTS = 9
_RULES = types.list_of(
    *[
        types.tuple_of(*test, result)
        for test in ([types.TEXT] * texts for texts in range(1, _MOST_TEXTS + 1))
        for result in (types.ITEM, types.SKIP)
    ]
)
_PAIRS = types.list_of(types.tuple_of(types.TEXT, types.TEXT))
Rules = Annotated[list[Value], Kind("[(pattern, item) or (column, pattern, item), …]", (_RULES,))]
Renames = Annotated[list[Value], Kind("[(header, new header), …]", (_PAIRS,))]
Unfitted = Annotated[str, one_of("skip", "count")]
ElementType = Annotated[str, one_of("a", "b")]
Decimal = Annotated[str, one_of(".", ",")]
Ambient = Annotated[Scalar, bounded("temperature", types.ABSOLUTE, "above 0 K", (">", 0))]
Default = Annotated[Lazy, Kind("text, or a quantity", (types.UNKNOWN,), deferred)]


@builtin("structures")
def bom(
    call: Call,
    path: Text,
    rules: Rules | None = None,
    unfitted: Unfitted | None = None,
    rename: Renames | None = None,
    sheet: Text | None = None,
    decimal: Decimal | None = None,
    mdt: Duration | None = None,
    catalogue: Text | None = None,
    ambient: Ambient | None = None,
    element_type: ElementType | None = None,
) -> Item:
    """Works while every fitted part of a parts list works.

    The file is CSV, a workbook, or an export of KiCad, Eagle or OrCAD.

    A rate comes from the row's own FIT, FPMH or MTBF column, or from the first rule that
    matches. `("R*", resistor)` matches designators, `("Value", "10k*", resistor)` matches another
    column, and `skip` in place of the part leaves it out. In
    `("C*", "Value", "1u", "Package", "0603", capacitor)` all the tests must hold.

    `unfitted` says what to do with rows whose value looks unfitted, such as `NC`. `rename` reads
    a column as if it had another header. `sheet` picks a workbook's sheet, and `decimal` settles
    what `1,500` means. `mdt` is the mean down time of the rows that have their own rate, or
    the catalogue's.

    `catalogue` is a file of makers' figures by part number, which win over the rules. They are
    carried to the `ambient` by their activation energies. `element_type` is the board's, for `sil`.
    """
    from reldsl.evaluation.board_builder import BomRequest, build_board
    from reldsl.evaluation.catalogues import MakersFigures, catalogue_at

    makers = None
    if catalogue is not None and ambient is not None:
        makers = MakersFigures(catalogue_at(call, catalogue), ambient)
    elif catalogue is not None:
        message = "a catalogue's figures follow the temperature, and none is given"
        raise call.refuse("catalogue", message, "add `ambient = …` to `bom`", "missing-value")
    elif ambient is not None:
        message = "`ambient` is for the figures of a `catalogue`, and there is none"
        raise call.refuse("ambient", message, "give it to the rules' parts", "missing-value")
    pairs = [[call.text(text) for text in call.entries(pair)] for pair in rename or ()]
    reading = BomRequest(path, sheet, decimal, tuple((old, new) for old, new in pairs))
    board = build_board(call, reading, rules or [], unfitted, mdt, makers)
    board.element_type = element_type
    return board


def _cell_type(arguments: Mapping[str, Sequence[Checked]]) -> types.Type:
    result = types.TEXT
    for written, _ in arguments.get("unit", ()):
        from reldsl.formats.sheets.quantities import named_unit

        unit = named_unit(written.value) if isinstance(written, ast.Text) else None
        if unit is None:
            raise Refusal(
                "unknown-name",
                "the unit in `cell` must be a known one, written out in double quotes",
                'write one such as "W", "degC" or "K/W", or "number" for a plain number',
                written.span,
            )
        result = types.ABSOLUTE if unit.offset else types.quantity(unit.dimension)
    for written, found in arguments.get("default", ()):
        if not types.fits(found, result):
            refusal = types.mismatch("`default` in `cell`", result, found, written.span.text)
            if result == types.TEXT:
                refusal.help = (
                    'to read a quantity, give its unit: `cell("Power", "W", default = 1 W)`'
                )
            refusal.span = written.span
            raise refusal
    return result


@builtin("structures", returns=_cell_type)
def cell(
    call: Call, column: Text, unit: Text | None = None, default: Default | None = None
) -> Value:
    """A cell of the row that a rule of `bom` is making a part for.

    With no `unit` it is text. With one, such as "W" or "number", it is a quantity: a bare number
    is in the header's unit, or else in that one, and `100mW`, `4k7` and `22uF/6.3V` are
    understood. `default` stands in for an empty cell.
    """
    from reldsl.evaluation.cells import read_cell

    return read_cell(call, column, unit, default)
