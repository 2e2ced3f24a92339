"""Solves an equation between terms for one of its params, where school algebra can."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import ONE, ZERO, add, div, exp, ln, mul, power, sub, total
from reldsl.scalars.terms import Scalar, Term, walk


class _Line(NamedTuple):
    """slope·core + offset, in which only the core holds the unknown."""

    core: Term
    slope: Scalar = ONE
    offset: Scalar = ZERO

    def times(self, factor: Scalar) -> _Line:
        return _Line(self.core, mul(self.slope, factor), mul(self.offset, factor))


def solution(gap: Scalar, unknown: Term) -> Scalar | None:
    """The unknown at which `gap` is 0, found by undoing one operation after another.

    A root is taken to be the positive one, so the caller must check the value.
    """
    lines: dict[Scalar, _Line] = {unknown: _Line(unknown)}
    try:
        for term in walk([gap], lambda term: term is not unknown):
            if term is not unknown and any(arg in lines for arg in term.args):
                lines[term] = _line(term, lines) or _Line(term)
        side = gap
        value: Scalar = ZERO
        while side in lines:
            core, slope, offset = lines[side]
            isolated = div(sub(value, offset), slope)
            if core is unknown:
                return isolated
            varying = [place for place, arg in enumerate(core.args) if arg in lines]
            undone = _undone(core, varying[0], isolated) if len(varying) == 1 else None
            if undone is None:
                break
            side, value = core.args[varying[0]], undone
    except Refusal:
        pass
    return None


def _line(term: Term, lines: dict[Scalar, _Line]) -> _Line | None:
    a, b = term.args[0], term.args[-1]
    match term.op:
        case "param" | "label":
            return lines[a]
        case "neg":
            return lines[a].times(-ONE)
        case "mul" if a not in lines or b not in lines:
            return lines[a].times(b) if a in lines else lines[b].times(a)
        case "div" if b not in lines:
            return lines[a].times(div(ONE, b))
        case "add" | "sub":
            signs = [ONE, -ONE] if term.op == "sub" else [ONE] * len(term.args)
            signed = list(zip(term.args, signs, strict=True))
            moving = [lines[arg].times(sign) for arg, sign in signed if arg in lines]
            fixed = [mul(arg, sign) for arg, sign in signed if arg not in lines]
            cores, slopes, offsets = zip(*moving, strict=True)
            if len(set(cores)) == 1:
                return _Line(cores[0], total(slopes), total([*offsets, *fixed]))
    return None


def _undone(term: Term, place: int, value: Scalar) -> Scalar | None:
    """What the argument at `place` must be, for the term to have that value."""
    a, b = term.args[0], term.args[-1]
    match term.op:
        case "div":
            return div(a, value)
        case "pow":
            return div(ln(value), ln(a)) if place else power(value, div(ONE, b))
        case "exp":
            return ln(value)
        case "expm1":
            return ln(add(ONE, value))
        case "ln":
            return exp(value)
        case "log10":
            return power(Fraction(10), value)
    return None
