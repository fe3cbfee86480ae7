"""The stored study of coverage, and what the reference says of it."""

import re
from pathlib import Path

from scipy import stats

from seabirds.files import registry

PAGE = Path(__file__).resolve().parents[2] / "chapters" / "api" / "colony.md"


def test_the_intervals_cover_the_truth_as_the_page_says():
    trials = registry.stored("simulations", "colony")
    text = PAGE.read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)` \| (\d+) \| (\d+) \|$", text, re.M)
    assert len(rows) == 7
    for name, *printed in rows:
        ranks = trials[f"rank_{name}"].dropna()
        covered = int(ranks.between(2, 77).sum())  # 76 of the 80 ranks
        assert [len(ranks), covered] == list(map(int, printed)), name
        assert stats.binomtest(covered, len(ranks), 0.95).pvalue > 0.01, name
    assert trials["converged"].all()
    assert f"All {len(trials)} fits meet the standard" in text
