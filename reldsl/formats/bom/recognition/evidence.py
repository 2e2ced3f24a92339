"""The cells of a row that say what its part is."""

from __future__ import annotations

import re
from typing import Literal, NamedTuple

from reldsl.formats.bom.columns import BLANKS, Layout
from reldsl.formats.bom.entries import Entry
from reldsl.formats.sheets import headers

Role = Literal[
    "value", "number", "description", "style", "package", "rating", "applied", "pins", "note"
]

_HEADERS: dict[Role, re.Pattern[str]] = {
    "package": re.compile(
        "footprint|package|^pattern|^case|decal|gehause|bauform|封装|^size$|^fp$"
    ),
    "pins": re.compile("^(?:pins|pincount|pads|numberofpins)$"),
    "style": re.compile("^(?:part|component|mil)?(?:style|kind|technology)$"),
    # It comes first, since an `Applied voltage` is no rating.
    "applied": re.compile("applied|^actual|dissipated"),
    "rating": re.compile(
        "volt|^power|watt|dielectric|rating|^[vup]?rated|^spec|capacitance|frequency|规格"
    ),
    "description": re.compile(
        "descr|^desc$|beschreib|bezeichnung|^device|libref|libpart|cmpname|symbol|category|type$"
        "|^class$|描述|类型"
    ),
    "value": re.compile("value|^val$|comment$|^wert|^valeur|^valor|name$|名称|参数|^值"),
}
_NO_EVIDENCE = re.compile("sheet|layer|lifecycle|stock|variant|mountingtype|spice|^sim|library$")
_LINK = re.compile(r"(?:https?|file)://\S*")
_BARE_NUMBER = re.compile("[0-9]*[.,/]?[0-9]+")
_LONGEST = 300


class Clue(NamedTuple):
    column: int
    role: Role
    text: str


def roles_of(layout: Layout) -> dict[int, Role]:
    """The columns that may describe a part, in the order of the list."""
    roles: dict[int, Role] = {}
    taken = {layout.designator, layout.quantity, layout.source, *layout.rates}
    taken |= {column.index for column in layout.fit_columns}
    for column, name in enumerate(layout.names):
        key = headers.key_of(name)
        if column in taken or _NO_EVIDENCE.search(key):
            continue
        named = next((role for role, test in _HEADERS.items() if test.search(key)), None)
        if headers.part_number_rank(name) is not None:
            roles[column] = "number"
        elif column in layout.sourcing and named != "description":
            continue
        elif named:
            roles[column] = named
        elif column in layout.naming:
            roles[column] = "value"
        elif column in layout.notes:
            roles[column] = "note"
    if layout.label is not None and not {"value", "description", "number"} & {*roles.values()}:
        roles.setdefault(layout.label, "value")
    return roles


def clues_of(entry: Entry, roles: dict[int, Role]) -> tuple[Clue, ...]:
    clues = []
    for column, role in roles.items():
        text = " ".join(_LINK.sub(" ", entry.row.cell(column)[:_LONGEST]).split())
        # What follows is about another part.
        text = re.split("(?i)alternat|substitut", text)[0] if role == "note" else text
        if role in ("rating", "applied") and _BARE_NUMBER.fullmatch(text):
            text += _unit_in(entry.layout.header.cell(column))
        if text.casefold() not in BLANKS:
            clues.append(Clue(column, role, text))
    return tuple(clues)


def _unit_in(header: str) -> str:
    """That of the bare numbers under `Rated (mW)` or `Voltage`."""
    if match := re.search(r"[(\[/_ ](k?V|m?W)(?:DC|dc)?[)\]]?\s*$", header):
        return match[1]
    if re.search(r"[(\[]", header):
        return ""
    return "V" if "volt" in header.casefold() else "W" if "watt" in header.casefold() else ""


def spaced(text: str) -> str:
    """As patterns see a cell."""
    return text.replace("_", " ").replace(":", " ")
