"""Open-PSA's expressions, written in the language.

Their numbers are bare, and count in hours. So each expression is written for the unit that its
place asks for, and a parameter takes the unit that it declares or that its first use needs.
"""

from __future__ import annotations

import math
import re
from collections import deque
from collections.abc import Callable
from itertools import pairwise
from statistics import NormalDist
from typing import Literal

from reldsl import limits
from reldsl.diagnostics import Refusal, did_you_mean
from reldsl.formats.openpsa import phrases as p
from reldsl.formats.openpsa import repair_laws
from reldsl.formats.openpsa.definitions import Definition, Definitions
from reldsl.formats.openpsa.document import Element
from reldsl.formats.openpsa.phrases import NUMBER, RATE, TIME, TRUTH, Hours, Phrase

CONSTANTS = ("float", "int", "bool")
MISSION_TIME = "system-mission-time"
FUNCTIONS = {name: name for name in ("exp", "log10", "sqrt", "ceil", "floor")} | {"log": "ln"}
_COMPARISONS = {"eq": "==", "df": "!=", "lt": "<", "gt": ">", "leq": "<=", "geq": ">="}
_LOGICAL = ("bool", "not", "and", "or", *_COMPARISONS)
_DEVIATES = tuple(
    f"{distribution}-deviate"
    for distribution in ("uniform", "normal", "lognormal", "gamma", "beta")
)
_BEYOND_US = {
    "extern-function": "a model cannot run code, so write its value out",
    **dict.fromkeys(
        ["test-initiating-event", "test-functional-event"], "test it in the event tree itself"
    ),
}
# The language lacks these, so they are worked out here, where their arguments are numbers.
_OF_NUMBERS: dict[str, Callable[..., float]] = {
    name: getattr(math, name)
    for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan")
} | {"mod": lambda a, b: math.fmod(int(a), int(b))}
# A bin's second number is its weight to SCRAM, and its value to the format's text.
Reading = Literal["scram", "standard"]
_HOURS: dict[str, Hours] = {"hours": TIME, "years": TIME, "hours-1": RATE, "years-1": RATE}
_HOURS |= {"fit": RATE, "bool": TRUTH, "int": NUMBER, "float": NUMBER, "demands": NUMBER}
_OTHER_UNITS = {"years": "yr", "years-1": "/yr", "fit": "FIT"}
_SOUNDS_LIKE = {
    RATE: re.compile("lam|λ|rate|freq", re.IGNORECASE),
    TIME: re.compile("time|tau|mt[tb][fr]|hour|period|interval|life|durat", re.IGNORECASE),
}


