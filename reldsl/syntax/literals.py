"""What the spelling of a name, a number or a text means."""

from __future__ import annotations

import re
from fractions import Fraction
from unicodedata import normalize

from reldsl import limits

MINUS_SIGNS = "−–‐‑‒—"
RAISED_DIGITS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_PLAIN = str.maketrans(
    RAISED_DIGITS + "⁺⁻" + MINUS_SIGNS + "E", "0123456789+-" + "-" * len(MINUS_SIGNS) + "e", "_"
)
_VOTE = re.compile(r"([0-9]{1,6}) ?(?:oo|of)([0-9]{1,6})d?\b(?:\(([^()\n]{1,80})\))?", re.I)
_ESCAPES = {'"': '"', "\\": "\\", "n": "\n", "t": "\t"}


def name_of(spelling: str) -> str:
    """One form for what looks the same: either form of an accent, and micro as mu."""
    return normalize("NFC", spelling).replace("\u00b5", "\u03bc")


def power_of(spelling: str, most_digits: int) -> int:
    """A whole power, in plain or raised digits."""
    plain = spelling.translate(_PLAIN)
    if len(plain) > 18 or abs(int(plain)) > most_digits:
        raise limits.DIGITS.refusal("this power")
    return int(plain)


def number_of(spelling: str, most_digits: int) -> Fraction:
    """The exact value of `12`, `1_000`, `.5`, `1e-6` or `10⁻⁶`."""
    if len(spelling) <= min(most_digits, 18) and spelling.isdecimal():
        return Fraction(int(spelling))
    if spelling[-1] in RAISED_DIGITS:
        spelling = "1e" + spelling[2:]
    mantissa, _, exponent = spelling.translate(_PLAIN).partition("e")
    whole, _, decimals = mantissa.partition(".")
    digits = whole + decimals
    if len(digits) > most_digits or len(exponent) > 18 or abs(int(exponent or 0)) > most_digits:
        raise limits.DIGITS.refusal("this number")
    shift = int(exponent or 0) - len(decimals)
    return Fraction(_whole(digits) * 10 ** max(shift, 0), 10 ** max(-shift, 0))


def _whole(digits: str) -> int:
    """`int` refuses a few thousand digits, which a raised limit allows."""
    value = 0
    for start in range(0, len(digits), 600):
        piece = digits[start : start + 600]
        value = value * 10 ** len(piece) + int(piece)
    return value


def text_of(spelling: str) -> str:
    """The text between quotes. A backslash that starts no escape stands for itself."""
    text = normalize("NFC", spelling[1:-1])
    if "\\" not in text:
        return text
    if re.search(r"^[A-Za-z]:\\|\.(?i:rel|[ct]sv|txt|xls[xmb]?|ods|xml)$", text):
        # A Windows path: `data\new.csv` holds no line end.
        return text[0] + text[1:].replace("\\\\", "\\").replace('\\"', '"')
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[0]), text)


def ungrouped(text: str, start: int, mark: str) -> str:
    """The cure for the number at `start`, whose digits `mark` groups."""
    number = re.compile(rf"[0-9.]+(?:{re.escape(mark)}[0-9.]+)*")
    # Each mark asks anew, so a line of them must not be read to its end every time.
    found = number.match(text, start, start + 2 * limits.DIGITS.default)
    groups = found[0].split(mark) if found else ["1", "500"]
    return f"write `{''.join(groups)}` or `{'_'.join(groups)}`"


def vote_cure(text: str, start: int) -> str | None:
    """The cure for `2oo3` or `2oo3(a, b, c)`, if that is what stands at `start`."""
    found = _VOTE.match(text, start)
    if not found:
        return None
    needed, size, members = found.groups()
    if members and "," in members:
        return f"write `k_of_n({needed}, {members.strip()})`"
    item = (members or "").strip() or "x"
    return f"write `k_of_n({needed}, {size} * {item})`, or list unlike members after the {needed}"
