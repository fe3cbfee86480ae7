"""Build quickly: in parallel, and without importing the samplers."""

import gc
import sys
from typing import Union

from sphinx.application import Sphinx
from sphinx.ext.autodoc.mock import _MockObject

# These keep nothing while pages are read, but do not tell Sphinx so.
UNDECLARED = (
    "sphinx_jupyterbook_latex",
    "sphinx-mathjax-offline",
    "sphinx_multitoc_numbering",
)


def allow_unions() -> None:
    """Let the stand-ins of `autodoc_mock_imports` be joined with `|`."""
    _MockObject.__or__ = lambda self, other: Union[self, other]  # noqa: UP007
    _MockObject.__ror__ = lambda self, other: Union[other, self]  # noqa: UP007


def use_workers(app: Sphinx) -> None:
    """Jupyter Book does not pass on Sphinx's `--jobs`."""
    # By default Python searches the pages' trees for garbage far too often.
    gc.set_threshold(100_000)
    if sys.platform != "linux":  # Sphinx forks, which is unsafe elsewhere
        return
    app.parallel = 4  # smaller batches of pages keep even two cores busier
    for name in UNDECLARED:
        if name in app.extensions:
            app.extensions[name].parallel_read_safe = True
