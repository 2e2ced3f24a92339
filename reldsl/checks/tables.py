"""The shape of a table, and the types of its keys and cells."""

from __future__ import annotations

from reldsl import ast
from reldsl.checks import names, types
from reldsl.checks.checker import Checker, LexicalScope
from reldsl.checks.program import Definition
from reldsl.checks.types import UNKNOWN, Type
from reldsl.diagnostics import Refusal, did_you_mean

_FIELDS = ("source", "description", "columns")


def is_gap(cell: ast.Expr) -> bool:
    return isinstance(cell, ast.Name) and cell.text == "none"


def check_table(checker: Checker, table: Definition, place: LexicalScope) -> Type:
    """The type of a look-up, given the types of its arguments in `place`."""
    node = table.node
    assert isinstance(node, ast.Table)
    _check_fields(node)
    columns, named = names.columns_of(node), names.column_names(table)
    keyed = list(node.parameters[:-1] if columns and not named else node.parameters)
    if not node.rows or not node.parameters:
        message = f"the table `{table.name}` needs a parameter and at least one row"
        raise Refusal("missing-value", message, 'a row looks like `"GB" -> 0.5`', table.label.span)
    key_types = [place.arguments.get(entry.name.text, UNKNOWN) for entry in node.parameters]
    for column in () if named else columns:
        key_types[-1] = _key(checker, column, key_types[-1], node.parameters[-1], place)
    results = [UNKNOWN] * (len(named) or 1)
    for row in node.rows:
        _check_width(row, len(keyed), len(columns) or 1)
        for index, key in enumerate(row.keys):
            for value in key.values:
                key_types[index] = _key(checker, value, key_types[index], keyed[index], place)
            if key.operator not in ("==", "else") and key_types[index].sort in ("text", "boolean"):
                raise Refusal("unit-mismatch", "a band needs a number", "drop the sign", key.span)
        for index, cell in enumerate(row.cells):
            column_index = index if named else 0
            results[column_index] = _cell(checker, cell, results[column_index], place)
    return Type("row", definition=table, items=tuple(results)) if named else results[0]


def _check_fields(node: ast.Table) -> None:
    for entry in node.fields:
        name, value = entry.name.text, entry.value
        if name not in _FIELDS:
            cure = did_you_mean(name, _FIELDS) or f"its fields are {', '.join(_FIELDS)}"
            raise Refusal("unknown-name", f"a table has no field `{name}`", cure, entry.name.span)
        if name != "columns":
            if not isinstance(value, ast.Text):
                message = f"a table's `{name}` is text"
                raise Refusal("unit-mismatch", message, "put it in double quotes", entry.span)
        elif (
            not isinstance(value, ast.List)
            or len({isinstance(item, ast.Name) for item in value.items}) != 1
            or len({item.span.text.casefold() for item in value.items}) != len(value.items)
        ):
            raise Refusal(
                "syntax",
                "`columns` is a list of different names, or of different keys",
                'write `columns = [base, factor]` or `columns = ["GB", "GF"]`',
                entry.span,
            )


def _check_width(row: ast.Row, keys: int, cells: int) -> None:
    for noun, found, wanted in (("keys", row.keys, keys), ("values", row.cells, cells)):
        if len(found) != wanted:
            raise Refusal(
                "syntax",
                f"the number of {noun} in this row is {len(found)}, but the table needs {wanted}",
                "give one key for each parameter and one value for each column; `none` is a gap",
                row.span,
            )


def _key(
    checker: Checker, value: ast.Expr, wanted: Type, by: ast.Input, place: LexicalScope
) -> Type:
    found = checker.expression(value, place)
    if found.sort not in ("quantity", "text", "boolean", "unknown"):
        message = f"a key is text, a number or a truth value, but this is {found.described}"
        raise Refusal("unit-mismatch", message, "look up by a simpler value", value.span)
    if not types.fits(found, wanted):
        message = f"`{by.name.text}` is {wanted.described}, but this key is {found.described}"
        raise Refusal("unit-mismatch", message, "the two need the same kind of unit", value.span)
    return found if wanted == UNKNOWN else wanted


def _cell(checker: Checker, cell: ast.Expr, above: Type, place: LexicalScope) -> Type:
    if is_gap(cell):
        return above
    found = checker.expression(cell, place)
    joined = types.either(above, found)
    if joined is None:
        refusal = types.mismatch("like the rows above, this", above, found, cell.span.text)
        checker.report(refusal, cell.span)
    return joined or above
