"""SCRAM, an independent fault-tree solver, as a second opinion."""

import shutil
import subprocess
from xml.etree import ElementTree

import pytest

needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")


def solve(*paths, hours=8760):
    """The probability of each top event, to six digits. SCRAM validates the files first."""
    options = [
        "--bdd",
        "--probability",
        "true",
        "--ccf",
        "true",
        "--limit-order",
        "1",
        "--mission-time",
        str(hours),
    ]
    done = subprocess.run(["scram", *options, *paths], capture_output=True, timeout=60)
    assert done.returncode == 0, done.stderr.decode()
    results = ElementTree.fromstring(done.stdout).iter("sum-of-products")
    return {result.get("name"): float(result.get("probability")) for result in results}
