"""The manual's example runs."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "reference" / "design-problems.md"


def test_the_edited_pipeline_example():
    (code,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    names = {}
    exec(code, names)
    assert names["result"].strategy == "pipeline-tree"
    assert names["result"].objective > 6_999_382