class Expressions:
    """`waiting` holds the parameters that have been used, and whose own value is still to write."""

    def __init__(self, definitions: Definitions, histogram: Reading = "scram") -> None:
        self.meaning = definitions.meaning
        # A parameter that reads the mission time is written out where it is used.
        self.timed = definitions.readers_of(
            [d for d in definitions.all if any(e.tag == MISSION_TIME for e in d.element.all())]
        )
        # What stands for the mission time.
        self.time = "t"
        self.laws: set[str] = set()
        self.reading = histogram
        self.histograms: dict[Element, dict[Reading, str]] = {}
        self.hours: dict[Definition, Hours] = {}
        self.waiting: deque[Definition] = deque()
        # Those that are taken at their mean, and those that have been written.
        self.deviates: list[Element] = []
        self._drawn: set[Element] = set()
        self.with_other_unit: list[Definition] = []
        # The parameters whose present value has gone into a number.
        self.worked_in: list[Definition] = []
        self._unit: str | None = None
        self._other_units = _other_units(definitions)

    def use(self, parameter: Definition, wanted: Hours) -> Phrase:
        if parameter not in self.hours:
            self.hours[parameter] = self._declared(parameter, wanted)
            self.waiting.append(parameter)
        return Phrase(parameter.legal, p.ATOM, self.hours[parameter])

    def value_of(self, parameter: Definition) -> Phrase:
        limits.make_room()
        [value] = parameter.element.arguments(1, 1)
        unit = _unit_of(parameter.element)
        if unit in _OTHER_UNITS:
            self.with_other_unit.append(parameter)
        other = self._other_units.get(parameter)
        if other and (unit or other) != other:
            raise _unclear_unit(parameter.element, other)
        if other and any(self._other_units.get(used) != other for used in parameter.uses):
            raise _unclear_unit(parameter.element, other)
        self._unit = other
        try:
            return self.write(value, self.hours[parameter])
        finally:
            self._unit = None

    def _declared(self, parameter: Definition, otherwise: Hours) -> Hours:
        if unit := _unit_of(parameter.element) or self._other_units.get(parameter):
            return _HOURS[unit]
        if any(element.tag in _LOGICAL for element in parameter.element.content):
            return TRUTH
        return otherwise or NUMBER

    def other_unit_in(self, element: Element) -> str | None:
        """The unit, other than hours, of a parameter that this expression reads."""
        if not self._other_units:
            return None
        read = (self.meaning[inner] for inner in element.all() if inner in self.meaning)
        return next((self._other_units[used] for used in read if used in self._other_units), None)

    def check_in_hours(self, element: Element) -> None:
        if unit := self._unit or self.other_unit_in(element):
            raise _unclear_unit(element, unit)

    def write(self, element: Element, wanted: Hours) -> Phrase:
        return p.converted(self._phrase(element, wanted), wanted)

    def each(self, elements: list[Element], wanted: Hours) -> list[Phrase]:
        return [self.write(element, wanted) for element in elements]

    def _phrase(self, element: Element, wanted: Hours) -> Phrase:
        limits.make_room()
        tag, hours = element.tag, wanted or NUMBER
        if self.meaning.get(element) in self.timed:
            definition = self.meaning[element].element
            if _unit_of(definition) in _OTHER_UNITS:
                raise _unclear_unit(element, _unit_of(definition) or "")
            return self._phrase(definition.arguments(1, 1)[0], wanted)
        if tag == "parameter":
            return self._reference(element, wanted)
        if tag == "bool" and wanted is TRUTH:
            return Phrase(str(p.truth_of(element)).lower(), p.ATOM, TRUTH)
        if tag in CONSTANTS or tag == "pi":
            digits = repr(math.pi) if tag == "pi" else p.digits_of(element)
            return p.quantity(digits, hours, _OTHER_UNITS.get(self._unit or ""))
        if tag in (*_DEVIATES, "histogram"):
            return self._deviate(element, hours)
        if tag in ("GLM", "periodic-test"):
            law = repair_laws.law_of(element)
            self.laws.update(law.needs)
            return p.call(law.name, list(map(self.write, element.content, law.hours)))
        self.check_in_hours(element)
        if tag == MISSION_TIME:
            if element.attributes.get("unit", "hours") != "hours":
                message = "a mission time can be imported only in hours"
                raise element.refuse("unsupported", message, "give it, and the rates, in hours")
            return Phrase(self.time, p.ATOM, TIME)
        if tag in _OF_NUMBERS:
            return p.quantity(self._of_numbers(element), hours)
        if tag in _LOGICAL:
            return self._condition(element)
        if tag in ("ite", "switch"):
            return self._choice(element, wanted)
        if tag in ("exponential", "Weibull"):
            return self._distribution(element)
        if tag in ("mul", "div"):
            signs = [1] + [1 if tag == "mul" else -1] * (len(element.arguments(1)) - 1)
            return self.product(list(zip(element.content, signs, strict=True)), hours)
        return self._arithmetic(element, hours)

    def _of_numbers(self, element: Element) -> str:
        size = 2 if element.tag == "mod" else 1
        values = [self.constant(argument) for argument in element.arguments(size, size)]
        if None in values:
            message = f"`{element.tag}` can be imported only where it is given plain numbers"
            raise element.refuse("unsupported", message, "write its value as a number")
        self._work_in(element.content)
        try:
            return repr(_OF_NUMBERS[element.tag](*values))
        except (ValueError, OverflowError):
            message = f"this `{element.tag}` has no value"
            raise element.refuse("out-of-range", message, "check what it is given") from None

    def _work_in(self, elements: list[Element]) -> None:
        self.worked_in += [self.meaning[each] for each in elements if each in self.meaning]

    def _reference(self, element: Element, wanted: Hours) -> Phrase:
        parameter = self.meaning[element]
        unit, declared = _unit_of(element), _unit_of(parameter.element)
        if unit and unit != declared and (declared or unit in _OTHER_UNITS):
            message = f"`{parameter.name}` is used in `{unit}`, but it is not defined in that unit"
            raise element.refuse("unit-mismatch", message, "give both the same `unit`")
        phrase = self.use(parameter, wanted)
        if phrase.hours != wanted and (other := self._other_units.get(parameter)):
            raise _unclear_unit(element, other)
        return phrase

    def _arithmetic(self, element: Element, hours: int) -> Phrase:
        tag = element.tag
        if tag in ("add", "sub"):
            terms = self.each(element.arguments(1), hours)
            return p.chain("+" if tag == "add" else "-", terms, p.SUM, hours)
        if tag == "mean":
            return _average(self.each(element.arguments(1), hours))
        if tag == "neg":
            return _negated(self.each(element.arguments(1, 1), hours)[0])
        if tag in ("abs", "min", "max"):
            values = self.each(element.arguments(1, 1 if tag == "abs" else None), hours)
            return p.call(tag, values, hours) if tag == "abs" or values[1:] else values[0]
        if tag in FUNCTIONS:
            return p.call(FUNCTIONS[tag], self.each(element.arguments(1, 1), NUMBER))
        if tag == "pow":
            return p.raised(*self.each(element.arguments(2, 2), NUMBER))
        raise _not_an_expression(element)

    def product(self, factors: list[tuple[Element, int]], hours: int) -> Phrase:
        """Factors to the power 1 or −1. The unit that is missing goes to the likeliest of them."""
        units: dict[int, int] = {}
        for index, (element, _) in enumerate(factors):
            parameter = self.meaning.get(element)
            if element.tag == MISSION_TIME:
                units[index] = TIME
            elif parameter in self.timed:
                continue
            elif parameter and (parameter in self.hours or _unit_of(parameter.element)):
                units[index] = self.use(parameter, NUMBER).hours or NUMBER
        missing = hours - sum(unit * factors[index][1] for index, unit in units.items())
        free = [index for index in range(len(factors)) if index not in units]
        if free and abs(missing) == 1:
            best = max(free, key=lambda i: self._fitness(factors[i][0], missing * factors[i][1]))
            units[best], missing = missing * factors[best][1], 0
        written = [self.write(e, units.get(i, NUMBER)) for i, (e, _) in enumerate(factors)]
        result = written[0] if factors[0][1] > 0 else p.chain("/", [_ONE, written[0]], p.PRODUCT, 0)
        for phrase, (_, sign) in zip(written[1:], factors[1:], strict=True):
            result = p.chain("*" if sign > 0 else "/", [result, phrase], p.PRODUCT, 0)
        return p.converted(result._replace(hours=hours - missing), hours)

    def _fitness(self, element: Element, hours: int) -> tuple[bool, bool]:
        """Whether its name, and whether its size, is that of a rate or of a time."""
        parameter = self.meaning.get(element)
        named = bool(parameter and _SOUNDS_LIKE[hours].search(parameter.name))
        value = parameter.element.content[:1] if parameter else [element]
        if not value or value[0].tag not in CONSTANTS:
            return named, True
        size = abs(float(p.digits_of(value[0])))
        return named, size < 0.01 if hours == RATE else size > 1

    def _condition(self, element: Element) -> Phrase:
        if element.tag == "not":
            [inner] = self.each(element.arguments(1, 1), TRUTH)
            return Phrase(f"not {inner.within(p.NOT)}", p.NOT, TRUTH)
        if element.tag in ("and", "or"):
            binding = p.AND if element.tag == "and" else p.OR
            return p.chain(element.tag, self.each(element.arguments(1), TRUTH), binding, TRUTH)
        sides = element.arguments(2, 2)
        known = [self.hours.get(self.meaning[side]) for side in sides if side in self.meaning]
        compared = self.each(sides, next(filter(None, known), NUMBER))
        return p.chain(_COMPARISONS[element.tag], compared, p.COMPARISON, TRUTH)

    def _choice(self, element: Element, wanted: Hours) -> Phrase:
        if element.tag == "ite":
            *pair, last = element.arguments(3, 3)
            cases = [pair]
        else:
            *listed, last = element.arguments(1)
            cases = [_parts_of(case, "case") for case in listed]
        written = [(self.write(test, TRUTH), self.write(value, wanted)) for test, value in cases]
        result = self.write(last, wanted)
        for condition, value in reversed(written):
            result = p.choice(condition, value, result)
        return result

    def _distribution(self, element: Element) -> Phrase:
        """The chance of failure by a fixed time."""
        if element.tag == "exponential":
            rate, time = element.arguments(2, 2)
            factors = [_negated(self.write(rate, RATE)), self.write(time, TIME)]
            exponent = p.chain("*", factors, p.PRODUCT, NUMBER)
        else:
            scale, shape, shift, time = element.arguments(4, 4)
            age = self.write(time, TIME)
            if not self.is_zero(shift):
                age = p.chain("-", [age, self.write(shift, TIME)], p.SUM, TIME)
                age = p.call("max", [age, p.quantity("0", TIME)], TIME)
            ratio = p.chain("/", [age, self.write(scale, TIME)], p.PRODUCT, NUMBER)
            exponent = _negated(p.raised(ratio, self.write(shape, NUMBER)))
        return p.chain("-", [_ONE, p.call("exp", [exponent])], p.SUM, NUMBER)

    def is_zero(self, element: Element) -> bool:
        """A parameter that is 0 is not, since it may be set."""
        return element.tag in CONSTANTS and p.digits_of(element) == "0"

    def _deviate(self, element: Element, hours: int) -> Phrase:
        """An uncertain input whose point value is the mean, or else that mean alone."""
        self._check_deviate(element)
        # Written out twice, one deviate would become two draws.
        if element not in self._drawn:
            self._drawn.add(element)
            if element.tag == "uniform-deviate":
                ends = self.each(element.arguments(2, 2), hours)
                return p.call("uncertain_between", ends, hours)
            if element.tag == "lognormal-deviate" and (factor := self._error_factor(element)):
                mean = self._mean(element, hours)
                text = f"uncertain(mean = {mean.text}, error_factor = {factor.text})"
                return Phrase(text, p.ATOM, mean.hours)
        self.deviates.append(element)
        return self._mean(element, hours)

    def _check_deviate(self, deviate: Element) -> None:
        """Its mean alone would hide these. What is no plain number is taken on trust."""
        kind = deviate.tag.removesuffix("-deviate")
        values = [
            self.constant((each.content or [each])[0] if each.tag == "bin" else each)
            for each in deviate.content
        ]
        known = [value for value in values if value is not None]
        positive = {"normal": values[1:], "lognormal": values[1:], "gamma": values, "beta": values}
        if kind in ("uniform", "histogram") and any(a > b for a, b in pairwise(known)):
            message = f"the bounds of this `{deviate.tag}` are not in rising order"
            raise deviate.refuse("out-of-range", message, "give the lowest first")
        if any(value is not None and value < 0 for value in positive.get(kind, ())):
            message = f"the spread or shape of this `{deviate.tag}` is negative"
            raise deviate.refuse("out-of-range", message, "check its sign, and the order")

    def _error_factor(self, deviate: Element) -> Phrase | None:
        """At 95%, from σ or from the error factor at any level."""
        _, spread, *given = deviate.arguments(2, 3)
        if any(inner.tag == MISSION_TIME for inner in spread.all()):
            return None
        z_95 = NormalDist().inv_cdf(0.95)
        if not given:
            scaled = [Phrase(repr(z_95)), self.write(spread, NUMBER)]
            return p.call("exp", [p.chain("*", scaled, p.PRODUCT, NUMBER)])
        level, written = self.constant(given[0]), self.constant(spread)
        if level is None or not 0.5 < level < 1 or (written is not None and written < 1):
            return None
        self._work_in(given)
        factor = self.write(spread, NUMBER)
        if level == 0.95:
            return factor
        return p.raised(factor, Phrase(repr(z_95 / NormalDist().inv_cdf(level))))

    def resolved(self, element: Element) -> Element:
        """What a parameter, or a chain of them, is defined as."""
        while element in self.meaning and len(self.meaning[element].element.content) == 1:
            element = self.meaning[element].element.content[0]
        return element

    def constant(self, element: Element) -> float | None:
        element = self.resolved(element)
        return float(p.digits_of(element)) if element.tag in CONSTANTS else None

    def _mean(self, element: Element, hours: int) -> Phrase:
        distribution = element.tag.removesuffix("-deviate")
        if distribution == "histogram":
            return self._histogram(element, hours)
        first, second, *level = element.arguments(2, 3 if distribution == "lognormal" else 2)
        if distribution == "normal" or level:
            return self.write(first, hours)
        if distribution == "uniform":
            return _average(self.each([first, second], hours))
        self.check_in_hours(element)
        if distribution == "gamma":
            factors = [self.write(first, NUMBER), self.write(second, hours)]
            return p.chain("*", factors, p.PRODUCT, hours)
        a, b = self.each([first, second], NUMBER)
        if distribution == "beta":
            return p.chain("/", [a, p.chain("+", [a, b], p.SUM, 0)], p.PRODUCT, NUMBER)
        half_variance = p.chain("/", [p.raised(b, Phrase("2")), Phrase("2")], p.PRODUCT, 0)
        return p.call("exp", [p.chain("+", [a, half_variance], p.SUM, 0)])

    def _histogram(self, element: Element, hours: int) -> Phrase:
        lowest, *listed = element.arguments(2)
        self.check_in_hours(element)
        bins = [_parts_of(entry, "bin") for entry in listed]
        bounds = [lowest, *(bound for bound, _ in bins)]
        means: dict[Reading, Callable[[list[Element], list[Element], int], Phrase]] = {
            "scram": self._mean_by_weights,
            "standard": self._mean_by_widths,
        }
        seconds = [second for _, second in bins]
        # The one that is taken goes first, to settle the units of its parameters.
        taken = means.pop(self.reading)(bounds, seconds, hours)
        others = {reading: mean(bounds, seconds, hours).text for reading, mean in means.items()}
        self.histograms[element] = {self.reading: taken.text, **others}
        return taken

    def _mean_by_widths(self, ends: list[Element], values: list[Element], hours: int) -> Phrase:
        bounds = self.each(ends, NUMBER)
        widths = [p.chain("-", [high, low], p.SUM, NUMBER) for low, high in pairwise(bounds)]
        pairs = zip(widths, self.each(values, hours), strict=True)
        area = p.chain("+", [p.chain("*", pair, p.PRODUCT, hours) for pair in pairs], p.SUM, hours)
        whole = p.chain("-", [bounds[-1], bounds[0]], p.SUM, NUMBER)
        return p.chain("/", [area, whole], p.PRODUCT, hours)

    def _mean_by_weights(self, ends: list[Element], given: list[Element], hours: int) -> Phrase:
        bounds = self.each(ends, hours)
        weights = self.each(given, NUMBER)
        terms = [
            p.chain("*", [weight, _average(list(pair))], p.PRODUCT, hours)
            for weight, pair in zip(weights, pairwise(bounds), strict=True)
        ]
        sums = [p.chain("+", terms, p.SUM, hours), p.chain("+", weights, p.SUM, NUMBER)]
        return p.chain("/", sums, p.PRODUCT, hours)


