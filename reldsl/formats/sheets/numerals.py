"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property

from reldsl import limits
from reldsl.diagnostics import Refusal
from reldsl.formats.sheets.options import NeedsDecimal
from reldsl.formats.sheets.rows import Stored, brief

_PASTED = str.maketrans(
    dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("\xa0\u202f\u2009", " ")
    | {"’": "'", "×": "x", "·": "x", "⁻": "-"}
    | dict(zip("０１２３４５６７８９．，", "0123456789.,", strict=True))
    | dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789", strict=True))
)
_RAISED = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_NUMERAL = re.compile(
    r"(?P<sign>[-+]?) ?"
    r"(?P<digits>[0-9]{1,3}(?:[ '][0-9]{3})+(?![0-9])(?:[.,][0-9]+)?|[0-9]*(?:[.,][0-9]+)+|[0-9]+)"
    r"(?:(?:[eE]| ?[x*] ?10\^)(?P<power>[-+]?[0-9]+))?"
)
# Most cells: a whole number, or one whose point is surely a decimal point.
_USUAL = re.compile(r"([0-9]{1,15})\.?((?<=\.)(?:[0-9]{1,2}|[0-9]{4,15})|(?<!\.))")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    ".": re.compile(r"[1-9][0-9]{0,2}(?:,[0-9]{2,3})*,[0-9]{3}(?:\.[0-9]+)?"),
    ",": re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]+)?"),
}
_OTHER = {".": ",", ",": "."}


def plain(text: str) -> str:
    """With pasted minus signs, spaces and raised digits as a keyboard has them."""
    if text.isascii():
        return text
    return _RAISED.sub(lambda match: "^" + match[0], text).translate(_PASTED)


def is_number(text: str) -> bool:
    """A percentage is one too."""
    return _NUMERAL.fullmatch(plain(text).removesuffix("%").rstrip()) is not None


def check_decimal(decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        message = f"`{brief(decimal or '')}` is not a decimal mark"
        raise NeedsDecimal("out-of-range", message, 'write `decimal = "."` or `decimal = ","`')


class Numerals:
    """Reads the numbers of one column, whose other cells may settle what `1,500` means."""

    def __init__(
        self, cells: Callable[[], Iterable[str]], separator: str | None, decimal: str | None
    ) -> None:
        self._cells, self._separator, self._decimal = cells, separator, decimal
        self._most_digits = limits.DIGITS.value

    def split(self, text: str) -> tuple[Fraction, str] | None:
        """The number that a cell starts with, and what follows it."""
        if self._decimal != "," and (usual := _USUAL.fullmatch(text)):
            return Fraction(int(usual[1] + usual[2]), 10 ** len(usual[2])), ""
        stored, text = isinstance(text, Stored), plain(text)
        match = _NUMERAL.match(text)
        if not match:
            return None
        digits, power = match["digits"], match["power"] or "0"
        if max(len(digits), len(power)) > self._most_digits or abs(int(power)) > 300:
            raise limits.DIGITS.refusal(f"`{brief(text)}`")
        if not digits.isdigit() and not stored:
            digits = self._with_point(digits, match["power"] is not None)
        whole, _, decimals = digits.partition(".")
        above, shift = int(match["sign"] + whole + decimals), int(power) - len(decimals)
        if abs(len(whole) + int(power)) > 300:
            raise limits.DIGITS.refusal(f"`{brief(text)}`")
        value = Fraction(above * 10**shift) if shift >= 0 else Fraction(above, 10**-shift)
        return value, text[match.end() :].strip()

    def _with_point(self, written: str, has_power: bool) -> str:
        digits = written.replace(" ", "").replace("'", "")
        if digits.isdigit():
            return digits
        mark = self._decimal or _evident_mark(digits, has_power) or self._likely_mark(digits)
        if (_OTHER[mark] in digits and not _GROUPED[mark].fullmatch(digits)) or digits.count(
            mark
        ) > 1:
            why = f' under `decimal = "{mark}"`' if self._decimal else ""
            help = "write it with one decimal mark, and no mark between thousands"
            raise Refusal("syntax", f"`{brief(written)}` is not a number{why}", help)
        return digits.replace(_OTHER[mark], "").replace(",", ".")

    def _likely_mark(self, digits: str) -> str:
        written, (marks, grouped) = digits[-4], self._evidence
        # Sheets that write decimal commas separate their cells with semicolons or tabs.
        points_usual = self._separator not in (";", "\t")
        if marks == {written} or (not marks and written == "." and points_usual):
            return written
        if marks == {_OTHER[written]} and (grouped or (written == "," and points_usual)):
            return _OTHER[written]
        small, large = float(digits.replace(",", ".")), digits.replace(written, "")
        raise NeedsDecimal(
            "syntax",
            f"`{digits}` could mean {small:g} or {large}",
            f'say which mark is the decimal one: `decimal = "{written}"` for {small:g}, '
            f'or `decimal = "{_OTHER[written]}"` for {large}',
        )

    @cached_property
    def _evidence(self) -> tuple[set[str], bool]:
        """The decimal marks that other cells show, and whether any of them groups thousands."""
        marks, grouped = set(), False
        for text in self._cells():
            match = None if isinstance(text, Stored) else _NUMERAL.match(plain(text))
            if match and (mark := _evident_mark(match["digits"], match["power"] is not None)):
                marks.add(mark)
                grouped = grouped or _OTHER[mark] in match["digits"]
        return marks, grouped


def _evident_mark(digits: str, has_power: bool) -> str | None:
    """The decimal mark, where the digits alone show it."""
    marks = [c for c in digits if c in ".,"]
    if not marks or (_EITHER.fullmatch(digits) and not has_power):
        return None
    return _OTHER[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]
