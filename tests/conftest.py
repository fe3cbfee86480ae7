"""Shared set-up: no downloads, repeatable property tests, no windows."""

import os
import runpy
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

from seabirds import DataUnavailableError
from seabirds.files import registry

os.environ["SEABIRDS_OFFLINE"] = "1"
os.environ.pop("SEABIRDS_MODE", None)
matplotlib.use("agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None
)
settings.load_profile("seeded")
runpy.run_path(str(Path(__file__).with_name("reseed.py")))


@pytest.fixture(scope="session")
def real_file():
    """Fetch a registered file by name, or skip the test if it is not here."""

    def fetch(name):
        try:
            return registry.fetch(name)
        except DataUnavailableError:
            pytest.skip(f"needs {name}: run `make data`")

    return fetch
