"""Storm on the same repair model as `chains`, from its text in PRISM's language."""

from __future__ import annotations

import tempfile
from pathlib import Path

import stormpy

from benchmarks.worker import Job


def _job(lines: list[str], down: str, properties: str) -> Job:
    text = "\n".join(["ctmc", "module system", *lines, "endmodule", f'label "down" = {down};'])

    def run() -> list[float]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.sm")
            path.write_text(text)
            program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
        asked = stormpy.parse_properties(properties, program)
        model = stormpy.build_model(program, asked)
        results = (stormpy.model_checking(model, one, only_initial_states=True) for one in asked)
        return [result.get_value(model.initial_states[0]) for result in results]

    return Job(run)


def queue(count: int) -> Job:
    """The variable of each part is its place in the queue, or 0 while it works."""
    parts = range(1, count + 1)
    lines = [f"n: [0..{count}] init 0;", *(f"p{i}: [0..{count}] init 0;" for i in parts)]
    move_up = " & ".join(f"(p{i}'=max(p{i}-1, 0))" for i in parts)
    for i in parts:
        lines.append(f"[] p{i}=0 & n<{count} -> {i}/4096: (p{i}'=n+1) & (n'=n+1);")
        lines.append(f"[] p{i}=1 & n>0 -> 1/{4 + 4 * i}: {move_up} & (n'=n-1);")
    return _job(lines, "n > 2", 'P=? [F[100,100] "down"]; LRA=? ["down"]')
