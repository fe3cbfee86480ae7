"""The Python on the page "Coming from R" runs, and agrees with its BUGS."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from seabirds.fitting import sampling
from seabirds.studies import primers

PAGE = Path(__file__).resolve().parents[2] / "chapters" / "from-r.md"
pytestmark = pytest.mark.sampler


@pytest.fixture(scope="module")
def page():
    """Run every Python block in order, on the simulated twins."""
    text = PAGE.read_text(encoding="utf-8")
    names = {}
    with pytest.MonkeyPatch.context() as patch:
        for name in primers.__all__:
            twin = partial(getattr(primers, name), simulated=True)
            patch.setattr(primers, name, twin)
        for block in re.findall(r"^```python\n(.*?)^```", text, re.M | re.S):
            exec(block, names)
    return names


def test_the_matrix_and_maximum_likelihood_blocks(page):
    assert page["growth"] == pytest.approx(1.0254)
    assert len(page["future"]) == 51
    sizes = [page[fit].n_parameters for fit in ("dot", "by_sex", "flood")]
    assert sizes == [2, 8, 3]
    assert sorted(page["ranking"]["n_parameters"]) == sorted(sizes)


def test_the_table_of_marks_terms(page):
    dipper, fit = page["dipper"], page["recapture"].fit_cjs
    chicks = dipper.replace(covariates={"age": [0] * len(dipper)})
    for formula, size in ("trend", 3), ("I(age)", 3), ("age(0, 1, 3)", 4):
        assert fit(chicks, survival=formula).n_parameters == size
    fixed = fit(dipper, fixed={"detection[time == 1984]": 0.9})
    assert fixed.table.loc["detection[1984]", "status"] == "fixed"


# The known answers are from JAGS 4.3, given the page's BUGS code and the same
# twins: the posterior means and SDs of one long chain.
@pytest.mark.parametrize(
    ("model", "jags"),
    [
        ("marked", {"phi": (0.5657, 0.0251), "p": (0.8802, 0.0300)}),
        (
            "counted",
            {
                "r": (1.28, 0.57),
                "b": (0.52, 0.23),
                "sp": (0.36, 0.21),
                "so": (0.46, 0.19),
            },
        ),
    ],
)
def test_summing_out_the_states_gives_the_posterior_of_jags(page, model, jags):
    fit = page["fit"]
    if model != "marked":
        # Long enough that each bound is ten Monte Carlo errors away.
        settings = {"draws": 8000, "target_accept": 0.95}
        fit = sampling.sample(page[model], seed=1, **settings)
    ours = sampling.summary(fit, list(jags))
    mean, sd = np.transpose(list(jags.values()))
    assert (abs(ours["mean"] - mean) < 0.2 * sd).all()
    assert ours["sd"].to_numpy() == pytest.approx(sd, rel=0.15)
