"""What a built-in function takes and gives, and how a call's arguments meet parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

from reldsl import ast
from reldsl.checks.types import Type
from reldsl.diagnostics import Refusal, did_you_mean


class Parameter(NamedTuple):
    """`options` are the types that fit; with none, any quantity does.

    `default` is shown to the user: None marks a parameter that must be given.
    """

    name: str
    kind: str = ""
    options: tuple[Type, ...] = ()
    default: str | None = None
    variadic: bool = False


class Checked(NamedTuple):
    node: ast.Expr
    type: Type


# Works out a result's type from the arguments, by parameter name. May raise Refusal.
Typing = Callable[[Mapping[str, Sequence[Checked]]], Type]


class Signature(Protocol):
    @property
    def parameters(self) -> Sequence[Parameter]: ...

    @property
    def returns(self) -> Type | Typing: ...


def usage(name: str, parameters: Sequence[Parameter]) -> str:
    """`k_of_n(k, members…, beta = …)`."""
    shown = [
        f"{p.name}…" if p.variadic else p.name if p.default is None else f"{p.name} = {p.default}"
        for p in parameters
    ]
    return f"{name}({', '.join(shown)})"


def bind(name: str, parameters: Sequence[Parameter], call: ast.Call) -> dict[str, list[ast.Expr]]:
    """Each parameter's argument; a variadic one may have several."""
    bound: dict[str, list[ast.Expr]] = {}
    position = 0
    for argument in call.arguments:
        if argument.name is not None:
            _check_name(name, parameters, argument.name, bound)
            bound[argument.name.text] = [argument.value]
            continue
        if position == len(parameters):
            message = f"`{name}` is given more arguments than it takes"
            raise Refusal("syntax", message, _write(name, parameters), argument.span)
        bound.setdefault(parameters[position].name, []).append(argument.value)
        position += not parameters[position].variadic
    missing = [f"`{p.name}`" for p in parameters if p.default is None and p.name not in bound]
    if missing:
        message = f"`{name}` needs {' and '.join(missing)}"
        raise Refusal("missing-value", message, _write(name, parameters), call.span)
    return bound


def _write(name: str, parameters: Sequence[Parameter]) -> str:
    return f"write `{usage(name, parameters)}`"


def _check_name(
    function: str, parameters: Sequence[Parameter], name: ast.Name, bound: Mapping[str, object]
) -> None:
    names = [parameter.name for parameter in parameters if not parameter.variadic]
    if name.text not in names:
        cure = did_you_mean(name.text, names) or _write(function, parameters)
        raise Refusal("unknown-name", f"`{function}` takes no `{name.text}`", cure, name.span)
    if name.text in bound:
        message = f"`{name.text}` is given twice"
        raise Refusal("duplicate-name", message, _write(function, parameters), name.span)
