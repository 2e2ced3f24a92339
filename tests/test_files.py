import codecs
import os

import pytest

from reldsl import files
from reldsl.diagnostics import Refusal

TEXT = "# é “x” 55 °C\nparam a = 1\n"
posix = pytest.mark.skipif(os.name != "posix", reason="needs pipes, modes and links")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        *[(b"", f"utf-{form}") for form in ("8", "16-le", "16-be", "32-le", "32-be")],
        (b"", "cp1252"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
def test_text_is_read_and_written_back_as_it_was_saved(mark, encoding, line_end):
    data = mark + TEXT.replace("\n", line_end).encode(encoding)
    text, style = files.decode_with_style(data, "m.rel")
    assert text == TEXT
    assert style.encode(text) == data


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (bytes(64), "not a text file"),
        (bytes(range(256)), "not a text file"),
        (codecs.BOM_UTF16_LE + b"a", "damaged UTF-16"),
        ("# é ü\n".encode() + "# é".encode("cp1252"), "line 2"),
    ],
)
def test_what_cannot_be_decoded_is_refused(data, words):
    with pytest.raises(Refusal, match=words):
        files.decode(data, "m.rel")


@posix
def test_only_ordinary_files_are_read(tmp_path):
    os.mkfifo(tmp_path / "pipe.rel")
    for name, words in [("pipe.rel", "ordinary"), ("", "folder"), ("a\0", "no file name")]:
        with pytest.raises(Refusal, match=words):
            files.read_bytes(tmp_path / name)


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "board.rel").touch()
    with pytest.raises(Refusal) as caught:
        files.read_bytes(tmp_path / "baord.rel")
    assert caught.value.help == "did you mean `board.rel`?"


def test_a_name_is_found_with_other_accents_or_slashes(tmp_path):
    (tmp_path / "cafe\u0301.rel").write_bytes(b"x")
    assert files.read_bytes(f"{tmp_path}\\caf\u00e9.rel") == b"x"


def test_size_limit(tmp_path, monkeypatch):
    monkeypatch.setenv("RELDSL_MAX_FILE_SIZE", "3")
    (tmp_path / "m.rel").write_bytes(b"1234")
    with pytest.raises(Refusal) as caught:
        files.read_bytes(tmp_path / "m.rel")
    assert caught.value.rule == "too-large"


@posix
def test_writing_keeps_the_mode_and_the_link(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    files.write_atomically(link, "new")
    assert (link.is_symlink(), target.read_text()) == (True, "new")
    assert target.stat().st_mode & 0o777 == 0o640


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    (tmp_path / "m.rel").write_text("old")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        files.write_atomically(tmp_path / "m.rel", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_writing_into_a_missing_folder_is_refused(tmp_path):
    with pytest.raises(Refusal, match="folder does not exist"):
        files.write_atomically(tmp_path / "no" / "m.rel", "x")
