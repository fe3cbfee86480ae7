"""A hub shows many cores, and allows the time of few."""

import os
import subprocess
import sys

import pytest

from seabirds._core import _settings


@pytest.fixture(autouse=True)
def no_hub(monkeypatch):
    for name in *_settings._HUB, *_settings._THREADS:
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("name", "value", "cores"),
    [
        ("BINDER_LAUNCH_HOST", "binder", 1),
        ("CPU_LIMIT", "0.5", 1),
        ("CPU_LIMIT", "2.0", 2),
        ("CPU_LIMIT", "100", 64),
        *(("CPU_LIMIT", v, 64) for v in ("", "0", "500m", "nan", "inf")),
    ],
)
def test_a_quota_counts(monkeypatch, name, value, cores):
    monkeypatch.setattr("loky.cpu_count", lambda: 64)
    monkeypatch.setenv(name, value)
    assert _settings.cores() == cores


@pytest.mark.parametrize(
    "setting",
    [{"LOKY_MAX_CPU_COUNT": "1"}, {"CPU_LIMIT": "1", "MKL_NUM_THREADS": "2"}],
    ids=["no hub", "someone has chosen"],
)
def test_threads_are_otherwise_left_alone(monkeypatch, setting):
    for name, value in setting.items():
        monkeypatch.setenv(name, value)
    before = dict(os.environ)
    _settings.cap_threads()
    assert dict(os.environ) == before


@pytest.mark.skipif(sys.platform != "linux", reason="hubs run Linux")
@pytest.mark.slow
def test_blas_is_capped_whether_it_loads_before_or_after():
    code = (
        "import numpy, seabirds, scipy.linalg, threadpoolctl\n"
        "print({p['num_threads'] for p in threadpoolctl.threadpool_info()})"
    )
    env = {**os.environ, "CPU_LIMIT": "1.0"}
    found = subprocess.check_output([sys.executable, "-c", code], env=env)
    assert found.strip() == b"{1}"
