"""The hidden-Markov likelihood against brute force and hand calculation."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seabirds import DataError, hmm
from seabirds.hmm._kernel import kernel
from seabirds.recapture import Histories

REVEALS = {1: 0, 2: 1}
seeds = st.integers(0, 10_000)


def model(rng, occasions):
    """Two living states and the dead; event 3 is 'seen, state unknown'."""
    event = np.zeros((2 * occasions - 1, 3, 4))
    for s in range(2):
        event[:, s, [0, s + 1, 3]] = rng.dirichlet([3] * 3, len(event))
    event[:, 2, 0] = 1
    transition = rng.dirichlet([3] * 3, (occasions - 1, 3))
    transition[:, 2] = 0, 0, 1
    first = event[:occasions] * [0, 1, 1, 1] * [[0.3], [0.7], [0]]
    return first, transition, event[occasions:]


def sample(rng, arrays, birds=12):
    size = len(arrays[0])
    marked = rng.integers(size, size=birds)
    events = hmm.simulate(marked, *arrays, n_occasions=size, seed=rng)
    return Histories(
        events,
        looked=(events > 0)
        | (rng.random(events.shape) < rng.choice([0.6, 1])),
        frequency=np.append(rng.integers(0, 4, birds - 1), 1),
        lost=rng.random(birds) < 0.3,
    )


def by_paths(history, lost, looked, first, transition, event):
    seen = np.flatnonzero(history)
    times = range(seen[0], seen[-1] + 1 if lost else len(history))
    total = 0
    for path in itertools.product(range(3), repeat=len(times)):
        chance = first[times[0], path[0], history[times[0]]]
        for t, a, b in zip(times[1:], path, path[1:], strict=False):
            chance *= transition[t - 1, a, b]
            chance *= event[t - 1, b, history[t]] if looked[t] else 1
        total += chance
    return np.log(total)


@given(seeds, st.integers(2, 5), st.sampled_from([None, {1: 0}, REVEALS]))
def test_agrees_with_enumerating_every_path(seed, occasions, reveals):
    rng = np.random.default_rng(seed)
    arrays = model(rng, occasions)
    birds = sample(rng, arrays)
    looked = birds.events >= 0 if birds.looked is None else birds.looked
    expected = [
        by_paths(*bird, *arrays)
        for bird in zip(birds.events, birds.lost, looked, strict=True)
    ]
    tree = hmm.compress(birds, n_states=3, reveals=reveals)
    assert hmm.log_probabilities(birds, *arrays) == pytest.approx(expected)
    assert hmm.log_likelihood(tree, *arrays) == pytest.approx(
        birds.frequency @ expected
    )


@pytest.mark.parametrize(
    ("occasions", "reveals"), [(6, REVEALS), (6, None), (3000, None)]
)
def test_gradient_agrees_with_finite_differences(occasions, reveals):
    rng = np.random.default_rng(1)
    arrays = model(rng, occasions)
    events = rng.integers(1, 4, (9, occasions))
    events *= rng.random(events.shape) < 0.6
    birds = Histories(
        events,
        lost=np.arange(9) < 2,
        looked=(events > 0) | (rng.random(events.shape) < 0.7),
    )
    tree = hmm.compress(birds, n_states=3, reveals=reveals)
    value, *slopes = kernel(tree._arrays, *arrays)
    assert value == pytest.approx(hmm.log_probabilities(birds, *arrays).sum())
    for i, slope in enumerate(slopes):
        step = 1e-5 * arrays[i] * rng.normal(size=slope.shape)
        up, down = list(arrays), list(arrays)
        up[i], down[i] = arrays[i] + step, arrays[i] - step
        change = kernel(tree._arrays, *up)[0] - kernel(tree._arrays, *down)[0]
        assert change / 2 == pytest.approx((slope * step).sum(), rel=1e-4)


def test_simulated_histories_are_as_common_as_they_are_probable():
    arrays = model(np.random.default_rng(2), 3)
    drawn = hmm.simulate([0] * 40_000, *arrays, n_occasions=3, seed=3)
    kinds, counts = np.unique(drawn, axis=0, return_counts=True)
    expected = (
        40_000
        * np.exp(hmm.log_probabilities(kinds, *arrays))
        / arrays[0][0].sum()
    )
    assert abs((counts - expected) / np.sqrt(expected)).max() < 5


def test_the_tree_does_not_grow_with_birds_that_are_alike():
    rng = np.random.default_rng(4)
    events = sample(rng, model(rng, 6)).events
    one, many = (
        hmm.compress(np.tile(events, (n, 1)), n_states=3) for n in (1, 50)
    )
    assert len(one._arrays[0]) == len(many._arrays[0])


def test_an_impossible_history_is_named():
    first, transition, event = model(np.random.default_rng(5), 3)
    transition[:, 0] = 0.5, 0, 0.5
    tree = hmm.compress([[1, 1, 1], [1, 0, 2]], n_states=3, reveals=REVEALS)
    with pytest.raises(DataError, match="row 1.*1 0 2.*occasion 3"):
        hmm.log_likelihood(tree, first, transition, event)
    assert kernel(tree._arrays, first, transition, event)[0] == -np.inf


def test_a_model_that_does_not_fit_the_tree_is_refused():
    first, transition, event = model(np.random.default_rng(6), 3)
    for history, reveals, moves, message in [
        ([1, 3, 0], {3: 0}, transition, "another state"),
        ([1, 4, 0], None, transition, "shapes"),
        ([1, 3, 0], None, transition / 2, "sum to 1"),
        ([1, 3, 0], None, transition * np.nan, "probabilities"),
        ([1, 3, 0, 0], None, transition, "shape"),
    ]:
        tree = hmm.compress([history], n_states=3, reveals=reveals)
        with pytest.raises(DataError, match=message):
            hmm.log_likelihood(tree, first, moves, event)


def test_the_tree_grows_in_step_with_the_years():
    rng = np.random.default_rng(7)
    sizes = []
    for years in (40, 400):
        arrays = [a[0] for a in model(np.random.default_rng(7), 2)]
        marked = rng.integers(years, size=20 * years)
        events = hmm.simulate(marked, *arrays, n_occasions=years, seed=rng)
        tree = hmm.compress(events, n_states=3, reveals=REVEALS)
        sizes.append(len(tree._arrays[0]))
    assert sizes[1] < 12 * sizes[0]


@pytest.mark.parametrize(
    ("survival", "last", "expected"),
    [
        (0.5, 1, 999 * np.log(0.5 * 0.1) + np.log(9)),
        (0.5, 0, np.log(0.5 / (1 - 0.5 * 0.1))),
        (1.0, 0, 999 * np.log(0.1)),
    ],
)
def test_a_long_absence_does_not_underflow(survival, last, expected):
    tree = hmm.compress([[1, *[0] * 998, last]], n_states=2, reveals={1: 0})
    transition = [[survival, 1 - survival], [0, 1]]
    assert hmm.log_likelihood(
        tree, [[0, 1], [0, 0]], transition, [[0.1, 0.9], [1, 0]]
    ) == pytest.approx(expected)


@pytest.mark.slow
def test_a_graph_uses_the_kernel_that_is_already_compiled():
    import pytensor
    import pytensor.tensor as pt

    rng = np.random.default_rng(8)
    first, transition, event = arrays = model(rng, 5)
    tree = hmm.compress(sample(rng, arrays), n_states=3, reveals=REVEALS)
    value, _, slope, _ = kernel(tree._arrays, *arrays)
    signatures = list(kernel.signatures)
    moves = pt.dtensor3()
    total = hmm.tensor(tree, first, moves, event)
    both = pytensor.function(
        [moves], [total, pt.grad(total, moves)], mode="NUMBA"
    )(np.asfortranarray(transition))
    assert both[0] == pytest.approx(value)
    assert both[1] == pytest.approx(slope)
    assert kernel.signatures == signatures


def test_labelled_matrices_are_matched_by_label_or_refused():
    arrays = [a[0] for a in model(np.random.default_rng(9), 2)]
    states, codes = ["B", "N", "dead"], list("0BNU")
    first, transition, event = (
        pd.DataFrame(a, states, states if a.shape == (3, 3) else codes)
        for a in arrays
    )
    birds = Histories([[1, 0, 2], [3, 2, 0]], codes=codes)
    expected = hmm.log_probabilities(birds, *arrays)
    for tables in (
        (first, transition.iloc[:, ::-1], event.iloc[::-1, ::-1]),
        (first.iloc[::-1], [transition, transition.iloc[::-1]], event),
        (
            arrays[0],
            pd.DataFrame(arrays[1]).iloc[::-1],
            event.astype("Float64"),
        ),
    ):
        assert hmm.log_probabilities(birds, *tables) == pytest.approx(expected)
    with pytest.raises(DataError, match="one order"):
        hmm.log_probabilities(birds, arrays[0], transition, event.iloc[::-1])
    with pytest.raises(DataError, match="one order"):
        hmm.log_probabilities(
            birds.events, first, transition, event[codes[::-1]]
        )
