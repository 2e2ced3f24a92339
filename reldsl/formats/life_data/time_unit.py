"""The unit of a column of times, from its header and the caller's `unit`, with any scale."""

from __future__ import annotations

import re
from fractions import Fraction

from reldsl.diagnostics import Refusal
from reldsl.formats.sheets.numerals import plain
from reldsl.formats.sheets.quantities import header_unit, named_unit, written_unit
from reldsl.formats.sheets.rows import brief, split_header
from reldsl.units import CYCLES, LENGTH, TIME, TIME_SCALES, Dimension, Unit
from reldsl.wording import quoted

_WORDS = {"tens": 10, "hundred": 100, "thousand": 1000, "million": 10**6, "billion": 10**9}
# A scale that has one reading: `Thousands of hours`, `1000s of Hours`, `Hours ('000)`.
_SCALE = re.compile(
    r"(?<![\w.,^])(?:(?P<word>(?:tens|hundreds) of (?:thousand|million)s|tens(?= of)|"
    r"hundreds?|thousands?|millions?|billions?)"
    r"|(?P<digits>1(?:[, .]?0){1,9})'?s(?= of\b|\s*[)\]]|$)|(?P<zeros>'?000'?s?))(?: of)?(?![\w%])"
    r"|(?<![\w.,^])(?<!\d )(?:kilo|k)[- ]?(?=cycles?\b)",
    re.I,
)
_POWER = r"(?:1(?:[, .]?0){1,9}|10 ?(?:\^|\*\*) ?[-+]?\d+|1?e[-+]?\d+)"
# What may be a scale. `Hours x 100` has been used both for hundreds and for hundredths.
_DOUBT = re.compile(
    rf"(?:(?<![a-z])x|[*/÷]) ?{_POWER}(?![\d.])|(?<![\w.]){_POWER} ?(?:x\b|(?:h|hrs?|hours?|std|"
    rf"min(?:ute)?s?|days?|y(?:ea)?rs?|cycles?|km|mi(?:les)?)\b)"
    rf"|(?:[(\[]|\bin )\s*(?:{_POWER}|k)\s*(?:[)\]]|$)"
    r"|\b(?:(?<!\d )k|kilo|mega)[- ]?(?:hrs?|hours?|cycles?)\b|\bk[- ]h\b"
    r"|\b(?:tsd|tausend\w*|mio|milliers?|migliaia|miles de|thous)\b"
    r"|\b(?:dozens?|tenths|hundredths)\b|[千万]",
    re.I,
)
_OTHER_TIME = re.compile(r"\b(?:months?|mo|wks?|weeks?|days?|years?|yrs?)\b", re.I)
_WITH_FACTOR = re.compile(r"\s*((?:\d{1,15}(?:\.\d{1,15})?)(?:e[-+]?\d{1,2})?)\s*([^\d\s].*)")
_HOURS_IN = {"mo": 730, "we": 168, "wk": 168}


def unit_of_times(header: str, given: str | None, dimension: Dimension = TIME) -> Unit | None:
    """The unit of a bare number under `header`. None if neither it nor `given` says.

    `given` may carry a factor, as in "730 h", and then settles what the header leaves in doubt.
    """
    scale, rest = _without_scale(plain(header)[:200])
    stated = header_unit(rest, dimension)
    if stated and stated.dimension != dimension:
        message = f"the column `{brief(header)}` holds {stated.dimension.described}"
        cure = f"name the column that holds {dimension.described}"
        if given is None and stated.dimension in TIME_SCALES:
            cure = how_to_give_unit(header, dimension)
        raise Refusal("unit-mismatch", message, cure)
    example = "h" if dimension == TIME else dimension.unit.replace("m", "km")
    unit, has_factor = (None, False) if given is None else _given(given, dimension)
    if doubt := _doubt(rest, stated is not None):
        if has_factor or (unit and given and given.strip().startswith("k")):
            return unit
        raise Refusal(
            "unit-mismatch",
            f"`{doubt}` in the header `{brief(header)}` may be a scale, but is not clear",
            f'say what a 1 in that column stands for, as in `unit = "1000 {example}"` '
            f'or `unit = "1 {example}"`',
        )
    if unit is None:
        return stated and _times(stated, scale)
    if stated:
        wanted = _times(stated, scale)
        if unit == wanted or (unit == stated and not has_factor):
            return wanted
    elif has_factor:
        if unit.scale >= scale:
            return unit
    elif not (_OTHER_TIME.search(rest.replace("_", " ")) and dimension == TIME and unit.scale <= 1):
        # In `Life (thousands)`, with `unit = "kh"`, the thousand is said twice.
        return unit if scale == 1000 and given == "kh" else _times(unit, scale)
    message = f"the header `{brief(header)}` gives another unit than `{given}`"
    cure = (
        "leave `unit` out, or correct the header" if stated else how_to_give_unit(header, dimension)
    )
    raise Refusal("unit-mismatch", message, cure)


