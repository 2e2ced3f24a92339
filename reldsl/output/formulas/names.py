"""Users' names, made safe for a format. No name reaches a parser or a typesetter as written."""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections.abc import Container, Iterable, Sequence

from reldsl.algebra.expressions import DUMMY, INDEX, Symbol, T

# Those that no Latin letter looks like, which are also those that LaTeX has a command for.
GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"


def greek_name(letter: str) -> str | None:
    """`lambda` for λ, and `Gamma` for Γ."""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    if not found:
        return None
    name = found[2].lower().replace("lamda", "lambda")
    return name if found[1] == "SMALL" else name.title()


def in_ascii(text: str) -> str:
    """Greek letters spelt out and accents dropped. Any other letter becomes its code point."""
    letters = [c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)]
    return "".join(c if c.isascii() else greek_name(c) or f"u{ord(c):04x}" for c in letters)


def identifier(name: str, ascii_only: bool) -> str:
    name = in_ascii(name) if ascii_only else unicodedata.normalize("NFKC", name)
    name = "".join(c if re.match(r"\w", c) and f"a{c}".isidentifier() else "_" for c in name)
    return name if name.isidentifier() and not name.startswith("__") else f"x{name}"


def distinct(
    wanted: Sequence[str], originals: Sequence[str], reserved: Container[str]
) -> list[str]:
    """A name that needed no change keeps it. The others give way, with an ending."""
    found: dict[int, str] = {}
    taken: set[str] = set()
    numbers: dict[str, int] = {}
    for index in sorted(range(len(wanted)), key=lambda index: wanted[index] != originals[index]):
        name = stem = wanted[index]
        if name in reserved or keyword.iskeyword(name):
            name = f"{stem}_"
            while name in wanted:
                name += "_"
        while name in taken:
            numbers[stem] = numbers.get(stem, 1) + 1
            name = f"{stem}_{numbers[stem]}"
        taken.add(name)
        found[index] = name
    return [found[index] for index in range(len(wanted))]


def identifiers(
    symbols: Iterable[Symbol], reserved: Container[str], ascii_only: bool
) -> dict[Symbol, str]:
    """For these symbols, and for t and the bound variables."""
    named = [T, *symbols, INDEX, DUMMY]
    originals = [symbol.name for symbol in named]
    wanted = [identifier(name, ascii_only) for name in originals]
    return dict(zip(named, distinct(wanted, originals, reserved), strict=True))


def display_names(symbols: Iterable[Symbol], in_greek: bool = False) -> dict[Symbol, str]:
    """Each symbol's own name, or with `in_greek` β for `beta`. A bound variable gives way."""
    names = {symbol: symbol.name for symbol in [T, *symbols]}
    taken = set(names.values())
    letters = {greek_name(letter): letter for letter in GREEK if letter not in "πΓΣ"}
    for symbol in names if in_greek else ():
        stem, bar, subscript = symbol.name.partition("_")
        if stem in letters and (name := letters[stem] + bar + subscript) not in taken:
            names[symbol] = name
    for bound in (INDEX, DUMMY):
        names[bound] = bound.name
        while names[bound] in taken:
            names[bound] += "′"
    return names


def stem_and_subscript(name: str) -> tuple[str, str]:
    """λ and cpu for `λ_cpu`; t and 50,fan for `t50_fan`. A long stem takes no subscript."""
    stem, _, subscript = name.partition("_")
    if stem == "t50" and subscript:
        return "t", f"50,{subscript}"
    if stem in ("λDU", "λDD") and subscript:
        return "λ", f"{stem[1:]},{subscript}"
    return (
        (stem, subscript)
        if subscript and (len(stem) == 1 or stem in ("MDT", "PFD"))
        else (name, "")
    )
