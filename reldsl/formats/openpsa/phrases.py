"""Pieces of an expression in the language, with their brackets and their powers of the hour."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from reldsl import limits
from reldsl.formats.openpsa.document import Element

# How tightly a phrase holds together, loosest first.
CHOICE, OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGNED, POWER, QUANTITY, ATOM = range(11)

# The power of the hour in a phrase's unit, or None for a truth value.
Hours = int | None
RATE, NUMBER, TIME, TRUTH = -1, 0, 1, None

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,9})?")


class Phrase(NamedTuple):
    text: str
    binding: int = ATOM
    hours: Hours = NUMBER

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def quantity(digits: str, hours: int, unit: str | None = None) -> Phrase:
    unit = unit or ("/h" if hours < 0 else "h") + (f"^{abs(hours)}" if abs(hours) > 1 else "")
    binding = SIGNED if digits[0] == "-" else QUANTITY if hours else ATOM
    return Phrase(f"{digits} {unit}" if hours else digits, binding, hours)


def chain(sign: str, phrases: Sequence[Phrase], binding: int, hours: Hours) -> Phrase:
    """Joined by an operator that groups from the left."""
    if len(phrases) == 1:
        return phrases[0]
    first = phrases[0].within(binding + (binding == COMPARISON))
    text = f" {sign} ".join([first, *(phrase.within(binding + 1) for phrase in phrases[1:])])
    limits.FILE_SIZE.check(len(text), "this expression, written out,")
    return Phrase(text, binding, hours)


def call(function: str, phrases: Sequence[Phrase], hours: Hours = NUMBER) -> Phrase:
    return Phrase(f"{function}({', '.join(phrase.text for phrase in phrases)})", ATOM, hours)


def choice(condition: Phrase, then: Phrase, otherwise: Phrase) -> Phrase:
    text = f"if {condition.within(OR)} then {then.within(OR)} else {otherwise.text}"
    return Phrase(text, CHOICE, then.hours)


def raised(base: Phrase, exponent: Phrase) -> Phrase:
    return Phrase(f"{base.within(ATOM)}^{exponent.within(ATOM)}", POWER)


def converted(phrase: Phrase, hours: Hours) -> Phrase:
    """The same number of hours, or the same truth, as another kind of value."""
    if phrase.hours == hours:
        return phrase
    if hours is None:
        return chain("!=", [phrase, quantity("0", phrase.hours or 0)], COMPARISON, TRUTH)
    if phrase.hours is None:
        return choice(phrase, quantity("1", hours), quantity("0", hours))
    return chain("*", [phrase, quantity("1", hours - phrase.hours)], PRODUCT, hours)


def truth_of(element: Element) -> bool:
    value = element.get("value")
    if value.lower() not in ("true", "false", "1", "0"):
        raise element.refuse("syntax", f"`{value}` is no truth value", "write `true` or `false`")
    return value.lower() in ("true", "1")


def digits_of(element: Element) -> str:
    """A constant exactly as it is given, in the form that an engineer would write."""
    if element.tag == "bool":
        return str(int(truth_of(element)))
    value = element.get("value").replace("−", "-")
    if not _NUMBER.fullmatch(value):
        cure = "write a decimal point, and no commas" if "," in value else "write it as in `1.5e-6`"
        raise element.refuse("syntax", f"`{value[:40]}` is not a finite number", cure)
    number = Decimal(value)
    if not number:
        return "0"
    limits.DIGITS.check(max(len(value), abs(number.adjusted())), "this number", element.span)
    mantissa, _, exponent = f"{number:e}".partition("e")
    if -3 <= int(exponent) < 6:
        mantissa, exponent = f"{number:f}", ""
    mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa
