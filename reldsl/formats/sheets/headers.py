"""What the headers of a parts list are called, and what each says of its column."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple

from reldsl.formats.sheets.numerals import plain
from reldsl.formats.sheets.quantities import named_unit, written_unit
from reldsl.units import NUMBER, RATE, TIME, Dimension, Unit

Role = Literal[
    "designator",
    "maybe designator",
    "quantity",
    "maybe quantity",
    "fitted",
    "unfitted",
    "value",
    "description",
    "other",
]

_words = str.split

_VERBS = ["fit", "populate", "place", "install", "mount", "stuff", "load", "assemble"]
_DONE = ["fitted", "populated", "placed", "installed", "mounted", "stuffed", "loaded", "assembled"]

# Within a role, the first name that a list has is the one that is used.
_NAMES: dict[Role, list[str]] = {
    "designator": _words("""
        designator designators referencedesignator referencedesignators refdes refdesignator
        refdesignators referencedes partreference partreferences partref schematicreference
        schematicref componentreference componentdesignator partdesignator circuitreference
        references reference refs ref bezeichner referenz referenzen repere reperes designador
        位号 元件位号
    """),
    "maybe designator": _words("""
        parts part components component location locations position positions pos des
        designation identifier name id item bauteil bauteile
    """),
    "quantity": _words("""
        quantityperpcb qtyperpcb quantityperboard qtyperboard qtyboard qtypcb quantityperunit
        qtyperunit qtyperassembly qtyper quantityper unitqty quantity qty qnty qnt quant qtty
        quantities anzahl anz menge stuck stk stuckzahl quantite qte cantidad quantita aantal 数量
        用量 orderqty orderquantity qtyordered quantityordered orderedqty
    """),
    "maybe quantity": _words("""
        count partcount pcs pieces nooff numberoff numberused numberofparts qtyreq qtyrequired
        quantityrequired qtyused quantityused n units amount number
    """),
    "fitted": [*_DONE, "fit", "populate", "pop", "install", "stuff", "bestuckt", "bestucken"],
    "unfitted": [
        *_words("dnp dnf dni dnm dnl dns nopop unfitted unpopulated excludefromboard"),
        *_words("excludedfromboard nichtbestuckt nichtbestucken unbestuckt"),
        *(no + verb for no in ("donot", "dont", "no") for verb in _VERBS),
        *("not" + done for done in _DONE),
    ],
    "value": ["value", "val", "values", "partvalue", "comment", "wert", "valeur", "valor"],
    "description": ["description", "partdescription", "beschreibung", "device", "type", "parttype"],
    "other": _words("""
        footprint package pcbfootprint libref libpart manufacturer mpn partnumber
        manufacturerpartnumber supplier datasheet notes lcscpart
    """),
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names}
_RANKS = {name: rank for names in _NAMES.values() for rank, name in enumerate(names)}
# These may hold a yes or no, but also `SMD` or the name of an assembly.
_MAYBE_FITTED = {"mount", "place", "load", "assemble", "assembly", "population", "mounting"}
_ASIDE = re.compile(r"[(\[][^()\[\]]*[)\]]")
_NUMBER = "(?:part(?:no|nr|num|number|code)?|pn|no|nr|number|code|ordercode)"
_PART_NUMBERS = [
    re.compile(
        rf"(?:kicost)?(?:mpn|mfpn|(?:manufacturers?|manufacture|manuf|manf|mfr|mfg|mf|maker){_NUMBER})"
        "1?|herstellernummer|herstellerteilenummer|型号|厂家型号"
    ),
    re.compile("part(?:no|nr|num|number)|pn|ordercode|teilenummer|artikelnummer|sachnummer"),
]
_SOURCING = re.compile(
    "manuf|^manf|^mf[rg]|maker|brand|vendor|supplier|distributor|hersteller|digikey|mouser"
    "|farnell|lcsc|price|cost|datasheet|^link|url"
)
_NOTE = re.compile(
    "note|remark|stuff|populat|info|assembl|config|variant|status|option|comment|bemerk|备注"
)

_LIFE = re.compile(r"\b(?:mtbf|mttf|mean time (?:between|to) failures?)\b")
_RATE = re.compile(r"\b(?:(?:failure|fail|hazard) ?rates?|ausfallrate|lambda ?p?|λ ?p?|afr)(?!\w)")
_RATE_UNIT = re.compile(r"\b(?:k?fits?|fpmh)\b")
# These name a rate only if a time follows, and nothing else does.
_FAILURES_PER = re.compile(r"\b(?:fail(?:ure)?s?|f) ?(?=/|per )(?!.*hz)")
_SPELLINGS: list[tuple[re.Pattern[str], Callable[[re.Match[str]], str]]] = [
    (re.compile(r"\b(?:[a-z]\.){2,}[a-z]?(?![a-z])"), lambda match: match[0].replace(".", "")),
    (re.compile(r"\b(?:failures? in time|fpbh)\b"), lambda _: "fit"),
    (re.compile(r"\bmt[bt]f(?=[hy])"), lambda match: match[0] + " "),
]
_PER_ROW = re.compile(r"(?:\bper |/ ?)(?:row|line)\b")
_EACH = re.compile(
    r"\b(?:each|ea|unit)\b|(?:\bper |/ ?)(?:part|unit|piece|item|component|device|pc)\b"
)
_TOTAL = re.compile(r"\b(?:(?:sub)?total|tot|sum|ext|extended|line|row|qty|quantity|n)\b|σ")
_CONDITION = re.compile(
    r"(?:@|\bat )[^()\[\]]*|\b[0-9]+ ?(?:°|deg)? ?c\b|\b[0-9]+ ?% ?(?:cl|ucl)\b"
)
_FILLER = re.compile(r"\b(?:rate|in|value|part|component|device|predicted|base|fr)\b|[()\[\],:]")
_COMMENTARY = re.compile(
    r"\b(?:source|src|notes?|comments?|ref|reference|basis|method|model|standard|share|percent"
    r"|contribution|rank|url|link|date|temp|temperature|conditions?|confidence|press|form)\b"
)


class RateHeader(NamedTuple):
    """`dimension` is that of a rate or, for an MTBF, of a time. `unit` may be unstated."""

    dimension: Dimension
    unit: Unit | None
    scope: Literal["unstated", "each", "row", "total"]
    in_percent: bool = False
    is_annual: bool = False


@lru_cache(maxsize=4096)
def key_of(header: str) -> str:
    """The letters and digits alone: `Reference(s)`, `REF DES` and `Qty (pcs)` need no entry."""
    text = unicodedata.normalize("NFKD", header[:200]).casefold()
    return "".join(c for c in _ASIDE.sub("", text) if c.isalnum())


def role_of(header: str) -> Role | None:
    return _ROLES.get(key_of(header))


def rank_of(header: str) -> int:
    return _RANKS[key_of(header)]


def may_say_fitted(header: str) -> bool:
    return key_of(header) in _MAYBE_FITTED


def mentions_fitting(header: str) -> bool:
    return re.search("fitted|populate|stuffed|bestuck", key_of(header)) is not None


def names_source(header: str) -> bool:
    pattern = "(?:fit|fpmh|mtbf|(?:failure)?rate|data|)source"
    return re.fullmatch(pattern, key_of(header)) is not None


def is_extended(header: str) -> bool:
    """Whether a quantity is over all copies of the row's assembly."""
    return re.search("total|^ext|cumul|gesamt|rollup|rolledup", key_of(header)) is not None


