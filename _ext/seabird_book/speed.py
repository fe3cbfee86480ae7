"""Build in parallel: Jupyter Book does not pass on Sphinx's `--jobs`."""

import gc
import sys

from sphinx.application import Sphinx

# These keep nothing while pages are read, but do not tell Sphinx so.
UNDECLARED = (
    "sphinx_jupyterbook_latex",
    "sphinx-mathjax-offline",
    "sphinx_multitoc_numbering",
)


def use_workers(app: Sphinx) -> None:
    # By default Python searches the pages' trees for garbage far too often.
    gc.set_threshold(100_000)
    if sys.platform != "linux":  # Sphinx forks, which is unsafe elsewhere
        return
    app.parallel = 4  # smaller batches of pages keep even two cores busier
    for name in UNDECLARED:
        if name in app.extensions:
            app.extensions[name].parallel_read_safe = True
