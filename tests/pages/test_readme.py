"""The README's example runs as pasted."""

import re
from pathlib import Path

import pytest

README = Path(__file__).resolve().parents[2] / "README.md"


@pytest.mark.sampler
def test_the_example_runs_in_an_empty_folder(tmp_path, monkeypatch, capsys):
    text = README.read_text(encoding="utf-8")
    (block,) = re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SEABIRDS_MODE", "test")
    names = {}
    exec(block, names)
    assert not names["fit"].unmeasured
    assert "adult_survival" in capsys.readouterr().out
