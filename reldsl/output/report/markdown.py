"""A report in Markdown, with GitHub's tables."""

from __future__ import annotations

import re
from urllib.parse import quote

from reldsl.output.formulas.text import plain_text
from reldsl.output.markdown import code, escaped, table_lines
from reldsl.output.report import document as parts
from reldsl.output.report.document import Cell, Document, Element, spans


def markdown(document: Document, folder: str) -> str:
    """`folder` is where the pictures are kept, from the report's own."""
    blocks = [f"# {escaped(document.title)}", _paragraph(escaped(document.byline))]
    blocks.append(f"**{escaped(document.verdict.text)}**")
    blocks += [_block(element, folder) for element in document.opening]
    for chapter in document.chapters:
        remark = f" ({chapter.remark})" if chapter.remark else ""
        blocks.append(f"## {escaped(chapter.title + remark)}")
        blocks += [_block(element, folder) for element in chapter.elements]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _paragraph(text: str) -> str:
    """Its start must not make it a list, a rule or a block of code."""
    return re.sub(r"^(\d*)([-+=.)])", r"\1\\\2", text.strip())


def _words(text: str) -> str:
    return _paragraph(
        "".join((code if is_name else escaped)(piece) for piece, is_name in spans(text))
    )


def _cell(cell: Cell) -> str:
    text = code(cell.text) if cell.is_code else escaped(cell.text)
    return "<br>".join([f"**{text}**" if cell.tone else text, *map(escaped, cell.below)])


def _block(element: Element, folder: str) -> str:
    match element:
        case parts.Heading(text):
            return f"### {escaped(text)}"
        case parts.Prose(text):
            return _paragraph(escaped(text))
        case parts.Note(text, tone):
            return "> " * bool(tone) + _words(text)
        case parts.Points(texts):
            return "\n".join(f"- {_words(text)}" for text in texts)
        case parts.KeyFigures(figures):
            rows = [list(map(escaped, row)) for row in figures]
            return "\n".join(table_lines(["figure", "value", "method"], rows))
        case parts.Picture(name, title):
            return f"![{escaped(title)}]({quote(f'{folder}/{name}.svg')})"
        case parts.Formulas(sheet):
            text = plain_text([sheet]).partition("\n")[2]
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
            return f"{fence}text\n{text}{fence}"
        case parts.Table(header, cells, right):
            rows = [list(map(_cell, row)) for row in cells]
            return "\n".join(table_lines(list(map(escaped, header)), rows, right)) if rows else ""
