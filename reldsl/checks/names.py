"""What a name means where it stands, and what to say when it means nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from reldsl import ast, units
from reldsl.checks import fields, time_scales, types
from reldsl.checks.checker import Checker, LexicalScope
from reldsl.checks.imports import LIBRARY, bundled_modules
from reldsl.checks.program import Definition
from reldsl.checks.types import UNKNOWN, Type
from reldsl.components.distributions import field_dimensions
from reldsl.diagnostics import Refusal, did_you_mean, nearest
from reldsl.wording import trailing_off

CONSTANTS = {
    "t": types.TIME,
    "k_B": types.quantity(units.ENERGY.over(units.TEMPERATURE)),
    "skip": types.SKIP,
}
LIFE_FIELDS = {name: types.quantity(dimension) for name, dimension in field_dimensions().items()}
# Looking for a near name is slow, and a file with more errors than this needs no more hints.
_MOST_HINTS = 50
_CYCLES = ("cycle", "cycles", "cyc", "operation", "operations", "actuation", "actuations")


def find(
    name: ast.Name | ast.UnitFactor,
    place: LexicalScope,
    suits: Callable[[Definition], bool] | None = None,
) -> Definition | None:
    """The nearest definition of a name. A field's own name means the one further out."""
    text = name.text if isinstance(name, ast.Name) else name.name
    owner, itself = place.owner, None
    while owner is not None:
        found = owner.members.get(text)
        if found is not None and (suits is None or suits(found)):
            if found is not place.defining:
                return found
            itself = found
        owner = owner.owner
    found = place.file.definitions.get(text)
    if found is not None and (suits is None or suits(found)):
        return found
    offers = [(link, d) for link, d in place.file.bare_imports(text) if suits is None or suits(d)]
    if not offers:
        return itself
    # The library gains names, which must not clash with those of a user's own files.
    offers = [offer for offer in offers if not offer[1].file.bundled] or offers
    link, found = offers[0]
    for other, rival in offers[1:]:
        if rival is not found or link.node.arguments or other.node.arguments:
            raise Refusal(
                "duplicate-name",
                f"`{text}` comes from two imports",
                f"import one of them with `as lib`, and write `lib.{text}` for that one",
                name.span,
                [(link.node.span, "from here"), (other.node.span, "and from here")],
            )
    return found


def use(checker: Checker, name: ast.Name, definition: Definition, place: LexicalScope) -> Type:
    checker.refer(name, definition)
    definition.used = True
    if definition.role == "argument":
        return place.arguments.get(definition.name, UNKNOWN)
    if definition.file is not place.file and definition.owner is None:
        for link, offered in place.file.bare_imports(definition.name):
            link.used |= offered is definition
    return checker.type_of(definition)


def check_name(checker: Checker, node: ast.Name, place: LexicalScope) -> Type:
    definition = find(node, place)
    if definition is None:
        before = node.span.source.text[max(0, node.span.start - 80) : node.span.start].rstrip()
        if node.text in units.LATER_UNITS and before.endswith("/"):
            return types.quantity(units.UNITS[node.text].dimension)
        return CONSTANTS.get(node.text) or unknown(checker, node, place)
    return _as_value(use(checker, node, definition, place), node)


def _as_value(found: Type, node: ast.Name) -> Type:
    if found.sort == "function":
        message = f"`{node.text}` is a function, and has no value until it is called"
        raise Refusal("unit-mismatch", message, f"write `{node.text}(…)`")
    return found


def unknown(checker: Checker, name: ast.Name, place: LexicalScope, called: bool = False) -> Type:
    file = place.file
    unread = any(link.file is None and link.node.alias is None for link in file.links)
    if unread or file.has_unreadable_import:
        return checker.fault()
    kind = "function or part" if called else "name"
    hinting = len(checker.program.diagnostics) < _MOST_HINTS
    cure = _cure(checker, name.text, place, called) if hinting else None
    raise Refusal(
        "unknown-name",
        f"there is no {kind} `{name.text}`",
        cure or "declare it, or import the file that does",
        name.span,
    )


def _cure(checker: Checker, text: str, place: LexicalScope, called: bool) -> str | None:
    for link in place.file.links:
        if link.file and link.node.alias and link.file.exported(text):
            return f"did you mean `{link.node.alias.text}.{text}`?"
    if not called and text in checker.builtins:
        return f"`{text}` is a function: write `{text}(…)`"
    if not called and text.casefold() in _CYCLES and text not in units.UNITS:
        return (
            "the unit is `cycles`, and a part needs a `usage` to turn cycles into time, as in "
            "`life = exponential(1e-6 /cycles); usage = 10 cycles/h`"
        )
    if not called and text in units.UNITS:
        return f'as text it needs quotes, `"{text}"`, and as a unit a number, `1 {text}`'
    if text in ("start", "end"):
        return f"`{text}` stands only at one end of a path in `network(start -> a -> end)`"
    for module in bundled_modules() if called else ():
        library = (LIBRARY / f"{module.removeprefix('std.')}.rel").read_text(encoding="utf-8")
        if f"\nfn {text}(" in library or f"\npart {text} " in library:
            return f"it is in the library: add `import {module}`"
    known = [*place.file.visible(), *(checker.builtins if called else CONSTANTS)]
    owner = place.owner
    while owner is not None:
        known[:0] = owner.members
        owner = owner.owner
    if called and text == "log":
        return "write `ln` for the natural logarithm, or `log10`"
    # Handbook keys, such as GB and RM, are in capitals.
    as_text = f'declare it, or if it is text, write `"{text}"`'
    return did_you_mean(text, known) or (as_text if text.isupper() and not called else None)


