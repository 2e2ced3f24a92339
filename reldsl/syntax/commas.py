"""Commas between digits: a decimal comma, a thousands separator, or two values?"""

from __future__ import annotations

import re

from reldsl.diagnostics import Diagnostic, Source, Span, error
from reldsl.syntax.tokens import BROKEN, CLOSER, END, NUMBER, Token

DIGITS_AROUND_COMMA = re.compile(r"[0-9],[0-9]")


def doubtful_commas(source: Source, run: list[Token]) -> list[Diagnostic]:
    """Reports each comma that may lie inside a number, and marks it as broken."""
    found: list[Diagnostic] = []
    for commas, separates in _comma_groups(run):
        inside = {place for place in commas if _between_digits(source, run, place)}
        spaced = {run[place].end < run[place + 1].start for place in commas if place not in inside}
        done = 0
        for place in sorted(inside):
            if place <= done:
                continue
            last = place
            while last + 2 in inside:
                last += 2
            done = last
            span = Span(source, run[place - 1].start, run[last + 1].end)
            named = run[place - 2].kind == "=" or (run[place - 2].kind, run[place - 3].kind) == (
                "-",
                "=",
            )
            listed = separates and not named
            if not listed or _is_doubtful(span.text, run[last + 1].value.unit is not None, spaced):
                found.append(_explained(span, listed))
                run[place].kind = BROKEN
    return found


def _comma_groups(run: list[Token]) -> list[tuple[list[int], bool]]:
    """The commas of each bracket or line, and whether values may be listed there."""
    groups: list[tuple[list[int], bool]] = [([], False)]
    current = groups[:]
    for place, token in enumerate(run):
        if token.kind == ",":
            current[-1][0].append(place)
        elif token.kind in CLOSER:
            current.append(([], token.kind != "{" or run[0].kind == "table"))
            groups.append(current[-1])
        elif token.kind == END:
            current[-1] = ([], current[-1][1])
            groups.append(current[-1])
        elif token.kind in CLOSER.values() and len(current) > 1:
            current.pop()
    return groups


def _between_digits(source: Source, run: list[Token], place: int) -> bool:
    before, comma, after = run[place - 1], run[place], run[place + 1]
    return (
        before.kind == after.kind == NUMBER
        and before.value.unit is None
        and source.text[before.start : before.end].replace(".", "").isdecimal()
        and DIGITS_AROUND_COMMA.match(source.text, comma.start - 1) is not None
    )


def _is_doubtful(spelling: str, has_unit: bool, spaced: set[bool]) -> bool:
    """Where values are listed, `spaced` says how the author wrote the other commas."""
    if re.search(r",0[0-9]", spelling):
        return True
    if not has_unit or "." in spelling.partition(",")[0]:
        return False
    if spaced:
        return all(spaced)
    return re.match(r"[0-9]{1,3}(,[0-9]{3})+(?![0-9])|0,[0-9]+(?![0-9.,])", spelling) is not None


def _explained(span: Span, listed: bool) -> Diagnostic:
    written = span.text
    whole, decimal = written.replace(",", ""), written.replace(".", "").replace(",", ".")
    if re.match(r"[1-9][0-9]{0,2},[0-9]{3}(?![0-9,.])", written):
        message = f"the comma in `{written}` could be a thousands separator or a decimal comma"
        cure = f"write `{whole}` or `{decimal}`"
    elif re.match(r"[0-9]+(,[0-9]{2,3})*,[0-9]{3}[,.]|[0-9]+,[0-9]{2,3},[0-9]{3}", written):
        message = f"`{written}` has a comma as a thousands separator"
        cure = f"write `{whole}` or `{written.replace(',', '_')}`"
    elif written.count(",") == 1:
        message = f"`{written}` has a decimal comma"
        cure = f"write it with a point: `{decimal}`"
    else:
        message = f"`{written}` has commas inside a number"
        cure = "write one number, with a decimal point and no commas"
    if listed:
        cure += "; for separate values, put a space after the comma"
    return error("syntax", message, span, cure)
