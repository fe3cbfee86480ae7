"""Natural England's tool (nepva 4.18), matrix algebra, and SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats

from seabirds import DataError, matrix
from seabirds.viability import Impact, Rates, _luck, compare, offset

SURVIVAL = [0.424, 0.829, 0.891, 0.895, 0.919, 0.919]
STEADY = Rates(5, 0.697, SURVIVAL, 1)
GANNET = Rates(
    5,
    0.697,
    SURVIVAL,
    1,
    survival_sd=[0.045, 0.026, 0.019, 0.019, 0.042, 0.042],
    productivity_sd=0.086,
)
START = {"birds": [6928, 2920, 2406, 2131, 1895, 20000], "year": 2020}
POINT = Impact(adult_survival=-0.01, start=2026)


@pytest.mark.parametrize(
    ("impact", "adults", "size", "growth"),
    [
        (POINT, 19971.7, 0.797909, 0.992503),
        (Impact(adult_deaths=200, start=2026), 20037.1, 0.800522, 0.992611),
    ],
)
def test_the_gannet_without_chance(impact, adults, size, growth):
    futures = compare(
        STEADY, years=35, impact=impact, runs=1, demographic=False, **START
    )
    last = futures.draws["adults"].sel(year=2055, run=0)
    # The tool rounds the pairs down each year, which costs it two birds.
    assert last.values == pytest.approx([25030.0, adults], abs=2.5)
    assert futures.params["size_ratio"] == pytest.approx(size, abs=2e-5)
    assert futures.params["growth_ratio"] == pytest.approx(growth, abs=2e-6)


@pytest.mark.parametrize("demographic", [False, True])
def test_the_gannet_with_chance(demographic):
    futures = compare(
        GANNET, None, 35, POINT, seed=1, demographic=demographic, **START
    )
    last = futures.draws["adults"].sel(year=2055).values
    # Each side has a Monte Carlo error of about 70 birds.
    assert last.mean(axis=1) == pytest.approx([25015, 19960], abs=450)
    assert last.std(axis=1) == pytest.approx([4974, 3975], rel=0.05)
    assert np.mean(last[1] / last[0]) == pytest.approx(0.79785, abs=2e-4)
    if not demographic:
        assert np.std(last[1] / last[0]) == pytest.approx(0.0015, abs=1e-4)


def leslie(survival, productivity):
    """Females before breeding: not the census that viability uses."""
    A = np.diag(survival[1:-1], k=-1)
    A[0, -1] = survival[0] * productivity / 2
    A[-1, -1] += survival[-1]
    return A


@pytest.mark.parametrize("seed", range(6))
def test_growth_is_the_leading_eigenvalue(seed):
    rng = np.random.default_rng(seed)
    survival, chicks = rng.uniform(0.4, 0.95, seed + 2), rng.uniform(0.3, 2)
    rates = Rates(seed + 1, chicks, survival, breeding=0.8)
    futures = compare(rates, 100, 7, runs=1, demographic=False)
    pairs = futures.draws["pairs"].values[0, :, 0]
    growth = matrix.growth_rate(leslie(survival, 0.8 * chicks))
    assert pairs == pytest.approx(100 * growth ** np.arange(8))


def test_a_small_colony_matches_one_simulated_with_numpy():
    rng, runs = np.random.default_rng(1), 20_000
    birds = np.tile([9, 4, 20], (runs, 1))
    for _ in range(10):
        alive = rng.binomial(birds, [0.5, 0.75, 0.8])
        adults = alive[:, 1] + alive[:, 2]
        pairs = (adults + rng.integers(2, size=runs)) // 2 * (adults > 1)
        chicks = rng.binomial(4 * pairs, 0.9 / 4)
        birds = np.column_stack([chicks, alive[:, 0], adults])
    rates = Rates(2, 0.9, [0.5, 0.75, 0.8], 4)
    futures = compare(rates, years=10, birds=[9, 4, 20], runs=runs, seed=1)
    ours = futures.draws["adults"].values[0, -1]
    assert stats.ks_2samp(ours, adults).pvalue > 1e-5
    risk = futures.risk(adults=10).loc["no impact"]
    assert risk["last_year"] == pytest.approx(np.mean(adults < 10), abs=0.025)
    assert risk["any_year"] > risk["last_year"]


def test_whole_birds_are_scipys_quantiles():
    rng = np.random.default_rng(1)
    n = np.floor(10 ** rng.uniform(-0.5, 6, 5000))
    p, z = rng.beta(0.5, 0.5, n.size), rng.standard_normal(n.size)
    u = stats.norm.cdf(z)
    for ours, exact in [
        (_luck.binomial(n, p, z), stats.binom.ppf(u, n, p)),
        (_luck.poisson(n * p, z), stats.poisson.ppf(u, n * p)),
    ]:
        assert np.abs(ours - exact).max() <= 1
        assert np.mean(ours != exact) < 0.002
    assert _luck.binomial(7.0, np.array([0.0, 1.0]), 9.0).tolist() == [0, 7]


def test_the_offset_is_the_root_that_brent_finds():
    loss = Impact(adult_deaths=100)

    def shortfall(gain):
        both = loss + Impact(productivity=gain)
        futures = compare(STEADY, 10_000, 30, both, 1, demographic=False)
        return futures.params["size_ratio"] - 1

    found = offset(
        STEADY, 10_000, loss=loss, remedy=Impact(productivity=0.1), runs=1
    )
    gain = optimize.brentq(shortfall, 0, 0.3)
    assert 0.1 * found.amount == pytest.approx(gain, rel=2e-4)
    assert (found.possible, found.enough) == (True, 1)


def test_the_gannets_defaults_are_the_notes(real_file):
    for name in "spmeta", "surv", "BS":
        real_file(f"viability/lookup-{name}.csv")
    ours = Rates.of("gannet").summary()
    assert ours.values == pytest.approx(GANNET.summary().values, abs=5e-4)
    assert Rates.of("European shag").max_brood == 4
    assert Rates.of("Guillemot").first_breeding == 6

    with pytest.raises(DataError, match="SD of first-year survival is miss"):
        Rates.of("kittiwake")
    mended = Rates.of("kittiwake", survival_sd={0: 0.05})
    assert mended.survival_sd == (0.05, 0.077, 0.077, 0.077, 0.077)
    with pytest.raises(DataError, match="0.876, but a rate between 0 and 1"):
        Rates.of("Sandwich tern")
    with pytest.raises(DataError, match="SD of productivity is 0.502"):
        Rates.of("little tern", survival_sd=0)
    with pytest.raises(DataError, match="names 3 .* Common Tern"):
        Rates.of("tern")
