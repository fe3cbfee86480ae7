"""The one way to warn: at the line of the user's code that called us."""

import os
import warnings
from pathlib import Path

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"


def warn(*messages: str | Warning, kind: type[Warning] = UserWarning) -> None:
    """Give a warning for each message, however deep in the package we are."""
    for message in messages:
        warnings.warn(message, kind, skip_file_prefixes=(_PACKAGE,))
