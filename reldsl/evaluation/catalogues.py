"""The parts that a catalogue's figures make at a board's ambient."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from reldsl import units
from reldsl.components.distributions import Exponential
from reldsl.evaluation.call import Call
from reldsl.evaluation.memo import Memo
from reldsl.scalars.arithmetic import ONE, ZERO, add, apply, div, mul, sub
from reldsl.scalars.parameters import MDT, RATE
from reldsl.scalars.terms import Label, Scalar
from reldsl.structure.blocks import Cause, Part
from reldsl.wording import one_line

if TYPE_CHECKING:
    from reldsl.formats.bom.catalogue import Catalogue, MakersFigure

_CATALOGUES: Memo[tuple[object, str], Catalogue] = Memo()


class MakersFigures(NamedTuple):
    catalogue: Catalogue
    ambient: Scalar


class Rescaled(NamedTuple):
    """How a catalogue's part came by its rate."""

    figure: MakersFigure
    temperature: Scalar
    acceleration: Scalar


def catalogue_at(call: Call, path: str) -> Catalogue:
    from reldsl.formats.bom.catalogue import read_catalogue
    from reldsl.formats.sheets.sheet import EXTENSIONS

    known, slot = _CATALOGUES.of(call.evaluator), (call.scope.file.folder, path)
    if slot not in known:
        known[slot] = read_catalogue(*call.read("catalogue", path, EXTENSIONS))
    return known[slot]


def catalogue_part(figure: MakersFigure, ambient: Scalar, key: int, mdt: Scalar | None) -> Part:
    """The maker's rate, carried from its reference temperature by Arrhenius."""
    temperature = add(ambient, figure.rise or ZERO)
    slope = figure.activation_energy / units.BOLTZMANN
    factor = apply("exp", mul(slope, sub(ONE / figure.reference, div(ONE, temperature))))
    name = one_line(figure.part_number)
    rate = Exponential(Label(RATE, name, mul(figure.rate, factor)))
    part = Part(
        key=key,
        name=name,
        kind=name,
        span=figure.span,
        causes=(Cause(rate, None, figure.source),),
        mdt=None if mdt is None else Label(MDT, name, mdt),
        source=figure.source,
        description="maker's figure" + ", with no junction rise" * (figure.rise is None),
    )
    part.origin = Rescaled(figure, temperature, factor)
    return part
