"""What `reldsl import` and `reldsl export` share: where the converted text goes."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from reldsl import files
from reldsl.cli.common import Run
from reldsl.cli.destination import refuse_overwrite
from reldsl.diagnostics import Refusal
from reldsl.output.json import Json
from reldsl.output.section import Section
from reldsl.output.terminal import Page, write_document
from reldsl.wording import counted


def check_target(run: Run, target: Path | None, inputs: Sequence[Path], force: bool) -> None:
    if target is not None:
        with run.usage():
            if target.exists() and any(p.exists() and target.samefile(p) for p in inputs):
                message = f"`{target}` is the file that is being read"
                raise Refusal("unreadable-file", message, "choose another name after -o")
            refuse_overwrite(target, force)


def deliver(
    run: Run, key: str, text: str, target: Path | None, facts: Json, next_step: str
) -> NoReturn:
    """Writes `text` to the file, or else to standard output. `facts` has `counts` and `notes`."""
    if target is not None:
        files.write_atomically(target, text)

    def write(page: Page) -> None:
        if target is None:
            write_document(text)
        else:
            counts = [
                counted(count, kind.replace("_", " ").removesuffix("s"))
                for kind, count in facts["counts"].items()
                if count
            ]
            page.line(f"Wrote {target}: {', '.join(counts)}.")
            page.line("Next: ", (next_step, "bold"))
        sys.stdout.flush()
        for note in facts["notes"]:
            Page(sys.stderr).line(("note:", "bold cyan"), f" {note}")

    place = {"file": None, "text": text} if target is None else {"file": str(target), "text": None}
    run.finish(Section(key, place | facts, write))
