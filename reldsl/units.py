"""Dimensions, and the table of units. Base units are h, K, eV, V, A, W, m and cycles."""

from __future__ import annotations

from fractions import Fraction
from functools import cache
from typing import NamedTuple

Exponent = int | Fraction


class Dimension(NamedTuple):
    """Powers of the independent base units. A watt is a volt times an ampere."""

    h: Exponent = 0
    K: Exponent = 0
    eV: Exponent = 0
    V: Exponent = 0
    A: Exponent = 0
    m: Exponent = 0
    cycles: Exponent = 0

    def times(self, other: Dimension) -> Dimension:
        return Dimension(*[a + b for a, b in zip(self, other, strict=True)])

    def over(self, other: Dimension) -> Dimension:
        return Dimension(*[a - b for a, b in zip(self, other, strict=True)])

    def raised(self, exponent: Exponent) -> Dimension:
        return Dimension(*[a * exponent for a in self])

    @property
    def unit(self) -> str:
        """The base unit, such as `1/h` or `K/W`. A plain number has the empty one."""
        powers = dict(zip(self._fields, self, strict=True))
        if self.V and self.V == self.A:
            powers |= {"V": 0, "A": 0, "W": self.V}
        above = [_power(name, power) for name, power in powers.items() if power > 0]
        below = [_power(name, -power) for name, power in powers.items() if power < 0]
        return "/".join(["*".join(above) or ("1" if below else ""), *below])

    @property
    def described(self) -> str:
        """For a sentence: "a time", "a plain number", "a quantity in K/h"."""
        if self == NUMBER:
            return "a plain number"
        if self == CYCLES:
            return "a number of cycles"
        name = next((name for name, known in KINDS.items() if known == self), None)
        if name is None:
            return f"a quantity in {self.unit}"
        return f"{'an' if name[0] in 'aeiou' else 'a'} {name.replace('_', ' ')}"


def _power(name: str, power: Exponent) -> str:
    if power == 1:
        return name
    return f"{name}^{power}" if power.denominator == 1 else f"{name}^({power})"


NUMBER = Dimension()
TIME = Dimension(h=1)
RATE = Dimension(h=-1)
TEMPERATURE = Dimension(K=1)
ENERGY = Dimension(eV=1)
VOLTAGE = Dimension(V=1)
CURRENT = Dimension(A=1)
POWER = Dimension(V=1, A=1)
LENGTH = Dimension(m=1)
CYCLES = Dimension(cycles=1)
RESISTANCE = Dimension(V=1, A=-1)
CAPACITANCE = Dimension(h=1, V=-1, A=1)

# What a life may be measured in. Cycles and distance are also called usage scales.
TIME_SCALES = {TIME: "time", CYCLES: "cycles", LENGTH: "distance"}
# Units that released models may have as names of their own, and then divide numbers by.
LATER_UNITS = ("cycles", "mi")

KINDS = {
    "number": NUMBER,
    "time": TIME,
    "rate": RATE,
    "frequency": RATE,
    "temperature": TEMPERATURE,
    "energy": ENERGY,
    "voltage": VOLTAGE,
    "current": CURRENT,
    "power": POWER,
    "resistance": RESISTANCE,
    "capacitance": CAPACITANCE,
    "length": LENGTH,
    "area": Dimension(m=2),
    "thermal_resistance": TEMPERATURE.over(POWER),
}

HOURS_PER_YEAR = 8760
# No electronics works this cold, so fewer kelvins are a rise, or were meant as °C.
COLDEST = 170
# Exact, since the SI fixes both Boltzmann's constant and the elementary charge. In eV/K.
BOLTZMANN = Fraction("1.380649e-23") / Fraction("1.602176634e-19")


class Unit(NamedTuple):
    """A value in this unit is `value * scale + offset` in the base unit."""

    dimension: Dimension
    scale: Fraction
    offset: Fraction = Fraction(0)

    def to_base(self, value: Fraction) -> Fraction:
        scaled = value * self.scale
        return scaled + self.offset if self.offset else scaled

    def from_base(self, value: Fraction | float) -> float:
        """Rounded once, so that 7280 FIT comes back as 7280. Too large a value is infinite."""
        try:
            return float((Fraction(value) - self.offset) / self.scale)
        except OverflowError:
            return float("inf") if value > 0 else float("-inf")


def _table() -> dict[str, Unit]:
    second = Fraction(1, 3600)
    plain = {
        "s sec second seconds": Unit(TIME, second),
        "ms": Unit(TIME, second / 1000),
        "min minute minutes": Unit(TIME, Fraction(1, 60)),
        "h hr hrs hour hours": Unit(TIME, Fraction(1)),
        "kh khr": Unit(TIME, Fraction(1000)),
        "day days": Unit(TIME, Fraction(24)),
        "week weeks wk": Unit(TIME, Fraction(168)),
        "yr yrs year years": Unit(TIME, Fraction(HOURS_PER_YEAR)),
        "FIT FITs": Unit(RATE, Fraction(1, 10**9)),
        "FPMH": Unit(RATE, Fraction(1, 10**6)),
        "K": Unit(TEMPERATURE, Fraction(1)),
        "degC °C ℃": Unit(TEMPERATURE, Fraction(1), Fraction("273.15")),
        "degF °F ℉": Unit(TEMPERATURE, Fraction(5, 9), Fraction("459.67") * 5 / 9),
        "%": Unit(NUMBER, Fraction(1, 100)),
        "ppm": Unit(NUMBER, Fraction(1, 10**6)),
        "cm": Unit(LENGTH, Fraction(1, 100)),
        "mi": Unit(LENGTH, Fraction("1609.344")),
        "cycles": Unit(CYCLES, Fraction(1)),
    }
    prefixed = {
        "eV": Unit(ENERGY, Fraction(1)),
        "V": Unit(VOLTAGE, Fraction(1)),
        "A": Unit(CURRENT, Fraction(1)),
        "W": Unit(POWER, Fraction(1)),
        "Hz": Unit(RATE, 1 / second),
        "F": Unit(CAPACITANCE, second),
        "ohm ohms \u03a9": Unit(RESISTANCE, Fraction(1)),
        "m": Unit(LENGTH, Fraction(1)),
    }
    prefixes = {"": 0, "f": -15, "p": -12, "n": -9, "m": -3, "k": 3, "M": 6, "G": 9, "T": 12}
    prefixes |= dict.fromkeys("u\u00b5\u03bc", -6)
    table = {name: unit for names, unit in plain.items() for name in names.split()}
    for prefix, power in prefixes.items():
        factor = Fraction(10) ** power
        for names, unit in prefixed.items():
            scaled = Unit(unit.dimension, unit.scale * factor)
            table |= {prefix + name: scaled for name in names.split()}
    return table


UNITS = _table()


@cache
def compound(factors: tuple[tuple[str, int], ...]) -> Unit:
    """The product of named units, each to a power. Inside one, as in `degC/W`, degC is a rise."""
    if len(factors) == 1 and factors[0][1] == 1:
        return UNITS[factors[0][0]]
    dimension, scale = NUMBER, Fraction(1)
    for name, power in factors:
        dimension = dimension.times(UNITS[name].dimension.raised(power))
        scale *= UNITS[name].scale ** power
    return Unit(dimension, scale)
