"""The bridge from numba kernels to PyTensor."""

import importlib

import pytensor.tensor as pt
import pytest

from seabirds import gompertz
from seabirds._tape.ops import _Backward, _Forward
from seabirds.gompertz._op import _Likelihood as Kalman
from seabirds.hmm._op import _Likelihood as Forward


def test_unlike_kernels_never_share_compiled_code():
    ops = Kalman(), Forward(2), Forward(3), _Forward(), _Backward()
    assert len({op.cache_key() for op in ops}) == len(set(ops)) == len(ops)
    assert Forward(2) == Forward(2)
    assert Forward(2).cache_key() == Forward(2).cache_key()


def test_an_edit_to_a_kernel_changes_the_key(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    path = tmp_path / "edited_kernel.py"
    path.write_text("x = 1\n")
    importlib.invalidate_caches()
    monkeypatch.setattr(Kalman, "source", importlib.import_module(path.stem))
    before = Kalman().cache_key()
    path.write_text("x = 1000\n")
    assert Kalman().cache_key() != before


def test_a_second_derivative_is_refused_and_not_taken_as_zero():
    b = pt.dscalar()
    value = gompertz.log_likelihood([4.0, 4.2, 3.9], 0.5, b, 0.2, 0.1)
    with pytest.raises(NotImplementedError, match="second derivative"):
        pt.grad(pt.grad(value, b), b)
