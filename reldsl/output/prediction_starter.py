"""The MIL-HDBK-217F prediction that `reldsl init --bom` writes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from reldsl.formats.bom.designators import shortened
from reldsl.formats.bom.do_not_populate import has_mark, singled_out
from reldsl.formats.bom.entries import Entry, PartsList
from reldsl.formats.bom.recognition.boards import PrintedBoard, printed_boards
from reldsl.formats.bom.recognition.classes import UNKNOWN, Recogniser
from reldsl.formats.bom.recognition.mil217f import Environment, PartModel, guesses_in
from reldsl.formats.bom.recognition.proposals import Proposal, Recognised, propose
from reldsl.formats.bom.rules import escaped
from reldsl.formats.sheets import headers
from reldsl.formats.sheets.rows import brief
from reldsl.output.starter import starter_for
from reldsl.wording import counted, first_few, one_line, quoted

_WIDTH = 100
# The handbook's semiconductor and relay tables start here, in °C.
_COOLEST = 25


class Surroundings(NamedTuple):
    """`ambient` is in °C, and None where the user gave none."""

    environment: Environment
    ambient: float | None


class PredictionStarter(NamedTuple):
    text: str
    proposals: list[Proposal]
    boards: list[PrintedBoard]
    # The rows whose marks are taken to mean not fitted
    marked: list[Entry]


def prediction_for(
    parts: PartsList,
    rows: Sequence[Recognised],
    recogniser: Recogniser,
    path: str,
    options: Mapping[str, str],
    surroundings: Surroundings,
) -> PredictionStarter:
    """`path` leads from the model to the list. `options` are further arguments, as source text."""
    marked = _plainly_unfitted(parts)
    absent = set(marked)
    needy = [r for r in rows if r.entry.fitted and r.entry not in absent and r.entry.rate() is None]
    if not needy:
        return PredictionStarter(starter_for(parts, path, options), [], [], [])
    proposals = propose(needy, recogniser, surroundings.environment.code)
    boards = printed_boards(proposals)
    names = _part_names(proposals)
    expressions = " ".join(model.expression for model in names)
    uses_handbook = "mil." in expressions
    lines = [*_opening(parts, surroundings, uses_handbook), *_guesses(expressions)]
    lines += _parts(proposals, names)
    lines += _list(
        parts, proposals, names, path, options, marked, "components" if boards else "board"
    )
    lines += _boards(boards, surroundings.environment)
    lines += _reports(bool(boards), "mil.electrolytic(" in expressions)
    return PredictionStarter("\n".join(lines) + "\n", proposals, boards, marked)


def _plainly_unfitted(parts: PartsList) -> list[Entry]:
    """None if a mark may mean something else: a bare `N/A` is often only "not applicable"."""
    marked = [e for e in parts.entries if e.fitted and e.count and e.doubt and e.doubt.plain]
    texts = [entry.doubt.text for entry in marked if entry.doubt]
    unsure = re.compile(r"n[./]?[absu]\.?(?:$|[ -])", re.I)
    return [] if any(unsure.match(text) and not has_mark(text) for text in texts) else marked


def _comment(text: str, indent: str = "") -> list[str]:
    from textwrap import wrap

    start = f"{indent}# "
    # A cell must not turn into a comment that silences a warning.
    text = re.sub(r"allow\s*\(", "allow [", one_line(text))
    return wrap(text, _WIDTH, initial_indent=start, subsequent_indent=start, break_on_hyphens=False)


def _where(rows: Sequence[Recognised]) -> str:
    if names := list(dict.fromkeys(name for row in rows for name in row.designators)):
        return one_line(shortened(names))
    return f"line {first_few([str(row.entry.row.line) for row in rows], 3)}"


def _opening(parts: PartsList, surroundings: Surroundings, uses_handbook: bool) -> Iterator[str]:
    environment, ambient = surroundings
    yield from _comment(
        "A first prediction under MIL-HDBK-217F Notice 2. Each part's class was recognised from "
        "its row, so check the rules. Whatever the list does not tell is "
        "`assumed(guess, low, high)`: `reldsl eval` ranks those, so start with the first."
    )
    layout = parts.layouts[0]
    if layout.designator is None and "order" in headers.key_of(layout.header.cell(layout.quantity)):
        yield "#"
        yield "# The quantities are those ordered. Check that they are for one board."
    if not uses_handbook:
        return
    yield ""
    yield f"param environment = {quoted(environment.code)}  # {environment.name}"
    if ambient is None:
        usual = environment.ambient
        ends = f"{usual} degC, {max(usual - 10, _COOLEST)} degC, {usual + 15} degC"
        yield f"param ambient = assumed({ends})  # the air around the parts"
    else:
        yield f"param ambient = {ambient:.10g} degC  # the air around the parts"
    yield ""
    yield "import std.mil217f(environment = environment, ambient = ambient) as mil"


def _guesses(expressions: str) -> Iterator[str]:
    if guesses := guesses_in(expressions):
        yield ""
        yield "# Guesses that parts share. Where you know one part's figure, write it in that part."
        for name, (guess, what) in guesses.items():
            yield f"param {name} = {guess}  # {what}"


def _key(model: PartModel) -> PartModel:
    return model._replace(joints=0)


def _part_names(proposals: Sequence[Proposal]) -> dict[PartModel, str]:
    names: dict[PartModel, str] = {}
    taken: set[str] = set()
    for model in dict.fromkeys(_key(one.model) for one in proposals if one.model):
        name, number = model.name, 1
        while name in taken:
            number += 1
            name = f"{model.name}_{number}"
        taken.add(name)
        names[model] = name
    return names


def _parts(proposals: Sequence[Proposal], names: Mapping[PartModel, str]) -> Iterator[str]:
    users: dict[PartModel, list[Recognised]] = {}
    for _, model, rows in proposals:
        if model:
            users.setdefault(_key(model), []).extend(rows)
    for model in sorted(users, key=lambda one: (one.is_placeholder, one.name.partition("_")[0])):
        rows = users[model]
        found = rows[0].recognition
        kind = found.name.replace("_ic", " IC").replace("_", " ")
        said = f"{kind}, from {found.reason}"
        if found.name == UNKNOWN:
            said = f"NOT RECOGNISED ({found.reason}). Give it a part of `mil`, or its maker's rate"
        elif model.is_placeholder:
            said += ". The handbook has no model for it: give it its maker's rate"
        elif any(row.recognition.is_inferred for row in rows):
            said = f"probably {kind}, as nothing in its row says otherwise"
        yield ""
        yield from _comment(f"{_where(rows)}: {said}.")
        if model.is_placeholder:
            yield f'part {names[model]} {{ rate = {model.expression}; source = "placeholder" }}'
        else:
            yield f"part {names[model]} = {model.expression.removesuffix('()')}"


def _list(
    parts: PartsList,
    proposals: Sequence[Proposal],
    names: Mapping[PartModel, str],
    path: str,
    options: Mapping[str, str],
    marked: Sequence[Entry],
    name: str,
) -> Iterator[str]:
    yield ""
    yield from _comment(
        "A rule tests the designator, and then each column against the pattern after it. A row "
        "that is new, or has changed in those cells, matches none, and the error gives the rule "
        "to add."
    )
    yield from (f"system {name} = bom(", f"  {quoted(path)},", "  rules = [")
    yield from _singled_out(parts)
    for texts, model, rows in proposals:
        if model is None:
            yield from _comment(f"{_where(rows)}: {_why_skipped(rows[0])}", "    ")
        target = names[_key(model)] if model else "skip"
        yield f"    ({', '.join(map(quoted, texts))}, {target}),"
    yield "  ],"
    yield from (f"  {key} = {value}," for key, value in options.items())
    if marked:
        shown = [
            f"{shortened(e.designators) or brief(e.label)} `{brief(e.doubt.text)}`"
            for e in marked
            if e.doubt
        ]
        yield from _comment(f"Taken as not fitted: {first_few(shown, 20)}.", "  ")
        yield '  unfitted = "skip",'
    elif doubts := [e for e in parts.entries if e.fitted and e.doubt and e.doubt.plain]:
        yield f"  # {counted(len(doubts), 'row')} may not be fitted. Say which, with one of:"
        yield from ('  # unfitted = "skip",', '  # unfitted = "count",')
    if any("mil." in model.expression for model in names):
        yield "  # Makers' figures, by part number, win over the rules:"
        yield '  # catalogue = "makers.csv", ambient = ambient,'
    yield ")"


def _singled_out(parts: PartsList) -> Iterator[str]:
    """Rules for a note that takes some parts of its row off the board."""
    for entry in parts.entries:
        if entry.fitted and (doubt := entry.doubt) and not doubt.plain and doubt.column >= 0:
            header = one_line(entry.layout.header.cell(doubt.column))
            is_unique = header and entry.layout.header.cells.count(header) == 1
            for name in singled_out(doubt.text, entry.designators) if is_unique else ():
                texts = escaped(name), header, escaped(one_line(doubt.text))
                yield f"    ({', '.join(map(quoted, texts))}, skip),"


def _why_skipped(row: Recognised) -> str:
    if row.entry.fault:
        return "its quantity is no number of parts"
    if row.recognition.name == "board":
        return "the bare board, which is modelled from its parts"
    return f"only copper, print or hardware, from {row.recognition.reason}"


def _boards(boards: Sequence[PrintedBoard], environment: Environment) -> Iterator[str]:
    if not boards:
        return
    members = ["components"]
    yield from ("", "param board_layers = assumed(4, 2, 8)")
    for place, board in enumerate(boards, 1):
        suffix = f"_{place}" if len(boards) > 1 else ""
        title = f" of `{board.assembly.name}`" if board.assembly else ""
        copies = board.assembly.copies if board.assembly else 1
        times = f"{copies} * " * (copies > 1)
        pins, joints = board.through_hole_pins, board.surface_joints
        yield ""
        yield from _comment(
            f"The board{title}, by its plated holes: about {counted(pins, 'through-hole pin')}, "
            "with their solder, and a via for every two of "
            f"{counted(joints, 'surface-mount joint')}. The drill file has the true number."
        )
        low, usual, high = (max(pins + round(joints * share), 1) for share in (0.2, 0.5, 1.5))
        holes = f"assumed({usual}, {low}, {high + pins // 2})"
        yield f"part pcb{suffix} = mil.through_hole_board(holes = {holes}, planes = board_layers)"
        members.append(f"{times}pcb{suffix}")
        if board.weakest:
            yield ""
            yield from _comment(
                f"All surface-mount solder joints{title}. The handbook goes by the part whose "
                f"joints tire first, here {_where([board.weakest])}, and `distance` is from its "
                "centre to its farthest joint."
            )
            ends = ", ".join(f"{board.reach * share:.2g} mm" for share in (1, 0.7, 1.5))
            use = f'assumed({quoted(environment.use)}, "telecommunications", "automotive")'
            arguments = [f"distance = assumed({ends})", f"leads = {quoted(board.leads)}"]
            arguments += ['substrate = "FR-4 multilayer"', f"use = {use}"]
            arguments += ["swing = assumed(26 K, 7 K, 61 K)"] * environment.needs_swing
            yield f"part solder_joints{suffix} = mil.surface_mount_board({', '.join(arguments)})"
            members.append(f"{times}solder_joints{suffix}")
    yield from ("", f"system board = series({', '.join(members)})")


def _reports(has_boards: bool, wears_out: bool) -> Iterator[str]:
    yield from ("", f"report parts = count({'components' if has_boards else 'board'})")
    if wears_out:
        yield "# Electrolytics dry out, which is in the mean life but not in the handbook's rate."
    rated = "board at (mil.wear_out = false)" if wears_out else "board"
    yield f"report failure_rate = rate({rated}) in FIT"
    yield "report mean_life = mtbf(board) in yr"