def check_attribute(checker: Checker, node: ast.Attribute, place: LexicalScope) -> Type:
    return _as_value(member_type(checker, node, place), node.name)


def member_type(checker: Checker, node: ast.Attribute, place: LexicalScope) -> Type:
    owner, name = checker.expression(node.owner, place), node.name
    block = owner.definition
    if owner == UNKNOWN:
        return owner
    if owner.sort in ("life", "growth"):
        known = fields_of_fit(owner)
        is_param = name.text not in known and find(name, place, lambda d: d.role == "param")
        if is_param and owner.fields and owner.sort == "life":
            cure = f"to fit it, write `free = [{name.text}]`"
            raise Refusal("unknown-name", f"this fit has no `{name.text}`", cure, name.span)
        return known.get(name.text) or no_member(
            name, "a life" if owner.sort == "life" else "this fit", known
        )
    if block is None:
        cure = "only parts, campaigns, lives, table rows and imports have fields"
        if owner.sort == "item":
            cure = f"ask with a function, as in `{name.text}(x)`, or name the part itself"
        raise Refusal("unknown-name", f"this has no field `{name.text}`", cure, name.span)
    if owner.sort == "row":
        columns = dict(zip(column_names(block), owner.items, strict=True))
        return columns.get(name.text) or no_member(name, f"the table `{block.name}`", columns)
    if owner.sort == "module":
        return _imported(checker, name, block)
    member = block.members.get(name.text)
    if member is not None:
        checker.refer(name, member)
        member.used = True
        found = checker.type_of(member)
    elif block.role == "part" and name.text in fields.ADDABLE:
        found = fields.ADDABLE[name.text]
    elif name.text in checker.builtins:
        message = f"`{block.name}` has no field `{name.text}`"
        cure = f"did you mean `{name.text}({node.owner.span.text})`?"
        raise Refusal("unknown-name", message, cure, name.span)
    else:
        return no_member(name, f"`{block.name}`", block.members)
    checker.field_types.setdefault(id(node), set()).add(found)
    return found


def fields_of_fit(owner: Type) -> dict[str, Type]:
    """Of a life, fitted or not, or of a growth fit."""
    own = LIFE_FIELDS if owner.sort == "life" else {}
    return {x: time_scales.on_time_scale(own[x], owner.dimension) for x in own} | dict(owner.fields)


def _imported(checker: Checker, name: ast.Name, alias: Definition) -> Type:
    link = alias.file.link_of(alias.node)
    link.used = True
    if link.file is None:
        return checker.fault()
    definition = link.file.exported(name.text)
    if definition is None:
        public = [known for known in link.file.definitions if link.file.exported(known)]
        return no_member(name, f"`{alias.name}`", public, "declaration")
    checker.refer(name, definition)
    definition.used = True
    return checker.type_of(definition)


def no_member(name: ast.Name, owner: str, known: Iterable[str], noun: str = "field") -> Type:
    names = [text for text in known if not text.startswith("_")]
    listed = trailing_off(names, 40)
    cure = did_you_mean(name.text, names) or (f"it has {listed}" if names else "remove it")
    raise Refusal("unknown-name", f"{owner} has no {noun} `{name.text}`", cure, name.span)


def column_names(table: Definition) -> list[str]:
    """The names in `columns = [a, b]`; none if the table's columns are keys."""
    assert isinstance(table.node, ast.Table)
    return [column.text for column in columns_of(table.node) if isinstance(column, ast.Name)]


def columns_of(table: ast.Table) -> tuple[ast.Expr, ...]:
    listed = next((entry.value for entry in table.fields if entry.name.text == "columns"), None)
    return listed.items if isinstance(listed, ast.List) else ()


def param_named(
    checker: Checker, node: ast.Expr, place: LexicalScope, subject: str
) -> Definition | None:
    """The param that `temp` or `mil.ambient` names. None after an error."""
    faults = checker.faults
    if isinstance(node, ast.Name):
        found = find(node, place, lambda definition: definition.role in ("param", "unreadable"))
        if found is not None:
            # Only the type is wanted, so `param a = x at (a = 1)` is still a circle.
            used = found.used
            use(checker, node, found, place)
            found.used = used
            return found if checker.faults == faults else None
    checker.expression(node, place)
    name = node.name if isinstance(node, ast.Attribute) else node
    definition = checker.references.get(id(name), (None, None))[1]
    if checker.faults != faults:
        return None
    if definition is None or definition.role != "param":
        params = [text for text, known in place.file.visible().items() if known.role == "param"]
        near = nearest(name.text, params) if isinstance(name, ast.Name) else None
        raise Refusal(
            "unknown-name",
            f"{subject} needs a param, but this is "
            + (f"a {definition.role}" if definition else "an expression"),
            f"did you mean `{near}`?"
            if near
            else "declare it with `param`, and use it in the part",
            node.span,
        )
    return definition