def unit_beside(
    header: str, given: str | None, dimension: Dimension, main: Unit | None
) -> Unit | None:
    """Of a second column of ages, which shares the `main` column's unit unless it has its own."""
    scale, rest = _without_scale(plain(header)[:200])
    if _doubt(rest, header_unit(rest, dimension) is not None):
        return unit_of_times(header, given, dimension)
    own = unit_of_times(header, None, dimension)
    if own is None and (scale > 1 or _OTHER_TIME.search(rest.replace("_", " "))):
        return unit_of_times(header, given, dimension)
    return own or main


def stated_measure(header: str | None, given: str | None) -> Dimension | None:
    """Time, cycles or length, if `given` is such a unit, or without that, if the header has one."""
    if given is not None:
        factor = _WITH_FACTOR.fullmatch(given)
        units = [_unit_named(factor[2] if factor else given)]
    else:
        rest = _without_scale(plain(header or "")[:200])[1]
        units = [header_unit(rest, time_scale) for time_scale in TIME_SCALES]
    return next((u.dimension for u in units if u and u.dimension in TIME_SCALES), None)


def _unit_named(text: str) -> Unit | None:
    """In the language's spelling, or a word such as `miles`."""
    return named_unit(text) or written_unit(text, CYCLES) or written_unit(text, LENGTH)


def how_to_give_unit(header: str, dimension: Dimension = TIME) -> str:
    """The cure for a header with no unit that is known. It keeps to what the header says."""
    name, bracketed = split_header(header)
    scale, rest = _without_scale(plain(header)[:200])
    if dimension != TIME:
        example = "km" if dimension == LENGTH else "cycles"
        return f'say what a 1 in that column is, as in `unit = "{example}"`'
    if stated_measure(header, None) not in (None, TIME):
        return f"write the header in full, `{quoted(brief(header))}`, so that its unit is known"
    other = _OTHER_TIME.search(rest.replace("_", " "))
    if other and (hours := _HOURS_IN.get(other[0][:2].lower())):
        return f'say how long a 1 in that column is: `unit = "{scale * hours} h"`'
    if other:
        return f'give `unit = "{"day" if other[0][0] in "dD" else "yr"}"`'
    if scale > 1:
        return 'give the unit alone, as in `unit = "h"`: the scale in the header is applied to it'
    if bracketed:
        return f'say how many hours one of `{brief(bracketed)}` stands for: `unit = "… h"`'
    return f'if they are hours, write the header as `{brief(name)} (h)`, or give `unit = "h"`'


def scale_in(header: str) -> int | None:
    """The factor that a header puts on its numbers, or None if that is not clear."""
    scale, rest = _without_scale(plain(header)[:200])
    return None if _doubt(rest, has_unit=False) else scale


def _without_scale(header: str) -> tuple[int, str]:
    match = _SCALE.search(header)
    # In `10 000 h` or `2 thousand`, it is only the end of a longer number.
    if not match or header[: match.start()].rstrip()[-1:].isdigit():
        return 1, header
    scale = 1000
    if match["word"]:
        scale = 1
        for word in match["word"].lower().split(" of "):
            scale *= _WORDS.get(word) or _WORDS[word[:-1]]
    elif match["digits"]:
        scale = 10 ** match["digits"].count("0")
    rest = re.sub(r"\bin\s*$", "", header[: match.start()]) + header[match.end() :]
    rest = re.sub(r"[(\[][\s,]*[)\]]|[\s,]+(?=[)\]])|(?<=[(\[])[\s,]+", "", rest)
    return scale, " ".join(rest.split()).strip(" ,")


def _doubt(header: str, has_unit: bool) -> str | None:
    """Words that may be a scale, other than those of a unit that has been understood."""
    name, bracketed = split_header(header)
    # `Failure in the 1000 h test (h)` has its unit, and the 1000 is no scale.
    if has_unit and bracketed:
        match = _DOUBT.search(name)
        return match[0].strip() if match and not match[0][0].isdigit() else None
    match = _DOUBT.search(header.replace("_", " ")) or _SCALE.search(header.replace("_", " "))
    return match[0].strip() if match else None


def _given(text: str, dimension: Dimension) -> tuple[Unit, bool]:
    factor = _WITH_FACTOR.fullmatch(text)
    unit = _unit_named(factor[2] if factor else text)
    if unit is None or unit.dimension != dimension or (factor and not Fraction(factor[1])):
        message = f"`{brief(text)}` is not a unit of time"
        cure = 'write one such as `unit = "h"`, `"730 h"`, `"1000 cycles"` or `"km"`'
        if unit and unit.dimension in TIME_SCALES and unit.dimension != dimension:
            cure = "for cycles or a length, write the unit out in the call, and not as a param"
        raise Refusal("unit-mismatch", message, cure)
    return (_times(unit, Fraction(factor[1])), True) if factor else (unit, False)


def _times(unit: Unit, factor: Fraction | int) -> Unit:
    return Unit(unit.dimension, unit.scale * factor)
