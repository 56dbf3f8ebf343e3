import re
from pathlib import Path

import pytest

README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
FIGURE = re.compile(r"[\d.]+(?=%)")


def test_the_example_prints_what_the_readme_shows(capsys):
    code, shown = re.search(r"```python\n(.*?)```\s*```text\n(.*?)```", README, re.S).groups()
    exec(code, {})
    printed = capsys.readouterr().out
    assert FIGURE.sub("", printed) == FIGURE.sub("", shown)
    # Other versions of NumPy and HiGHS draw other populations, and may find other rules.
    got, wanted = ([float(figure) for figure in FIGURE.findall(text)] for text in (printed, shown))
    assert got == pytest.approx(wanted, abs=0.8)
