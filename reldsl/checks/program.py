"""A model's files, and the names that they declare."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from reldsl import ast
from reldsl.diagnostics import Diagnostic, Source, error

Role = Literal[
    "param", "part", "system", "conditions", "campaign", "fn", "table", "report", "import",
    "field", "mechanism", "mode", "test", "argument", "unreadable",
]  # fmt: skip

_ROLES: dict[type, Role] = {
    ast.Param: "param",
    ast.Part: "part",
    ast.DerivedPart: "part",
    ast.System: "system",
    ast.Markov: "system",
    ast.Conditions: "conditions",
    ast.Campaign: "campaign",
    ast.Function: "fn",
    ast.Table: "table",
    ast.Report: "report",
}
# The roles of the names that a declaration holds, each with the attribute that lists them.
_MEMBERS: dict[type, list[tuple[Role, str]]] = {
    ast.Function: [("argument", "parameters")],
    ast.Table: [("argument", "parameters")],
    ast.Part: [("field", "fields"), ("mechanism", "mechanisms"), ("mode", "modes")],
    ast.Campaign: [("field", "fields"), ("test", "tests")],
    ast.Section: [("field", "fields")],
}


@dataclass(eq=False, repr=False, slots=True)
class Definition:
    """One declared name. `owner` is the block or function that it stands in, if any."""

    role: Role
    label: ast.Name
    node: ast.Declaration
    file: ModelFile
    owner: Definition | None = None
    members: dict[str, Definition] = field(default_factory=dict)
    # The rest is filled in by the checker.
    broken: bool = False
    used: bool = False
    called: bool = False
    name: str = field(init=False)

    def __post_init__(self) -> None:
        self.name = self.label.text

    def __repr__(self) -> str:
        return f"<{self.role} {self.name}>"


@dataclass(eq=False, repr=False, slots=True)
class Link:
    """An import. `file` is None if it could not be read."""

    node: ast.Import
    file: ModelFile | None
    broken: bool = False
    used: bool = False


@dataclass(eq=False, repr=False, slots=True)
class ModelFile:
    source: Source
    tree: ast.File
    folder: Path
    bundled: bool = False
    definitions: dict[str, Definition] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    has_unreadable_import: bool = False

    def link_of(self, node: ast.Declaration) -> Link:
        return next(link for link in self.links if link.node is node)

    def exported(self, name: str) -> Definition | None:
        return None if name.startswith("_") else self.definitions.get(name)

    def bare_imports(self, name: str) -> list[tuple[Link, Definition]]:
        """What the imports that have no `as` offer under this name."""
        found = [
            (link, link.file.exported(name))
            for link in self.links
            if link.file and link.node.alias is None
        ]
        return [(link, d) for link, d in found if d and d.role != "import"]

    def visible(self) -> dict[str, Definition]:
        """Every name that can be written bare at the top level."""
        imported = {
            name: definition
            for link in self.links
            if link.file and link.node.alias is None
            for name, definition in link.file.definitions.items()
            if link.file.exported(name) and definition.role != "import"
        }
        return imported | self.definitions


@dataclass(eq=False, repr=False, slots=True)
class Program:
    """`files` has each file once, after those that it imports, so the root is last."""

    files: list[ModelFile]
    diagnostics: list[Diagnostic]

    @property
    def root(self) -> ModelFile:
        return self.files[-1]


def declare(file: ModelFile, diagnostics: list[Diagnostic]) -> None:
    """Enters the file's declarations, and the fields inside them, in its table of names."""
    for node in file.tree.declarations:
        if type(node) is ast.Unreadable and node.keyword == "import":
            file.has_unreadable_import = True
        if isinstance(node, ast.Named):
            definition = Definition(_ROLES[type(node)], node.name, node, file)
            _declare_members(definition, diagnostics)
        elif isinstance(node, ast.Import) and node.alias:
            definition = Definition("import", node.alias, node, file)
        elif isinstance(node, ast.Unreadable) and node.name:
            definition = Definition("unreadable", node.name, node, file, broken=True)
        else:
            continue
        _enter(file.definitions, definition, diagnostics)


def _declare_members(owner: Definition, diagnostics: list[Diagnostic]) -> None:
    node = owner.node
    for role, listed in _MEMBERS.get(type(node), ()):
        for member in getattr(node, listed):
            definition = Definition(role, member.name, member, owner.file, owner)
            if type(member) is ast.Section:
                _declare_members(definition, diagnostics)
            if not _enter(owner.members, definition, diagnostics):
                owner.broken = True


def _enter(table: dict[str, Definition], new: Definition, diagnostics: list[Diagnostic]) -> bool:
    old = table.setdefault(new.name, new)
    if new.name == "t":
        new.broken = True
        message = "`t` is time, and cannot be declared"
        diagnostics.append(error("duplicate-name", message, new.label.span, "choose another name"))
    elif old is not new:
        # Either could be the one that was meant, so nothing may be computed from the name.
        old.broken = True
        diagnostics.append(
            error(
                "duplicate-name",
                f"`{new.name}` is declared twice",
                new.label.span,
                "rename or remove one of them",
                [(old.label.span, "first declared here")],
            )
        )
    return not (new.broken or old.broken)
