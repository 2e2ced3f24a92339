"""The gates, events and parameters of a set of files, and what each reference means."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from reldsl import units
from reldsl.diagnostics import Diagnostic, ModelError, Refusal, did_you_mean
from reldsl.formats.openpsa.document import Element
from reldsl.wording import one_line

EVENTS = ("gate", "basic-event", "house-event")
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_ONLY_TREES = "import the fault trees alone, without it"
_BEYOND_US = {
    "define-event-tree": _ONLY_TREES,
    "define-initiating-event": _ONLY_TREES,
    "define-initiating-event-group": _ONLY_TREES,
    "define-consequence": _ONLY_TREES,
    "define-consequence-group": _ONLY_TREES,
    "define-rule": _ONLY_TREES,
    "define-alignment": "remove it, and model the phases with `conditions` and `profile`",
    "define-substitution": "it edits cut sets, so write its effect into the gates",
    "define-CCF-group": "define its members as basic events, then give their group a `beta`",
    "define-extern-library": "a model cannot run code, so write the values out",
    "define-extern-function": "a model cannot run code, so write the values out",
    "include": "remove it, and give that file on the command line too",
}
_MOST_PROBLEMS = 50


@dataclass(eq=False)
class Definition:
    """`path` names its containers. `legal` is its name in the model."""

    kind: str
    name: str
    path: tuple[str, ...]
    element: Element
    legal: str = ""
    uses: list[Definition] = field(default_factory=list)

    @property
    def is_parameter(self) -> bool:
        return self.kind == "parameter"


class Definitions:
    """Events share one set of names, and parameters have another."""

    def __init__(self, documents: Sequence[Element]) -> None:
        self.all: list[Definition] = []
        self.titles: list[str] = []
        self.problems: list[Diagnostic] = []
        self.meaning: dict[Element, Definition] = {}
        self._by_path: dict[tuple[bool, str], Definition] = {}
        self._public: dict[tuple[bool, str], Definition] = {}
        for document in documents:
            with self.collecting(document):
                if document.tag != "opsa-mef":
                    message = f"this file holds `{document.tag}`, and no Open-PSA model"
                    raise document.refuse("syntax", message, "a model is one `<opsa-mef>` element")
                self._read(document, (), "public")
        # What was refused may have defined names, which would each seem to be missing.
        complete = not self.problems
        for definition in self.all:
            self._link(definition, complete)
        if complete:
            self._check_cycles()

    @contextmanager
    def collecting(self, element: Element) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            self.problems.append(refusal.at(element.span))
            if len(self.problems) >= _MOST_PROBLEMS:
                raise ModelError(self.problems) from None

    def _read(self, container: Element, path: tuple[str, ...], role: str) -> None:
        if container.label:
            self.titles.append(": ".join([*path[-1:], container.label]))
        for element in container.content:
            with self.collecting(element):
                kind = element.tag.removeprefix("define-")
                own_role = element.attributes.get("role", role).strip()
                if own_role not in ("public", "private"):
                    message = f"a role is `public` or `private`, but this is `{own_role}`"
                    raise element.refuse("syntax", message, "correct it or leave it out")
                if element.tag in _CONTAINERS:
                    inner = path if element.tag == "model-data" else (*path, element.get("name"))
                    self._read(element, inner, own_role)
                elif kind != element.tag and kind in (*EVENTS, "parameter"):
                    definition = Definition(kind, element.get("name"), path, element)
                    self._add(definition, own_role == "public" or not path)
                else:
                    raise _not_a_definition(element)

    def _add(self, new: Definition, is_public: bool) -> None:
        entries = [(self._by_path, ".".join([*new.path, new.name]))]
        for table, name in [*entries, (self._public, new.name)] if is_public else entries:
            first = table.setdefault((new.is_parameter, name), new)
            if first is not new:
                raise Refusal(
                    "duplicate-name",
                    f"`{new.name}` is defined twice",
                    "remove one of them, or give it another name",
                    new.element.span,
                    [(first.element.span, "first defined here")],
                )
        self.all.append(new)

    def _link(self, definition: Definition, complete: bool) -> None:
        for element in definition.element.all():
            if element.tag in (*EVENTS, "event", "parameter"):
                with self.collecting(element):
                    if target := self._find(element, definition.path, complete):
                        self.meaning[element] = target
                        definition.uses.append(target)

    def _find(self, element: Element, path: tuple[str, ...], complete: bool) -> Definition | None:
        name, is_parameter = element.get("name"), element.tag == "parameter"
        kind = element.attributes.get("type", "event") if element.tag == "event" else element.tag
        # Its own container comes first, then the public names, then the containers further out.
        own, *further = [
            self._by_path.get((is_parameter, ".".join([*path[:depth], name])))
            for depth in range(len(path), -1, -1)
        ]
        found = next(filter(None, [own, self._public.get((is_parameter, name)), *further]), None)
        if found is None and complete:
            known = [d.name for d in self.all if d.is_parameter == is_parameter]
            cure = "define it, or give the file that does on the command line too"
            if name in known:
                cure = "it is private to another container; put that container's name in front"
            elif len(self.problems) < 5 and (near := did_you_mean(name, known)):
                cure = f"{near} Otherwise {cure}"
            raise element.refuse("unknown-name", f"there is no {_noun(kind)} `{name}`", cure)
        if found is not None and kind not in ("event", found.kind):
            message = f"`{name}` is a {_noun(found.kind)}, but it is used as a {_noun(kind)}"
            raise element.refuse("unknown-name", message, f'write `<{found.kind} name="{name}"/>`')
        return found

    def _check_cycles(self) -> None:
        done: set[Definition] = set()
        for start in self.all:
            route = {start: iter(start.uses)}
            while route and start not in done:
                last = next(reversed(route))
                following = next(route[last], None)
                if following is None:
                    done.add(route.popitem()[0])
                elif following in route:
                    names = [step.name for step in route][list(route).index(following) :]
                    loop = " → ".join([*names[:12], *["…"] * (len(names) > 12), names[0]])
                    message = f"`{following.name}` is defined in terms of itself: {loop}"
                    refusal = Refusal("cycle", message, "break the loop")
                    self.problems.append(refusal.at(following.element.span))
                    return
                elif following not in done:
                    route[following] = iter(following.uses)

    def readers_of(self, sources: list[Definition]) -> dict[Definition, Definition]:
        """The sources, and all parameters and basic events that read one, each with its source."""
        readers: dict[Definition, list[Definition]] = {}
        for definition in self.all:
            for used in definition.uses:
                if used.is_parameter:
                    readers.setdefault(used, []).append(definition)
        found = {source: source for source in sources}
        waiting = list(found)
        for definition in waiting:
            for reader in readers.get(definition, ()):
                if reader not in found:
                    found[reader] = found[definition]
                    waiting.append(reader)
        return found

    def give_names(self, reserved: Collection[str]) -> set[str]:
        """Legal names, as near to their own as can be. Returns all names that are now taken."""
        taken = set(reserved)
        times = Counter((d.is_parameter, d.name) for d in self.all)
        wishes = {
            d: "_".join([*d.path[-1:], d.name]) if times[d.is_parameter, d.name] > 1 else d.name
            for d in self.all
        }
        for definition in sorted(self.all, key=lambda d: _legal(wishes[d]) != d.name):
            wish = _legal(wishes[definition])
            # A param with a unit's name would make `1e-6 /h` ambiguous.
            is_unit = definition.is_parameter and wish in units.UNITS
            definition.legal = fresh(wish + "_" * (is_unit or wish in reserved), taken)
        return taken


def fresh(wish: str, taken: set[str]) -> str:
    name, number = wish, 1
    while name in taken:
        number += 1
        name = f"{wish.rstrip('_')}_{number}"
    taken.add(name)
    return name


def _legal(name: str) -> str:
    name = unicodedata.normalize("NFKC", name)
    name = "".join(c if c.isalnum() and f"x{c}".isidentifier() else "_" for c in name)
    return name if name[:1].isalpha() and name.isidentifier() else f"n_{name.lstrip('_')}"


def _noun(kind: str) -> str:
    return one_line(kind).replace("-", " ")


def _not_a_definition(element: Element) -> Refusal:
    if element.tag in _BEYOND_US:
        name = element.attributes.get("name")
        subject = f"`{element.tag}`" + (f" (`{name}`)" if name else "")
        message = f"{subject} cannot be written as a model"
        return element.refuse("unsupported", message, _BEYOND_US[element.tag])
    known = [*_CONTAINERS, *(f"define-{kind}" for kind in (*EVENTS, "parameter"))]
    cure = did_you_mean(element.tag, known) or "remove it, or move it into a definition"
    return element.refuse("syntax", f"`{element.tag}` is no Open-PSA definition", cure)
