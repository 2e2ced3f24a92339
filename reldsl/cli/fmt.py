"""`reldsl fmt`."""

from __future__ import annotations

import os
import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from reldsl import files, limits
from reldsl.cli.common import FINE, MODEL_ERROR, WRONG_USAGE, running
from reldsl.commands.checking import models_in
from reldsl.diagnostics import ModelError, Refusal, Source, whole_of
from reldsl.output.terminal import write_diagnostics
from reldsl.syntax.formatter import format_source
from reldsl.wording import counted, printable

_STANDARD_INPUT = "-"


def command(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[PATH]...",
            help="Files and folders, by default this one; - is standard input.",
            show_default=False,
        ),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing; fail if a file would change.")
    ] = False,
    diff: Annotated[
        bool, typer.Option("--diff", help="As --check, and show the changes as a unified diff.")
    ] = False,
    force_exclude: Annotated[
        bool,
        typer.Option(
            "--force-exclude", help="Pass over excluded and hidden files, even if they are named."
        ),
    ] = False,
) -> None:
    """Lay models out in the one canonical way.

    Comments, encoding and line ends are kept. A file with a syntax error is left alone.
    """
    paths = paths or [Path()]
    with running() as run, run.usage():
        models = models_in(paths, force_exclude)
    writes = not (check or diff)
    tally: Counter[str] = Counter()
    status = FINE
    for path in models:
        name = "standard input" if str(path) == _STANDARD_INPUT else str(path)
        try:
            changed = _format(path, name, writes, diff)
        except ModelError as problem:
            write_diagnostics(problem.diagnostics, sys.stderr)
            tally["left alone because of errors"] += 1
            status = max(status, MODEL_ERROR)
        except Refusal as refusal:
            write_diagnostics([refusal.at(whole_of(name))], sys.stderr)
            tally["left alone because of errors"] += 1
            status = WRONG_USAGE
        else:
            outcome = "reformatted" if writes else "would be reformatted"
            tally[outcome if changed else "already formatted"] += 1
            if changed and not writes:
                status = max(status, MODEL_ERROR)
                if not diff:
                    print(f"would reformat {printable(name)}")
    if list(map(str, paths)) != [_STANDARD_INPUT]:
        sys.stdout.flush()
        counts = [f"{counted(count, 'file')} {what}" for what, count in tally.items()]
        print(", ".join(counts) or "no .rel files found", file=sys.stderr)
    raise typer.Exit(status)


def _format(path: Path, name: str, writes: bool, diff: bool) -> bool:
    """Whether the layout differs."""
    piped = str(path) == _STANDARD_INPUT
    if piped:
        data = sys.stdin.buffer.read(limits.FILE_SIZE.value + 1)
        limits.FILE_SIZE.check(len(data), name)
    else:
        data = files.read_bytes(path)
    result = data
    try:
        old, style = files.decode_with_style(data, name)
        new = format_source(Source(name, old))
        if new != old:
            result = style.encode(new)
    finally:
        # An editor replaces its text with this output, so after an error it gets the same back.
        if piped and writes:
            sys.stdout.buffer.write(result)
    if new != old and writes and not piped:
        files.write_atomically(files.locate(path), result)
    if new != old and diff:
        if sys.stdout.isatty():
            for line in _diff(old, new, name):
                print("\t".join(map(printable, line.split("\t"))))
        elif b"\0" in data or style.line_end == "\r":  # no patch tool reads such a file
            print(*_diff(old, new, name), sep="\n")
        else:
            # A patch must have the file's own bytes. Latin-1 carries any of them.
            texts = (raw.decode("latin-1") for raw in (data, result, os.fsencode(name)))
            sys.stdout.flush()
            sys.stdout.buffer.writelines(f"{line}\n".encode("latin-1") for line in _diff(*texts))
    return new != old


def _diff(old: str, new: str, name: str) -> Iterator[str]:
    from difflib import unified_diff

    before, after = (re.findall(r"[^\n]*\n|[^\n]+", text) for text in (old, new))
    for line in unified_diff(before, after, name, name):
        yield line.removesuffix("\n")
        if not line.endswith("\n"):
            yield "\\ No newline at end of file"
