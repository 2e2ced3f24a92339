"""Do-not-populate marks: the ways in which a parts list says that a part is not fitted."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from reldsl.formats.sheets.rows import folded

_VERBS = "fit|populate|pop|place|install|mount|stuff|load|assemble"
_DONE = "fitted|populated|placed|installed|mounted|stuffed|loaded|assembled"
_PHRASE = (
    rf"dn[pfim]|^dn[ls]$|(?:do[ _-]?not|don'?t)[ _-]?(?:{_VERBS})"
    r"|no[ _-]?(?:fit|pop|place|stuff|load|mount)"
    rf"|(?:not[ _-]?|un|de)(?:{_DONE})|not[ _-]used|nicht best(?:ü|ue)ck(?:t|en)|unbest(?:ü|ue)ckt"
    r"|non mont[ée]|不贴|不焊|空贴"
)
_MARK = re.compile(rf"(?<![a-z0-9])(?:{_PHRASE})(?![a-z0-9])", re.I)
# Short marks mean other things too, so they count only in a value, at either end of it.
_SHORT = r"n[./]?[acfmpsub]\.?"
_SHORT_MARK = re.compile(
    rf"^(?i:{_SHORT}|omit)(?![A-Za-z0-9])|(?:[/(\[_,-] ?|(?<![0-9]) )(?:{_SHORT.upper()})[)\]]?$"
    r"|(?<=[0-9] )NC$"
)
# In a note, `NA` and `NB` mean something else.
_NOTE_MARK = re.compile(r"N[./]?[FPMC]\.?|n[./][fpm]\.?|(?i:omit(?:ted)?)")
_NAMING_MARK = re.compile(
    rf"(?:{_NOTE_MARK.pattern}|(?i:{_PHRASE})) ?(?:[(\[](.+)[)\]]|: ?(.+))", re.S
)
_YES = {"y", "yes", "true", "1", "x", "✓", "✔", "☑", "ja", "j", "wahr", "oui", "vrai", "是"}
_NO = {"n", "no", "false", "0", "nein", "falsch", "non", "faux", "☐", "否"}
_FITTED = {*_VERBS.split("|"), *_DONE.split("|"), "bestückt"}
_BLANK = {"", "-", "~"}


class Doubt(NamedTuple):
    """A cell that suggests that its row is not fitted. `plain` if it speaks for the whole row."""

    column: int
    text: str
    plain: bool = True


def has_mark(text: str) -> bool:
    """Whether any text says `DNP`, `do not fit` or the like."""
    return _MARK.search(text) is not None


def looks_unfitted(value: str) -> bool:
    """The same for a value, where `NC`, `NA(10k)` and `10k/NP` say so too."""
    return has_mark(value) or _SHORT_MARK.search(value) is not None


def is_unfitted_note(note: str) -> bool:
    """Whether a note starts with a short mark such as `NF`."""
    match = _NOTE_MARK.match(note)
    return match is not None and not note[match.end() : match.end() + 1].isalnum()


def named_as_unfitted(note: str) -> str | None:
    """The `C2 C3` of `NF(C2 C3)` or `DNP: C2 C3`."""
    match = _NAMING_MARK.fullmatch(note)
    return match[1] or match[2] if match else None


def singled_out(note: str, designators: Collection[str]) -> list[str]:
    """The designators of a note that says only that they are not fitted, as `DNP C2, C3` does."""
    words = re.findall(
        r"[\w$-]+", without_marks(_NOTE_MARK.sub(" ", note, 1) if is_unfitted_note(note) else note)
    )
    named = [word for word in words if word not in ("and", "is", "are", "only", "-")]
    return (
        named if (has_mark(note) or is_unfitted_note(note)) and {*named} <= {*designators} else []
    )


def without_marks(text: str) -> str:
    return _MARK.sub(" ", text)


def is_answer(cell: str) -> bool:
    word = folded(cell)
    return word in _YES or word in _NO or word in _FITTED or _MARK.fullmatch(word) is not None


class FitColumn:
    """A column that marks the fitted rows if `positive`, and otherwise the unfitted ones.

    One that is not `sure`, such as `DNP rev B`, can only raise a doubt.
    """

    def __init__(self, index: int, positive: bool, cells: Iterable[str], sure: bool = True) -> None:
        self.index, self.positive, self.sure = index, positive, sure
        words = {cell: folded(cell) for cell in set(cells)}
        self._ticks = {word for word in words.values() if word in _YES or word in _FITTED}
        self._answers = {cell: self._answer(word) for cell, word in words.items()}

    def fitted(self, cell: str) -> bool | None:
        """None where the cell could mean either."""
        answer = self._answers[cell]
        return answer if self.sure or answer else None

    def _answer(self, word: str) -> bool | None:
        if word in _BLANK:
            # Among ticks, a blank may be a no or a cell that nobody filled in.
            return None if self.positive and self._ticks else True
        if word == "x" and self.positive and len(self._ticks) > 1:
            return None
        if word in _YES or word in _NO:
            return (word in _YES) == self.positive
        if word in _FITTED:
            return True
        if _MARK.fullmatch(word) or word.startswith("excluded from"):
            return False
        return False if word in ("nc", "nf", "np", "nm") else None
