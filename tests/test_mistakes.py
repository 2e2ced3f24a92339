"""Each model in `mistakes/` is named after its mistake, beside what the user sees of it.

After a change of wording, run with RELDSL_SNAPSHOTS=update, and read the difference.
"""

import os
from pathlib import Path

import pytest

from tests.commands import run

FOLDER = Path(__file__).parent / "mistakes"


@pytest.mark.parametrize("model", sorted(path.name for path in FOLDER.glob("*.rel")))
def test_what_the_user_sees(model, monkeypatch):
    monkeypatch.chdir(FOLDER)
    outcome, snapshot = run("check", model), Path(model).with_suffix(".txt")
    if os.environ.get("RELDSL_SNAPSHOTS") == "update":
        snapshot.write_text(outcome.out, encoding="utf-8")
    assert outcome.status == 1
    assert outcome.out == snapshot.read_text(encoding="utf-8")
