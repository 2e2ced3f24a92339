"""Runs the benchmarks and prints their tables. `make bench` installs the peers first."""

from __future__ import annotations

import argparse
import compileall
import os
import platform
import re
import sys
from functools import partial
from pathlib import Path

from benchmarks import comparisons
from benchmarks.chains import chains
from benchmarks.fits import fits
from benchmarks.growth import growth
from benchmarks.proof_tests import proof_tests
from benchmarks.refusals import refusals
from benchmarks.running import ROOT, Runner
from benchmarks.sweeps import draws, sweeps
from benchmarks.tables import write_into
from benchmarks.trees import trees

SECTIONS = (
    "formulas",
    "curves",
    "start",
    "arrays",
    "sweeps",
    "draws",
    "fits",
    "proof_tests",
    "chains",
    "refusals",
    "trees",
    "growth",
)
_VERSION = "import importlib.metadata as m; print(m.version({!r}))"


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=SECTIONS, default=SECTIONS, help="run only these tables")
    add("--aralia", type=Path, help="a folder of Open-PSA fault trees")
    add("--peers", type=Path, default=ROOT / "build/peers/bin/python", help="the peers' Python")
    add("--timeout", type=int, default=60, help="seconds that one run may take")
    add("--clock", choices=("wall", "cpu"), default="wall", help="cpu suits a busy machine")
    add("--write", type=Path, metavar="PAGE", help="put each table into this page too")
    return parser.parse_args()


def _machine(runner: Runner) -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    processor = named[1] if named else platform.machine()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    commands = {
        peer: [runner.peers, "-c", _VERSION.format(peer)]
        for peer in ("RePyability", "fiabilipym", "relibmss", "surpyval", "lifelines", "stormpy")
    }
    versions = []
    for peer, words in (commands | {"SCRAM": ["scram", "--version"]}).items():
        version = re.search(r"\d[\d.]*", runner.command(words, runs=1).answer or "")
        versions.append(f"{peer} {version[0] if version else 'not installed'}")
    return (
        f"{processor}, {os.cpu_count()} cores, {memory:.0f} GB, {platform.system()}, "
        f"Python {platform.python_version()}. {', '.join(versions)}."
    )


def main() -> int:
    options = _options()
    runner = Runner(options.peers.absolute(), options.timeout, options.clock)
    compileall.compile_dir(ROOT / "reldsl", quiet=1)
    makers = {
        "formulas": comparisons.formulas,
        "curves": comparisons.curves,
        "start": comparisons.start,
        "arrays": comparisons.arrays,
        "sweeps": sweeps,
        "draws": draws,
        "fits": fits,
        "proof_tests": proof_tests,
        "chains": chains,
        "refusals": refusals,
        "trees": partial(trees, folder=options.aralia),
        "growth": growth,
    }
    status = 0
    for name, make in {
        "machine": _machine,
        **{name: makers[name] for name in options.only},
    }.items():
        print(f"## {name}\n", flush=True)
        if name == "trees" and options.aralia is None:
            print("Not run: give a folder of trees, as in `make bench ARALIA=folder`.\n")
            continue
        text = make(runner)
        if options.clock == "cpu" and name != "machine":
            text += "\n\nThese are CPU times."
        print(text, end="\n\n", flush=True)
        if options.write:
            write_into(options.write, name, text)
        status |= comparisons.DISAGREE in text
    return status


if __name__ == "__main__":
    sys.exit(main())
