"""The models that `reldsl init` writes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from reldsl.formats.bom.designators import prefix_of
from reldsl.formats.bom.entries import PartsList
from reldsl.formats.bom.rules import escaped, pattern_for
from reldsl.formats.sheets.rows import brief, folded
from reldsl.wording import counted, quoted

STARTER = """\
# A first model: a controller with two power supplies, of which one is enough.
# The figures are placeholders. Replace them with your own, then run `reldsl eval` on this file.

# A param is an input: try `--set "supply_rate=3000 FIT"`. One FIT is a failure in 1e9 hours.
param supply_rate = 5000 FIT

# A part is one physical item. It has a constant rate, an MTBF, or a life that wears out.
part supply {
  rate = supply_rate
  source = "placeholder"
}
part controller {
  mtbf = 1e6 h
  source = "placeholder"
}
part fan {
  life = weibull(shape = 2.5, scale = 90000 h)
  source = "placeholder"
}

# `series` needs all its members and `parallel` needs one. `2 * supply` is two independent copies.
system power = parallel(2 * supply)
system unit = series(controller, fan, power)

# A report is a figure to print. `reldsl formula` gives R(t) and the MTBF in closed form.
report five_years = reliability(unit, 5 yr)
report mean_life = mtbf(unit) in yr

# When a requirement fails, `reldsl check` fails, and so does your CI.
require reliability(unit, 1 yr) >= 98%
"""


class _Class(NamedTuple):
    """`rate` is a round figure in FIT, good for nothing but getting started."""

    name: str
    rate: int
    prefixes: str


_OTHER = _Class("other", 100, "")
_CLASSES = [
    _Class("resistor", 10, "r rn rm ra rp"),
    _Class("capacitor", 15, "c"),
    _Class("inductor", 10, "l fb"),
    _Class("diode", 20, "d zd dz cr tvs"),
    _Class("led", 20, "led ld"),
    _Class("transistor", 30, "q fet"),
    _Class("ic", 250, "u ic"),
    _Class("connector", 100, "j p cn con conn jp usb"),
    _Class("crystal", 50, "y xtal osc"),
    _Class("switch", 200, "s sw"),
    _Class("relay", 500, "k rl rly relay"),
    _Class("fuse", 10, "f"),
    _OTHER,
]
_BY_PREFIX = {prefix: kind for kind in _CLASSES for prefix in kind.prefixes.split()}
_FEATURES = ("tp", "fid", "mh", "h", "mk", "logo", "sign")
_MOST_RULES = 200


def starter_for(parts: PartsList, path: str, options: Mapping[str, str]) -> str:
    """`path` leads from the model to the list. `options` are further arguments, as source text."""
    rules, rated = _rules(parts)
    used = [kind for kind in _CLASSES if any(kind is found for found, _ in rules.values())]
    lines = ["# The parts of a board, in series. Run `reldsl eval` on this file."]
    if used:
        lines += [
            "#",
            "# EVERY RATE BELOW IS A PLACEHOLDER, and each class is a guess from a designator.",
            "# Replace them with figures from data sheets, or with a handbook's: write",
            '# `import std.mil217f(environment = "GB") as mil` and use `mil.resistor` in a rule.',
        ]
    lines.append("")
    for kind in used:
        fields = [f"  rate = {kind.rate} FIT", '  source = "placeholder"']
        lines += [f"part {kind.name} {{", *fields, "}"]
    lines += [""] * bool(used)
    if rated:
        lines.append(
            f"# Parts with a rate of their own in the list need no rule: {rated:,} of them."
        )
    if used:
        lines.append("# The first rule that matches wins. `skip` in place of a part leaves it out.")
    lines += ["system board = bom(", f"  {quoted(path)},"]
    if rules:
        lines.append("  rules = [")
        lines += [f"    ({test}, {kind.name}),  # {note}" for test, (kind, note) in rules.items()]
        lines.append("  ],")
    lines += [f"  {name} = {value}," for name, value in options.items()]
    if doubts := [entry.doubt for entry in parts.entries if entry.fitted and entry.doubt]:
        rows = "One row looks" if len(doubts) == 1 else f"{len(doubts):,} rows look"
        lines += [
            f"  # {rows} unfitted. Say which they are, with one of:",
            '  # unfitted = "skip",',
            '  # unfitted = "count",',
        ]
    lines += [
        ")",
        "",
        "report parts = count(board)",
        "report failure_rate = rate(board) in FIT",
        "report mean_life = mtbf(board) in yr",
    ]
    return "\n".join(lines) + "\n"


def _rules(parts: PartsList) -> tuple[dict[str, tuple[_Class, str]], int]:
    """Each rule's test, with its class and a note; and how many parts need none."""
    counts: Counter[str] = Counter()
    found: dict[str, tuple[str, str]] = {}
    rated = 0
    for entry in parts.entries:
        if not entry.fitted:
            continue
        if entry.rate() is not None:
            rated += entry.count
            continue
        layout = entry.layout
        for designator in entry.designators:
            prefix = prefix_of(designator)
            test = f'"{pattern_for(prefix, designator)}"'
            counts[found.setdefault(folded(test), (test, prefix))[0]] += 1
        if entry.count and not entry.designators:
            label = " ".join(entry.label.split())
            test = f'"{escaped(label[:50])}{"*" * (len(label) > 50)}"'
            if layout.designator is not None:
                column = layout.header.cell(layout.label)
                test = f"{quoted(' '.join(column.split()))}, {test}" if column else '""'
            counts[found.setdefault(folded(test), (test, ""))[0]] += entry.count
    prefixes = dict(found.values())
    common = counts.most_common()
    rules = {}
    for test, count in common[:_MOST_RULES]:
        prefix = brief(prefixes[test]).casefold()
        note = counted(count, "part")
        if prefix.partition("_")[0] in _FEATURES:
            note += "; `skip` if it is only copper, print or a hole"
        rules[test] = _BY_PREFIX.get(prefix, _OTHER), note
    if common[_MOST_RULES:]:
        rules['"*"'] = _OTHER, f"{sum(count for _, count in common[_MOST_RULES:]):,} more parts"
    return rules, rated
