import codecs
import subprocess
import sys

import pytest

from tests.commands import run

UNTIDY, TIDY = "param é=1 # °C\nparam b=2\n", "param é = 1  # °C\nparam b = 2\n"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("mark", "encoding", "line_end"),
    [
        (b"", "utf-8", "\n"),
        (b"", "cp1252", "\r"),
        (codecs.BOM_UTF8, "utf-8", "\r\n"),
        (codecs.BOM_UTF16_LE, "utf-16-le", "\r\n"),
    ],
)
def test_encoding_and_line_ends_are_kept(tmp_path, mark, encoding, line_end):
    untidy, tidy = (mark + t.replace("\n", line_end).encode(encoding) for t in (UNTIDY, TIDY))
    (tmp_path / "m.rel").write_bytes(untidy)
    assert run("fmt", "m.rel") == (0, "", "1 file reformatted\n")
    assert (tmp_path / "m.rel").read_bytes() == tidy
    assert run("fmt", "--check", "m.rel") == (0, "", "1 file already formatted\n")


def test_check_and_diff_write_nothing(tmp_path):
    (tmp_path / "m.rel").write_text("param a=1")
    assert run("fmt", "--check", ".")[:2] == (1, "would reformat m.rel\n")
    assert run("fmt", "--diff", "m.rel")[:2] == (
        1,
        "--- m.rel\n+++ m.rel\n@@ -1 +1 @@\n-param a=1\n\\ No newline at end of file\n"
        "+param a = 1\n",
    )
    assert (tmp_path / "m.rel").read_text() == "param a=1"


def test_a_folder_is_formatted_but_for_broken_hidden_and_other_files(tmp_path):
    texts = {"a/b.rel": "param a=1", "bad.rel": "part a{", ".venv/c.rel": "param a=1", "d.txt": "x"}
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    outcome = run("fmt", ".")
    assert outcome.status == 1
    assert "bad.rel:1:7" in outcome.err
    after = {name: (tmp_path / name).read_text() for name in texts}
    assert after == texts | {"a/b.rel": "param a = 1\n"}


def test_standard_input():
    assert run("fmt", "-", stdin=UNTIDY) == (0, TIDY, "")
    assert run("fmt", "-", stdin=TIDY) == (0, TIDY, "")
    assert run("fmt", "--check", "-", stdin=UNTIDY).status == 1
    assert run("fmt", "-", stdin="part a{")[:2] == (1, "part a{")


def test_a_missing_file():
    outcome = run("fmt", "missing.rel")
    assert outcome.status == 2
    assert "no such file" in outcome.err


@pytest.mark.parametrize(
    ("mark", "encoding", "line_end"), [(b"", "cp1252", "\r\n"), (codecs.BOM_UTF8, "utf-8", "\n")]
)
def test_the_diff_applies_to_the_file_as_it_is_saved(tmp_path, mark, encoding, line_end):
    untidy, tidy = (mark + t.replace("\n", line_end).encode(encoding) for t in (UNTIDY, TIDY))
    (tmp_path / "m.rel").write_bytes(untidy)
    command = [sys.executable, "-m", "reldsl", "fmt", "--diff", "m.rel"]
    patch = subprocess.run(command, capture_output=True, check=False).stdout
    subprocess.run(["git", "apply", "-p0"], input=patch, capture_output=True, check=True)
    assert (tmp_path / "m.rel").read_bytes() == tidy
