"""`GLM` and `periodic-test` as probabilities in time: the functions that a model then declares."""

from __future__ import annotations

from typing import NamedTuple

from reldsl.formats.openpsa.document import Element
from reldsl.formats.openpsa.phrases import NUMBER, RATE, TIME, TRUTH, Hours


class DeclaredFunction(NamedTuple):
    """`hours` has the unit of each argument, and `needs` the declarations that it calls."""

    name: str
    hours: tuple[Hours, ...]
    needs: tuple[str, ...]


DECLARATIONS = {
    "glm": (
        "# Failed at the start with the probability `initially`, and repaired at once.\n"
        "fn glm(initially, failing, repairing, time) = (\n"
        "  initially * exp(-(failing + repairing) * time)\n"
        "  + failing / (failing + repairing) * (1 - exp(-(failing + repairing) * time))\n)"
    ),
    "tests_before": "fn tests_before(every, first, time) = max(ceil((time - first) / every), 0)",
    "since_test": (
        "fn since_test(every, first, time) = (\n"
        "  if time <= first then time\n"
        "  else time - first - every * (tests_before(every, first, time) - 1)\n)"
    ),
    "periodic_test_without_repair": (
        "# Tested at intervals, and as good as new after each test.\n"
        "fn periodic_test_without_repair(failing, every, first, time) = (\n"
        "  1 - exp(-failing * since_test(every, first, time))\n)"
    ),
    "carried_over": (
        "# The added chance of being down, that long after a test which found it failed.\n"
        "fn carried_over(failing, repairing, time) = (\n"
        "  if repairing == failing then (1 - failing * time) * exp(-failing * time)\n"
        "  else (repairing * exp(-repairing * time) - failing * exp(-failing * time))\n"
        "    / (repairing - failing)\n)"
    ),
    "found_failed": (
        "# At the latest test. From test to test this tends to a limit, as a geometric series.\n"
        "fn found_failed(failing, repairing, every, first, time) = (\n"
        "  (1 - exp(-failing * every)) / (1 - carried_over(failing, repairing, every))\n"
        "  * (1 - carried_over(failing, repairing, every)"
        "^max(tests_before(every, first, time) - 1, 0))\n"
        "  + (1 - exp(-failing * first)) * carried_over(failing, repairing, every)"
        "^max(tests_before(every, first, time) - 1, 0)\n)"
    ),
    "periodic_test_with_repair": (
        "# Tested at intervals, and repaired at a rate if it is found failed.\n"
        "fn periodic_test_with_repair(failing, repairing, every, first, time) = (\n"
        "  if time <= first then 1 - exp(-failing * time)\n"
        "  else periodic_test_without_repair(failing, every, first, time)\n"
        "    + found_failed(failing, repairing, every, first, time)\n"
        "    * carried_over(failing, repairing, since_test(every, first, time))\n)"
    ),
}
_TESTED = ("tests_before", "since_test", "periodic_test_without_repair")
_LAWS = {
    ("GLM", 4): DeclaredFunction("glm", (NUMBER, RATE, RATE, TIME), ("glm",)),
    ("periodic-test", 4): DeclaredFunction(
        "periodic_test_without_repair", (RATE, TIME, TIME, TIME), _TESTED
    ),
    ("periodic-test", 5): DeclaredFunction(
        "periodic_test_with_repair",
        (RATE, RATE, TIME, TIME, TIME),
        (*_TESTED, "carried_over", "found_failed", "periodic_test_with_repair"),
    ),
    ("periodic-test", 11): DeclaredFunction(
        "periodic_test",
        (RATE, RATE, RATE, TIME, TIME, NUMBER, TIME, TRUTH, NUMBER, NUMBER, TIME),
        (),
    ),
}


def law_of(element: Element) -> DeclaredFunction:
    size = len(element.arguments(4, 4 if element.tag == "GLM" else None))
    if (element.tag, size) not in _LAWS:
        message = f"`periodic-test` takes 4, 5 or 11 arguments, but this has {size}"
        raise element.refuse("syntax", message, "the last one is the mission time")
    return _LAWS[element.tag, size]
