"""The parts of a `define-CCF-group`."""

from __future__ import annotations

from reldsl.diagnostics import did_you_mean
from reldsl.formats.openpsa.document import Element

# Each model's argument of `ccf_group`.
MODELS = {"beta-factor": "beta", "MGL": "mgl", "alpha-factor": "alpha", "phi-factor": "phi"}


def only(group: Element, *tags: str) -> Element:
    found = [element for element in group.content if element.tag in tags]
    if len(found) != 1:
        message = f"the common-cause group `{group.get('name')}` needs one `{tags[0]}`"
        raise group.refuse("syntax", message, "it holds `members`, `distribution` and `factors`")
    return found[0]


def members(group: Element) -> list[Element]:
    return only(group, "members").arguments(2)


def model(group: Element) -> str:
    written = group.get("model")
    if written not in MODELS:
        cure = did_you_mean(written, MODELS) or f"the models are {', '.join(MODELS)}"
        raise group.refuse("syntax", f"`{written}` is no common-cause model", cure)
    return MODELS[written]


def factors(group: Element) -> list[Element]:
    """Their expressions, by level. A factor with no level follows the one before it."""
    holder, size = only(group, "factors", "factor"), len(members(group))
    first = {"beta": size, "mgl": 2}.get(model(group), 1)
    found: dict[int, Element] = {}
    level = first - 1
    for factor in holder.arguments(1) if holder.tag == "factors" else [holder]:
        written = factor.attributes.get("level") or str(level + 1)
        level = int(written) if written.isdecimal() and len(written) < 10 else 0
        if not first <= level <= size or level in found:
            levels = f"the levels {first} to {size}, once each" if first < size else f"level {size}"
            message = f"a factor of `{group.get('name')}` cannot be of level {written}"
            raise factor.refuse("out-of-range", message, f"this model and size have {levels}")
        found[level] = factor.arguments(1, 1)[0]
    for level in range(first, max(found)):
        if level not in found:
            message = f"`{group.get('name')}` has no factor of level {level}"
            raise holder.refuse("missing-value", message, "give it, also if it is 0")
    return [found[level] for level in sorted(found)]
