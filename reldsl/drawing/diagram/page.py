"""The entry to the diagram: whole pictures, with their titles and keys."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reldsl.components.phase_type import PhaseType
from reldsl.diagnostics import Refusal
from reldsl.drawing import labels
from reldsl.drawing.diagram import layout
from reldsl.drawing.diagram.gate_symbols import tree_page
from reldsl.drawing.diagram.outline import OutlineNode, outlines
from reldsl.drawing.diagram.shapes import Line, Rectangle, Sketch, Words, text_width
from reldsl.drawing.diagram.states import state_diagram
from reldsl.drawing.diagram.weights import Weights
from reldsl.drawing.palette import INK, MUTED, PAPER, SHADES
from reldsl.drawing.subjects import Options, Subject, placeholder_caveat
from reldsl.structure.blocks import Block, Part, walk

WIDTH, _PAGE_HEIGHT = 880.0, 950.0
_MOST_CHAINS = 28
_MARGIN, _LEAD, _KEY = 12.0, 20.0, 10.0


def diagram(subjects: Sequence[Subject], options: Options, width: float = WIDTH) -> Sketch:
    """One under another, and then the states of each `markov` block in them.

    It is wider than `width` only where a piece cannot be broken.
    """
    pictures = [
        _titled(each, options, width) for each in subjects if not _is_chain(each.life.block)
    ]
    for name, chain in _chains(subjects)[:_MOST_CHAINS]:
        title = None if pictures else options.title
        try:
            pictures.append(state_diagram(chain, title or f"State diagram of {name}"))
        except Refusal:
            if not pictures:
                raise
    return _under_each_other(pictures)


def state_diagrams(subjects: Sequence[Subject], options: Options) -> Sketch:
    if not (chains := _chains(subjects)):
        message = f"there is no `markov` block in `{subjects[0].name}`, so it has no state diagram"
        raise Refusal("no-answer", message, "draw its blocks with `--kind diagram`")
    return _under_each_other(
        [
            state_diagram(chain, options.title or f"State diagram of {name}")
            for name, chain in chains
        ]
    )


def _is_chain(block: Block) -> bool:
    return isinstance(block, Part) and block.chain is not None


def _chains(subjects: Sequence[Subject]) -> list[tuple[str | None, PhaseType]]:
    parts = (b for each in subjects for b in walk(each.life.block) if isinstance(b, Part))
    return list({part.name: part.chain for part in parts if part.chain is not None}.items())


def fault_trees(subjects: Sequence[Subject], options: Options) -> Sketch:
    return _under_each_other([tree_page(subject, options) for subject in subjects])


def _under_each_other(pictures: list[Sketch]) -> Sketch:
    page = Sketch(0, 0)
    for one in pictures:
        page.pieces.append((0, page.height, one))
        page.width, page.height = max(page.width, one.width), page.height + one.height
    return page


def _titled(subject: Subject, options: Options, room: float) -> Sketch:
    weights = Weights(subject, options.mission)
    for root in outlines(weights, options.mission, options.depth):
        body = layout.sketch(root, room - 2 * (_MARGIN + _LEAD), is_root=True)
        if body.height <= _PAGE_HEIGHT:
            break
    title = labels.plain(options.title or f"Block diagram of {subject.name}", 80)
    key, top = _key(root, weights, placeholder_caveat([subject], options.mission)), _MARGIN + 28
    inner = max(body.width + 2 * _LEAD, key.width, text_width(title, 14, True))
    page = Sketch(inner + 2 * _MARGIN, top + body.height + 16 + key.height + _MARGIN)
    page.shapes.append(Words(_MARGIN, _MARGIN + 12, title, 14, INK, True))
    left = _MARGIN + _LEAD
    right = left + body.width
    page.wire((_MARGIN + 4, top + body.entry), (left, top + body.entry))
    page.wire((right, top + body.exit), (right + _LEAD - 4, top + body.exit))
    page.dot(_MARGIN + 4, top + body.entry)
    page.dot(right + _LEAD - 4, top + body.exit)
    page.pieces += [(left, top, body), (_MARGIN, top + body.height + 16, key)]
    return page


def _nodes(node: OutlineNode) -> Iterator[OutlineNode]:
    yield node
    for child in node.children:
        yield from _nodes(child)


def _key(root: OutlineNode, weights: Weights, caveat: str) -> Sketch:
    key = Sketch(0, 14)
    x, y = 0.0, 0.0

    def say(text: str, gap: float) -> None:
        nonlocal x
        key.shapes.append(Words(x, y + 10, text, _KEY, MUTED))
        x += text_width(text, _KEY) + gap
        key.width, key.height = max(key.width, x - gap), y + 14

    def swatch(fill: str, stroke: str = MUTED, weight: float = 0.7) -> None:
        nonlocal x
        key.shapes.append(Rectangle(x, y + 1, 16, 11, fill, stroke, weight, 2))
        x += 20

    if weights.measure is None:
        say(f"No shares are shown, since {weights.why_not}.", 0)
    else:
        say(f"{weights.measure}:", 6)
        for least, colour in SHADES:
            swatch(colour)
            say(f"≥{least:.0%}" if least else f"<{SHADES[1][0]:.0%}", 8)
    x, y = 0, 18
    if weights.caution:
        say(weights.caution, 0)
        x, y = 0, 36
    if any(node.is_folded for node in _nodes(root)):
        swatch(PAPER)
        key.shapes += [Line(((a, y + 1), (a, y + 12)), weight=0.7) for a in (x - 17, x - 7)]
        say("a subsystem, folded", 12)
    if any(node.shared for node in _nodes(root)):
        swatch(PAPER, layout.SHARED, 2)
        say("shared: one item, wherever it is drawn", 12)
    if caveat:
        say(caveat, 0)
    return key
