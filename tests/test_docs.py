"""Runs the examples in the README and the docs.

```rel                  a whole model, which must check clean
```rel error=RULE       a model that must draw that rule
```rel file=NAME        also saved for the later blocks of its page; so is any other language
```console              `$ reldsl …` lines, each with its output; a line `...` stands for any
```python               run in order; with `>>>`, as a doctest
"""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.commands import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "models", tmp_path / "models")
    (tmp_path / "docs" / "images").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, options, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        options = dict(option.split("=") for option in options.split())
        path = Path(options.get("file", "example.rel"))
        if language == "rel" or "file" in options:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
        if language == "rel":
            found = run("check", path, "--format", "json").json["diagnostics"]
            rules = {one["rule"] for one in found}
            assert options["error"] in rules if "error" in options else not found, text
        elif language == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
                check_command(command, shown)
        elif language == "python":
            check_python(text, namespace, name(page))


def check_command(command, shown):
    program, *arguments = shlex.split(command, comments=True)
    assert program == "reldsl"
    outcome = run(*arguments)
    lines = shown.strip("\n").splitlines()
    pattern = "".join(r"(?:.*\n)*?" if s.strip() == "..." else re.escape(s) + r"\n" for s in lines)
    printed = (outcome.out + outcome.err).strip("\n")
    assert re.fullmatch(pattern, printed + "\n" * bool(printed)), f"$ {command}\n{printed}"


def check_python(text, namespace, page):
    if ">>>" not in text:
        exec(compile(text, page, "exec"), namespace)
        return
    test = doctest.DocTestParser().get_doctest(text, namespace, page, page, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.DocTestRunner(optionflags=flags).run(test, clear_globs=False).failed == 0
    namespace.update(test.globs)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^):]+)\)", prose)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "README.md"
    text = index.read_text(encoding="utf-8")
    pages = [name(page).removeprefix("docs/") for page in PAGES[1:] if page != index]
    assert [page for page in pages if f"({page})" not in text] == []


def test_the_readme_lists_every_guide():
    readme = PAGES[0].read_text(encoding="utf-8")
    guides = [name(page) for page in PAGES if page.parent.name == "guides"]
    assert guides
    assert [guide for guide in guides if f"({guide})" not in readme] == []
