"""What is asked of every tool, as plain data, and the same as `.rel` text."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

MODELS = Path(__file__).resolve().parent.parent / "models"
TIMES = 1000


def rate_fit(index: int) -> int:
    """Distinct rates, in FIT."""
    return 1000 + 7 * index


def parts(names: list[str]) -> str:
    return "".join(f"part {name} {{ rate = {rate_fit(i)} FIT }}\n" for i, name in enumerate(names))


def rates(names: list[str]) -> dict[str, float]:
    return {name: rate_fit(i) / 1e9 for i, name in enumerate(names)}


def evenly(last: float) -> list[float]:
    return [last * step / (TIMES - 1) for step in range(TIMES)]


def parallel_text(size: int) -> str:
    names = [f"p{i}" for i in range(size)]
    return parts(names) + f"system top = parallel({', '.join(names)})\n"


def like_vote_text(size: int) -> str:
    return parts(["p"]) + f"system top = k_of_n({size // 2}, {size} * p)\n"


class Pairs(NamedTuple):
    """`size` unlike pairs in series."""

    size: int

    def pairs(self) -> list[tuple[str, str]]:
        return [(f"a{i}", f"b{i}") for i in range(self.size)]

    def names(self) -> list[str]:
        return [name for pair in self.pairs() for name in pair]

    def times(self) -> list[float]:
        return evenly(1e4)

    def text(self) -> str:
        members = ", ".join(f"parallel({a}, {b})" for a, b in self.pairs())
        return parts(self.names()) + f"system top = series({members})\n"

    def uncertain_text(self) -> str:
        """Each rate is the mean of a lognormal with an error factor of 3."""
        return re.sub(r"(\d+ FIT)", r"uncertain(mean = \1, error_factor = 3)", self.text())

    def uncertain_tree(self) -> str:
        """The same in Open-PSA."""
        events = [
            f'<define-basic-event name="{name}"><exponential><lognormal-deviate>'
            f'<float value="{rate}"/><float value="3"/><float value="0.95"/></lognormal-deviate>'
            "<system-mission-time/></exponential></define-basic-event>"
            for name, rate in rates(self.names()).items()
        ]
        gates = [
            f'<define-gate name="{a}{b}"><and><event name="{a}"/><event name="{b}"/></and>'
            "</define-gate>"
            for a, b in self.pairs()
        ]
        pairs = "".join(f'<gate name="{a}{b}"/>' for a, b in self.pairs())
        body = "".join([f'<define-gate name="top"><or>{pairs}</or></define-gate>', *gates, *events])
        return f'<opsa-mef><define-fault-tree name="pairs">{body}</define-fault-tree></opsa-mef>'


class Vote(NamedTuple):
    """Half of `size` unlike Weibull parts must work."""

    size: int

    def shapes_and_scales(self) -> dict[str, tuple[float, int]]:
        return {f"w{i}": ((100 + i) / 100, 1000 + 10 * i) for i in range(self.size)}

    def times(self) -> list[float]:
        return evenly(3e3)

    def text(self) -> str:
        lives = self.shapes_and_scales()
        lines = [
            f"part {name} {{ life = weibull(shape = {shape}, scale = {scale} h) }}\n"
            for name, (shape, scale) in lives.items()
        ]
        return "".join(lines) + f"system top = k_of_n({self.size // 2}, {', '.join(lives)})\n"


class Ladder(NamedTuple):
    """Two rails from `start` to `end`, with `size` rungs. Each link can fail, and is two-way."""

    size: int

    def links(self) -> dict[str, tuple[str, str]]:
        """Each link with the junctions at its ends."""
        rails = {rail: ["start", *(f"{rail}{i}" for i in range(self.size)), "end"] for rail in "ab"}
        found = {}
        for i in range(self.size + 1):
            found |= {f"{rail}{i}_in": (stops[i], stops[i + 1]) for rail, stops in rails.items()}
            if i < self.size:
                found[f"rung{i}"] = f"a{i}", f"b{i}"
        return found

    def times(self) -> list[float]:
        return evenly(2e5)

    def text(self) -> str:
        meeting: dict[str, list[str]] = {}
        for name, ends in self.links().items():
            for junction in ends:
                meeting.setdefault(junction, []).append(name)
        routes = [f"start -> {name}" for name in meeting.pop("start")]
        routes += [f"{name} -> end" for name in meeting.pop("end")]
        for left, rung, right in meeting.values():
            routes += [
                f"{left} -> {rung} -> {right} -> {left}",
                f"{left} -> {right} -> {rung} -> {left}",
            ]
        return parts([*self.links()]) + f"system top = network({', '.join(routes)})\n"


CURVES = {"pairs": Pairs, "vote": Vote, "ladder": Ladder}


def coupled_scales() -> list[int]:
    return [1000 + 100 * i for i in range(10)]


COUPLED_SHAPE = 1.5


def coupled_text(correlation: float = 0.3) -> str:
    lines = [
        f"part w{i} {{ life = weibull(shape = {COUPLED_SHAPE}, scale = {scale} h) }}\n"
        for i, scale in enumerate(coupled_scales())
    ]
    members = ", ".join(f"w{i}" for i in range(len(lines)))
    return "".join(lines) + f"system top = k_of_n(5, {members}, correlation = {correlation})\n"


def sweep_points(side: int) -> list[tuple[float, float]]:
    """Kelvin and volts, for the part with four mechanisms in `asic_mechanisms.rel`."""
    steps = [step / (side - 1) for step in range(side)]
    return [(233.15 + 190 * x, 1.1 + 0.5 * y) for x in steps for y in steps]


class FaultTree(NamedTuple):
    """A gate is its kind, its `min` and its inputs. Inputs come before their gate."""

    gates: dict[str, tuple[str, int, list[str]]]
    events: dict[str, float]

    @classmethod
    def read(cls, path: str) -> FaultTree:
        """Reads as much of Open-PSA as the Aralia trees use, for tools that read none of it."""
        root = ElementTree.parse(path).getroot()
        events = {
            event.attrib["name"]: float(event[0].attrib["value"])
            for event in root.iter("define-basic-event")
        }
        formulas = {gate.attrib["name"]: gate[0] for gate in root.iter("define-gate")}
        gates: dict[str, tuple[str, int, list[str]]] = {}

        def add(name: str, formula: ElementTree.Element) -> str:
            if name not in gates and "name" in formula.attrib:
                gates[name] = "or", 0, [operand(name, formula)]
            elif name not in gates:
                inputs = [operand(f"{name}.{i}", child) for i, child in enumerate(formula)]
                gates[name] = formula.tag, int(formula.get("min", 0)), inputs
            return name

        def operand(unnamed: str, element: ElementTree.Element) -> str:
            name = element.get("name")
            if name is None:
                return add(unnamed, element)
            return name if name in events else add(name, formulas[name])

        (top,) = formulas.keys() - {used.get("name") for used in root.iter("gate")}
        add(top, formulas[top])
        return cls(gates, events)
