"""Cuts a long MathML formula into pieces that fit a page, since a browser breaks no line in one."""

from __future__ import annotations

from xml.etree.ElementTree import Element, tostring

from defusedxml.ElementTree import fromstring

# In ems. A sum or product is cut early, to fill the lines; brackets and fractions only if need be.
_LOOSE, _LINE, _PAGE = 20, 44, 54
_LETTER, _SIGN, _SCRIPT = 0.64, 1.2, 0.8
_INFIXES = ("+", "−", "·", "=", "/")


def pieces(markup: str) -> list[str]:
    """In a row, they say what `markup` does. A sign starts its piece."""
    found: list[str] = []
    leads = False
    whole = fromstring(markup)
    cut = _cut(whole)
    # A fraction that no factor follows needs no outer brackets.
    for element in cut[1:-1] if whole.tag == "mfrac" and cut[0].text == "[" else cut:
        text = tostring(element, encoding="unicode", short_empty_elements=False)
        if found and (leads or _closes(element)):
            found[-1] += text
        else:
            found.append(text)
        leads = element.tag in ("mo", "mspace", "mtext", "msubsup") and not _closes(element)
    return found


def lines_of(cut: list[str]) -> float:
    """About how many lines of a page the pieces fill."""
    return width_of("".join(cut)) / _PAGE


def width_of(markup: str) -> float:
    """About how wide it is set, in ems."""
    return _width(fromstring(f"<mrow>{markup}</mrow>"))


def _closes(element: Element) -> bool:
    if element.tag == "msup":
        return _closes(element[0])
    return element.tag == "mo" and element.text in (")", "]")


def _width(element: Element) -> float:
    inner = [_width(child) for child in element]
    if element.tag in ("mfrac", "munderover", "mtable"):
        return max(inner) + 0.4
    if element.tag in ("msub", "msup", "msubsup"):
        return inner[0] + _SCRIPT * max(inner[1:])
    if element.tag == "mo":
        return _SIGN if element.text in _INFIXES else _LETTER
    return sum(inner) + _LETTER * len(element.text or "") + 0.2 * (element.tag == "mspace")


def _sign(text: str) -> Element:
    sign = Element("mo", {"form": "infix"} if text in _INFIXES else {"stretchy": "false"})
    sign.text = text
    return sign


def _fenced(element: Element, fences: str = "()") -> list[Element]:
    return [_sign(fences[0]), *_cut(element), _sign(fences[1])]


def _is_fenced(element: Element) -> bool:
    return element.tag == "mrow" and element[0].tag == "mo" and element[0].text == "("


def _cut(element: Element) -> list[Element]:
    width = _width(element)
    if element.tag == "mrow" and width > (_LINE if _is_fenced(element) else _LOOSE):
        # Other fences, as of a floor or a choice, mean nothing unless they stretch.
        signs = {child.text for child in element if child.tag == "mo"}
        if signs <= {*_INFIXES, "(", ")", ",", "!"}:
            cut = ([_sign(c.text or "")] if c.tag == "mo" else _cut(c) for c in element)
            return [piece for child in cut for piece in child]
    if width > _LINE and element.tag == "mfrac" and not element.attrib:
        above, below = element
        if _width(below) < _LOOSE:
            element[0] = fromstring("<mn>1</mn>")
            return [element, *_fenced(above)]
        # The outer brackets keep a factor that follows from being read as part of the divisor.
        top = _fenced(above) if len(above) else [above]
        return [_sign("["), *top, _sign("/"), *_fenced(below), _sign("]")]
    if width > _LINE and element.tag == "msup":
        base, exponent = element
        if base.tag == "mtext":
            base.text = "exp"
            return [base, *_fenced(exponent)]
        if _is_fenced(base):
            *inside, element[0] = _fenced(base[1]) if len(base) == 3 else [base]
            return [*inside, element]
    return [element]
