"""Reliability as code. The names in `__all__` are the whole public interface."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from reldsl._version import __version__

if _TYPE_CHECKING:
    from reldsl import ast
    from reldsl.api.item import Item
    from reldsl.api.model import Model, load, loads
    from reldsl.api.simulation import Simulation
    from reldsl.api.trees import parse, unparse
    from reldsl.diagnostics import Diagnostic, ModelError
    from reldsl.evaluation.figures import Figure
    from reldsl.evaluation.requirements import Requirement

__all__ = [
    "Diagnostic",
    "Figure",
    "Item",
    "Model",
    "ModelError",
    "Requirement",
    "Simulation",
    "__version__",
    "ast",
    "load",
    "loads",
    "parse",
    "unparse",
]

# Loaded on first use, so that `reldsl --version` and a worker process need no parser.
_HOMES = {
    "Diagnostic": "diagnostics",
    "Figure": "evaluation.figures",
    "Item": "api.item",
    "Model": "api.model",
    "ModelError": "diagnostics",
    "Requirement": "evaluation.requirements",
    "Simulation": "api.simulation",
    "load": "api.model",
    "loads": "api.model",
    "parse": "api.trees",
    "unparse": "api.trees",
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "ast":
            return _import_module("reldsl.ast")
        if name not in _HOMES:
            raise AttributeError(f"module 'reldsl' has no attribute {name!r}")
        return getattr(_import_module(f"reldsl.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