_ONE = Phrase("1")


def _negated(phrase: Phrase) -> Phrase:
    return Phrase(f"-{phrase.within(p.POWER)}", p.SIGNED, phrase.hours)


def _average(phrases: list[Phrase]) -> Phrase:
    total = p.chain("+", phrases, p.SUM, phrases[0].hours)
    return p.chain("/", [total, Phrase(str(len(phrases)))], p.PRODUCT, total.hours)


def _parts_of(element: Element, tag: str) -> list[Element]:
    if element.tag != tag:
        raise element.refuse("syntax", f"a `{tag}` is needed here", f"write `<{tag}>…</{tag}>`")
    return element.arguments(2, 2)


def _unit_of(element: Element) -> str | None:
    unit = element.attributes.get("unit", "").strip()
    if unit and unit not in _HOURS:
        message = f"`{unit}` is no Open-PSA unit"
        raise element.refuse("syntax", message, f"the units are {', '.join(_HOURS)}")
    return unit or None


def _other_units(definitions: Definitions) -> dict[Definition, str]:
    """The parameters in years or FIT, and those that read one."""
    declared = {d: d.element.attributes.get("unit", "").strip() for d in definitions.all}
    sources = definitions.readers_of([d for d, unit in declared.items() if unit in _OTHER_UNITS])
    return {reader: declared[source] for reader, source in sources.items()}


def _unclear_unit(element: Element, unit: str) -> Refusal:
    return element.refuse(
        "unsupported",
        f"this calculates with a parameter in `{unit}`, and it is unclear whether it converts it",
        "give the parameter in `hours` or `hours-1`, or remove its `unit` to use the bare number",
    )


def _not_an_expression(element: Element) -> Refusal:
    if element.tag in _BEYOND_US:
        message = f"`{element.tag}` cannot be written as a model"
        return element.refuse("unsupported", message, _BEYOND_US[element.tag])
    known = [*CONSTANTS, *FUNCTIONS, *_DEVIATES, "parameter", "exponential", "Weibull"]
    cure = did_you_mean(element.tag, known) or "a number, a parameter or an operation is needed"
    return element.refuse("syntax", f"`{element.tag}` is no Open-PSA expression", cure)
