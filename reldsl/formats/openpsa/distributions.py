"""A basic event's expression as the failure model of a part."""

from __future__ import annotations

from dataclasses import replace

from reldsl.formats.openpsa import phrases as p
from reldsl.formats.openpsa.definitions import Definitions
from reldsl.formats.openpsa.document import Element
from reldsl.formats.openpsa.expressions import CONSTANTS, MISSION_TIME, Expressions
from reldsl.formats.openpsa.phrases import NUMBER, RATE, TIME, Phrase

Factors = list[tuple[Element, int]]


class Distributions:
    def __init__(self, definitions: Definitions, expressions: Expressions) -> None:
        self.meaning, self.expressions = definitions.meaning, expressions
        self.timed = expressions.timed

    def is_timed(self, element: Element) -> bool:
        return any(
            e.tag == MISSION_TIME or self.meaning.get(e) in self.timed for e in element.all()
        )

    def is_component(self, expression: Element) -> bool:
        """Whether it is a `GLM` or a `periodic-test` that a part with an `mdt` follows exactly."""
        element, constant = self._opened(expression), self.expressions.constant
        arguments = element.content
        if (element.tag, len(arguments)) not in (
            ("GLM", 4),
            ("periodic-test", 4),
            ("periodic-test", 5),
        ):
            return False
        if (
            any(map(self.is_timed, arguments[:-1]))
            or self._opened(arguments[-1]).tag != MISSION_TIME
        ):
            return False
        if element.tag == "GLM":
            return self.expressions.is_zero(arguments[0]) and constant(arguments[2]) != 0
        return len(arguments) == 4 or constant(arguments[1]) != 0

    def component(self, expression: Element) -> tuple[str, str | None]:
        """Its fields, and the arguments of its `proof_tested` if it has tests."""
        write, element = self.expressions.write, self._opened(expression)
        *given, time = element.content
        write(time, TIME)  # It may be in a unit that is refused.
        rates = given[1:] if element.tag == "GLM" else given[:-2]
        rate, *repair = self.expressions.each(rates, RATE)
        mdt = f"1 / {repair[0].within(p.ATOM)}" if repair else "0 h"
        fields = f"rate = {rate.text}; mdt = {mdt}"
        if element.tag == "GLM":
            return fields, None
        every, first = self.expressions.each(given[-2:], TIME)
        return fields, f"every = {every.text}, first = {first.text}"

    def curve(self, element: Element) -> str:
        return f"life = probability_curve({self.expressions.write(element, NUMBER).text})"

    def field(self, expression: Element, as_life: bool = True) -> str:
        """As in `rate = 1e-6 /h`. What is no life, or is not to be one, is a curve in `t`."""
        write, element = self.expressions.write, self._opened(expression)
        if not self.is_timed(element):
            return f"probability = {self._probability(element).text}"
        if not as_life:
            return self.curve(element)
        if element.tag == "exponential" and not self.is_timed(element.arguments(2, 2)[0]):
            rate, time = element.arguments(2, 2)
            if (speed := self._speed(time, rate)) is not None:
                return f"rate = {self._scaled(write(rate, RATE), speed, '*').text}"
        if element.tag == "Weibull":
            return self._weibull(element)
        if factors := self._spelled_out_rate(element):
            return f"rate = {self.expressions.product(factors, RATE).text}"
        return self.curve(element)

    def _probability(self, element: Element) -> Phrase:
        """A lognormal's tail is cut off at 1, as SCRAM does. A mean above 1 stays an error."""
        phrase, inner = self.expressions.write(element, NUMBER), self.expressions.resolved(element)
        if inner.tag == "lognormal-deviate" and len(inner.content) == 3:
            mean = self.expressions.constant(inner.content[0])
            if mean is not None and mean <= 1:
                return p.call("min", [phrase, Phrase("1")])
        return phrase

    def _opened(self, element: Element) -> Element:
        while self.meaning.get(element) in self.timed:
            if self.meaning[element].element.attributes.get("unit", "").strip() == "years":
                self.expressions.check_in_hours(element)
            [element] = self.meaning[element].element.arguments(1, 1)
        return element

    def _factors(self, element: Element) -> tuple[Factors, bool] | None:
        """Of a multiple of the mission time: the other factors, and whether it is negated."""
        element = self._opened(element)
        if element.tag == MISSION_TIME:
            if element.attributes.get("unit", "hours") != "hours":
                message = "a mission time can be imported only in hours"
                raise element.refuse("unsupported", message, "give it, and the rates, in hours")
            return [], False
        if element.tag not in ("mul", "div", "neg"):
            return None
        factors: Factors = []
        timed, negated = 0, element.tag == "neg"
        for index, inner in enumerate(element.arguments(1, 1 if negated else None)):
            sign = -1 if element.tag == "div" and index else 1
            if self.is_timed(inner):
                timed += 1
                if timed > 1 or sign < 0 or (found := self._factors(inner)) is None:
                    return None
                factors, negated = factors + found[0], negated != found[1]
            elif inner.tag == "neg":
                factors, negated = [*factors, (inner.arguments(1, 1)[0], sign)], not negated
            elif inner.tag in CONSTANTS and (digits := p.digits_of(inner)).startswith("-"):
                size = replace(inner, attributes={"value": digits[1:]})
                factors, negated = [*factors, (size, sign)], not negated
            else:
                factors.append((inner, sign))
        is_clear = not any(self.expressions.other_unit_in(factor) for factor, _ in factors)
        return (factors, negated) if timed and is_clear else None

    def _speed(self, time: Element, *scaled: Element) -> Factors | None:
        """A factor on the time may be there to convert it to the unit of one of `scaled`."""
        found = self._factors(time)
        for element in scaled if found and found[0] else ():
            self.expressions.check_in_hours(element)
        return None if found is None or found[1] else found[0]

    def _scaled(self, phrase: Phrase, speed: Factors, sign: str) -> Phrase:
        factors = [self.expressions.product(speed, NUMBER)] if speed else []
        return p.chain(sign, [phrase, *factors], p.PRODUCT, phrase.hours)

    def _weibull(self, element: Element) -> str:
        write = self.expressions.write
        scale, shape, shift, time = element.arguments(4, 4)
        speed = self._speed(time, scale, shift)
        # A negative shift starts it part failed, which is no life.
        is_early = (self.expressions.constant(shift) or 0) < 0
        if speed is None or is_early or any(map(self.is_timed, (scale, shape, shift))):
            return self.curve(element)
        arguments = [f"shape = {write(shape, NUMBER).text}"]
        arguments.append(f"scale = {self._scaled(write(scale, TIME), speed, '/').text}")
        if not self.expressions.is_zero(shift):
            arguments.append(f"location = {self._scaled(write(shift, TIME), speed, '/').text}")
        return f"life = weibull({', '.join(arguments)})"

    def _spelled_out_rate(self, element: Element) -> Factors | None:
        """The factors of λ in 1 − exp(−λt)."""
        if element.tag != "sub" or len(element.content) != 2:
            return None
        one, survival = element.content[0], self._opened(element.content[1])
        if one.tag not in CONSTANTS or p.digits_of(one) != "1" or survival.tag != "exp":
            return None
        found = self._factors(survival.arguments(1, 1)[0])
        return found[0] if found and found[1] else None