def part_number_rank(header: str) -> int | None:
    """0 for the maker's part number, 1 for one that may be anyone's, and None for the rest."""
    key = key_of(header.replace("#", "no"))
    return next((i for i, pattern in enumerate(_PART_NUMBERS) if pattern.fullmatch(key)), None)


def names_sourcing(header: str) -> bool:
    """Whether a column says who makes or sells a part, or under what number and at what price."""
    return part_number_rank(header) is not None or _SOURCING.search(key_of(header)) is not None


def names_note(header: str) -> bool:
    return _NOTE.search(key_of(header)) is not None


def mentions_quantity(header: str) -> bool:
    return bool(re.search("qty|quantity", key_of(header)))


@lru_cache(maxsize=4096)
def rate_header(header: str) -> RateHeader | None:
    """None unless the header names a failure rate or an MTBF."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", plain(header[:200]))
    text = " ".join(spaced.casefold().split())
    for pattern, usual in _SPELLINGS:
        text = pattern.sub(usual, text)
    is_life, named = _LIFE.search(text), _RATE.search(text) or _RATE_UNIT.search(text)
    is_sure = is_life or named or re.match(r"(?:rate|fr) ?(?:$|[(\[/]|per )", text)
    if not (is_sure or _FAILURES_PER.search(text)):
        return None
    is_annual = re.search(r"\bafr\b|\bannual", text) is not None
    if _COMMENTARY.search(_CONDITION.sub(" ", text)):
        return None
    scope: Literal["unstated", "each", "row", "total"] = "unstated"
    if _PER_ROW.search(text):
        scope = "row"
    elif _TOTAL.search(text):
        scope = "total"
    elif _EACH.search(text):
        scope = "each"
    for pattern in (_PER_ROW, _EACH, _TOTAL, _CONDITION, _LIFE, _RATE, _FAILURES_PER, _FILLER):
        text = pattern.sub(" ", text)
    text = " ".join(dict.fromkeys(text.split())).strip("-*. ")
    if is_annual:
        text = re.sub(r"\bannual\w* ?", "", text)
        text = "%/yr" if text == "%" else text
    dimension = TIME if is_life else RATE
    unit = written_unit(text, dimension) if text else None
    if unit is None and text.startswith("/"):
        # `MTBF/h` and `λ/FIT` divide a quantity by its unit.
        unit = written_unit(text[1:], dimension)
    if is_life and (per_hour := named_unit(text)) and per_hour.dimension == RATE:
        unit = Unit(TIME, Fraction(1) / per_hour.scale) if text.startswith("/") else None
    if unit and unit.dimension != dimension:
        # A wavelength or a share; but a rate in hours is a slip that must be heard of.
        if unit.dimension == NUMBER or unit.dimension not in (TIME, RATE):
            return None
        unit = None
    return RateHeader(dimension, unit, scope, "%" in text, is_annual) if unit or is_sure else None
