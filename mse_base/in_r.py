"""What differs when R drives this Python, through reticulate."""

import sys


def driven_by_r() -> bool:
    return "rpytools" in sys.modules


def is_r_function(function: object) -> bool:
    """One that reticulate has passed on without its parameters."""
    return getattr(function, "__module__", None) == "rpytools.call"


def keep_text_readable() -> None:
    """reticulate cannot convert a column of text that pandas keeps in Arrow, as pandas 3 does."""
    if driven_by_r():
        import pandas as pd

        pd.set_option("mode.string_storage", "python")
