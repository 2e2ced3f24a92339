"""`reldsl lsp`."""

from __future__ import annotations

import sys
from importlib.util import find_spec
from typing import Annotated

import typer

from reldsl.cli.common import WRONG_USAGE


def command(
    stdio: Annotated[
        bool, typer.Option("--stdio", help="Changes nothing; some editors always pass it.")
    ] = False,
) -> None:
    """Run the language server for an editor, on standard input and output."""
    if find_spec("pygls") is None:
        print("error: the language server needs pygls, which is not installed", file=sys.stderr)
        print('help: in reldsl\'s source folder, run `pip install ".[lsp]"`', file=sys.stderr)
        raise typer.Exit(WRONG_USAGE)
    from reldsl.lsp.server import serve

    serve()
