"""Scalars and distributions as Open-PSA expressions."""

from __future__ import annotations

from typing import NamedTuple
from xml.etree import ElementTree as xml

from reldsl import limits
from reldsl.components.distributions import (
    Distribution,
    Exponential,
    Probability,
    ThreeParameterWeibull,
    Weibull,
)
from reldsl.components.periodic_test import PeriodicTestTerm
from reldsl.components.probability_curve import ProbabilityCurve
from reldsl.scalars.arithmetic import ONE, ZERO
from reldsl.scalars.terms import (
    HAS_TIME,
    HAS_UNCERTAIN,
    TIME,
    Label,
    Param,
    Result,
    Scalar,
    Term,
    Uncertain,
    number,
)

_TAGS = {"ln": "log", "le": "leq", "if": "ite"}
_LEVEL = 0.95


class TimeFunction(NamedTuple):
    """One of the format's functions of the mission time, without that last argument."""

    tag: str
    arguments: tuple[Scalar, ...]


# A scalar is the probability itself, and may read the time.
Value = TimeFunction | Scalar


def value_of_cause(distribution: Distribution) -> Value | None:
    """None if the format has no such life."""
    if isinstance(distribution, Probability):
        return distribution.probability
    if isinstance(distribution, ProbabilityCurve):
        return distribution.curve
    if isinstance(distribution, Exponential):
        return TimeFunction("exponential", (distribution.rate,))
    if isinstance(distribution, Weibull | ThreeParameterWeibull):
        shift = distribution.location if isinstance(distribution, ThreeParameterWeibull) else ZERO
        return TimeFunction("Weibull", (distribution.scale, distribution.shape, shift))
    return None


class Values:
    """An uncertain input becomes one of the `parameters`, so that its readers share a draw.

    `points` names those that the format cannot hold with the same point value.
    """

    def __init__(self) -> None:
        self.parameters: dict[object, tuple[xml.Element, list[float]]] = {}
        self.points: dict[str, None] = {}
        self.is_timeless = True
        self._room = limits.XML_ELEMENTS.value

    def write(self, parent: xml.Element, value: Value) -> None:
        limits.make_room()
        if isinstance(value, TimeFunction):
            self._operation(parent, value.tag, (*value.arguments, TIME))
        elif not isinstance(value, Term) or not value.flags & (HAS_TIME | HAS_UNCERTAIN):
            xml.SubElement(parent, "float", value=repr(number(value)))
        elif value is TIME:
            self.is_timeless = False
            xml.SubElement(parent, "system-mission-time")
        elif isinstance(value, Uncertain) and (name := self._deviate(value)):
            xml.SubElement(parent, "parameter", name=name)
        elif isinstance(value, Uncertain | Result):
            self.points[value.name if isinstance(value, Uncertain) else value.query] = None
            self.write(parent, number(value))
        elif isinstance(value, Param | Label):
            self.write(parent, value.args[0])
        elif isinstance(value, PeriodicTestTerm):
            self._operation(parent, "periodic-test", value.arguments)
        elif value.op == "expm1":
            difference = xml.SubElement(parent, "sub")
            self._operation(difference, "exp", value.args)
            self.write(difference, ONE)
        else:
            self._operation(parent, _TAGS.get(value.op, value.op), value.args)

    def _operation(self, parent: xml.Element, tag: str, arguments: tuple[Scalar, ...]) -> None:
        self._room -= 1
        if self._room < 0:
            raise limits.XML_ELEMENTS.refusal("this tree, with its expressions written out,")
        element = xml.SubElement(parent, tag)
        for argument in arguments:
            self.write(element, argument)

    def _deviate(self, term: Uncertain) -> str | None:
        """The format's point value is always the mean."""
        family, given = term.source.family, list(map(number, term.inputs))
        if family not in ("lognormal by its mean", "uniform"):
            return None
        is_uniform = family == "uniform"
        if given[0] >= given[1] if is_uniform else given[0] <= 0 or given[1] <= 1:
            return None
        if term.source.key not in self.parameters:
            name = f"uncertain-{len(self.parameters) + 1}"
            parameter = xml.Element("define-parameter", name=name)
            xml.SubElement(parameter, "label").text = term.name
            tag = "uniform-deviate" if is_uniform else "lognormal-deviate"
            self._operation(parameter, tag, (*given, *[_LEVEL] * (not is_uniform)))
            self.parameters[term.source.key] = parameter, given
        parameter, first = self.parameters[term.source.key]
        return parameter.get("name") if given == first else None
