"""Screening by variance inflation, and forward selection."""

import numpy as np
import pandas as pd
import pytest

from seabirds import DataError
from seabirds._core._result import Result
from seabirds.series import selection


def covariates():
    rng = np.random.default_rng(0)
    z = pd.DataFrame(rng.normal(5, 2, (50, 3)), columns=["a", "b", "c"])
    return z.assign(total=z["a"] + z["b"] + rng.normal(0, 0.5, 50))


def test_screen_drops_the_worst_and_rescores_the_rest():
    z = covariates()
    table = selection.screen(z)
    assert table["kept"].tolist() == [True, True, True, False]
    # An inflation factor is a diagonal entry of the inverse correlation.
    before, after = (
        np.diag(np.linalg.inv(x.corr())) for x in (z, z.iloc[:, :3])
    )
    assert table["vif"].tolist() == pytest.approx([*after, before[3]])


@pytest.mark.filterwarnings("ignore")
def test_screen_keeps_one_of_two_copies():
    z = covariates()[["a"]].assign(copy=lambda z: 2 * z["a"])
    assert selection.screen(z)["kept"].sum() == 1


def test_screen_names_a_constant_covariate():
    with pytest.raises(DataError, match="'c' is constant.*0 to 49"):
        selection.screen(covariates().assign(c=1.0))


def test_forward_is_greedy_uses_a_covariate_once_and_stops():
    worth = {("a", 2): 9, ("a", 0): 8, ("c", 1): 3, ("b", 0): 1}

    def score(lags):
        return {"ic": sum(2 - worth.get(term, 0) for term in lags.items())}

    tried = selection.forward(score, ["a", "b", "c"], range(3), by="ic")
    path = tried.loc[tried["accepted"], "lags"].tolist()
    assert path == [{}, {"a": 2}, {"a": 2, "c": 1}]
    assert tried.groupby("step").size().tolist() == [1, 9, 6, 3]


def test_forward_refuses_a_failed_score():
    with pytest.raises(DataError, match="no finite ic"):
        selection.forward(lambda lags: {"ic": np.nan}, ["a"], [0], by="ic")


def test_of_two_that_tie_the_later_goes():
    for seed in range(10):
        a, noise = np.random.default_rng(seed).normal(size=(2, 20))
        z = pd.DataFrame({"a": a, "b": a + noise / 10}).convert_dtypes()
        assert selection.screen(z)["kept"].tolist() == [True, False]


def test_screen_refuses_a_missing_limit():
    with pytest.raises(DataError, match="limit is nan"):
        selection.screen(covariates(), limit=np.nan)


def test_forward_scores_fits_only_if_they_share_their_years():
    def fit(lags, lost=0):
        return Result(
            log_likelihood=5.0 * (lags.get("b") == 1) + 3 * ("a" in lags),
            n_parameters=len(lags),
            n=30 - lost * max(lags.values(), default=0),
        )

    tried = selection.forward(fit, iter("ab"), iter([0, 1]), by="aic")
    assert tried.loc[tried["accepted"], "aic"].tolist() == [0, -8, -12]
    with pytest.raises(DataError, match="29 and 30 observations"):
        selection.forward(lambda m: fit(m, lost=1), ["a"], [1], by="aic")
    with pytest.raises(DataError, match="as a list"):
        selection.forward(fit, "ice", [0], by="aic")
