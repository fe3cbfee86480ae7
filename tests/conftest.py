"""Shared set-up: no downloads, repeatable property tests, no windows."""

import os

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

# A seed does not fix a sampler's draws across processors, so no test may rest
# on them. SEABIRDS_RESEED=1, 2, ... gives every fit other draws.
if shift := int(os.environ.get("SEABIRDS_RESEED") or 0):
    import nutpie

    def reseeded(*args, seed=None, sample=nutpie.sample, **options):
        seed = None if seed is None else seed + 1_000_003 * shift
        return sample(*args, seed=seed, **options)

    nutpie.sample = reseeded


@pytest.fixture(scope="session")
def real_file():
    """Fetch a registered file by name, or skip the test if it is not here."""

    def fetch(name):
        try:
            return registry.fetch(name)
        except DataUnavailableError:
            pytest.skip(f"needs {name}: run `make data`")

    return fetch
