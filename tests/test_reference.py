import pytest

from reldsl.evaluation.registry import builtins
from tools import reference


@pytest.mark.parametrize("name", reference.PAGES)
def test_a_generated_page_is_current(name):
    written = (reference.DOCS / name).read_text(encoding="utf-8")
    assert written == reference.PAGES[name](), "run `make docs`"


def test_every_function_is_described():
    assert [name for name, builtin in builtins().items() if not builtin.description] == []
