"""With SEABIRDS_RESEED=1, 2, ..., give every fit other draws.

A seed does not fix a sampler's draws across processors, so no test may rest on
them. This runs before the unit tests, and in each notebook's kernel.
"""

import os

if shift := int(os.environ.get("SEABIRDS_RESEED") or 0):
    import nutpie

    def reseeded(*args, seed=None, sample=nutpie.sample, **options):
        seed = None if seed is None else seed + 1_000_003 * shift
        return sample(*args, seed=seed, **options)

    nutpie.sample = reseeded
