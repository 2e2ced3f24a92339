"""The entry to this stage: checks a program, or one more expression against it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from reldsl import ast
from reldsl.checks import declarations, expressions, inputs, names, types
from reldsl.checks.checker import Checker, LexicalScope
from reldsl.checks.program import Definition, Link, ModelFile, Program
from reldsl.checks.signatures import Signature
from reldsl.diagnostics import ModelError, Refusal, span_of
from reldsl.limits import deep_stack


def check(program: Program, builtins: Mapping[str, Signature]) -> Checker:
    """Adds to the program's diagnostics. The library is checked only as far as it is used."""
    checker = Checker(program, builtins, expressions.RULES, declarations.RULES)
    with deep_stack():
        for file in program.files:
            for link in file.links:
                _check_import(checker, file, link)
            if not file.bundled:
                _check_file(checker, file)
        _finish(checker)
    return checker


@contextmanager
def checking_more(checker: Checker) -> Iterator[LexicalScope]:
    """For what comes from outside the file, such as `--set`. Errors raise ModelError."""
    diagnostics = checker.program.diagnostics
    known, faults = len(diagnostics), checker.faults
    checker.renew_steps()
    with deep_stack():
        try:
            yield LexicalScope(checker.program.root)
        except Refusal as refusal:
            assert refusal.span is not None
            checker.report(refusal, refusal.span)
        _finish(checker)
    found = diagnostics[known:]
    del diagnostics[known:]
    if found or checker.faults != faults:
        raise ModelError(found or sorted(diagnostics, key=lambda d: span_of(d).start))


def _check_file(checker: Checker, file: ModelFile) -> None:
    for definition in file.definitions.values():
        _check_whole(checker, definition)
    for node in file.tree.declarations:
        if isinstance(node, ast.Require):
            faults = checker.faults
            found = checker.expression(node.condition, LexicalScope(file))
            if not types.fits(found, types.BOOLEAN):
                message = f"`require` needs a comparison, but this is {found.described}"
                cure = "write the bound too, as in `require mtbf(unit) >= 10 yr`"
                checker.report(Refusal("unit-mismatch", message, cure), node.condition.span)
            if checker.faults != faults:
                checker.broken_requirements.add(id(node))


def _check_whole(checker: Checker, definition: Definition) -> None:
    checker.type_of(definition)
    for member in definition.members.values():
        if member.role != "argument":
            _check_whole(checker, member)


def _finish(checker: Checker) -> None:
    """Checks the fields of the library's parts that were named, until no more turn up."""
    if any(file.bundled for file in checker.program.files):
        size = 0
        while size != len(checker.types):
            size = len(checker.types)
            for file in checker.program.files:
                for definition in file.definitions.values() if file.bundled else ():
                    if definition in checker.types:
                        _check_whole(checker, definition)
    for refusal, span in checker.temperatures.misused_rises(checker.references):
        checker.report(refusal, span)


def _check_import(checker: Checker, file: ModelFile, link: Link) -> None:
    if link.file is None:
        return
    faults = checker.faults
    params = {name: d for name, d in link.file.definitions.items() if d.role == "param"}
    # A user's declarations may be put in any order, so only the library's have a position.
    leading = [name for name in params if link.file.bundled and not name.startswith("_")]
    for name, value in inputs.named_arguments(checker, link.node.arguments, "an import", leading):
        try:
            if name.text not in params:
                names.no_member(name, f"`{link.node.target.value}`", params, "param")
            checker.refer(name, params[name.text])
            inputs.check_override(checker, params[name.text], value, LexicalScope(file))
        except Refusal as refusal:
            checker.report(refusal, name.span)
    link.broken = checker.faults != faults
