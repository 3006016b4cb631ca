"""The pages that are made from the code say what the code says today."""

from pathlib import Path

import pytest

from linepack.scripts.manual.__main__ import PAGES

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("name", PAGES)
def test_a_generated_page_is_current(name):
    made = "\n\n".join(PAGES[name]()) + "\n"
    assert (DOCS / name).read_text(encoding="utf-8") == made, "run: python -m linepack.scripts.manual docs"
